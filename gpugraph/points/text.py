"""Points in a table of text, and in TSPLIB's files."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.doubts import Doubt
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import is_index_name, names_a_kind, names_labels
from gpugraph.errors import InputError, advise, counted
from gpugraph.io.tables import typed_labels
from gpugraph.io.text.blocks import Head, Line, LineError
from gpugraph.io.text.fields import Rows
from gpugraph.io.text.general import parse_weights
from gpugraph.io.text.plan import Plan, counts_in, is_integer, is_number
from gpugraph.io.text.sniff import Header, Top, with_number_style
from gpugraph.io.text.table import TextTable, Wanted
from gpugraph.points.columns import Asked, Split, choose_point_columns, holds_vectors, is_key_name, is_vector
from gpugraph.points.frames import split_of, vectors_in_text

_PLAIN_TSPLIB_TYPES = ("EUC_2D", "EUC_3D", "CEIL_2D")
_ODD_HEADER = "as a header, though it has numbers"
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

    def _header_among_numbers(self, first: list[str], below: list[list[str]]) -> tuple[bool, str]:
        """Whether it is one, and any doubt. Columns may be named by years, or as pandas does, by 0, 1, 2 and so on."""
        corner, names = (None, first) if is_number(first[0]) else (first[0], first[1:])
        is_counted = names == list(map(str, range(len(names))))
        are_steps = _are_steps(names) and bool(below) and not any(_are_steps(row[-len(names) :]) for row in below)
        whole = counts_in(names) if len(below) > 2 and not any(is_integer(row[-1]) for row in below) else []
        stand_out = bool(whole) and whole == sorted(set(whole))  # rising integers, above fractions

        names_the_rows = corner is not None and (is_index_name(corner) or names_labels(corner) or names_a_kind(corner))
        lacks_a_corner = is_counted and bool(below) and len(below[0]) == len(first) + 1
        if lacks_a_corner or (names_the_rows and (is_counted or are_steps or (stand_out and len(names) > 1))):
            return True, ""
        is_above_fractions = any(is_number(x) and not is_integer(x) for row in below[:1] for x in row)
        if (is_counted and len(names) > 1 and is_above_fractions) or (corner and are_steps):
            return True, _ODD_HEADER
        is_doubtful = are_steps or (is_counted and len(names) > 2) or (stand_out and (is_counted or corner))
        return False, "as a point" if is_doubtful else ""

    def find_header(self, top: Top, options: ReadOptions) -> Header:
        title = self.title_height(top) if options.skip_lines is None else 0
        first, *below = top.rows[title:]
        second = below[0] if below else first
        above_values = [name for name, x in zip(first, second, strict=False) if self.is_value(x) and name]
        if options.header or not any(map(self.is_value, above_values or first)):
            has_names, doubt = True, ""
        elif not all(map(self.is_value, above_values)):
            has_names, doubt = True, "" if names_labels(first[0]) else _ODD_HEADER
        else:
            has_names, doubt = self._header_among_numbers(first, below)
        return Header(title + has_names, has_names, has_names and len(second) == len(first) + 1, doubt)


def _take_counts(head: Head, options: ReadOptions) -> tuple[Line, int] | None:
    """word2vec begins with the numbers of words and of dimensions, and others with the number of points alone."""
    counts, *rows = [line.text.split() for line in head.lines[:3]] or [[]]
    sizes, width = counts_in(counts), len(rows[-1]) if rows else 0
    if options.header or not any(sizes[:1]) or len(sizes) >= width or sizes[1:] not in ([], [width - 1], [width]):
        return None
    if not all(len(row) == width and all(map(is_number, row[1:])) for row in rows):
        return None
    line = head.lines.pop(0)
    head.skipped_lines = line.number
    return line, sizes[0]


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
    plan, of_style = with_number_style(head, text.plan, numbers, options)
    options.report(of_style)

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
    if counts and counts[1] != len(parts[0]):
        evidence = f"it declares {counted(counts[1], 'point')}, but the file has {len(parts[0]):,}"
        taken = {"skip_lines": counts[0].number}
        options.report(Doubt("size", head.place(counts[0]), evidence, taken, taken, "passes over that line"))
    layout = text.options | ({"skip_lines": counts[0].number} if counts else {})
    return split_of(table, choice, parts, labels, options), layout


def tsplib_table(head: Head, options: ReadOptions) -> pa.Table | None:
    """None for any other text."""
    if not any(re.match(r"\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", line.text) for line in head.lines[:100]):
        return None
    skipped = head.rewind_to(0)
    text = b"".join(head.source.pieces()).decode(errors="replace").replace("\r\n", "\n")
    header = dict(re.findall(r"(?m)^\s*([A-Z_]+)\s*:\s*(\S+)", text))
    if not (section := re.search(r"(?ms)^\s*NODE_COORD_SECTION[ \t:]*$(.*?)(^\s*[A-Z_]{3}|\Z)", text)):
        raise InputError("it is a TSPLIB file with no NODE_COORD_SECTION, so it has no coordinates")
    rows, first_line = list[list[str]](), text.count("\n", 0, section.start(1)) + skipped + 1
    for number, line in enumerate(section[1].split("\n"), first_line):
        if fields := line.split():
            is_whole = len(fields) == len((rows or [fields])[0]) and len(fields) in (3, 4)
            if not (is_whole and fields[0].isdecimal() and all(map(is_number, fields))):
                raise InputError(f"line {number} is not a node's number and its coordinates: {line.strip()[:60]!r}")
            rows.append(fields)
    if header.get("DIMENSION", str(len(rows))) != str(len(rows)) or not rows:
        raise InputError(f"it declares {header.get('DIMENSION', 'no')} nodes, and has the coordinates of {len(rows)}")
    if (kind := header.get("EDGE_WEIGHT_TYPE", "EUC_2D")) not in _PLAIN_TSPLIB_TYPES:
        evidence = f"its own distances are of the type {kind}, but the coordinates are measured by " + advise("metric")
        options.report(Doubt("format", head.name, evidence))
    ids, *axes = zip(*rows, strict=True)
    return pa.table(
        {"id": list(map(int, ids))} | {name: list(map(float, each)) for name, each in zip("xyz", axes, strict=False)}
    )
