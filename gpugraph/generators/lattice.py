"""Random biconnected grid graphs, with holes and ragged borders."""

import math
from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError
from gpugraph.generators.workloads import check_size, seeded
from gpugraph.separator.block_summary import block_names, largest_block_in, rings_of
from gpugraph.separator.blocks import Blocks, find_blocks
from gpugraph.separator.budget import LatticeBudget
from gpugraph.separator.files import Segments
from gpugraph.separator.lattice import Lattice, build_lattice

_HOLES = 40
_NO_CYCLE = "these settings left no cycle: ask for more points, or fewer holes"


def _join(
    present: Array, rng: np.random.Generator, sides: float, diagonals: float, rows: int
) -> tuple[Array, Array, Array]:
    """Join each of the `present[y, x]` in the first rows to its neighbours east and north, with the given chances."""
    y, x = np.nonzero(present)
    number = np.full(np.add(present.shape, 2), -1, np.int32)
    number[y, x + 1] = np.arange(len(x))
    owners = slice(y.searchsorted(rows))
    steps = ((1, 0), (0, 1), (1, 1), (-1, 1))
    heads = np.stack([number[y[owners] + up, x[owners] + 1 + across] for across, up in steps], axis=1)
    exists = (heads >= 0) & (rng.random(heads.shape, np.float32) < [sides, sides, diagonals, diagonals])
    return np.stack([x, y], axis=1), np.nonzero(exists)[0].astype(np.int32), heads[exists]


def largest_block(
    present: Array, rng: np.random.Generator, sides: float, diagonals: float
) -> tuple[Array, Array, Array]:
    """Join neighbours among the `present[y, x]` with the given chances, and keep the largest biconnected part."""
    points, u, v = _join(present, rng, sides, diagonals, len(present))
    lattice = build_lattice(points, u, v)
    blocks = find_blocks(lattice, lattice.edges)
    if not (names := blocks.largest(1)):
        raise InputError(_NO_CYCLE)
    members = blocks.members(names[0])
    renumber, kept = np.cumsum(members, dtype=np.int32) - 1, members[u] & members[v]
    return points[members], renumber[u[kept]], renumber[v[kept]]


class _Shape:
    """A square with bitten borders and round holes."""

    def __init__(self, vertices: float, seed: int, holes: float, ragged: float, diagonals: float) -> None:
        if not (4 <= vertices < math.inf and 0 <= holes <= 0.5 and 0 <= ragged <= 0.4 and 0 <= diagonals <= 1):
            raise InputError(
                "a lattice needs at least 4 points, holes in 0..0.5, ragged in 0..0.4 and diagonals in 0..1"
            )
        self.rng = rng = seeded(seed)
        self.side = side = round(math.sqrt(vertices / (1 - holes)) / (1 - ragged))
        self._bites = []
        for _ in range(4):
            coarse = np.interp(np.arange(side), np.linspace(0, side, 12), rng.random(12))
            self._bites.append(np.floor(ragged * side * (0.85 * coarse + 0.15 * rng.random(side))))
        self._holes = [
            (y * side, x * side, 2 * size * holes * side**2 / (math.pi * _HOLES))
            for y, x, size in rng.random((_HOLES, 3))
        ]

    def present(self, start: int, stop: int) -> Array:
        """In those rows."""
        last, (south, east, north, west) = self.side - 1, self._bites
        y, x = np.arange(start, min(stop, self.side))[:, None], np.arange(self.side)
        present = (y >= south) & (last - x >= east[y]) & (last - y >= north[::-1]) & (x >= west[last - y])
        for centre_y, centre_x, radius_squared in self._holes:
            rows = np.flatnonzero((y[:, 0] - centre_y) ** 2 < radius_squared)
            present[rows] &= (y[rows] - centre_y) ** 2 + (x - centre_x) ** 2 >= radius_squared
        return present


def generate_lattice(
    vertices: float = 10_000, seed: int = 1, holes: float = 0.1, ragged: float = 0.15, diagonals: float = 0.5
) -> tuple[Array, Array, Array]:
    """Points and edges `(points, u, v)` of a biconnected grid graph of roughly `vertices` points.

    `holes` is about the share of the area in round holes, `ragged` how deep the border is bitten as a share of the
    width, and `diagonals` the chance of each diagonal.
    """
    if 4 <= vertices < math.inf:
        check_size(int(vertices), 4 * int(vertices))
    shape = _Shape(vertices, seed, holes, ragged, diagonals)
    return largest_block(shape.present(0, shape.side), shape.rng, 1.0, diagonals)


class LatticeInStrips:
    """The same lattice within a budget. One pass finds the largest block, and a second makes its edges again."""

    def __init__(
        self,
        max_memory: int | str,
        vertices: float,
        seed: int,
        holes: float = 0.1,
        ragged: float = 0.15,
        diagonals: float = 0.5,
    ) -> None:
        budget = LatticeBudget(max_memory)
        if 4 <= vertices < math.inf:
            self._require_room(budget, vertices / max(1 - holes, 0.5) / max(1 - ragged, 0.6) ** 2)
        self._shape, self._diagonals, self.num_edges = _Shape(vertices, seed, holes, ragged, diagonals), diagonals, 0
        self._height = max(budget.piece_points // self._shape.side, 1)
        rings = [rings_of(lattice, blocks, is_on_border) for lattice, blocks, is_on_border, _, _ in self._strips()]
        self._is_kept, self.num_points = largest_block_in(rings)
        if self.num_points < 3:
            raise InputError(_NO_CYCLE)

    @staticmethod
    def _require_room(budget: LatticeBudget, area: float) -> None:
        """A strip of p points adds two rows to the summary, which so has 2 area^1.5 / p, and may have 2 p."""
        if (piece_points := math.ceil(area**0.75)) > budget.piece_points:
            raise budget.refusal("the strips of so large a lattice have long borders", 3 * piece_points)

    def _strips(self) -> Iterator[tuple[Lattice, Blocks, Array, Array, Array]]:
        rng, height = deepcopy(self._shape.rng), self._height
        for start in range(0, self._shape.side, height):
            points, u, v = _join(self._shape.present(start, start + height + 1), rng, 1.0, self._diagonals, height)
            lattice = build_lattice(points + np.array([0, start]), u, v)
            yield lattice, find_blocks(lattice, lattice.edges), points[:, 1] % height == 0, u, v

    def batches(self) -> Iterator[dict[str, Array]]:
        for (lattice, blocks, _, u, v), is_kept in zip(self._strips(), self._is_kept, strict=True):
            is_edge = is_kept[block_names(blocks).searchsorted(blocks.of_edges(u, v))]
            if count := int(np.count_nonzero(is_edge)):
                self.num_edges += count
                yield Segments(np.stack([lattice.x, lattice.y], axis=1), u[is_edge], v[is_edge]).columns()
