"""Seeded graphs that are awkward on purpose, and the paper's examples."""

import numpy as np

import gpugraph as gg

WEIGHT_KINDS = {
    "none": lambda rng, m: None,
    "equal": lambda rng, m: np.full(m, 7.5),
    "ties": lambda rng, m: rng.integers(-2, 3, m, dtype=np.int32),
    "int32": lambda rng, m: rng.integers(-(2**31), 2**31, m, dtype=np.int32),
    "int64": lambda rng, m: rng.integers(-(2**63), 2**63, m),
    "uint64": lambda rng, m: rng.integers(0, 2**64, m, dtype=np.uint64),
    "above 2^53": lambda rng, m: 2**62 + rng.integers(0, 50, m),
    "extremes": lambda rng, m: rng.choice(np.array([-(2**63), -(2**63) + 1, -1, 0, 1, 2, 2**63 - 2, 2**63 - 1]), m),
    "outliers": lambda rng, m: np.where(rng.random(m) < 0.001, rng.integers(-(2**63), 2**63, m), rng.integers(0, 9, m)),
    "float32": lambda rng, m: rng.normal(size=m).astype(np.float32),
    "subnormal": lambda rng, m: (rng.integers(-4, 5, m) * 1.5e-45).astype(np.float32),
    "float64": lambda rng, m: rng.normal(size=m) * 10.0 ** rng.integers(-30, 30, m),
    "last bits": lambda rng, m: rng.choice([1.0, -1e300, 0.1], m) * (1 + rng.integers(0, 4, m) * 2.0**-52),
    "signed zeros": lambda rng, m: rng.choice([0.0, -0.0, np.inf, -np.inf, 5e-324, -5e-324, 1.0], m),
}

LENGTH_KINDS = {
    "none": lambda rng, m: None,
    "equal": lambda rng, m: np.full(m, 0.1),
    "all zero": lambda rng, m: np.zeros(m, np.int32),
    "zeros": lambda rng, m: rng.integers(0, 3, m, dtype=np.int32),
    "int32": lambda rng, m: rng.integers(0, 2**31, m, dtype=np.int32),
    "above 2^53": lambda rng, m: 2**54 + rng.integers(0, 50, m),
    "heavy tail": lambda rng, m: 2 ** rng.integers(0, 50, m),
    "float32": lambda rng, m: rng.random(m, np.float32),
    "subnormal": lambda rng, m: (rng.integers(0, 5, m) * 1.5e-45).astype(np.float32),
    "absorbed": lambda rng, m: rng.choice([1e20, 1.0, 0.1, -0.0, np.inf], m),
}


def random_graph(seed, weights, directed=False, most_vertices=120):
    """From forests to dense, with loops, parallel edges and isolated vertices."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, most_vertices))
    m = int(n * rng.choice([0.4, 1, 2, 5, 30]))
    u, v = (rng.random((2, m)) ** rng.choice([1, 3]) * n).astype(np.int32)
    return gg.Graph.from_edges(u, v, weights(rng, m), num_vertices=n, directed=directed)


def from_rows(text):
    return gg.Graph.from_edges(*zip(*(map(int, row.split()) for row in text.split(",")), strict=True))


def g1():
    words = "HI 1 BC 2 CD 2 AD 3 IJ 3 BD 4 GH 4 HJ 4 GI 5 AB 6 FG 7 CF 8 EF 8 AE 9 BG 9 CG 9 DE 9 DF 9 FI 9 FJ 10 EJ 18"
    pairs, weights = words.split()[::2], words.split()[1::2]
    return gg.Graph.from_edges([p[0] for p in pairs], [p[1] for p in pairs], list(map(int, weights)))


def rows_of(graph):
    """The edges as (source, target, weight) in the user's labels."""
    return list(zip(*(column.tolist() for column in graph.columns().values()), strict=True))


def summary(graph):
    forest = gg.minimum_spanning_tree(graph)
    return graph.num_vertices, forest.num_components, forest.total_weight
