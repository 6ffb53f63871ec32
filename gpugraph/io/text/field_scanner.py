"""Compiled steps over one field. Each takes a position in the block, and returns a later one or else `GAVE_UP`."""

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, load_word, store, trailing_zeros
from gpugraph.cpu.primitives.jit import inline
from gpugraph.io.text.usual_lines import eight_digits

GAVE_UP = -1

TAB, LF, CR, SPACE, QUOTE, HASH = b'\t\n\r "#'
_APOSTROPHE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _LOWER_E = b"'+,-.0e"
_NO_BREAK_SPACE_END, _BYTE_ORDER_MARK_START = 0xA0, 0xEF
_HIGH_BITS = 0x8080808080808080 - 2**64
_TENTH_OF_MAX = (2**63 - 1) // 10
_MAX_FRACTION_DIGITS = 40  # as `whole_number` has it


@inline
def is_break(byte: int) -> bool:
    return byte == LF or byte == CR


@inline
def is_gap(byte: int, delimiter: int) -> bool:
    return byte == delimiter if delimiter else byte == SPACE or byte == TAB


@inline
def ends_number(byte: int, delimiter: int) -> bool:
    return is_break(byte) or byte == SPACE or byte == TAB or byte == QUOTE or (delimiter != 0 and byte == delimiter)


@inline
def skip_blanks(data: Array, at: int, delimiter: int) -> int:
    while load(data, at) == SPACE or (load(data, at) == TAB and delimiter != TAB):
        at += 1
    return at


@inline
def _is_digit(byte: int) -> bool:
    return 0 <= byte - _ZERO <= 9


@inline
def read_integer(data: Array, at: int) -> tuple[int, int]:
    """The value and the end of a plainly spelled int64."""
    negative = load(data, at) == _MINUS
    word = load_word(data, at + negative)
    digits = word ^ 0x3030303030303030
    length = trailing_zeros((digits | (digits + 0x7676767676767676)) & _HIGH_BITS) >> 3
    if length == 0 or (digits & 0xFF == 0 and (length > 1 or negative)):
        return 0, GAVE_UP
    value, end = eight_digits(word, length), at + negative + length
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
def read_whole_number(data: Array, at: int) -> tuple[int, int]:
    """As `read_integer`, with spellings such as 123.0 and 1.23e+02 too."""
    value, end = read_integer(data, at)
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
def copy_float(data: Array, at: int, delimiter: int, decimal: int, target: Array, copied: int) -> tuple[int, int]:
    """Append the text to `target`, with a point as its decimal mark. Return the new length of that, and the end."""
    while not ends_number(load(data, at), delimiter):
        byte = load(data, at)
        if byte == _POINT and decimal == _COMMA:
            return 0, GAVE_UP
        store(target, copied, _POINT if byte == decimal else byte)
        copied, at = copied + 1, at + 1
    return copied, at


@inline
def _is_plain_label(text: Array, start: int, stop: int, is_quoted: bool) -> bool:
    """Whether the general parser would leave it as it is: it trims blanks, byte-order marks and some apostrophes."""
    if start == stop or load(text, start) == _APOSTROPHE or load(text, start) == _BYTE_ORDER_MARK_START:
        return False
    last = load(text, stop - 1)
    starts_blank = stop - start > 1 and load(text, start) == 0xC2 and load(text, start + 1) == _NO_BREAK_SPACE_END
    ends_blank = last == SPACE or (last == _NO_BREAK_SPACE_END and stop - start > 1 and load(text, stop - 2) == 0xC2)
    return is_quoted or not (starts_blank or ends_blank)


@inline
def copy_label(data: Array, at: int, delimiter: int, is_quoted: bool, target: Array, copied: int) -> tuple[int, int]:
    """As `copy_float`. A quoted label ends at its closing quote, and `""` in it stands for one."""
    start = copied
    while True:
        byte = load(data, at)
        if byte == QUOTE and is_quoted:
            if load(data, at + 1) != QUOTE:
                break
            at += 1
        elif not is_quoted and (is_break(byte) or is_gap(byte, delimiter)):
            break
        elif byte < SPACE or byte == QUOTE or (byte == HASH and (delimiter == 0 or delimiter == TAB)):
            return 0, GAVE_UP
        store(target, copied, byte)
        copied, at = copied + 1, at + 1
    return copied, (at if _is_plain_label(target, start, copied, is_quoted) else GAVE_UP)


@inline
def skip_unquoted(data: Array, at: int, delimiter: int) -> int:
    while not (is_break(load(data, at)) or is_gap(load(data, at), delimiter)):
        if load(data, at) == QUOTE or (load(data, at) == HASH and not delimiter):
            return GAVE_UP
        at += 1
    return at


@inline
def skip_quoted(data: Array, at: int, size: int) -> tuple[int, int]:
    """The line breaks in the field, and where its closing quote is."""
    breaks = 0
    while at < size:
        byte = load(data, at)
        if byte == QUOTE:
            if load(data, at + 1) != QUOTE:
                return breaks, at
            at += 1
        elif byte == 0:
            break
        breaks += byte == LF or (byte == CR and load(data, at + 1) != LF)
        at += 1
    return 0, GAVE_UP
