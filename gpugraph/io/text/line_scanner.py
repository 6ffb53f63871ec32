"""The compiled core of the fast parser: one edge a line, field by field. On anything odd it gives up, with no error.

Floats are only copied out, for a library to convert with correct rounding.
"""

from typing import NamedTuple

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, store
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.io.text import field_scanner as fields
from gpugraph.io.text.field_scanner import CR, GAVE_UP, HASH, LF, QUOTE

NEEDS_TOKENS = -2

_PERCENT, _A, _Z = b"%AZ"


class LineRules(NamedTuple):
    """Characters are byte values, and 0 means none. A delimiter of 0 stands for runs of blanks."""

    delimiter: int
    prefix: int
    comment: int
    other_comment: int
    source: int
    target: int
    weight: int  # -1 for none
    max_fields: int
    decimal: int
    whole_number_ids: bool


class Output(NamedTuple):
    """With `tokens`, the weights' text goes there and `w` takes where each ends.

    With `labels`, their text goes there. `u` then takes where the line's first one ends, and `v` the second.
    """

    u: Array
    v: Array
    w: Array
    tokens: Array
    labels: Array


@inline
def _read_weight(data: Array, at: int, rules: LineRules, row: int, out: Output) -> int:
    if len(out.tokens):
        copied = load(out.w, row - 1) if row else 0
        value, end = fields.copy_float(data, at, rules.delimiter, rules.decimal, out.tokens, copied)
    else:
        value, end = fields.read_integer(data, at)
        if end < 0 or not fields.ends_number(load(data, end), rules.delimiter):
            return NEEDS_TOKENS
    store(out.w, row, value)
    return end


@inline
def _read_label(data: Array, at: int, rules: LineRules, column: int, is_quoted: bool, row: int, out: Output) -> int:
    if len(out.labels):
        is_first = column == min(rules.source, rules.target)
        copied = (load(out.v, row - 1) if row else 0) if is_first else load(out.u, row)
        value, end = fields.copy_label(data, at, rules.delimiter, is_quoted, out.labels, copied)
        store(out.u if is_first else out.v, row, value)
        return end
    value, end = fields.read_whole_number(data, at) if rules.whole_number_ids else fields.read_integer(data, at)
    if column == rules.source:
        store(out.u, row, value)
    if column == rules.target:
        store(out.v, row, value)
    return end if end >= 0 and fields.ends_number(load(data, end), rules.delimiter) else GAVE_UP


@inline
def _read_field(
    data: Array, at: int, size: int, rules: LineRules, column: int, row: int, out: Output
) -> tuple[int, int]:
    """The line breaks in the field, and its end."""
    is_quoted, breaks = load(data, at) == QUOTE, 0
    if is_quoted and not rules.delimiter:
        return 0, GAVE_UP
    at += is_quoted
    if column == rules.source or column == rules.target:
        end = GAVE_UP if column == rules.weight else _read_label(data, at, rules, column, is_quoted, row, out)
    elif column == rules.weight:
        end = _read_weight(data, at, rules, row, out)
    elif is_quoted:
        breaks, end = fields.skip_quoted(data, at, size)
    else:
        end = fields.skip_unquoted(data, at, rules.delimiter)
    if end >= 0 and is_quoted != (load(data, end) == QUOTE):
        return 0, GAVE_UP
    return breaks, end + (end >= 0 and is_quoted)


@inline
def _next_field(data: Array, at: int, delimiter: int) -> int:
    at = fields.skip_blanks(data, at, delimiter)
    if not delimiter or fields.is_break(load(data, at)):
        return at
    return fields.skip_blanks(data, at + 1, delimiter) if load(data, at) == delimiter else GAVE_UP


@inline
def _read_edge(data: Array, at: int, size: int, rules: LineRules, row: int, out: Output) -> tuple[int, int]:
    """The line breaks inside its fields, and the end of its last line."""
    if rules.prefix:
        if load(data, at) != rules.prefix or not fields.is_gap(load(data, at + 1), 0):
            return 0, GAVE_UP
        at = fields.skip_blanks(data, at + 1, 0)
    column = all_breaks = 0
    while not fields.is_break(load(data, at)):
        breaks, end = _read_field(data, at, size, rules, column, row, out)
        if end < 0:
            return 0, end
        column, all_breaks = column + 1, all_breaks + breaks
        if 0 < rules.max_fields < column and end > at:
            return 0, GAVE_UP
        at = _next_field(data, end, rules.delimiter)
        if at < 0:
            return 0, at
    return all_breaks, (at if column > max(rules.source, rules.target, rules.weight) else GAVE_UP)


@inline
def _holds_no_edge(byte: int, rules: LineRules) -> bool:
    """Whether a line that starts with this byte is empty or a comment."""
    return fields.is_break(byte) or (byte != 0 and (byte == rules.comment or byte == rules.other_comment))


@inline
def _is_doubtful(data: Array, at: int, rules: LineRules) -> bool:
    """A spreadsheet's #N/A looks like a comment. Where there are no comment marks, a comment looks like a label."""
    byte = load(data, at)
    return (byte == HASH and _A <= load(data, at + 1) <= _Z) or (
        not rules.comment and (byte == HASH or byte == _PERCENT)
    )


@inline
def _next_line(data: Array, at: int) -> int:
    while not fields.is_break(load(data, at)):
        at += 1
    return at + 1 + (load(data, at) == CR and load(data, at + 1) == LF)


@jit
def scan_lines(data: Array, at: int, size: int, rules: LineRules, rows: int, out: Output) -> tuple[int, int]:
    """Go on from `at`, after `rows` lines. Return the edges and the lines in all, or `GAVE_UP` or `NEEDS_TOKENS`."""
    lines = rows
    while at < size:
        at = fields.skip_blanks(data, at, rules.delimiter)
        if _is_doubtful(data, at, rules):
            return GAVE_UP, 0
        if not _holds_no_edge(load(data, at), rules):
            breaks, at = _read_edge(data, at, size, rules, rows, out)
            if at < 0:
                return at, 0
            rows, lines = rows + 1, lines + breaks
        at, lines = _next_line(data, at), lines + 1
    return rows, lines
