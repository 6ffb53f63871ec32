"""The unit in which edges travel from a file, a frame or a stream to the buffer."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, Labels
from gpugraph._core.text_labels import TextLabels

PLAIN_INTEGER = r"0|-?[1-9][0-9]*"  # the only spelling that survives being stored as a number


class Chunk(NamedTuple):
    """Some edges, by label. With `names`, the ends are indices into those text labels, which may repeat."""

    u: Array
    v: Array
    w: Array | None = None
    names: TextLabels | None = None
    ways: Array | None = None  # where a column gives each edge a direction; see `direction.py`


class NumberedEdges(NamedTuple):
    """The first arguments of `Graph`."""

    u: Array
    v: Array
    w: Array | None
    labels: Labels


def with_own_names(chunk: Chunk) -> Chunk:
    """With only the text labels that its edges use."""
    if chunk.names is None:
        return chunk
    used, codes = np.unique(np.r_[chunk.u, chunk.v], return_inverse=True)
    return Chunk(codes[: len(chunk.u)], codes[len(chunk.u) :], chunk.w, chunk.names.take(used))
