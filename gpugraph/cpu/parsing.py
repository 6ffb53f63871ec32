"""The parser for lines of plain numbers. It gives up on anything else, and never reports an error itself.

Integers are read eight bytes at a time. Floats are only copied out, for a library to convert with correct rounding.
"""

from typing import NamedTuple

import numpy as np

from gpugraph.arrays import Array
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.keys import mix
from gpugraph.cpu.primitives.machine import load, load_word, shift_right, store, trailing_zeros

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
    most_fields: int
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


@jit
def parse_lines(
    data: Array, size: int, rules: LineRules, u: Array, v: Array, w: Array, tokens: Array
) -> tuple[int, int]:
    """Return the edges and the lines read. With room in `tokens`, weights go there and `w` takes their ends."""
    delimiter, needed = rules.delimiter, max(rules.source, rules.target, rules.weight) + 1
    is_usual = (
        rules.source == 0 and rules.target == 1 and rules.weight in (-1, 2) and not rules.prefix and not len(tokens)
    )
    gap, other_gap = (delimiter, delimiter) if delimiter else (_SPACE, _TAB)
    at = rows = lines = copied = 0
    while at < size:
        lines += 1
        # Nearly every line of a large file is two or three short numbers with one character between.
        if is_usual:
            a, end = _short_number(data, at)
            if load(data, end) == gap or load(data, end) == other_gap:
                b, end = _short_number(data, end + 1)
                c = 0
                if rules.weight > 0:
                    c = -1
                    if load(data, end) == gap or load(data, end) == other_gap:
                        c, end = _short_number(data, end + 1)
                if load(data, end) == _CR:
                    end += 1
                if (a | b | c) >= 0 and load(data, end) == _LF and end < size:
                    store(u, rows, a)
                    store(v, rows, b)
                    store(w, rows, c)
                    rows += 1
                    at = end + 1
                    continue

        at = _skip_blanks(data, at, delimiter)
        byte = load(data, at)
        if byte == _HASH and _A <= load(data, at + 1) <= _Z:  # perhaps a spreadsheet's #N/A, and no comment
            return GAVE_UP, 0
        if not (_is_break(byte) or (byte != 0 and (byte == rules.comment or byte == rules.other_comment))):
            if rules.prefix:
                if byte != rules.prefix or not _ends_field(load(data, at + 1), 0):
                    return GAVE_UP, 0
                at = _skip_blanks(data, at + 1, 0)
            column = 0
            while not _is_break(load(data, at)):
                start = at
                if column == rules.weight and len(tokens):
                    while not _ends_field(load(data, at), delimiter):
                        byte = load(data, at)
                        if byte == _POINT and rules.decimal == _COMMA:
                            return GAVE_UP, 0
                        store(tokens, copied, _POINT if byte == rules.decimal else byte)
                        copied += 1
                        at += 1
                    store(w, rows, copied)
                elif column == rules.source or column == rules.target or column == rules.weight:
                    value, at = _integer(data, start)
                    if at == start or not _ends_field(load(data, at), delimiter):
                        return (NEEDS_TOKENS if column == rules.weight else GAVE_UP), 0
                    if column == rules.source:
                        store(u, rows, value)
                    if column == rules.target:
                        store(v, rows, value)
                    if column == rules.weight:
                        store(w, rows, value)
                else:
                    while not _is_break(load(data, at)):
                        byte = load(data, at)
                        if byte == delimiter if delimiter else _ends_field(byte, 0):
                            break
                        if byte == _QUOTE or (byte == _HASH and not delimiter):
                            return GAVE_UP, 0
                        at += 1
                column += 1
                if 0 < rules.most_fields < column and at > start:
                    return GAVE_UP, 0
                at = _skip_blanks(data, at, delimiter)
                if delimiter and not _is_break(load(data, at)):
                    if load(data, at) != delimiter:
                        return GAVE_UP, 0
                    at = _skip_blanks(data, at + 1, delimiter)
            if column < needed:
                return GAVE_UP, 0
            rows += 1
        while not _is_break(load(data, at)):
            at += 1
        at += 1 + (load(data, at) == _CR and load(data, at + 1) == _LF)
    return rows, lines


@jit
def hash_weights(u: Array, v: Array, seed: int, weights: Array) -> None:
    """`gpugraph.io.random_weights` documents the formula."""
    start = mix(seed)
    for edge in range(len(weights)):
        a, b = np.int64(u[edge]), np.int64(v[edge])
        weights[edge] = 1 + shift_right(mix(mix(start ^ min(a, b)) + max(a, b)), 48)
