"""The compiled scanners of the fast parser. On anything odd they give up, with no error.

`scan_usual_lines` takes what nearly every large file holds: two or three short integers a line, one character apart.
One vector comparison finds where all of a line's numbers end, so that no number waits for the one before it.

`scan_lines` takes any line, field by field. Each of its steps takes a position in the block, and returns a later one or
else `GAVE_UP`. Floats are only copied out, for a library to convert with correct rounding.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, load_word, non_digits, shift_right, store, trailing_zeros, unlikely
from gpugraph.cpu.primitives.jit import inline, jit

GAVE_UP = -1
NEEDS_TOKENS = -2

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH = b'\t\n\r "#'
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _LOWER_E = b"+,-.0e"
_PERCENT, _A, _Z = b"%AZ"
_NO_BREAK_SPACE_END, _BYTE_ORDER_MARK_START = 0xA0, 0xEF
_HIGH_BITS = 0x8080808080808080 - 2**64
_TENTH_OF_MAX = (2**63 - 1) // 10
_MAX_FRACTION_DIGITS = 40  # as `whole_number` has it


@inline
def _eight_digits(word: int, length: int) -> int:
    """The value of the first 1 to 8 bytes of a word, which are digits."""
    value = (word & 0x0F0F0F0F0F0F0F0F) << ((64 - 8 * length) & 63)
    value = shift_right(value * 2561, 8) & 0x00FF00FF00FF00FF
    value = shift_right(value * 6553601, 16) & 0x0000FFFF0000FFFF
    return shift_right(value * 42949672960001, 32)


@inline
def _number(data: Array, at: int, length: int) -> int:
    """Negative unless it is 1 to 16 digits with no needless leading zero."""
    word = load_word(data, at)
    has_leading_zero = (word & 0xFF == _ZERO) & (length > 1)
    if unlikely(not 1 <= length <= 8):
        if not 1 <= length <= 16 or has_leading_zero:
            return -1
        return _eight_digits(word, length - 8) * 10**8 + _eight_digits(load_word(data, at + length - 8), np.int64(8))
    return _eight_digits(word, length) | -np.int64(has_leading_zero)


@jit
def scan_usual_lines(
    data: Array, size: int, delimiter: int, has_weight: bool, u: Array, v: Array, w: Array
) -> tuple[int, int]:
    """Read lines until one is of another kind, or too large for the columns. Return how many, and where they end."""
    too_large = -1 << (8 * u.itemsize - 1)
    gap, other_gap = (delimiter, delimiter) if delimiter else (_SPACE, _TAB)
    at = rows = size - size  # a plain 0 would have each helper compiled a second time, for that very value
    while True:
        stops = non_digits(data, at) | (7 << 32)
        first = trailing_zeros(stops)
        stops &= stops - 1
        second = last = trailing_zeros(stops)
        a, b, c = _number(data, at, first), _number(data, at + first + 1, second - first - 1), 0
        is_apart = (load(data, at + first) == gap) | (load(data, at + first) == other_gap)
        if has_weight:
            last = trailing_zeros(stops & (stops - 1))
            c = _number(data, at + second + 1, last - second - 1)
            is_apart &= (load(data, at + second) == gap) | (load(data, at + second) == other_gap)
        end = at + last
        if unlikely(load(data, end) != _LF):
            if load(data, end) != _CR or load(data, end + 1) != _LF:
                return rows, at
            end += 1
        if unlikely(((a | b | c) & too_large != 0) | (last >= 32) | (end >= size) | (not is_apart)):
            return rows, at
        store(u, rows, a)
        store(v, rows, b)
        store(w, rows, c)
        at, rows = end + 1, rows + 1


@inline
def _is_break(byte: int) -> bool:
    return byte == _LF or byte == _CR


@inline
def _is_gap(byte: int, delimiter: int) -> bool:
    return byte == delimiter if delimiter else byte == _SPACE or byte == _TAB


@inline
def _ends_number(byte: int, delimiter: int) -> bool:
    return _is_break(byte) or byte == _SPACE or byte == _TAB or byte == _QUOTE or (delimiter != 0 and byte == delimiter)


@inline
def _skip_blanks(data: Array, at: int, delimiter: int) -> int:
    while load(data, at) == _SPACE or (load(data, at) == _TAB and delimiter != _TAB):
        at += 1
    return at


@inline
def _is_digit(byte: int) -> bool:
    return 0 <= byte - _ZERO <= 9


@inline
def _read_integer(data: Array, at: int) -> tuple[int, int]:
    """The value and the end of a plainly spelled int64."""
    negative = load(data, at) == _MINUS
    word = load_word(data, at + negative)
    digits = word ^ 0x3030303030303030
    length = trailing_zeros((digits | (digits + 0x7676767676767676)) & _HIGH_BITS) >> 3
    if length == 0 or (digits & 0xFF == 0 and (length > 1 or negative)):
        return 0, GAVE_UP
    value, end = _eight_digits(word, length), at + negative + length
    while _is_digit(load(data, end)):
        if value >= _TENTH_OF_MAX:
            return 0, GAVE_UP
        value = 10 * value + load(data, end) - _ZERO
        end += 1
    return (-value if negative else value), end


@inline
def _times_power_of_ten(value: int, power: int) -> int:
    """Negative on overflow."""
    for _ in range(power):
        if value >= _TENTH_OF_MAX:
            return -1
        value *= 10
    return value


@inline
def _read_exponent(data: Array, at: int) -> tuple[int, int]:
    if load(data, at) | 0x20 != _LOWER_E:
        return 0, at
    sign = -1 if load(data, at + 1) == _MINUS else 1
    at += 1 + (load(data, at + 1) == _MINUS or load(data, at + 1) == _PLUS)
    if not _is_digit(load(data, at)):
        return 0, GAVE_UP
    if _is_digit(load(data, at + 1)):
        return sign * (10 * (load(data, at) - _ZERO) + load(data, at + 1) - _ZERO), at + 2
    return sign * (load(data, at) - _ZERO), at + 1


@inline
def _read_whole_number(data: Array, at: int) -> tuple[int, int]:
    """As `_read_integer`, with spellings such as 123.0 and 1.23e+02 too."""
    value, end = _read_integer(data, at)
    if end < 0:
        return 0, GAVE_UP
    magnitude, decimals, zeros = abs(value), 0, 0  # zeros at the end of the fraction change nothing
    if load(data, end) == _POINT:
        end += 1
        while _is_digit(load(data, end)) and magnitude >= 0:
            zeros += 1
            if load(data, end) != _ZERO:
                magnitude = _times_power_of_ten(magnitude, zeros)
                magnitude += load(data, end) - _ZERO if magnitude >= 0 else 0
                decimals, zeros = decimals + zeros, 0
            end += 1
    exponent, end = _read_exponent(data, end)
    if magnitude < 0 or exponent < decimals or decimals + zeros > _MAX_FRACTION_DIGITS:
        return 0, GAVE_UP
    magnitude = _times_power_of_ten(magnitude, exponent - decimals)
    return (-magnitude if value < 0 else magnitude), (GAVE_UP if magnitude < 0 else end)


@inline
def _copy_float(data: Array, at: int, delimiter: int, decimal: int, target: Array, copied: int) -> tuple[int, int]:
    """Append the text to `target`, with a point as its decimal mark. Return the new length of that, and the end."""
    while not _ends_number(load(data, at), delimiter):
        byte = load(data, at)
        if byte == _POINT and decimal == _COMMA:
            return 0, GAVE_UP
        store(target, copied, _POINT if byte == decimal else byte)
        copied, at = copied + 1, at + 1
    return copied, at


@inline
def _is_plain_label(text: Array, start: int, stop: int, is_quoted: bool) -> bool:
    """Whether the general parser would leave it as it is: it trims blanks and byte-order marks."""
    if start == stop or load(text, start) == _BYTE_ORDER_MARK_START:
        return False
    last = load(text, stop - 1)
    starts_blank = stop - start > 1 and load(text, start) == 0xC2 and load(text, start + 1) == _NO_BREAK_SPACE_END
    ends_blank = last == _SPACE or (last == _NO_BREAK_SPACE_END and stop - start > 1 and load(text, stop - 2) == 0xC2)
    return is_quoted or not (starts_blank or ends_blank)


@inline
def _copy_label(data: Array, at: int, delimiter: int, is_quoted: bool, target: Array, copied: int) -> tuple[int, int]:
    """As `_copy_float`. A quoted label ends at its closing quote, and `""` in it stands for one."""
    start = copied
    while True:
        byte = load(data, at)
        if byte == _QUOTE and is_quoted:
            if load(data, at + 1) != _QUOTE:
                break
            at += 1
        elif not is_quoted and (_is_break(byte) or _is_gap(byte, delimiter)):
            break
        elif byte < _SPACE or byte == _QUOTE or (byte == _HASH and (delimiter == 0 or delimiter == _TAB)):
            return 0, GAVE_UP
        store(target, copied, byte)
        copied, at = copied + 1, at + 1
    return copied, (at if _is_plain_label(target, start, copied, is_quoted) else GAVE_UP)


@inline
def _skip_unquoted(data: Array, at: int, delimiter: int) -> int:
    while not (_is_break(load(data, at)) or _is_gap(load(data, at), delimiter)):
        if load(data, at) == _QUOTE or (load(data, at) == _HASH and not delimiter):
            return GAVE_UP
        at += 1
    return at


@inline
def _skip_quoted(data: Array, at: int, size: int) -> tuple[int, int]:
    """The line breaks in the field, and where its closing quote is."""
    breaks = 0
    while at < size:
        byte = load(data, at)
        if byte == _QUOTE:
            if load(data, at + 1) != _QUOTE:
                return breaks, at
            at += 1
        elif byte == 0:
            break
        breaks += byte == _LF or (byte == _CR and load(data, at + 1) != _LF)
        at += 1
    return 0, GAVE_UP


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
        value, end = _copy_float(data, at, rules.delimiter, rules.decimal, out.tokens, copied)
    else:
        value, end = _read_integer(data, at)
        if end < 0 or not _ends_number(load(data, end), rules.delimiter):
            return NEEDS_TOKENS
    store(out.w, row, value)
    return end


@inline
def _read_label(data: Array, at: int, rules: LineRules, column: int, is_quoted: bool, row: int, out: Output) -> int:
    if len(out.labels):
        is_first = column == min(rules.source, rules.target)
        copied = (load(out.v, row - 1) if row else 0) if is_first else load(out.u, row)
        value, end = _copy_label(data, at, rules.delimiter, is_quoted, out.labels, copied)
        store(out.u if is_first else out.v, row, value)
        return end
    value, end = _read_whole_number(data, at) if rules.whole_number_ids else _read_integer(data, at)
    if column == rules.source:
        store(out.u, row, value)
    if column == rules.target:
        store(out.v, row, value)
    return end if end >= 0 and _ends_number(load(data, end), rules.delimiter) else GAVE_UP


@inline
def _read_field(
    data: Array, at: int, size: int, rules: LineRules, column: int, row: int, out: Output
) -> tuple[int, int]:
    """The line breaks in the field, and its end."""
    is_quoted, breaks = load(data, at) == _QUOTE, 0
    if is_quoted and not rules.delimiter:
        return 0, GAVE_UP
    at += is_quoted
    if column == rules.source or column == rules.target:
        end = GAVE_UP if column == rules.weight else _read_label(data, at, rules, column, is_quoted, row, out)
    elif column == rules.weight:
        end = _read_weight(data, at, rules, row, out)
    elif is_quoted:
        breaks, end = _skip_quoted(data, at, size)
    else:
        end = _skip_unquoted(data, at, rules.delimiter)
    if end >= 0 and is_quoted != (load(data, end) == _QUOTE):
        return 0, GAVE_UP
    return breaks, end + (end >= 0 and is_quoted)


@inline
def _next_field(data: Array, at: int, delimiter: int) -> int:
    at = _skip_blanks(data, at, delimiter)
    if not delimiter or _is_break(load(data, at)):
        return at
    return _skip_blanks(data, at + 1, delimiter) if load(data, at) == delimiter else GAVE_UP


@inline
def _read_edge(data: Array, at: int, size: int, rules: LineRules, row: int, out: Output) -> tuple[int, int]:
    """The line breaks inside its fields, and the end of its last line."""
    if rules.prefix:
        if load(data, at) != rules.prefix or not _is_gap(load(data, at + 1), 0):
            return 0, GAVE_UP
        at = _skip_blanks(data, at + 1, 0)
    column = all_breaks = 0
    while not _is_break(load(data, at)):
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
    return _is_break(byte) or (byte != 0 and (byte == rules.comment or byte == rules.other_comment))


@inline
def _is_doubtful(data: Array, at: int, rules: LineRules) -> bool:
    """A spreadsheet's #N/A looks like a comment. Where # or % may begin a label, a comment looks like one."""
    byte = load(data, at)
    is_error_value = byte == _HASH and _A <= load(data, at + 1) <= _Z
    return is_error_value or ((byte == _HASH or byte == _PERCENT) and not _holds_no_edge(byte, rules))


@inline
def _next_line(data: Array, at: int) -> int:
    while not _is_break(load(data, at)):
        at += 1
    return at + 1 + (load(data, at) == _CR and load(data, at + 1) == _LF)


@jit
def scan_lines(data: Array, at: int, size: int, rules: LineRules, rows: int, out: Output) -> tuple[int, int]:
    """Go on from `at`, after `rows` lines. Return the edges and the lines in all, or `GAVE_UP` or `NEEDS_TOKENS`."""
    lines = rows
    while at < size:
        at = _skip_blanks(data, at, rules.delimiter)
        if _is_doubtful(data, at, rules):
            return GAVE_UP, 0
        if not _holds_no_edge(load(data, at), rules):
            breaks, at = _read_edge(data, at, size, rules, rows, out)
            if at < 0:
                return at, 0
            rows, lines = rows + 1, lines + breaks
        at, lines = _next_line(data, at), lines + 1
    return rows, lines
