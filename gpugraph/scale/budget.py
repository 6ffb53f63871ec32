"""The memory formula for streaming, and finding out how much a refused stream would have needed."""

from collections.abc import Iterable

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.memory import available_memory, format_size, parse_size
from gpugraph.errors import MemoryLimitError

PROGRAM_BYTES = 320 * 2**20  # Python, NumPy, numba, Arrow and the blocks being parsed
BYTES_PER_VERTEX = 100
SOLVING_BYTES_PER_EDGE = 25  # beside the columns as read: renumbered ends, a worklist item and a flag
MIN_CHUNK_EDGES = 1024
_SKETCH_SIZE = 4096  # gives a count of distinct labels to about 2%


def bytes_needed(vertices: int, edges: int, column_bytes: int) -> int:
    """The peak of one merge over `edges` held edges, each of which takes `column_bytes` as read."""
    return vertices * BYTES_PER_VERTEX + edges * (column_bytes + SOLVING_BYTES_PER_EDGE)


def least_bytes(vertices: int, column_bytes: int) -> int:
    """Room for a forest and a chunk that is worth a merge."""
    return bytes_needed(vertices, vertices + max(vertices // 4, MIN_CHUNK_EDGES), column_bytes)


def default_budget(limit: int | None = None) -> int:
    """Four fifths of the free memory, or of a limit on the process where that is less."""
    available = available_memory()
    return min(available, limit or available) * 4 // 5


class Budget:
    """`total` covers the whole process once it is at least twice the program's own size."""

    def __init__(self, max_memory: int | str | None) -> None:
        self.total = default_budget() if max_memory is None else parse_size(max_memory)
        self.for_arrays = max(self.total - PROGRAM_BYTES, self.total // 2)
        self.block_bytes = min(max(self.for_arrays // 256, 2**14), 2**20)
        self.reading_bytes = min(self.total // 8, 2**30)

    def refusal(self, name: str, vertices: str, needed: int) -> MemoryLimitError:
        total = min(needed + PROGRAM_BYTES, 2 * needed)
        return MemoryLimitError(
            f"a budget of {format_size(self.total)} is too small for the {vertices} vertices of {name}: "
            f"streaming them needs `max_memory={format_size(total)!r}`"
        )


def estimate_distinct(code_arrays: Iterable[Array]) -> int:
    """In constant memory, from how closely the least hashes of the codes crowd together."""
    least, bound = np.empty(0, np.uint64), np.uint64(2**64 - 1)
    for codes in code_arrays:
        hashes = codes.view(np.uint64)
        for _ in range(3):
            hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        least = np.union1d(least, hashes[hashes <= bound])[:_SKETCH_SIZE]
        if len(least) == _SKETCH_SIZE:
            bound = least[-1]
    return len(least) if len(least) < _SKETCH_SIZE else (_SKETCH_SIZE - 1) * 2**64 // int(bound)
