"""Random weights from a hash of an edge's labels."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import shift_right
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.keys import mix


@jit
def hash_weights(u: Array, v: Array, seed: int, weights: Array) -> None:
    """`gpugraph._edges.random_weights` documents the formula."""
    start = mix(seed)
    for edge in range(len(weights)):
        a, b = np.int64(u[edge]), np.int64(v[edge])
        weights[edge] = 1 + shift_right(mix(mix(start ^ min(a, b)) + max(a, b)), 48)
