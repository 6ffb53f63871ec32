"""What a sample says of the points: the frame in which to round them to 8 bits, and which search suits them."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array

# kernels/products.cu follows these three. Each is several times what it has to cover.
MARGIN = 2.0**-18  # relative, for the test in float32
NORM_ERROR = 2.0**-20  # of a point's length, for the digits that cancel in a squared distance
TINY_ERROR = 2.0**-30  # in the frame's units, for underflow
LEAST_DIMENSIONS = 24  # below which floats are as quick
MAX_DIMENSIONS = 2**15  # so that a sum of products fits in 32 bits

SAMPLE_ROWS, _SAMPLE_QUERIES = 512, 48
_TOP_BITS = 20  # of the greatest coordinate in the frame
_NEAR = 8  # neighbours, from whose distances the intrinsic dimension is judged


class Frame(NamedTuple):
    centre: Array
    scale: float  # a power of two
    least_error: float  # of a point, which covers the distances that float64 itself loses


def frame_for(sample: Array, greatest: float) -> Frame:
    """`greatest` is the size of the greatest coordinate of all."""
    scale = 2.0 ** min(_TOP_BITS - int(np.frexp(greatest)[1]), 400)
    return Frame(sample.mean(axis=0), scale, TINY_ERROR + 1e-150 * scale)


class Survey(NamedTuple):
    intrinsic_dimensions: float  # as Levina and Bickel estimate it (2004)
    contrast: float  # of a typical distance to that of a neighbour. It is high if the points lie in clusters
    share_left: float  # of the pairs, that 8 bits could not rule out


def survey(sample: Array) -> Survey:
    """Of some prepared rows. They only ever choose a method, so no answer depends on this."""
    centred = sample - sample.mean(axis=0)
    rows = (centred / (np.abs(centred).max() or 1)).astype(np.float32)
    squares, queries = np.einsum("ij,ij->i", rows, rows), rows[:_SAMPLE_QUERIES]
    # Not a matrix product, since the BLAS's threads would go on spinning beside ours.
    apart = np.sqrt(np.maximum(squares[: len(queries), None] + squares - 2 * np.einsum("ik,jk->ij", queries, rows), 0))
    apart = np.sort(apart, axis=1)[:, 1:] + 1e-3  # which is as much as float32 can tell
    if apart.shape[1] <= _NEAR:
        return Survey(sample.shape[1], 1.0, 1.0)
    errors = np.abs(queries).max(axis=1, keepdims=True) / 127 * np.sqrt(sample.shape[1] / 12)
    spread = np.log(apart[:, _NEAR, None] / apart[:, :_NEAR]).mean()
    contrast = np.median(apart[:, apart.shape[1] // 2] / apart[:, 1])
    return Survey(float(1 / max(spread, 1e-9)), float(contrast), float(np.mean(apart <= apart[:, :1] + 4 * errors)))
