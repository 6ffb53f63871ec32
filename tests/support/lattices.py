"""Families of random biconnected grid graphs."""

import numpy as np

import gpugraph as gg
from gpugraph.generators.lattice import generate_lattice, largest_block


def _corridors(rng, size):
    present = np.zeros((size, size), bool)
    width, at = rng.integers(2, 4), rng.integers(0, size - 2, 2)
    for turn in range(rng.integers(2, 9)):
        to = at.copy()
        to[turn % 2] = rng.integers(0, size - 2)
        low, high = np.minimum(at, to), np.maximum(at, to) + width
        present[low[0] : high[0], low[1] : high[1]] = True
        at = to
    return present


FAMILIES = {
    "full": lambda rng, size: largest_block(
        np.ones((size, rng.integers(2, size + 1)), bool), rng, 1, rng.choice([0, 0.5, 1])
    ),
    "ragged": lambda rng, size: generate_lattice(size * size, int(rng.integers(2**31)), 0, 0.4),
    "holes": lambda rng, size: generate_lattice(size * size, int(rng.integers(2**31)), 0.4, 0.1),
    "porous": lambda rng, size: largest_block(rng.random((size, size)) < 0.65, rng, 0.9, 0.7),
    "corridors": lambda rng, size: largest_block(_corridors(rng, size), rng, 1, 0.6),
    "twisted corridors": lambda rng, size: largest_block(_corridors(rng, 2 * size), rng, 0.45, 1),
    "dense crossings": lambda rng, size: largest_block(np.ones((size, size), bool), rng, rng.choice([0.03, 0.2]), 0.95),
    "sparse": lambda rng, size: largest_block(np.ones((size, size), bool), rng, 0.2, 0.45),
}


def random_lattices(family, count, largest=30):
    """With the points shuffled and moved off the origin."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        try:
            points, u, v = FAMILIES[family](rng, int(rng.integers(4, largest)))
        except gg.InputError:
            continue
        order = rng.permutation(len(points))
        place = np.argsort(order)
        yield points[order] + rng.integers(-(10**6), 10**6, 2), place[u], place[v]


def from_paths(*paths):
    points = sorted({point for path in paths for point in path})
    edges = [(points.index(a), points.index(b)) for path in paths for a, b in zip(path, path[1:], strict=False)]  # noqa: RUF007
    return np.array(points), *np.array(edges).T
