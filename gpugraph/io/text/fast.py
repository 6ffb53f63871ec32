"""The fast route through a block, for lines that hold nothing odd. It drives the compiled scanners."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.chunk import Chunk
from gpugraph._runtime.threads import Scratch
from gpugraph.cpu.narrowing import narrowed_quickly
from gpugraph.io.text.blocks import Block
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.regular import floats_in
from gpugraph.io.text.scan import NEEDS_TOKENS, LineRules, Output, scan_lines, scan_usual_lines

_NO_TEXT = np.empty(0, np.uint8)


def _is_utf8(data: Array) -> bool:
    try:
        return int(data.max(initial=0)) < 128 or bool(str(data.data, "utf-8"))
    except UnicodeDecodeError:
        return False


def _copied(scratch: Array, rows: int) -> Array:
    return scratch[:rows].copy()


class _Columns:
    """Reused, since fresh pages would cost as much as parsing."""

    def __init__(self) -> None:
        self._array = np.empty((3, 0), np.int64)

    def for_block(self, size: int) -> Array:
        if 2 * self._array.shape[1] <= size:  # an edge takes at least two bytes
            self._array = np.empty((3, size + 1), np.int64)
        return self._array


class FastParser:
    """Parses blocks, on any number of threads at once, or returns None for the general route to take over."""

    def __init__(self, plan: Plan, is_small: bool) -> None:
        marks = plan.comment_marks.ljust(2, "\0")
        self._rules = LineRules(
            delimiter=ord(plan.delimiter or "\0"),
            prefix=ord(plan.prefix or "\0"),
            comment=ord(marks[0]),
            other_comment=ord(marks[1]),
            source=plan.source,
            target=plan.target,
            weight=-1 if plan.weight is None else plan.weight,
            max_fields=plan.max_fields,
            decimal=ord(plan.decimal),
            whole_number_ids=plan.whole_number_ids,
        )
        self._has_text_labels = plan.has_text_labels
        columns = plan.source, plan.target, plan.weight
        self._may_be_usual = columns in ((0, 1, None), (0, 1, 2)) and not (plan.prefix or plan.has_text_labels)
        self._may_be_narrow = self._may_be_usual
        self._is_small = is_small
        self._scratch = Scratch(_Columns)

    def _scan_narrow(self, data: Array, size: int, scratch: Array) -> tuple[Chunk, int] | None:
        """Straight into int32, which halves the memory touched. After one block of another kind, none is tried."""
        u, v, w = scratch.view(np.int32)
        has_weight = self._rules.weight > 0
        rows, at = scan_usual_lines(data, size, self._rules.delimiter, has_weight, u, v, w)
        if at < size:
            self._may_be_narrow = False
            return None
        return Chunk(_copied(u, rows), _copied(v, rows), _copied(w, rows) if has_weight else None), rows

    def __call__(self, block: Block) -> tuple[Chunk, int] | None:
        """The edges, and the number of lines."""
        with self._scratch.borrowed() as columns:
            return self._parse(block, columns.for_block(block.size))

    def _parse(self, block: Block, scratch: Array) -> tuple[Chunk, int] | None:
        data, rules = np.frombuffer(block.data, np.uint8), self._rules
        if self._may_be_narrow and (found := self._scan_narrow(data, block.size, scratch)):
            return found
        if self._has_text_labels and not _is_utf8(data[: block.size]):
            return None
        labels = np.empty(block.size, np.uint8) if self._has_text_labels else _NO_TEXT
        u, v, w = scratch
        out = Output(u, v, w, _NO_TEXT, labels)

        rows = at = 0
        if self._may_be_usual:
            rows, at = scan_usual_lines(data, block.size, rules.delimiter, rules.weight > 0, u, v, w)
        rows, lines = (rows, rows) if at == block.size else scan_lines(data, at, block.size, rules, rows, out)
        if rows == NEEDS_TOKENS:
            out = out._replace(tokens=np.empty(block.size, np.uint8))
            rows, lines = scan_lines(data, 0, block.size, rules, 0, out)
        if rows < 0:
            return None

        weights = None
        if len(out.tokens):
            tokens = TextLabels(np.r_[0, w[:rows]], out.tokens[: w[rows - 1]])
            if (weights := floats_in(tokens, self._is_small)) is None:
                return None
        elif rules.weight >= 0:
            weights = narrowed_quickly(w[:rows])
        return self._ends(out, rows)._replace(w=weights), lines

    def _ends(self, out: Output, rows: int) -> Chunk:
        if not len(out.labels):
            return Chunk(narrowed_quickly(out.u[:rows]), narrowed_quickly(out.v[:rows]))
        offsets = np.zeros(2 * rows + 1, np.int64)
        offsets[1::2], offsets[2::2] = out.u[:rows], out.v[:rows]
        first = np.arange(0, 2 * rows, 2, dtype=np.int32)
        u, v = (first, first + 1) if self._rules.source < self._rules.target else (first + 1, first)
        return Chunk(u, v, None, TextLabels(offsets, out.labels[: offsets[-1]]))
