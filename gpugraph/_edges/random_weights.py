"""Weights in 1..65536 that depend only on a seed and an edge's two labels.

    weight = 1 + (mix(mix(mix(seed) ^ a) + b) >> 48)

`mix` is the SplitMix64 finaliser, and all arithmetic is on 64 bits. `a <= b` are the codes of the labels, compared as
signed. An integer's code is its own 64 bits. So is that of text which spells one plainly, because a file's labels may
turn out to be text only at its end. Other text takes its 8-byte BLAKE2b digest, little-endian.
"""

import hashlib
import re

import numpy as np

from gpugraph._core.arrays import INT64_MIN, UINT64_MAX, Array, labels_as_array, read_only
from gpugraph._edges.chunk import PLAIN_INTEGER, Chunk, NumberedEdges
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import run_spans

_is_plain = re.compile(PLAIN_INTEGER).fullmatch


def _signed(value: int) -> int:
    return (value - INT64_MIN) % 2**64 + INT64_MIN


def _code(name: str) -> int:
    if len(name) <= 20 and _is_plain(name) and INT64_MIN <= int(name) <= UINT64_MAX:
        return _signed(int(name))
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little", signed=True)


def codes_of(labels: Array) -> Array:
    if labels.dtype != object:
        return labels.astype(np.int64, copy=False)
    return np.fromiter(map(_code, labels), np.int64, len(labels))


def label_codes(chunk: Chunk) -> list[Array]:
    """The int64 code at each end of each edge."""
    if chunk.names is None:
        return [codes_of(chunk.u), codes_of(chunk.v)]
    from gpugraph.cpu.text_numbering import TextNumbering

    distinct = TextNumbering()
    numbers = distinct.number(chunk.names)
    codes = codes_of(np.array(distinct.labels.tolist(), object))[numbers]
    return [codes[chunk.u], codes[chunk.v]]


def apply_weight_options(chunk: Chunk, options: ReadOptions) -> Chunk:
    """The chunk with random weights, or with none, if the options ask for either."""
    if options.random_weights is None:
        return chunk._replace(w=None) if options.ignores_weights else chunk
    from gpugraph.cpu.hashing import hash_weights

    weights = np.empty(len(chunk.u), np.int32)
    hash_weights(*map(read_only, label_codes(chunk)), _signed(int(options.random_weights)), weights)
    return chunk._replace(w=weights)


def reweighted(edges: NumberedEdges, options: ReadOptions) -> NumberedEdges:
    """The same for edges that are numbered already."""
    if options.random_weights is None:
        return edges._replace(w=None) if options.ignores_weights else edges
    from gpugraph.cpu.hashing import hash_numbered_weights

    is_own_code = isinstance(edges.labels, range) and not edges.labels.start
    codes = read_only(np.empty(0, np.int64) if is_own_code else codes_of(labels_as_array(edges.labels)))
    weights, seed = np.empty(len(edges.u), np.int32), _signed(int(options.random_weights))
    run_spans(hash_numbered_weights, len(weights), read_only(edges.u), read_only(edges.v), codes, seed, weights)
    return edges._replace(w=weights)
