"""The one way in which functions are compiled."""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache

# Compiled code never allocates (NumPy does, and asks for huge pages), so reference counting can be left out.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# numba checks only a function's own file for changes. Naming each cache entry after the shared helpers
# keeps a stale copy of one from running after an update.
_HELPERS = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = zlib.crc32(b"".join(path.read_bytes() for path in _HELPERS))


# `_QuickCache` leans on numba's internals, and is tested at both ends of this range. Later releases take the usual way.
_HAS_KNOWN_CACHE = (0, 60) <= numba.version_info.short <= (0, 68)


class _QuickCache(FunctionCache):
    """Loads machine code without first setting up the compiler, which would take a third of a small job's time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and keep it on disk where there is somewhere to write."""
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write
        if _HAS_KNOWN_CACHE:
            compiled._cache = _QuickCache(function)
        else:
            compiled.enable_caching()
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only compiled code calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


class _CompileNotice(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("gpugraph."):
            self.announced = True
            logging.getLogger("gpugraph").info("compiling for this machine; later runs reuse the result")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
