"""The plan by which a file's lines are taken apart, and telling what a field spells."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from gpugraph._edges.chunk import Chunk

INTEGER = r"[+-]?[0-9]+"
FLOAT = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity|nan))"


class Watch(NamedTuple):
    """A line among text labels that is refused wherever it turns up. `needle` is a quick first test for the pattern."""

    needle: bytes
    pattern: bytes
    cause: str
    remedy: str


@dataclass(frozen=True)
class Plan:
    """All that the parsers need to know. It is made from the first lines, and they follow it and never guess."""

    skipped_lines: int = 0
    delimiter: str | None = None  # None stands for runs of blanks
    comment_marks: str = "#%"  # any other # or % begins a comment only before a blank, or on a line of one field
    prefix: str = ""  # the letter that starts each edge line
    source: int = 0
    target: int = 1
    weight: int | None = None
    ways: int | None = None  # the column that gives each row its direction
    has_names: bool = False
    max_fields: int = 0  # a row with more is an error; 0 lets further fields pass
    repeated_header: bytes = b""  # a line to pass over wherever it comes again
    decimal: str = "."
    grouped_digits: bool = False
    whole_number_ids: bool = False  # "7.0" means 7; where there are `id_ranges`, so do "+7" and "07"
    id_ranges: tuple[range, range] | None = None
    has_text_labels: bool = False  # most of the first labels are no numbers, so every label is text
    escaped_labels: bool = False
    trusts_labels: bool = False
    skips_missing: bool = False
    watches: tuple[Watch, ...] = ()

    @property
    def prefix_fields(self) -> int:
        """The fields before the first column."""
        return 1 if self.prefix else 0

    @property
    def fields_needed(self) -> int:
        return max(self.source, self.target, self.weight or 0) + 1


def first_out_of_range(chunk: Chunk, plan: Plan) -> tuple[int, str] | None:
    for ids, allowed in zip((chunk.u, chunk.v), plan.id_ranges or (), strict=False):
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


def vouching_header(delimiter: str) -> str:
    """How our header begins above labels that would be questioned. Other programs quote both names or neither."""
    return f'"source"{delimiter}target'
