"""The public separator: the method of Her and Ramakrishna, with the repairs that make its answer always checked."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugraph._core.arrays import Array
from gpugraph._core.origin import Origin, Result
from gpugraph._core.stats import SeparatorStats
from gpugraph._core.tables import Tabular
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, NoSeparatorError, counted, notify
from gpugraph.separator import ears, planar, plane
from gpugraph.separator.blocks import check_biconnected, find_blocks
from gpugraph.separator.check import verify_separator
from gpugraph.separator.lattice import (
    NORTH_EAST,
    NORTH_WEST,
    Lattice,
    build_lattice,
    checked_input,
    diagonals_on,
    larger_side,
    sides_of,
)

_BLOCKS_TRIED = 3
_SWAP_ROUNDS = 4
# Every retry takes linear time, so smaller graphs get more of them: (vertices times retries, fewest, most).
_PLANE_RETRIES = (200_000, 1, 40)
_EAR_RETRIES = (200_000_000, 300, 5000)


@dataclass(frozen=True, eq=False, repr=False)
class Separator(Result, Tabular):
    """A simple cycle with at most two thirds of the points strictly on either side.

    Attributes
    ----------
    points
        As they were given, as an (n, 2) array.
    cycle
        Indices of the points, in order round the cycle. The last is joined to the first.
    inside, outside
        Ascending indices of the other points.
    crossing_edges
        Positions of the input edges that are not on the cycle but cross it. Only they can join the two sides.
    self_crossings
        The cells in which the cycle uses both diagonals.
    stats
        Seconds by phase, and the case of the method that gave the cycle.
    """

    points: NDArray[np.int64]
    cycle: NDArray[np.int64]
    inside: NDArray[np.int64]
    outside: NDArray[np.int64]
    crossing_edges: NDArray[np.int64]
    self_crossings: int
    stats: SeparatorStats

    def verify(self, u: ArrayLike | None = None, v: ArrayLike | None = None) -> list[str]:
        """Check the cycle, its two sides and their balance, with code that the search does not use.

        Parameters
        ----------
        u, v
            The input's edges again. Only a separator that an earlier release pickled needs them.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong.
        InputError
            If the edges are needed and not given.

        Examples
        --------
        >>> gg.cycle_separator([(0, 0), (1, 0), (1, 1), (0, 1)], [0, 1, 2, 3], [1, 2, 3, 0]).verify()
        ['certificate']
        """
        if u is not None and v is not None:
            verify_separator(*checked_input(self.points, u, v), self)
        elif self._origin.edges is not None:
            verify_separator(self.points, *self._origin.edges, self)
        else:
            raise InputError("this separator does not keep its input's edges: pass u and v to verify")
        return ["certificate"]

    def _columns(self) -> dict[str, Array]:
        side = np.full(len(self.points), "cycle", object)
        side[self.inside], side[self.outside] = "inside", "outside"
        return {"x": self.points[:, 0], "y": self.points[:, 1], "side": side}

    def __repr__(self) -> str:
        return (
            f"<Separator: {len(self.cycle):,} on the cycle, {len(self.inside):,} inside, {len(self.outside):,} outside>"
        )


def _retries(plan: tuple[int, int, int], vertices: int) -> int:
    return min(max(plan[0] // vertices, plan[1]), plan[2])


def _plane_cycles(lattice: Lattice, rng: np.random.Generator) -> Iterator[tuple[Array, str]]:
    """Cycles from the largest blocks of one plane subgraph after another. The first is nearly always balanced."""
    keeps_rising = plane.choose_diagonals(lattice)
    for _ in range(1 + _retries(_PLANE_RETRIES, len(lattice.x))):
        for _ in range(_SWAP_ROUNDS):
            edges = plane.plane_edges(lattice, keeps_rising)
            blocks = find_blocks(lattice, edges)
            for name in blocks.largest(_BLOCKS_TRIED):
                yield planar.separate(plane.find_faces(lattice, edges, blocks.members(name)))
            swaps = plane.worth_swapping(lattice, keeps_rising, blocks)
            if not swaps.any():
                break
            keeps_rising ^= swaps
        keeps_rising = rng.random(len(keeps_rising)) < 0.5


def _balanced_cycle(lattice: Lattice) -> tuple[Array, str, int]:
    """The cycle, the case that gave it, and the attempts that it took."""
    n, rng = len(lattice.x), np.random.default_rng(0)
    first_direction = int(lattice.edges[0]).bit_length() - 1
    best, best_score = np.array([0, lattice.step[0, first_direction]], np.int32), n
    for attempt, (cycle, case) in enumerate(_plane_cycles(lattice, rng), 1):
        score = larger_side(sides_of(lattice, cycle))
        if 3 * score <= 2 * n:
            return cycle, case, attempt
        if score < best_score:
            best, best_score = cycle, score

    best, tried = ears.reroute(lattice, best, _retries(_EAR_RETRIES, n), rng)
    if 3 * (score := larger_side(sides_of(lattice, best))) > 2 * n:
        raise NoSeparatorError(
            f"no balanced cycle was found: the best leaves {score:,} of {n:,} points on one side. "
            "Where thin corridors branch by crossing each other, a biconnected grid graph may have none"
        )
    return best, "ears", tried


def cycle_separator(points: ArrayLike, u: ArrayLike, v: ArrayLike) -> Separator:
    """Find a simple cycle of a biconnected grid graph with at most 2/3 of the points strictly inside, and outside.

    A cycle that does not cross itself is preferred; one that does comes with a `GraphWarning`.

    Parameters
    ----------
    points
        Distinct lattice points, as an (n, 2) array of integers.
    u, v
        Indices into `points`. Each edge joins horizontal, vertical or diagonal neighbours.

    Returns
    -------
    Separator
        The cycle and its two sides.

    Raises
    ------
    InputError
        If a point is repeated, an edge joins no neighbours, or the graph is not biconnected.
    NoSeparatorError
        If no balanced cycle is found. Some graphs with crossing diagonals have none.

    Examples
    --------
    >>> gg.cycle_separator([(0, 0), (1, 0), (1, 1), (0, 1)], [0, 1, 2, 3], [1, 2, 3, 0])
    <Separator: 4 on the cycle, 0 inside, 0 outside>
    """
    timer = Timer()
    with timer.phase("check"):
        points, u, v = checked_input(points, u, v)
        lattice = build_lattice(points, u, v)
        check_biconnected(lattice)
    with timer.phase("solve"):
        cycle, case, attempts = _balanced_cycle(lattice)
        sides = sides_of(lattice, cycle)[lattice.place]
        rising, falling = diagonals_on(lattice, cycle)
        crossing_edges = _edges_across(lattice, u, v, rising, falling)
    if self_crossings := int(np.count_nonzero(rising & falling)):
        notify(
            f"the cycle crosses itself in {counted(self_crossings, 'cell')}, as no plane one found was balanced; "
            "sides follow the even-odd rule"
        )
    inside, outside = np.flatnonzero(sides > 0), np.flatnonzero(sides < 0)
    stats = SeparatorStats(
        device="cpu", algorithm="grid-cycle-separator", seconds=timer.seconds, case=case, attempts=attempts
    )
    on_cycle = lattice.original[cycle].astype(np.int64)
    origin = Origin(edges=(u, v))
    return Separator(points, on_cycle, inside, outside, crossing_edges, self_crossings, stats, _origin=origin)


def _edges_across(lattice: Lattice, u: Array, v: Array, rising: Array, falling: Array) -> Array:
    """The input edges that are the other diagonal of a cell whose one diagonal is on the cycle."""
    n, cells = len(lattice.x), lattice.crossings
    lower = np.r_[cells[falling & ~rising], cells[rising & ~falling] + 1]
    upper = lattice.step[
        lower,
        np.repeat([NORTH_EAST, NORTH_WEST], [np.count_nonzero(falling & ~rising), np.count_nonzero(rising & ~falling)]),
    ]
    a, b = lattice.original[lower].astype(np.int64), lattice.original[upper].astype(np.int64)
    is_end = np.zeros(n, np.bool_)
    is_end[a] = is_end[b] = True
    near = np.flatnonzero(is_end[u] & is_end[v])
    return near[np.isin(u[near].astype(np.int64) * n + v[near], np.r_[a * n + b, b * n + a])]
