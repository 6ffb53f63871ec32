"""Random biconnected grid graphs, with holes and ragged borders."""

import math

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError
from gpugraph.generators.workloads import check_size, seeded
from gpugraph.separator.blocks import find_blocks
from gpugraph.separator.lattice import build_lattice


def largest_block(
    present: Array, rng: np.random.Generator, sides: float, diagonals: float
) -> tuple[Array, Array, Array]:
    """Join neighbours among the `present[y, x]` with the given chances, and keep the largest biconnected part."""
    y, x = np.nonzero(present)
    number = np.full(np.add(present.shape, 2), -1, np.int32)
    number[y, x + 1] = np.arange(len(x))
    heads = np.stack([number[y + up, x + 1 + across] for across, up in ((1, 0), (0, 1), (1, 1), (-1, 1))], axis=1)
    exists = (heads >= 0) & (rng.random(heads.shape, np.float32) < [sides, sides, diagonals, diagonals])
    points, u, v = np.stack([x, y], axis=1), np.nonzero(exists)[0].astype(np.int32), heads[exists]
    lattice = build_lattice(points, u, v)
    blocks = find_blocks(lattice, lattice.edges)
    if not (names := blocks.largest(1)):
        raise InputError("these settings left no cycle: ask for more points, or fewer holes")
    members = blocks.members(names[0])
    renumber, kept = np.cumsum(members, dtype=np.int32) - 1, members[u] & members[v]
    return points[members], renumber[u[kept]], renumber[v[kept]]


def generate_lattice(
    vertices: float = 10_000, seed: int = 1, holes: float = 0.1, ragged: float = 0.15, diagonals: float = 0.5
) -> tuple[Array, Array, Array]:
    """Points and edges `(points, u, v)` of a biconnected grid graph of roughly `vertices` points.

    `holes` is about the share of the area in round holes, `ragged` how deep the border is bitten as a share of the
    width, and `diagonals` the chance of each diagonal.
    """
    if not (4 <= vertices < math.inf and 0 <= holes <= 0.5 and 0 <= ragged <= 0.4 and 0 <= diagonals <= 1):
        raise InputError("a lattice needs at least 4 points, holes in 0..0.5, ragged in 0..0.4 and diagonals in 0..1")
    check_size(int(vertices), 4 * int(vertices))
    rng = seeded(seed)
    side = round(math.sqrt(vertices / (1 - holes)) / (1 - ragged))
    along = np.arange(side)
    present = np.ones((side, side), np.bool_)
    for turns in range(4):
        coarse = np.interp(along, np.linspace(0, side, 12), rng.random(12))
        np.rot90(present, turns)[
            along[:, None] < np.floor(ragged * side * (0.85 * coarse + 0.15 * rng.random(side)))
        ] = False
    count = 40
    for y, x, size in rng.random((count, 3)):
        radius_squared = 2 * size * holes * side**2 / (math.pi * count)
        present &= (along[:, None] - y * side) ** 2 + (along - x * side) ** 2 >= radius_squared
    return largest_block(present, rng, 1.0, diagonals)
