"""All that gpugraph uses of numba's internals. On a version that has not been tested, only the public API is used.

The internals make code leaner, and give it a cache of our own. No result depends on them. numba's cache would not do:

- Before 0.68 it is keyed on file times, so a cache that CI restores after a fresh install never hits.
- Two processes that save different signatures of one function at once can overwrite each other's code.
- It cannot be read where it cannot be written, and loading from it first sets up the whole compiler.

Here each signature has a file of its own, named after all that shapes its code. A lock on that name makes a process
wait for another that is compiling the same thing.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numba

from gpugraph._runtime import tiers
from gpugraph._runtime.cache import code_folders

Compiled: TypeAlias = Callable[..., Any]

tiers.check_numba(numba.__version__)
IS_KNOWN_VERSION = tiers.knows_numba(numba.__version__)

# Compiled code never allocates (NumPy does, and asks for huge pages), so reference counting can be left out.
LEAN_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True} if IS_KNOWN_VERSION else {}
LEAN_HELPER_OPTIONS = LEAN_OPTIONS | {"no_cpython_wrapper": True} if IS_KNOWN_VERSION else {}

_PATIENCE_SECONDS = 20  # with a process that holds a lock, and may have been suspended
_NUMBA_SETTINGS = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "DEBUGINFO", "OPT")]
_folders = cache(code_folders)
_said: set[int] = set()


def _is_watched() -> bool:
    with suppress(AttributeError, ValueError):  # there is no standard error, or it is closed
        return sys.stderr.isatty()
    return False


def _say_once(level: int, message: str) -> None:
    """A program that has not set up its logging would drop a mere note, so a terminal gets that directly."""
    if level in _said:
        return
    _said.add(level)
    logger = logging.getLogger("gpugraph")
    if logger.level or logger.isEnabledFor(level):
        logger.log(level, message)
    elif _is_watched():
        print(f"gpugraph: {message}", file=sys.stderr, flush=True)


def _say_that_nothing_is_kept(cause: str) -> None:
    remedy = "set NUMBA_CACHE_DIR to a folder that can be written"
    _say_once(logging.WARNING, f"every run has to compile again, since {cause}; {remedy}")


def _set_up_compiler(context: Any) -> None:
    """numba imports SciPy's BLAS, which takes a quarter of a second. Only other people's code could need it."""
    blas = "scipy.linalg.cython_blas"
    if not tiers.owns_process or blas in sys.modules:
        context.refresh()
        return
    sys.modules[blas] = None  # type: ignore[assignment]
    try:
        context.refresh()
    finally:
        del sys.modules[blas]


class _CodeCache:
    """What numba's dispatcher asks of a cache. The function's name holds the fingerprint of its source."""

    def __init__(self, function: Compiled) -> None:
        self._name, self._compiling = f"{function.__module__}.{function.__qualname__}", ExitStack()

    @property
    def cache_path(self) -> str:
        return str(_folders()[1])

    def _file_name(self, signature: object, codegen: Any) -> str:
        shaping = str(signature), codegen.magic_tuple(), numba.__version__, sys.version_info[:2], _NUMBA_SETTINGS
        return f"{self._name}-{hashlib.sha256(repr(shaping).encode()).hexdigest()[:24]}.nbc"

    def _load(self, name: str, context: object) -> object:
        from numba.core.compiler import CompileResult

        for folder in _folders()[0]:
            with suppress(OSError):
                data = (folder / name).read_bytes()
                if data[:32] == hashlib.sha256(data[32:]).digest():  # else it is compiled again
                    return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        return None

    def _wait_for_turn(self, path: Path) -> None:
        import filelock

        with suppress(OSError, NotImplementedError):  # a timeout, or a file system without locks
            self._compiling.enter_context(filelock.FileLock(path.with_suffix(".lock"), _PATIENCE_SECONDS))

    def load_overload(self, signature: object, context: Any) -> object:
        """None makes numba compile the function, and then call `save_overload`."""
        name, folder = self._file_name(signature, context.codegen()), _folders()[1]
        if (found := self._load(name, context)) is not None:
            return found
        _set_up_compiler(context)  # before any wait, which it then shortens
        if folder is None:
            _say_that_nothing_is_kept(f"none of {', '.join(map(str, _folders()[0]))} can be written")
        else:
            _say_once(logging.INFO, "compiling for this machine; later runs reuse the result")
            self._wait_for_turn(folder / name)
            if (found := self._load(name, context)) is not None:
                self._compiling.close()
                return found
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        from numba.core.serialize import dumps

        with self._compiling:
            if (folder := _folders()[1]) is None or result.library.has_dynamic_globals:
                return
            path, data = folder / self._file_name(signature, result.codegen), dumps(result._reduce())
            partial = path.with_suffix(f".{os.urandom(6).hex()}.partial")
            try:
                partial.write_bytes(hashlib.sha256(data).digest() + data)
                partial.replace(path)
            except OSError as error:
                _say_that_nothing_is_kept(f"{folder} cannot be written ({error.strerror})")
            finally:
                with suppress(OSError):
                    partial.unlink()


def compile_cached(function: Compiled, options: dict[str, object]) -> Compiled:
    """`numba.njit` with a cache on disk."""
    compiled = numba.njit(**options, **LEAN_OPTIONS)(function)
    if IS_KNOWN_VERSION:
        compiled._cache = _CodeCache(function)
        return compiled
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        _say_that_nothing_is_kept("numba finds no folder that can be written")
        return compiled
