"""The compiled core of the fast parser: lines of plain numbers. It gives up on anything else, and reports no error.

Integers are read eight bytes at a time. Floats are only copied out, for a library to convert with correct rounding.
Steps take a position in the block and return a later one, or else `GAVE_UP` or `NEEDS_TOKENS`, which are negative.
"""

from typing import NamedTuple

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, load_word, shift_right, store, trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit

GAVE_UP, NEEDS_TOKENS = -1, -2

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _COMMA, _MINUS, _POINT, _ZERO, _A, _Z = b'\t\n\r "#,-.0AZ'
_HIGH_BITS = 0x8080808080808080 - 2**64
_TENTH_OF_MAX = (2**63 - 1) // 10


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


@inline
def _short_number(data: Array, at: int) -> tuple[int, int]:
    """The value and the end of 1 to 8 digits. The value is negative if there are none, or a needless leading zero."""
    digits = load_word(data, at) ^ 0x3030303030303030
    length = trailing_zeros((digits | (digits + 0x7676767676767676)) & _HIGH_BITS) >> 3
    value = digits << ((64 - 8 * length) & 63)
    value = shift_right(value * 2561, 8) & 0x00FF00FF00FF00FF
    value = shift_right(value * 6553601, 16) & 0x0000FFFF0000FFFF
    value = shift_right(value * 42949672960001, 32)
    return (-1 if length == 0 or (digits & 0xFF == 0 and length > 1) else value), at + length


@inline
def _integer(data: Array, at: int) -> tuple[int, int]:
    """The value and the end of a plainly spelled int64. The end is `at` if there is none."""
    negative = load(data, at) == _MINUS
    value, end = _short_number(data, at + negative)
    if value < 0 or (negative and value == 0):
        return 0, at
    while 0 <= load(data, end) - _ZERO <= 9:
        if value >= _TENTH_OF_MAX:
            return 0, at
        value = 10 * value + load(data, end) - _ZERO
        end += 1
    return (-value if negative else value), end


@inline
def _skip_blanks(data: Array, at: int, delimiter: int) -> int:
    while load(data, at) == _SPACE or (load(data, at) == _TAB and delimiter != _TAB):
        at += 1
    return at


@inline
def _is_break(byte: int) -> bool:
    return byte == _LF or byte == _CR


@inline
def _ends_field(byte: int, delimiter: int) -> bool:
    return _is_break(byte) or byte == _SPACE or byte == _TAB or (delimiter != 0 and byte == delimiter)


@inline
def _is_gap(byte: int, delimiter: int) -> bool:
    return byte == delimiter if delimiter else byte == _SPACE or byte == _TAB


@inline
def _usual_line(data: Array, at: int, rules: LineRules, row: int, u: Array, v: Array, w: Array) -> int:
    """Nearly every line of a large file is two or three short numbers with one character between."""
    a, end = _short_number(data, at)
    if not _is_gap(load(data, end), rules.delimiter):
        return GAVE_UP
    b, end = _short_number(data, end + 1)
    c = 0
    if rules.weight > 0:
        if not _is_gap(load(data, end), rules.delimiter):
            return GAVE_UP
        c, end = _short_number(data, end + 1)
    if load(data, end) == _CR:
        end += 1
    if (a | b | c) < 0 or load(data, end) != _LF:
        return GAVE_UP
    store(u, row, a)
    store(v, row, b)
    store(w, row, c)
    return end + 1


@inline
def _copy_weight(data: Array, at: int, rules: LineRules, row: int, ends: Array, tokens: Array) -> int:
    """Append the field to `tokens`, with a point as its decimal mark, and note where it ends."""
    copied = load(ends, row - 1) if row else 0
    while not _ends_field(load(data, at), rules.delimiter):
        byte = load(data, at)
        if byte == _POINT and rules.decimal == _COMMA:
            return GAVE_UP
        store(tokens, copied, _POINT if byte == rules.decimal else byte)
        copied += 1
        at += 1
    store(ends, row, copied)
    return at


@inline
def _integer_field(data: Array, at: int, rules: LineRules, column: int, row: int, u: Array, v: Array, w: Array) -> int:
    value, end = _integer(data, at)
    if end == at or not _ends_field(load(data, end), rules.delimiter):
        return NEEDS_TOKENS if column == rules.weight else GAVE_UP
    if column == rules.source:
        store(u, row, value)
    if column == rules.target:
        store(v, row, value)
    if column == rules.weight:
        store(w, row, value)
    return end


@inline
def _skip_field(data: Array, at: int, delimiter: int) -> int:
    while not (_is_break(load(data, at)) or _is_gap(load(data, at), delimiter)):
        if load(data, at) == _QUOTE or (load(data, at) == _HASH and not delimiter):
            return GAVE_UP
        at += 1
    return at


@inline
def _next_field(data: Array, at: int, delimiter: int) -> int:
    at = _skip_blanks(data, at, delimiter)
    if not delimiter or _is_break(load(data, at)):
        return at
    return _skip_blanks(data, at + 1, delimiter) if load(data, at) == delimiter else GAVE_UP


@inline
def _any_line(data: Array, at: int, rules: LineRules, row: int, u: Array, v: Array, w: Array, tokens: Array) -> int:
    """Read an edge field by field, up to the end of its line."""
    if rules.prefix:
        if load(data, at) != rules.prefix or not _ends_field(load(data, at + 1), 0):
            return GAVE_UP
        at = _skip_blanks(data, at + 1, 0)
    column = 0
    while not _is_break(load(data, at)):
        if column == rules.weight and len(tokens):
            end = _copy_weight(data, at, rules, row, w, tokens)
        elif column == rules.source or column == rules.target or column == rules.weight:
            end = _integer_field(data, at, rules, column, row, u, v, w)
        else:
            end = _skip_field(data, at, rules.delimiter)
        if end < 0:
            return end
        column += 1
        if 0 < rules.max_fields < column and end > at:
            return GAVE_UP
        at = _next_field(data, end, rules.delimiter)
        if at < 0:
            return at
    return at if column > max(rules.source, rules.target, rules.weight) else GAVE_UP


@inline
def _holds_no_edge(byte: int, rules: LineRules) -> bool:
    """Whether a line that starts with this byte is empty or a comment."""
    return _is_break(byte) or (byte != 0 and (byte == rules.comment or byte == rules.other_comment))


@inline
def _next_line(data: Array, at: int) -> int:
    while not _is_break(load(data, at)):
        at += 1
    return at + 1 + (load(data, at) == _CR and load(data, at + 1) == _LF)


@jit
def parse_lines(
    data: Array, size: int, rules: LineRules, u: Array, v: Array, w: Array, tokens: Array
) -> tuple[int, int]:
    """Return the edges and the lines read. If `tokens` is not empty, weights go there and `w` takes their ends."""
    has_usual_columns = rules.source == 0 and rules.target == 1 and rules.weight in (-1, 2)
    is_usual = has_usual_columns and not rules.prefix and not len(tokens)
    at = rows = lines = 0
    while at < size:
        lines += 1
        if is_usual:
            end = _usual_line(data, at, rules, rows, u, v, w)
            if 0 < end <= size:
                at, rows = end, rows + 1
                continue
        at = _skip_blanks(data, at, rules.delimiter)
        if load(data, at) == _HASH and _A <= load(data, at + 1) <= _Z:  # perhaps a spreadsheet's #N/A, and no comment
            return GAVE_UP, 0
        if not _holds_no_edge(load(data, at), rules):
            at = _any_line(data, at, rules, rows, u, v, w, tokens)
            if at < 0:
                return at, 0
            rows += 1
        at = _next_line(data, at)
    return rows, lines
