"""All that gpugraph uses of numba's internals. On a version that has not been tested, only the public API is used.

The internals make loading quicker and code leaner, and tell when compiling starts. No result depends on them.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numba

Compiled: TypeAlias = Callable[..., Any]

IS_KNOWN_VERSION = (0, 60) <= numba.version_info.short <= (0, 68)  # the tests run at both ends

if IS_KNOWN_VERSION:
    from numba.core import event
    from numba.core.caching import FunctionCache

    # Compiled code never allocates (NumPy does, and asks for huge pages), so reference counting can be left out.
    LEAN_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
    LEAN_HELPER_OPTIONS = LEAN_OPTIONS | {"no_cpython_wrapper": True}

    class _QuickCache(FunctionCache):
        """Loads machine code without first setting up the compiler, which would take a third of a small job's time."""

        def load_overload(self, signature: object, context: object) -> object:
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)

    class _CompileNotice(event.Listener):
        announced = False

        def on_start(self, started: event.Event) -> None:
            if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("gpugraph."):
                self.announced = True
                logging.getLogger("gpugraph").info("compiling for this machine; later runs reuse the result")

        def on_end(self, ended: event.Event) -> None:
            pass

    event.register("numba:compile", _CompileNotice())
else:
    LEAN_OPTIONS = LEAN_HELPER_OPTIONS = {}


def compile_cached(function: Compiled, options: dict[str, object]) -> Compiled:
    """`numba.njit` with `cache=True`, or without a cache where there is nowhere to write."""
    compiled = numba.njit(**options, **LEAN_OPTIONS)(function)
    with suppress(RuntimeError):
        if not IS_KNOWN_VERSION:
            return numba.njit(cache=True, **options)(function)
        compiled._cache = _QuickCache(function)
    return compiled
