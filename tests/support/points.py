"""Sets of points that are hard in different ways, and their trees by SciPy's distances and a plain Kruskal."""

import numpy as np
from scipy.spatial.distance import pdist, squareform


def blobs(rng, n, d, count=6):
    return rng.uniform(-10, 10, (count, d))[rng.integers(0, count, n)] + rng.normal(size=(n, d))


SHAPES = {
    "blobs": blobs,
    "uniform": lambda rng, n, d: rng.random((n, d), np.float32),
    "lattice": lambda rng, n, d: rng.integers(1, 2 + round(n ** (1 / d)), (n, d)),
    "copies": lambda rng, n, d: rng.integers(1, 6, (n // 4 + 1, d))[
        rng.integers(0, n // 4 + 1, n) ** 2 // (n // 4 + 1)
    ],
    "one-hot": lambda rng, n, d: np.eye(d)[rng.integers(0, d, n)] + np.eye(d)[rng.integers(0, d, n)],
    "far from the origin": lambda rng, n, d: 1e12 + blobs(rng, n, d),
    "tight and far apart": lambda rng, n, d: 1e9 * rng.integers(1, 3, (n, 1)) + rng.normal(size=(n, d)),
    "every scale": lambda rng, n, d: rng.normal(size=(n, d)) * 10.0 ** rng.integers(-150, 140, (n, 1)),
    "tiny": lambda rng, n, d: 1e-161 * blobs(rng, n, d),
    "fill values": lambda rng, n, d: np.where(
        rng.random((n, d)) < 0.3 / d, 10.0 ** rng.choice([16, 17, 20], (n, d)), 9 * rng.normal(size=(n, d))
    ),
    "signed zeros": lambda rng, n, d: np.c_[rng.integers(1, 4, n), rng.choice([0.0, -0.0, 0.0, 1], (n, d - 1))],
    "on a line": lambda rng, n, d: np.arange(1.0, n + 1)[::-1, None] ** 2 * np.ones(d),
}


def squares_of(x):
    """Summed in order. SciPy's own sums may be fused on some processors."""
    return sum(pdist(column[:, None], "cityblock") ** 2 for column in np.asarray(x, np.float64).T)


def weights_of(points):
    """In the order of pdist."""
    if points.metric in ("hamming", "jaccard"):
        weights = pdist(points.coordinates != 0 if points.metric == "jaccard" else points.coordinates, points.metric)
    elif points.metric == "manhattan":
        weights = sum(pdist(column[:, None], "cityblock") for column in points.coordinates.T)
    elif points.metric == "cosine":
        weights = squares_of(points._prepared().x) / 2
    else:  # a power of two changes no digit, and keeps the squares of tiny numbers from underflowing
        exponent = 495 - int(np.frexp(np.abs(points.coordinates).max())[1])
        weights = np.ldexp(np.sqrt(squares_of(np.ldexp(points.coordinates, exponent))), -exponent)
    cores = np.sort(squareform(weights))[:, points.min_samples - 1]
    u, v = np.triu_indices(points.num_points, 1)
    return np.maximum(weights, np.maximum(cores[u], cores[v]))


def tree_of(points):
    """The positions and the weights of its edges."""
    weights, (u, v) = weights_of(points), np.triu_indices(points.num_points, 1)
    order, trees, chosen = np.argsort(weights, kind="stable"), np.arange(points.num_points), []
    for batch in np.array_split(order, len(order) // 500 + 1):
        for edge in batch[trees[u[batch]] != trees[v[batch]]]:
            if trees[u[edge]] != trees[v[edge]]:
                trees[trees == trees[u[edge]]] = trees[v[edge]]
                chosen.append(edge)
    return sorted(chosen), weights[sorted(chosen)].tolist()
