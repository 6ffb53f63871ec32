"""The route through a block for a small file, in plain NumPy. Like the compiled route, it gives up on anything odd.

It takes regular lines: all have the same number of fields, one character apart, with no quotes or comments. One
comparison then finds where every field ends, and the fields form a table.
"""

from itertools import pairwise

import numpy as np

from gpugraph._core.arrays import Array, narrowed
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.chunk import Chunk
from gpugraph.io.text.blocks import Block
from gpugraph.io.text.plan import Plan

_TAB, _LF, _SPACE, _MINUS, _ZERO = b"\t\n -0"
_PLAIN_BYTES = b"\t\n" + bytes(range(_SPACE, 127)).translate(None, b"\"'#%")
_MAX_DIGITS = 18  # any such number fits int64
_FEW_FLOATS = 100_000  # up to here, Python's `float` is quicker than importing Arrow


def floats_in(tokens: TextLabels, is_small: bool) -> Array | None:
    """Correctly rounded. None if one is no number, or if all are integers, which must stay exact."""
    text = tokens.data.tobytes()
    if not text.strip(b"0123456789+-") or b"_" in text:  # Python alone would read 1_000 as a number
        return None
    try:
        if is_small and len(tokens) < _FEW_FLOATS:
            values = np.array([float(text[start:stop]) for start, stop in pairwise(tokens.offsets.tolist())])
        else:
            import pyarrow as pa

            buffers = [None, pa.py_buffer(tokens.offsets), pa.py_buffer(tokens.data)]
            floats = pa.Array.from_buffers(pa.large_string(), len(tokens), buffers).cast(pa.float64())
            values = np.frombuffer(floats.buffers()[1], np.float64, len(floats))
    except ValueError:
        return None
    return None if np.isnan(values).any() else values


class _Fields:
    """Where each field starts and stops in `data`, with a row for each line."""

    def __init__(self, data: Array, starts: Array, stops: Array) -> None:
        self._data, self._starts, self._stops = data, starts, stops
        self.lines, self.width = starts.shape

    def integers(self, column: int) -> Array | None:
        """None unless all are spelled plainly: with no plus, and no needless zero."""
        is_negative = self._data[self._starts[:, column]] == _MINUS
        starts, stops = self._starts[:, column] + is_negative, self._stops[:, column]
        lengths, values = stops - starts, np.zeros(self.lines, np.int64)
        has_needless_zero = (self._data[starts] == _ZERO) & ((lengths > 1) | is_negative)
        if lengths.min() < 1 or lengths.max() > _MAX_DIGITS or has_needless_zero.any():
            return None
        for place in range(int(lengths.max()), 0, -1):
            digits = (self._data.take(stops - place, mode="clip") - _ZERO) * (lengths >= place)
            if digits.max() > 9:
                return None
            values *= 10
            values += digits
        return narrowed(np.where(is_negative, -values, values))

    def texts(self, columns: list[int]) -> TextLabels | None:
        """Line by line. None if one is empty, or has a blank at either end."""
        starts, stops = self._starts[:, columns].ravel(), self._stops[:, columns].ravel()
        if (starts == stops).any() or (self._data[starts] == _SPACE).any() or (self._data[stops - 1] == _SPACE).any():
            return None
        return TextLabels.cut_from(self._data, starts, stops)


def _split(text: bytes, delimiter: str | None) -> _Fields | None:
    data = np.frombuffer(text, np.uint8)
    is_break = data == _LF
    is_gap = (data == _SPACE) | (data == _TAB) if delimiter is None else data == ord(delimiter)
    stops = np.flatnonzero(is_break | is_gap)
    width, extra = divmod(len(stops), np.count_nonzero(is_break))
    if extra or not is_break[stops[width - 1 :: width]].all():
        return None
    starts = np.r_[0, stops[:-1] + 1]
    if delimiter is None and (starts == stops).any():  # a run of blanks is one gap
        return None
    return _Fields(data, starts.reshape(-1, width), stops.reshape(-1, width))


def _ends(fields: _Fields, plan: Plan) -> Chunk | None:
    if plan.has_text_labels:
        names, first = fields.texts([plan.source, plan.target]), np.arange(0, 2 * fields.lines, 2, dtype=np.int32)
        return None if names is None else Chunk(first, first + 1, None, names)
    u, v = fields.integers(plan.source), fields.integers(plan.target)
    return None if u is None or v is None else Chunk(u, v)


def _weights(fields: _Fields, column: int, decimal: str) -> Array | None:
    if (integers := fields.integers(column)) is not None or decimal != ".":
        return integers
    tokens = fields.texts([column])
    return None if tokens is None else floats_in(tokens, is_small=True)


def parse_regular(block: Block, plan: Plan) -> tuple[Chunk, int] | None:
    """The edges and the number of lines, or None for the general route to take over."""
    if block.data.find(b'"', 0, block.size) >= 0:
        return None
    whole = bytes(block.data[: block.size]).replace(b"\r\n", b"\n")
    text = whole.rstrip(b"\n") + b"\n"
    odd_marks = plan.comment_marks + ("" if plan.delimiter in (None, "\t") else "\t")
    if plan.prefix or text.translate(None, _PLAIN_BYTES.translate(None, odd_marks.encode())):
        return None
    fields, most = _split(text, plan.delimiter), plan.max_fields
    if fields is None or fields.width < plan.fields_needed or 0 < most < fields.width:
        return None
    if (chunk := _ends(fields, plan)) is None or (chunk.names is not None and _may_hold_an_empty_row(text)):
        return None
    weights = None if plan.weight is None else _weights(fields, plan.weight, plan.decimal)
    if plan.weight is not None and weights is None:
        return None
    return chunk._replace(w=weights), fields.lines + len(whole) - len(text)


def _may_hold_an_empty_row(text: bytes) -> bool:
    """A row of nothing but delimiters of any kind counts as empty."""
    return any(text.startswith(mark) or b"\n" + mark in text for mark in (b",", b";", b"|"))
