"""Numbering labels, and making random weights from them."""

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array, ranks_of
from gpugraph._core.text_labels import TextLabels

FEW_TEXTS = 200_000  # up to here, a dictionary is quicker than importing Arrow


def number_labels(columns: list[Array]) -> tuple[list[Array], Array | range]:
    """Each column as int32 vertex numbers, and the sorted labels. The columns share one of int32, int64, uint64."""
    ids = np.concatenate(columns)
    if not len(ids):
        return [np.empty(0, np.int32) for _ in columns], range(0)
    if ids.dtype != np.uint64 and ids.min() >= 0 and ids.max() < 4 * len(ids):  # a table is quicker than a sort
        is_present = np.bincount(ids) > 0
        if is_present.all():
            return [column.astype(np.int32, copy=False) for column in columns], range(len(is_present))
        ranks = is_present.cumsum(dtype=np.int32) - 1
        return [ranks[column] for column in columns], np.flatnonzero(is_present)
    labels, numbers = np.unique(ids, return_inverse=True)
    bounds = np.cumsum([len(column) for column in columns[:-1]], dtype=np.intp)
    return np.split(numbers.astype(np.int32), bounds), labels if ids.dtype == np.uint64 else labels.astype(np.int64)


def _number_by_arrow(pieces: list[TextLabels]) -> tuple[Array, Array]:
    """As bytes, which sort as their characters do. The buffers are read directly, since `to_numpy` imports pandas."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def as_arrow(labels: TextLabels) -> pa.Array:
        buffers = [None, pa.py_buffer(np.ascontiguousarray(labels.offsets, np.int64)), pa.py_buffer(labels.data)]
        return pa.Array.from_buffers(pa.large_binary(), len(labels), buffers)

    def values_of(array: pa.Array, dtype: type) -> Array:
        return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)

    encoded = pa.chunked_array(map(as_arrow, pieces), pa.large_binary()).dictionary_encode().chunks
    order = pc.sort_indices(encoded[-1].dictionary)
    ascending, ranks = encoded[-1].dictionary.take(order), ranks_of(values_of(order, np.int64))
    _, offsets, data = ascending.buffers()
    labels = TextLabels(np.frombuffer(offsets, np.int64, len(ascending) + 1), np.frombuffer(data or b"", np.uint8))
    return labels.as_array(), np.concatenate([ranks[values_of(piece.indices, np.int32)] for piece in encoded])


def number_texts(pieces: list[TextLabels]) -> tuple[Array, Array]:
    """The distinct labels as ascending Python strings, and the rank among them of each label of the pieces."""
    if sum(map(len, pieces)) > FEW_TEXTS:
        return _number_by_arrow(pieces)
    texts = [text for piece in pieces for text in piece.tolist()]
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.array(list(ranks), object), np.fromiter(map(ranks.__getitem__, texts), np.int32, len(texts))


def _mix(words: Array) -> Array:
    """The SplitMix64 finaliser."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    return words ^ (words >> 31)


def hashed_weights(u: Array, v: Array, seed: int) -> NDArray[np.int32]:
    """From the int64 codes of each edge's labels. `gpugraph._edges.weights` documents the formula."""
    low, high, seeds = (each.view(np.uint64) for each in (np.minimum(u, v), np.maximum(u, v), np.array([seed])))
    return (1 + (_mix(_mix(_mix(seeds) ^ low) + high) >> 48)).astype(np.int32)
