"""PageRank's random walk in fixed point, which every device computes alike.

A score is an int64 that counts multiples of 2^-62. Integers add up to the same in any order, so the scores depend
neither on the threads nor on the order of the edges. One round is:

1. Each vertex sends `int(score * damping / divisor)` along each of its arcs. Without weights the divisor is its
   out-degree. With them it is 1, and an arc passes on `int(sent * fraction)`, by its fraction of its tail's weight.
2. Each vertex adds up what it receives.
3. Whatever is missing from the total is spread as the jumps are. That covers the damping, the vertices that have no
   way out, and the rounding.

Floats are only multiplied and divided, never added, so no compiler can fuse two steps into one.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from gpugraph._core.arrays import Array, HostOrDeviceArray

ONE = 2**62  # follows kernels/pagerank.cu


def rounding_bound(arcs: int, vertices: int, damping: float) -> float:
    """Bound what rounding adds to the errors of all the scores, however many rounds are run.

    A round loses up to one multiple at each arc and two at each vertex, and what is lost lands elsewhere. Its floats
    are off by a few last bits. Each later round shrinks all that by the factor `damping`.
    """
    return (2 * (arcs + 2 * vertices) / ONE + 2.0**-50) / (1 - damping)


class Walk(NamedTuple):
    damping: float
    jumps: Array  # the float64 chance that a jump lands on each vertex; or one cell, if that is the same for all


# The scores at the start and after each round, each with its L1 distance from the ones before. They may be overwritten.
Rounds: TypeAlias = Iterator[tuple[HostOrDeviceArray, int]]
