"""The one way in which functions are compiled.

numba compiles helpers and constants from other files into a function. So each cache entry is named after a fingerprint
of the function's module and of all that it has imported.
"""

import inspect
import sys
import zlib
from functools import cache
from pathlib import Path

import numba
import numpy as np

from gpugraph.cpu.primitives import intrinsics
from gpugraph.cpu.primitives.numba_hooks import IS_KNOWN_VERSION, LEAN_HELPER_OPTIONS, Compiled, compile_cached

_OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy"}


def _frozen_form(value: object) -> str | None:
    """What numba would compile in of a constant, or of a named tuple's class."""
    if isinstance(value, int | float | np.generic | np.ndarray):
        return repr(np.asarray(value).tolist())
    return repr(value._fields) if isinstance(value, type) and hasattr(value, "_fields") else None


@cache
def fingerprint(module_name: str) -> int:
    """Of a module's text, the constants that it imports and, in turn, the modules of the helpers that it imports."""
    module, packages = sys.modules[module_name], ("gpugraph", module_name.partition(".")[0])
    parts: list[object] = [Path(module.__file__ or "").read_bytes()]
    for name, value in list(vars(module).items()):
        home = value.__name__ if type(value) is type(module) else getattr(value, "__module__", "")
        is_helper = callable(value) or type(value) is type(module)
        if name.lstrip("_")[:1].isupper() and (form := _frozen_form(value)):
            parts.append((name, form))
        elif is_helper and home != module_name and home.partition(".")[0] in packages and _compiles(home):
            parts.append(fingerprint(home))
    return zlib.crc32(repr(parts).encode())


def _compiles(module_name: str) -> bool:
    """Only such a module can hold code that ends up in a compiled function, or options that shape it."""
    return not {"jit", "stage", "inline", "intrinsic", "numba"}.isdisjoint(vars(sys.modules[module_name]))


def jit(function: Compiled) -> Compiled:
    """Compile a function that Python calls, and keep it on disk where there is somewhere to write."""
    function.__qualname__ += f"_{fingerprint(function.__module__):08x}"
    return compile_cached(function, _OPTIONS)


def inline(function: Compiled) -> Compiled:
    """Compile a helper that only compiled code calls."""
    return numba.njit(forceinline=True, **_OPTIONS, **LEAN_HELPER_OPTIONS)(function)


# numba can merge a call into its caller only if every argument is named, so this is filled in for each function. A call
# that is not merged has to be compiled twice, which made a first forest 0.9 s slower.
_CLAIM_SPANS = """
def claim_spans(tasks, counter, most_items, {shared}):
    while most_items > 0:
        task = fetch_and_add(counter, 0, 1)
        if task >= len(tasks):
            return False
        first, end = load(tasks, 3 * task), load(tasks, 3 * task + 1)
        store(tasks, 3 * task + 2, as_integer(of_span(first, end, {seed}{shared})))
        most_items -= end - first
    return True
"""


def stage(function: Compiled) -> Compiled:
    """Compile `function(start, stop, *shared)` for `run_spans` and `run_tasks`, which alone can then call it.

    Each thread makes one call, which claims span after span from a counter, so the threads hardly need the GIL. The
    function returns an integer or nothing. If its third parameter is `seed`, each task has a third integer for that.
    """
    if not IS_KNOWN_VERSION:  # numba's own cache keeps no function that lacks a file
        return jit(function)
    parameters = list(inspect.signature(function).parameters)[2:]
    seed = "load(tasks, 3 * task + 2), " if parameters[0] == "seed" else ""
    shared = ", ".join(f"shared_{name}" for name in parameters[bool(seed) :])
    scope = vars(intrinsics) | {"of_span": numba.njit(inline="always")(function)}
    exec(_CLAIM_SPANS.format(seed=seed, shared=shared), scope)
    claim_spans = scope["claim_spans"]
    claim_spans.__module__, claim_spans.__qualname__ = function.__module__, function.__qualname__
    compiled = jit(claim_spans)
    compiled.claims_spans = True  # type: ignore[attr-defined]
    return compiled
