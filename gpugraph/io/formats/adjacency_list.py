"""Adjacency lists: on each line a vertex, then its neighbours, which may be pairs `neighbour,weight`.

The neighbours may have commas between them while a blank or a tab follows the vertex.
Each neighbour is an edge, so one that is listed from both ends counts twice. A vertex alone on its line is kept.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.text.blocks import SAMPLE_ROWS, Head, LineError
from gpugraph.io.text.plan import FLOAT, Plan, is_integer
from gpugraph.io.text.sniff import find_rows

if TYPE_CHECKING:
    import pyarrow as pa

_NEIGHBOUR_AND_WEIGHT = re.compile(rf"[^,:]+[,:]{FLOAT}")
_VERTEX_AND_COMMA_LIST = re.compile(r"([^\s,]+)(?:\s+\[?((?:[^\s,\]]+, ?)*[^\s,\]]*)\]?)?\s*")


def _comma_lists(texts: list[str]) -> list[list[str]]:
    """The rows, if each is a vertex, a blank, and neighbours with commas between them that are not all pairs."""
    found = [_VERTEX_AND_COMMA_LIST.fullmatch(text) for text in texts]
    rows = [_comma_list(each) for each in found if each]
    widths = {len(row) for row in rows} - {1}
    return rows if len(rows) == len(texts) and max(widths, default=0) > 2 and widths != {3} else []


def _comma_list(found: re.Match[str]) -> list[str]:
    return [found[1].removesuffix(":"), *filter(None, map(str.strip, (found[2] or "").split(",")))]


def _hold_vertices(fields: list[str], vertices: set[str]) -> bool:
    return len(fields) > 1 and 5 * sum(field in vertices for field in fields) >= 4 * len(fields)


def looks_like_lists(texts: list[str], rows: list[list[str]]) -> bool:
    """Edges may have an optional last field, such as a time. Lists have all lengths, and hold only vertices."""
    words = [text.split() for text in texts]
    vertices, pairs = {row[0].rstrip(":") for row in words}, [field for row in words for field in row[1:]]
    if max(map(len, words)) > 2 and all(map(_NEIGHBOUR_AND_WEIGHT.fullmatch, pairs)):
        return all(map(is_integer, vertices)) or any(re.split("[,:]", pair)[0] in vertices for pair in pairs)
    if len(vertices) == len(texts) and (lists := _comma_lists(texts)):
        return all(is_integer(x) for row in lists for x in row) or _hold_vertices(
            [x for r in lists for x in r], vertices
        )
    widths, vertices = set(map(len, rows)), {row[0].rstrip(":") for row in rows}
    if max(widths) > 2 and all(row[0].endswith(":") for row in rows):
        return True
    if len(widths) == 1 or len(vertices) < len(rows):
        return False
    further = [field for row in rows for field in row[2:]]
    is_triangle = len(widths) == len(rows) == max(widths) and [*map(len, rows)] in (
        sorted(widths),
        sorted(widths)[::-1],
    )
    return _hold_vertices(further, vertices) or (len(widths) > 2 and all(map(is_integer, further)) and not is_triangle)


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


def _split_pairs(pairs: "pa.Array", lines: Array) -> tuple["pa.Array", Array]:
    import pyarrow.compute as pc

    from gpugraph.io.text.general import parse_numbers

    parts = pc.extract_regex(pairs, "^(?P<neighbour>.+)[,:](?P<weight>[^,:]+)$")
    if (bad := first_true(parts.is_null().to_numpy(zero_copy_only=False))) is not None:
        cause = f"{pairs[bad].as_py()[:40]!r} is not a pair neighbour,weight, as the first ones are"
        raise LineError(lines[bad], cause)
    return parts.field("neighbour"), parse_numbers(parts.field("weight"), lines, "weight")


def open_adjacency_list(head: Head, reading: Reading) -> Opened:
    import pyarrow as pa

    from gpugraph.io.text.fields import read_lines
    from gpugraph.io.text.general import labelled_chunk

    options, (sample, marks) = reading.options, find_rows(head, reading.options)
    if options.chooses_columns:
        raise InputError(f"{head.name} is read as an adjacency list, which has no columns to choose from")
    plan = Plan(sample.pop(0).number if options.header and sample else 0, comment_marks=marks)
    texts = [line.text for line in sample[:SAMPLE_ROWS]]
    delimiter = _delimiter(texts) if head.delimiter is None else head.delimiter.strip(" ") or None
    has_comma_lists = bool(_comma_lists(texts))

    def fields_of(text: str) -> list[str]:
        found = _VERTEX_AND_COMMA_LIST.fullmatch(text.strip()) if has_comma_lists else None
        return _comma_list(found) if found else _fields(text, delimiter)

    neighbours = [field for text in texts for field in fields_of(text)[1:100]]
    has_weights = bool(neighbours) and _NEIGHBOUR_AND_WEIGHT.fullmatch(neighbours[0]) is not None
    metadata = Metadata(
        "adjlist", source_column="each line's vertex", target_column="its neighbours", trusts_labels=True
    )
    metadata.weight_column = "the second of each pair" if has_weights else None
    alone: list[str] = []

    def convert(texts: list[str], lines: Array) -> Chunk:
        rows = list(map(fields_of, texts))
        alone.extend(row[0] for row in rows if len(row) == 1)
        owners = np.repeat(np.arange(len(rows)), [len(row[1:]) for row in rows])
        tails = pa.array(["".join(row[:1]) for row in rows]).take(owners)
        heads, weights = pa.array([field for row in rows for field in row[1:]], pa.string()), None
        if has_weights and len(heads):
            heads, weights = _split_pairs(heads, lines[owners])
        return labelled_chunk([tails, heads], lines[owners], plan, True)._replace(w=weights)

    def chunks() -> Iterator[Chunk]:
        yield from map(reading.finish, read_lines(head, plan, reading.block_bytes, convert))
        metadata.vertices = labels_from_text(alone)

    return metadata, chunks()
