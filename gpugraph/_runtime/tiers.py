"""Choosing between the two tiers of the CPU path: plain NumPy, or code that numba has compiled.

Loading compiled code takes over half a second, and compiling it on a new machine takes several. A small job is done by
then. So each step asks here, and runs in NumPy if it is small and its compiled code is not loaded yet. The process has
an allowance for such steps, so that one which makes many small calls loads the quicker code in the end.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Literal, TypeAlias

from gpugraph._runtime.cache import code_folders
from gpugraph.errors import MissingPackageError

Step: TypeAlias = Literal[
    "read",
    "chunk",
    "number",
    "forest",
    "points",
    "components",
    "paths",
    "linkage",
    "verify",
    "write",
    "pagerank",
    "triangles",
    "cores",
]
Tier: TypeAlias = Literal["vectorised", "compiled"]

MAX_SIZE = 1_250_000  # edges, or vertices if those are more. docs/performance.md has the times on both sides
_SIZE_OF_A_CALL = 5_000  # what the calls to NumPy cost in themselves
_COST_OF_TEXT = 8  # with text labels, loading the compiled code pays at about an eighth of the edges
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
    "pagerank": "gpugraph.cpu.pagerank",
    "triangles": "gpugraph.cpu.triangles",
    "cores": "gpugraph.cpu.cores",
    "verify": "gpugraph.verify.union_find",
    "write": "gpugraph.io.text.integer_rows",
}

_allowance = 16 * MAX_SIZE  # about twice the steps of one job of the largest size
process_tier: Tier | None = None  # for tests and benchmarks, which need one tier on every thread
owns_process = False  # whether this is the command line, where no one else uses numba
_thread_tier: ContextVar[Tier | None] = ContextVar("gpugraph_tier", default=None)


def runs_vectorised(step: Step, size: int, piece: int | None = None) -> bool:
    """Whether to take this step in NumPy. If so, its size comes off the allowance, or that of this `piece` of it."""
    global _allowance
    if tier := _thread_tier.get() or process_tier:
        return tier == "vectorised"
    if size > min(MAX_SIZE, _allowance) or _COMPILED_MODULES[step] in sys.modules:
        return False
    _allowance -= (size if piece is None else piece) + _SIZE_OF_A_CALL
    return True


def must_load_compiled_code(size: int) -> bool:
    """Whether a job of that size would first have to wait for numba. Asking uses none of the allowance."""
    return size > min(MAX_SIZE, _allowance) and "numba" not in sys.modules


def _release_of(version: str) -> list[int]:
    return list(map(int, re.findall(r"[0-9]+", version)[:2]))


def check_numba(version: str) -> None:
    """Refuse numba 0.60, which can confuse the types in a named tuple, and then calls the wrong code."""
    if _release_of(version) < [0, 61]:
        raise MissingPackageError(f'numba {version} can give wrong answers; run: pip install "numba>=0.61"')


def knows_numba(version: str) -> bool:
    """Whether `numba_hooks` may use that version's internals. The tests run at both ends of the range."""
    return [0, 61] <= _release_of(version) <= [0, 68]


@cache
def _has_code_for_text() -> bool:
    return any(any(folder.glob("gpugraph.cpu.text_numbering.*.nbc")) for folder in code_folders()[0])


def size_with_text_labels(edges: int) -> int:
    """What that many edges count as. They reach the limit sooner, unless they would then have to wait for compiling."""
    size = _COST_OF_TEXT * edges
    return size if size > MAX_SIZE and _has_code_for_text() else edges


@contextmanager
def forced(tier: Tier) -> Iterator[None]:
    """For this thread's calls: compiled where they are timed or kept within a budget, and NumPy beside a GPU's."""
    token = _thread_tier.set(tier)
    try:
        yield
    finally:
        _thread_tier.reset(token)
