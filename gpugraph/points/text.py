"""Points in a table of text."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import is_index_name, names_a_kind, names_labels
from gpugraph.errors import InputError, counted
from gpugraph.io.tables import typed_labels
from gpugraph.io.text.apostrophes import Apostrophes
from gpugraph.io.text.blocks import Head, Line, LineError
from gpugraph.io.text.fields import Rows
from gpugraph.io.text.general import parse_weights
from gpugraph.io.text.plan import Plan, counts_in, is_integer, is_number
from gpugraph.io.text.sniff import Header, Top, with_number_style
from gpugraph.io.text.table import TextTable, Wanted
from gpugraph.points.columns import Asked, Split, choose_point_columns, holds_vectors, is_key_name, is_vector, stating
from gpugraph.points.frames import split_of, vectors_in_text

_TRUTH = ("true", "false")


def _are_steps(texts: list[str]) -> bool:
    """As years and wavelengths are."""
    values = [float(text) for text in texts if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text)]
    steps = {round(b - a, 6) for a, b in pairwise(values)}
    are_years = all(re.fullmatch(r"(19|20)[0-9][0-9]", text) for text in texts) and all(step > 0 for step in steps)
    return 1 < len(values) == len(texts) and (are_years or (len(values) > 3 and len(steps) == 1 and min(steps) > 0))


class _Points(Wanted):
    row = "a point"

    def is_value(self, field: str) -> bool:
        return is_number(field) or is_vector(field)

    def is_row(self, fields: list[str], numeric: list[bool]) -> bool:
        if len(fields) < len(numeric) or any(fields[len(numeric) :]) or not (any(numeric) or is_vector(fields[-1])):
            return False
        return all(is_number(field) for field, is_numeric in zip(fields, numeric, strict=False) if is_numeric)

    def _header_among_numbers(self, first: list[str], below: list[list[str]]) -> tuple[bool, bool]:
        """Whether it is one, and whether that is in doubt. Columns may be named by years, or by 0, 1, 2 and so on."""
        corner, names = (None, first) if is_number(first[0]) else (first[0], first[1:])
        is_counted = names == list(map(str, range(len(names))))
        are_steps = _are_steps(names) and bool(below) and not any(_are_steps(row[-len(names) :]) for row in below)
        whole = counts_in(names) if len(below) > 2 and not any(is_integer(row[-1]) for row in below) else []
        stand_out = bool(whole) and whole == sorted(set(whole))  # rising integers, above fractions

        names_the_rows = corner is not None and (is_index_name(corner) or names_labels(corner) or names_a_kind(corner))
        lacks_a_corner = is_counted and bool(below) and len(below[0]) == len(first) + 1
        if lacks_a_corner or (names_the_rows and (is_counted or are_steps or (stand_out and len(names) > 1))):
            return True, False
        is_above_fractions = any(is_number(x) and not is_integer(x) for row in below[:1] for x in row)
        if (is_counted and len(names) > 1 and is_above_fractions) or (corner and are_steps):
            return True, not are_steps and len(names) < 4 and any(
                is_integer(x) for row in below for x in row[-len(names) :]
            )
        is_doubtful = are_steps or (is_counted and len(names) > 2) or (stand_out and (is_counted or corner))
        return False, bool(is_doubtful)

    def find_header(self, top: Top, options: ReadOptions) -> Header:
        title = self.title_height(top) if options.skip_lines is None else 0
        first, *below = top.rows[title:]
        second = below[0] if below else first
        above_values = [name for name, x in zip(first, second, strict=False) if self.is_value(x) and name]
        if options.header or not any(map(self.is_value, above_values or first)):
            has_names, is_in_doubt = True, False
        elif not all(map(self.is_value, above_values)):  # names beside numbers, or a point with a slip
            has_names, is_in_doubt = True, not (names_labels(first[0]) or _are_steps(first[1:]))
        else:
            has_names, is_in_doubt = self._header_among_numbers(first, below)
        return Header(title + has_names, has_names, has_names and len(second) == len(first) + 1, is_in_doubt)


def _take_counts(head: Head, options: ReadOptions) -> tuple[Line, int, bool] | None:
    """word2vec begins with the numbers of words and of dimensions, and others with the number of points alone.

    Also say whether the dimensions leave a first column over, for the labels.
    """
    counts, *rows = [line.text.split() for line in head.lines[:3]] or [[]]
    sizes, width = counts_in(counts), len(rows[-1]) if rows else 0
    if options.header or not any(sizes[:1]) or len(sizes) >= width or sizes[1:] not in ([], [width - 1], [width]):
        return None
    if not all(len(row) == width and all(map(is_number, row[1:])) for row in rows):
        return None
    line = head.lines.pop(0)
    head.skipped_lines = line.number
    return line, sizes[0], sizes[1:] == [width - 1]


def _numbers_in(texts: pa.Array, lines: Array, plan: Plan, are_whole: bool) -> Array:
    """Integers stay exact, since a float may not hold them."""
    if plan.decimal == "." or not pc.any(pc.match_substring(texts, ".")).as_py():
        plain = texts if plan.decimal == "." else pc.replace_substring(texts, ",", ".")
        for kind in (pa.int64(), pa.float64()) if are_whole else (pa.float64(),):
            with suppress(pa.ArrowInvalid):
                return to_numpy(plain.cast(kind))
    if pc.all(pc.is_in(lower := pc.ascii_lower(texts), pa.array([*_TRUTH, "0", "1"]))).as_py():
        return to_numpy(pc.is_in(lower, pa.array(["true", "1"])))
    if (row := pc.index(texts, "").as_py()) >= 0:
        raise LineError(lines[row], "there is no value")
    return parse_weights(texts, lines, plan, "coordinate")


def split_text(head: Head, asked: Asked, options: ReadOptions) -> tuple[Split, dict[str, Any]]:
    """Also the options that state its layout."""
    counts = _take_counts(head, options)
    asked = asked._replace(label_column=1) if counts and counts[2] and asked[:2] == (None, None) else asked
    text = TextTable(head, options, _Points())
    if not (table := text.sample).width:
        raise InputError("it has no points")
    stated = [asked.label_column, *(asked.columns or [])]
    if any(is_key_name(name) or name in stated for name in text.names_in_comment()):
        table = table._replace(names=text.names_in_comment())
    for index, values in enumerate(table.values):
        table.numeric[index] |= not values or all(each.lower() in _TRUTH for each in values)
    choice = choose_point_columns(table, asked, options)
    vectors = {index for index in choice.coordinates if holds_vectors(table, index)}
    whole = {index for index in choice.coordinates if all(map(is_integer, table.values[index]))}
    lines, columns = text.layout.lines, [index for index in choice.coordinates if table.numeric[index]]
    numbers = [pair for index in columns for pair in zip(lines, table.values[index], strict=True)]
    plan = with_number_style(head, text.plan, numbers, options)

    def part_of(rows: Rows, index: int) -> Array:
        try:
            if index not in vectors:
                return _numbers_in(rows.column(index), rows.lines, plan, index in whole)[:, None]
            part, row = vectors_in_text([table.values[index][0], *rows.column(index).to_pylist()])
            if row is not None:
                raise LineError(
                    rows.lines[max(row - 1, 0)], "expected as many numbers in brackets as the first row has"
                )
            return part[1:]
        except LineError as error:
            error.cause = f"in {table.titles([index])}, {error.cause}"
            raise

    def convert(rows: Rows) -> tuple[list[Array], pa.Array | None]:
        labels = None if choice.label is None else rows.column(choice.label)
        return [part_of(rows, index) for index in choice.coordinates], labels

    blocks = text.read(choice.label, convert)
    parts = [np.concatenate(each) for each in zip(*(block[0] for block in blocks), strict=True)]
    parts, labels = parts or [np.empty((0, 1))] * len(choice.coordinates), None
    if choice.label is not None:
        labels = pa.chunked_array([block[1] for block in blocks], pa.string())
        typed = typed_labels(pc.if_else(pc.equal(labels, ""), None, labels))
        labels = labels if typed.type == pa.string() else typed
        if text.is_like_ours and labels.type == pa.string() and pc.any(pc.starts_with(labels, "'")).as_py():
            labels = pa.chunked_array([Apostrophes(head.name).dropped_from(TextLabels.of(labels.to_pylist())).tolist()])
    if counts and counts[1] != len(parts[0]):
        evidence = f"it declares {counted(counts[1], 'point')}, but the file has {len(parts[0]):,}"
        as_it_is = {"skip_lines": counts[0].number} | ({"label_column": 1} if counts[2] else {})
        raise ambiguity(
            head.place(counts[0]), evidence, "it may be cut short", option_that("reads it as it is", **as_it_is)
        )
    layout = text.options | ({"skip_lines": counts[0].number} if counts else {})
    layout |= {"label_column": 1} if counts and counts[2] else {}
    if len(choice.coordinates) + (choice.label is not None) < table.width:
        layout |= stating(table, choice.coordinates)
    options = replace(options, trust_labels=text.plan.trusts_labels)
    return split_of(table, choice, parts, labels, options), layout
