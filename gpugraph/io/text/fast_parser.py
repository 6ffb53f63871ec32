"""The fast route through a block: every field that matters is a plain number."""

import threading
from itertools import pairwise

import numpy as np

from gpugraph._core.arrays import Array, narrowed
from gpugraph._edges.chunk import Chunk
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.line_scanner import NEEDS_TOKENS, LineRules, parse_lines
from gpugraph.io.text.lines import Block

_NO_TOKENS = np.empty(0, np.uint8)
_FEW_FLOATS = 100_000  # up to here, Python's `float` is quicker than importing Arrow


class FastParser:
    """Parses blocks, on any number of threads at once, or returns None for the general route to take over."""

    def __init__(self, layout: Layout, is_small: bool) -> None:
        marks = "\0\0" if layout.marks_may_be_labels else layout.comment_marks
        self._rules = LineRules(
            delimiter=ord(layout.delimiter or "\0"),
            prefix=ord(layout.prefix or "\0"),
            comment=ord(marks[0]),
            other_comment=ord(marks[1]),
            source=layout.source,
            target=layout.target,
            weight=-1 if layout.weight is None else layout.weight,
            max_fields=layout.max_fields,
            decimal=ord(layout.decimal),
        )
        self._is_small = is_small
        self._local = threading.local()

    def _scratch(self, size: int) -> Array:
        # An edge takes at least two bytes. The scratch is reused, since fresh pages would cost as much as parsing.
        if getattr(self._local, "size", -1) < size:
            self._local.size, self._local.columns = 2 * size, np.empty((3, size + 1), np.int64)
        return self._local.columns

    def __call__(self, block: Block) -> tuple[Chunk, int] | None:
        data, (u, v, w) = np.frombuffer(block.data, np.uint8), self._scratch(block.size)
        rows, lines = parse_lines(data, block.size, self._rules, u, v, w, _NO_TOKENS)
        weights = None
        if rows == NEEDS_TOKENS:
            tokens = np.empty(block.size, np.uint8)
            rows, lines = parse_lines(data, block.size, self._rules, u, v, w, tokens)
            if rows < 0 or (weights := self._floats(tokens[: w[rows - 1]], np.r_[0, w[:rows]])) is None:
                return None
        elif rows < 0:
            return None
        elif self._rules.weight >= 0:
            weights = narrowed(w[:rows])
        return Chunk(narrowed(u[:rows]), narrowed(v[:rows]), weights), lines

    def _floats(self, tokens: Array, offsets: Array) -> Array | None:
        text = tokens.tobytes()
        # Oddly spelled or huge integers must stay exact, and Python alone would read 1_000 as a number.
        if not text.strip(b"0123456789+-") or b"_" in text:
            return None
        try:
            if self._is_small and len(offsets) < _FEW_FLOATS:
                values = np.array([float(text[start:stop]) for start, stop in pairwise(offsets.tolist())])
            else:
                import pyarrow as pa

                buffers = [None, pa.py_buffer(offsets), pa.py_buffer(tokens)]
                floats = pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers).cast(pa.float64())
                values = np.frombuffer(floats.buffers()[1], np.float64, len(floats))
        except ValueError:
            return None
        return None if np.isnan(values).any() else values
