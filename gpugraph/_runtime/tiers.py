"""Choosing between the two tiers of the CPU path: plain NumPy, or code that numba has compiled.

Loading compiled code takes over half a second, and compiling it on a new machine takes several. A small job is done by
then. So each step asks here, and runs in NumPy if it is small and its compiled code is not loaded yet. The process has
an allowance for such steps, so that one which makes many small calls loads the quicker code in the end.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

Step: TypeAlias = Literal[
    "read", "chunk", "number", "forest", "points", "components", "paths", "linkage", "verify", "write"
]
Tier: TypeAlias = Literal["vectorised", "compiled"]

MAX_SIZE = 1_250_000  # edges, or vertices if those are more. docs/performance.md has the times on both sides
_SIZE_OF_A_CALL = 5_000  # what the calls to NumPy cost in themselves
_COMPILED_MODULES: dict[Step, str] = {
    "read": "gpugraph.io.text.scan",
    # A chunk may be one of very many. If so, the reader has loaded some compiled code already.
    "chunk": "gpugraph.cpu.primitives.jit",
    "number": "gpugraph.cpu.relabel",
    "forest": "gpugraph.cpu.filtering",
    "points": "gpugraph.points.distinct",
    "components": "gpugraph.cpu.union_find",
    "paths": "gpugraph.cpu.shortest_paths",
    "linkage": "gpugraph.cpu.linkage",
    "verify": "gpugraph.verify.union_find",
    "write": "gpugraph.io.text.integer_rows",
}

_allowance = 16 * MAX_SIZE  # about twice the steps of one job of the largest size
process_tier: Tier | None = None  # for tests and benchmarks, which need one tier on every thread
owns_process = False  # whether this is the command line, where no one else uses numba
_thread_tier: ContextVar[Tier | None] = ContextVar("gpugraph_tier", default=None)


def runs_vectorised(step: Step, size: int) -> bool:
    """Whether to take this step in NumPy. If so, its size comes off the allowance."""
    global _allowance
    if tier := _thread_tier.get() or process_tier:
        return tier == "vectorised"
    if size > min(MAX_SIZE, _allowance) or _COMPILED_MODULES[step] in sys.modules:
        return False
    _allowance -= size + _SIZE_OF_A_CALL
    return True


@contextmanager
def forced(tier: Tier) -> Iterator[None]:
    """For this thread's calls: compiled where they are timed or kept within a budget, and NumPy beside a GPU's."""
    token = _thread_tier.set(tier)
    try:
        yield
    finally:
        _thread_tier.reset(token)
