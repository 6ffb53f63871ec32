"""How a budget of memory is shared out, when a lattice is taken one piece at a time."""

from gpugraph._runtime.memory import available_memory, format_size, parse_size
from gpugraph.errors import MemoryLimitError, advise

PROGRAM_BYTES = 360 * 2**20  # Python, NumPy, numba, Arrow and DuckDB
LEAST_BYTES = 500 * 2**20
BYTES_PER_POINT = 250  # of a piece, or of the summary
WHOLE_GRAPH_FACTOR = 1.5  # a point of a whole graph takes more, with its edges' coordinates


class LatticeBudget:
    """A third of what the program leaves is for a piece, and the rest for the summary."""

    def __init__(self, max_memory: int | str | None) -> None:
        self.total = available_memory() * 4 // 5 if max_memory is None else parse_size(max_memory)
        if self.total < LEAST_BYTES:
            raise MemoryLimitError(
                f"a budget of {format_size(self.total)} is too small for the program itself: it needs "
                + advise(max_memory=format_size(LEAST_BYTES))
            )
        self.for_arrays = self.total - PROGRAM_BYTES
        self.max_points = self.for_arrays // BYTES_PER_POINT
        self.piece_points = self.max_points // 3
        self.summary_points = self.max_points - self.piece_points

    def refusal(self, reason: str, points: int) -> MemoryLimitError:
        """`points` are how many must be held at once."""
        needed = format_size(PROGRAM_BYTES + (points + 3) * BYTES_PER_POINT)
        return MemoryLimitError(
            f"{reason}, which a budget of {format_size(self.total)} does not hold: it needs "
            + advise(max_memory=needed)
        )

    def require_summary(self, points: int) -> None:
        if points > self.summary_points:
            raise self.refusal(f"the borders of the lattice's pieces have {points:,} points", points * 3 // 2)
