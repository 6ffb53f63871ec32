"""The weights of edges that arrive in chunks: their one type, and random ones in their place.

A random weight is in 1..65536, and depends only on a seed and the edge's two labels:

    weight = 1 + (mix(mix(mix(seed) ^ a) + b) >> 48)

`mix` is the SplitMix64 finaliser, and all arithmetic is on 64 bits. `a <= b` are the codes of the labels, compared as
signed. An integer's code is its own 64 bits. So is that of text which spells one plainly, because a file's labels may
turn out to be text only at its end. Other text takes its 8-byte BLAKE2b digest, little-endian.
"""

import hashlib
import re

import numpy as np

from gpugraph._core.arrays import INT64_MIN, UINT64_MAX, Array, Labels, labels_as_array, read_only
from gpugraph._edges.chunk import PLAIN_INTEGER, Chunk, NumberedEdges
from gpugraph._edges.numbering import TextTable
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import run_spans
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import InputError, notify
from gpugraph.vectorised.labels import hashed_weights, number_texts


class WidestType:
    """The type of a column that arrives in chunks of several.

    Integers widen among themselves. Once any chunk has floats, all are float64, or float32 if every chunk is.
    """

    def __init__(self, name: str, what: str = "weights") -> None:
        self._name, self._what = name, what
        self._seen: set[np.dtype] = set()
        self._least = self._greatest = 0  # of the integers

    def admit(self, values: Array) -> None:
        self._seen.add(values.dtype)
        if values.dtype.kind != "f" and len(values):
            self._least = min(self._least, int(values.min()))
            if values.itemsize == 8:
                self._greatest = max(self._greatest, int(values.max()))
        if self.dtype == np.uint64 and self._least < 0:
            raise InputError(
                f"the {self._what} of {self._name} are both negative and above 2^63 - 1: they must fit one 64-bit type"
            )

    @property
    def dtype(self) -> np.dtype:
        if len(self._seen) == 1:
            return next(iter(self._seen))
        if any(each.kind == "f" for each in self._seen):
            return np.dtype(np.float64)
        return np.dtype(np.uint64 if np.dtype(np.uint64) in self._seen else np.int64)

    @property
    def rounds_integers(self) -> bool:
        return self.dtype.kind == "f" and max(self._greatest, -self._least) > 2**53

    def notify_of_rounding(self) -> None:
        if self.rounds_integers:
            notify(f"{self._name} has float weights, so its integer weights beyond 2^53 were rounded to floats too")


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
    if runs_vectorised("chunk", len(chunk.u)):
        distinct, numbers = number_texts([chunk.names])
    else:
        numbers = (table := TextTable()).number(chunk.names)
        distinct = table.labels.as_array()
    codes = codes_of(distinct)[numbers]
    return [codes[chunk.u], codes[chunk.v]]


def seed_in(options: ReadOptions) -> int | None:
    """As an int64. None if no random weights are to be made."""
    is_wanted = options.random_weights is not None and "weights" not in options.unused
    return _signed(int(options.random_weights or 0)) if is_wanted else None


def vertex_codes(labels: Labels) -> Array | None:
    """None if each vertex number is its own code."""
    return None if isinstance(labels, range) and not labels.start else codes_of(labels_as_array(labels))


def apply_weight_options(chunk: Chunk, options: ReadOptions) -> Chunk:
    """The chunk with random weights, or with none, if the options ask for either."""
    if (seed := seed_in(options)) is None:
        return chunk._replace(w=None) if options.ignores_weights else chunk
    u, v = label_codes(chunk)
    if runs_vectorised("chunk", len(u)):
        return chunk._replace(w=hashed_weights(u, v, seed))
    from gpugraph.cpu.hashing import hash_weights

    weights = np.empty(len(u), np.int32)
    hash_weights(read_only(u), read_only(v), seed, weights)
    return chunk._replace(w=weights)


def reweighted(edges: NumberedEdges, options: ReadOptions) -> NumberedEdges:
    """The same for edges that are numbered already."""
    if (seed := seed_in(options)) is None:
        return edges._replace(w=None) if options.ignores_weights else edges
    if runs_vectorised("number", max(len(edges.u), len(edges.labels))):
        codes = codes_of(labels_as_array(edges.labels))
        return edges._replace(w=hashed_weights(codes[edges.u], codes[edges.v], seed))
    from gpugraph.cpu.hashing import hash_numbered_weights

    codes = read_only(np.empty(0, np.int64) if (found := vertex_codes(edges.labels)) is None else found)
    weights = np.empty(len(edges.u), np.int32)
    run_spans(hash_numbered_weights, len(weights), read_only(edges.u), read_only(edges.v), codes, seed, weights)
    return edges._replace(w=weights)
