"""What both ways to find the heaviest edge on a path may answer in place of an edge's rank."""

from gpugraph._core.arrays import INT32_MAX

APART, SAME_VERTEX = INT32_MAX, -1


class CycleFound(Exception):
    """The edges are no forest: the one of this rank is the first to close a cycle."""

    def __init__(self, rank: int) -> None:
        self.rank = rank
