"""How to take a file's lines apart, and telling what a field spells."""

import csv
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from gpugraph._edges.chunk import Chunk
from gpugraph.io.reading import Metadata
from gpugraph.io.text.lines import Line

INTEGER = r"[+-]?[0-9]+"
FLOAT = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity|nan))"
# What a spreadsheet would run, or trim, unless an apostrophe comes first; the writer adds one and the reader drops it.
NEEDS_APOSTROPHE = "'*([=+@\t\r\n -]|$)"


@dataclass
class Counts:
    """Sizes stated in a header. A `firm` one must be met; a comment or a guess earns only a warning."""

    line: Line
    edges: int
    firm: bool
    vertices: int = 0
    may_be_edge: bool = False
    is_bare: bool = False  # a row of numbers alone, whose ids may start at 0 or at 1


class Watch(NamedTuple):
    """Something that deserves a notice wherever in the file it turns up. `needle` is a quick first test for it."""

    needle: bytes
    pattern: bytes
    remark: str


@dataclass
class Layout:
    metadata: Metadata
    skipped_lines: int = 0
    delimiter: str | None = None  # None stands for runs of blanks
    source: int = 0
    target: int = 1
    weight: int | None = None
    max_fields: int = 0  # 0 lets further columns pass
    usual_fields: int = 0  # a row with more gets a notice; 0 for none
    repeated_header: bytes = b""  # a line to pass over wherever it comes again
    watches: list[Watch] = field(default_factory=list)
    prefix: str = ""  # the letter that starts each edge line
    comment_marks: str = "#%"
    marks_may_be_labels: bool = False
    decimal: str = "."
    grouped_digits: bool = False
    whole_number_ids: bool = False  # "7.0" means 7; where there are `id_ranges`, so do "+7" and "07"
    has_text_labels: bool = False  # most of the first labels are no numbers, so every label is text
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
        text, delimiter = " ".join((re.sub(r"\s#(\s.*)?$", "", text) if "#" in text else text).split()), " "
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


def _is_digits(text: str) -> bool:
    """Nearly every field is, and this is many times quicker than a pattern."""
    return text.isascii() and text.isdecimal()


def is_integer(text: str) -> bool:
    return _is_digits(text) or re.fullmatch(INTEGER, text) is not None


def is_number(text: str) -> bool:
    """In any style of decimal mark and digit groups."""
    if _is_digits(text):
        return True
    return re.fullmatch(FLOAT, re.sub(r"(?<=[0-9])[.,'\s](?=[0-9]{3})", "", text).replace(",", ".", 1)) is not None


def counts_in(fields: list[str]) -> list[int]:
    """The fields as numbers if all are counts, else an empty list."""
    return list(map(int, fields)) if all(re.fullmatch("[0-9]{1,100}", each) for each in fields) else []


def whole_number(text: str, padded: bool = True) -> int | None:
    """The integer that a spelling such as 7.0 or 7e+00 stands for and, if `padded`, one such as 007 or +7."""
    if _is_digits(text) and len(text) <= 40 and (padded or text[0] != "0"):
        return int(text)
    digits = "[+-]?[0-9]{1,40}" if padded else "-?(0|[1-9][0-9]{0,39})"
    if not re.fullmatch(digits + r"(\.[0-9]{0,40})?([eE][+-]?[0-9]{1,2})?", text):
        return None
    value = Decimal(text)
    return int(value) if value == int(value) else None


def has_integer_ids(fields: list[str]) -> bool:
    return len(fields) > 1 and all(whole_number(each) is not None for each in fields[:2])
