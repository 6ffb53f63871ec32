"""The settings of one pass over a file."""

from dataclasses import dataclass

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.random_weights import apply_weight_options

BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Reading:
    options: ReadOptions
    block_bytes: int = BLOCK_BYTES  # parsed at a time
    held_bytes: int = 64 * 2**20  # of edges that a reader may hold back in memory

    def finish(self, chunk: Chunk) -> Chunk:
        """The last step for every chunk, which is best taken on the thread that parsed it."""
        return apply_weight_options(chunk, self.options)
