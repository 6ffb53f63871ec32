"""What has been understood of a file: facts about the graph, and how to take its lines apart."""

import csv
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpugraph.arrays import INT32_MAX, Array
from gpugraph.errors import InputError, MemoryLimitError
from gpugraph.io.lines import Line
from gpugraph.memory import fits_in_memory, format_size

INTEGER = r"[+-]?[0-9]+"
PLAIN_INTEGER = r"0|-?[1-9][0-9]*"  # the only spelling that survives being stored as a number
FLOAT = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity|nan))"
# What a spreadsheet would run, or trim, unless an apostrophe comes first; the writer adds one and the reader drops it.
NEEDS_APOSTROPHE = "'*([=+@\t\r\n -]|$)"
SPREADSHEET_ERROR = r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"  # at the start of a row, it would pass for a comment
BYTES_A_VERTEX = 48  # what solving takes for a vertex, even one with no edges
_MOST_EDGES = 2**48


class Chunk(NamedTuple):
    """Some edges, by label. With `names`, the ends are indices into that list of text labels."""

    u: Array
    v: Array
    w: Array | None = None
    names: list[str] | None = None
    goes_first: bool = False  # found last, but belongs before every other edge


@dataclass
class Facts:
    """What a file says beside its edges. `vertices` is final only once the edges have been read."""

    format: str
    directed: bool = False
    header: str = "none"
    weight_column: str | None = None
    vertices: range | Array | None = None  # a range is all of them; an array adds to those that appear
    expected_vertices: int = 0
    expected_edges: int = 0
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class Counts:
    """Sizes stated in a header. A `firm` one must be met; a comment or a guess earns only a warning."""

    line: Line
    edges: int
    firm: bool
    vertices: int | None = None  # given where the ids may start at 0 or at 1
    may_be_edge: bool = False


@dataclass
class Layout:
    facts: Facts
    skipped_lines: int = 0
    delimiter: str | None = None  # None stands for runs of blanks
    source: int = 0
    target: int = 1
    weight: int | None = None
    most_fields: int = 0  # 0 lets further columns pass
    prefix: str = ""  # the letter that starts each edge line
    comment_marks: str = "#%"
    marks_may_be_labels: bool = False
    decimal: str = "."
    grouped_digits: bool = False
    whole_number_ids: bool = False  # "7.0" means 7; where there are `id_ranges`, so do "+7" and "07"
    escaped_labels: bool = False
    id_ranges: tuple[range, range] | None = None
    target_map: tuple[int, int] = (1, 0)  # scale and offset that keep the sides of a bipartite graph apart
    mirrored: bool = False  # each entry also stands for its reverse with the opposite sign
    counts: Counts | None = None

    @property
    def fields_needed(self) -> int:
        return max(self.source, self.target, self.weight or 0) + 1


def first_out_of_range(chunk: Chunk, layout: Layout) -> tuple[int, str] | None:
    for ids, allowed in zip((chunk.u, chunk.v), layout.id_ranges or (), strict=False):
        if len(ids) and (int(ids.min()) < allowed.start or int(ids.max()) >= allowed.stop):
            row = int(((ids < allowed.start) | (ids >= allowed.stop)).argmax())
            return row, f"vertex {ids[row]} is outside the declared range {allowed.start}..{allowed.stop - 1}"
    return None


def split_fields(text: str, delimiter: str | None) -> list[str]:
    """The trimmed fields of one line of the head, without empty ones at its end."""
    if delimiter is None or (delimiter == "\t" and "\t" not in text):
        text, delimiter = " ".join(re.sub(r"\s#(\s.*)?$", "", text).split()), " "
    try:
        fields = (
            next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            if '"' in text
            else text.split(delimiter)
        )
    except csv.Error:
        fields = text.split(delimiter)
    fields = [each.strip() for each in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def is_integer(text: str) -> bool:
    return re.fullmatch(INTEGER, text) is not None


def is_number(text: str) -> bool:
    """In any style of decimal mark and digit groups."""
    return re.fullmatch(FLOAT, re.sub(r"(?<=[0-9])[.,'\s](?=[0-9]{3})", "", text).replace(",", ".", 1)) is not None


def counts_in(fields: list[str]) -> list[int]:
    """The fields as numbers if all are counts, else an empty list."""
    return list(map(int, fields)) if all(re.fullmatch("[0-9]{1,100}", each) for each in fields) else []


def whole_number(text: str, padded: bool = True) -> int | None:
    """The integer that a spelling such as 7.0 or 7e+00 stands for and, if `padded`, one such as 007 or +7."""
    from decimal import Decimal

    digits = "[+-]?[0-9]{1,40}" if padded else "-?(0|[1-9][0-9]{0,39})"
    if not re.fullmatch(digits + r"(\.[0-9]{0,40})?([eE][+-]?[0-9]{1,2})?", text):
        return None
    value = Decimal(text)
    return int(value) if value == int(value) else None


def check_declared_sizes(name: str, line: Line, vertices: int, edges: int) -> None:
    """Refuse a header before anything is allocated on its word. The edge count never sizes an array."""
    place = f"{name}, line {line.number}: the header declares"
    if vertices > INT32_MAX:
        raise InputError(f"{place} {vertices:,} vertices, over the limit of {INT32_MAX:,}")
    if edges > _MOST_EDGES:
        raise InputError(f"{place} {edges:,} edges, over the limit of {_MOST_EDGES:,}")
    if not fits_in_memory(vertices * BYTES_A_VERTEX):
        raise MemoryLimitError(
            f"{place} {vertices:,} vertices, which need {format_size(vertices * BYTES_A_VERTEX)}, "
            "more memory than is free"
        )
