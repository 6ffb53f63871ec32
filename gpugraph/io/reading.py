"""The settings of one pass over a file."""

from dataclasses import dataclass

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.random_weights import apply_weight_options
from gpugraph._runtime.memory import available_memory
from gpugraph._runtime.threads import thread_count

BLOCK_BYTES = 4 * 2**20  # Python's share of the work is by the block, and must stay small beside the parsing
_BYTES_PER_BLOCK_BYTE = 32  # what the general parser may take


@dataclass(frozen=True)
class Reading:
    options: ReadOptions
    block_bytes: int = BLOCK_BYTES  # parsed at a time
    memory_bytes: int | None = None  # that a stream allows for reading; None if the whole graph will be held anyway
    share: tuple[int, int] = (0, 1)  # which of how many stretches of the file to read

    def share_of(self, count: int) -> range:
        """Of that many bytes, rows or batches."""
        index, shares = self.share
        return range(count * index // shares, count * (index + 1) // shares)

    @property
    def spare_bytes(self) -> int:
        return available_memory() // 4 if self.memory_bytes is None else self.memory_bytes

    @property
    def rows_per_chunk(self) -> int:
        """For formats that are not cut up by bytes."""
        return max(self.block_bytes // 4, 1)

    def parsers(self) -> int:
        """As many as there are threads, if the memory allows."""
        return max(min(thread_count(), self.spare_bytes // (_BYTES_PER_BLOCK_BYTE * self.block_bytes)), 1)

    def finish(self, chunk: Chunk) -> Chunk:
        """The last step for every chunk, which is best taken on the thread that parsed it."""
        return apply_weight_options(chunk, self.options)
