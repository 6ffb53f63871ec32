"""The memory formula for streaming, and finding out how much a refused stream would have needed."""

from collections.abc import Iterable

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.memory import available_memory, format_size, parse_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import MemoryLimitError, advise
from gpugraph.io.reading import BLOCK_BYTES, Reading

PROGRAM_BYTES = 240 * 2**20  # Python, NumPy, numba, Arrow and the blocks being parsed
_BYTES_PER_THREAD = 96 * 2**20  # of the budget. A thread keeps about a tenth of that, in its blocks and its own heap
_SKETCH_SIZE = 4096  # gives a count of distinct labels to about 2%
_SKETCH_BATCH = 2**16


def default_budget(limit: int | None = None) -> int:
    """Four fifths of the free memory, or of a limit on the process where that is less."""
    available = available_memory()
    return min(available, limit or available) * 4 // 5


class Budget:
    """`total` covers the whole process once it is at least twice the program's own size."""

    def __init__(self, max_memory: int | str | None) -> None:
        self.total = default_budget() if max_memory is None else parse_size(max_memory)
        self.for_arrays = max(self.total - PROGRAM_BYTES, self.total // 2)
        self.block_bytes = min(max(self.for_arrays // 384, 2**14), BLOCK_BYTES)
        self.reading_bytes = self.total // 8
        self.threads = min(thread_count(), max(self.total // _BYTES_PER_THREAD, 2))
        self.piece_edges = min(max(self.for_arrays // 1024, 256), 2**20)  # the budget is checked after each piece
        self.direct_labels = min(self.for_arrays // 32, 2**28)  # integer labels below this index a table directly

    def reading(self, options: ReadOptions, share: tuple[int, int] = (0, 1)) -> Reading:
        return Reading(options, self.block_bytes, self.reading_bytes, share)

    def refusal(self, name: str, vertices: str, needed: int) -> MemoryLimitError:
        total = min(needed + PROGRAM_BYTES, 2 * needed)
        return MemoryLimitError(
            f"a budget of {format_size(self.total)} is too small for the {vertices} vertices of {name}: streaming "
            "them needs " + advise(max_memory=format_size(total))
        )


def estimate_distinct(code_arrays: Iterable[Array]) -> int:
    """In constant memory, from how closely the least hashes of the codes crowd together."""
    least, bound = np.empty(0, np.uint64), np.uint64(2**64 - 1)
    batches = (codes[at : at + _SKETCH_BATCH] for codes in code_arrays for at in range(0, len(codes), _SKETCH_BATCH))
    for codes in batches:
        hashes = codes.view(np.uint64)
        for _ in range(3):
            hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        least = np.union1d(least, hashes[hashes <= bound])[:_SKETCH_SIZE]
        if len(least) == _SKETCH_SIZE:
            bound = least[-1]
    return len(least) if len(least) < _SKETCH_SIZE else (_SKETCH_SIZE - 1) * 2**64 // int(bound)
