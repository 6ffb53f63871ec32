"""Seeded points, for benchmarks and for timing the devices."""

import math

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError

_BLOBS = 50
_TOPICS, _NOISE = 32, 0.2  # the directions in which embeddings mostly vary, and their spread in all the others


def blobs(count: int, dimensions: int, seed: int = 1) -> Array:
    """Fifty Gaussian blobs of unit spread, with their centres between -10 and 10, in float32."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-10, 10, (_BLOBS, dimensions)).astype(np.float32)
    return centres[rng.integers(0, _BLOBS, count)] + rng.standard_normal((count, dimensions), np.float32)


def embeddings(count: int, dimensions: int, seed: int = 1) -> Array:
    """Rows of float32 that vary mostly in a few dozen directions, as the embeddings of texts do."""
    rng = np.random.default_rng(seed)
    directions = rng.standard_normal((_TOPICS, dimensions), np.float32) / np.float32(math.sqrt(_TOPICS))
    rows = _NOISE * rng.standard_normal((count, dimensions), np.float32)
    # Not a matrix product, since the BLAS's threads would go on spinning while a job is timed.
    return rows + np.einsum("ij,jk->ik", rng.standard_normal((count, _TOPICS), np.float32), directions)


def blobs_workload(scale: float = 1, seed: int = 1) -> Array:
    """Like a small set of embeddings."""
    if not 0 < scale < math.inf or seed < 0:
        raise InputError(f"the scale must be above 0 and the seed at least 0, not {scale} and {seed}")
    return blobs(max(round(20_000 * scale), 2), 128, seed)
