"""Adjacency lists: on each line a vertex, then its neighbours, which may be pairs `neighbour,weight`.

Each neighbour is an edge, so one that is listed from both ends counts twice. A vertex alone on its line is kept.
"""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.general_parser import labelled_chunk, parse_numbers
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import SAMPLE_ROWS, Head, LineError, content_lines
from gpugraph.io.text.shapes import NEIGHBOUR_AND_WEIGHT
from gpugraph.io.text.tokens import read_lines


def _delimiter(texts: list[str]) -> str | None:
    if any("\t" in text for text in texts):
        return "\t" if all("\t" in text or " " not in text for text in texts) else None
    marks = [mark for mark in ";," if any(mark in text for text in texts)]
    starts_with_mark = marks and all(re.match(rf"[^\s{marks[0]}]+\s*({marks[0]}|$)", text) for text in texts)
    return marks[0] if starts_with_mark else None


def _fields(text: str, delimiter: str | None) -> list[str]:
    """The vertex may be followed by a colon."""
    text = text.partition(" # ")[0]
    fields = text.split() if delimiter is None else list(filter(None, map(str.strip, text.split(delimiter))))
    if not fields:
        return []
    return [fields[0].removesuffix(":"), *fields[2 if fields[1:2] == [":"] else 1 :]]


def _split_pairs(pairs: pa.Array, lines: Array) -> tuple[pa.Array, Array]:
    parts = pc.extract_regex(pairs, "^(?P<neighbour>.+)[,:](?P<weight>[^,:]+)$")
    if (bad := first_true(to_numpy(parts.is_null()))) is not None:
        raise LineError(
            lines[bad], f"{pairs[bad].as_py()[:40]!r} is not a pair neighbour,weight, as the first ones are"
        )
    return parts.field("neighbour"), parse_numbers(parts.field("weight"), lines, "weight")


def open_adjacency_list(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    options, sample = reading.options, content_lines(head)
    if options.chooses_columns:
        raise InputError(f"{head.name} is read as an adjacency list, which has no columns to choose from")
    skipped = sample.pop(0).number if options.header and sample else 0
    texts = [line.text for line in sample[:SAMPLE_ROWS]]
    delimiter = _delimiter(texts) if options.delimiter is None else options.delimiter.strip(" ") or None
    neighbours = [field for text in texts for field in _fields(text, delimiter)[1:100]]
    has_weights = bool(neighbours) and NEIGHBOUR_AND_WEIGHT.fullmatch(neighbours[0]) is not None
    metadata = Metadata("adjlist", source_column="each line's vertex", target_column="its neighbours")
    metadata.weight_column = "the second of each pair" if has_weights else None
    alone: list[str] = []

    def convert(texts: list[str], lines: Array) -> Chunk:
        rows = [_fields(text, delimiter) for text in texts]
        alone.extend(row[0] for row in rows if len(row) == 1)
        owners = np.repeat(np.arange(len(rows)), [len(row[1:]) for row in rows])
        tails = pa.array(["".join(row[:1]) for row in rows]).take(owners)
        heads, weights = pa.array([field for row in rows for field in row[1:]], pa.string()), None
        if has_weights and len(heads):
            heads, weights = _split_pairs(heads, lines[owners])
        return labelled_chunk([tails, heads], lines[owners], Layout(metadata), True)._replace(w=weights)

    def chunks() -> Iterator[Chunk]:
        yield from map(reading.finish, read_lines(head, skipped, reading.block_bytes, convert))
        metadata.vertices = labels_from_text(alone)

    return metadata, chunks()
