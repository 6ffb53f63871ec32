"""Edge lists under a header of bare counts: `V E MAXWEIGHT`, `V E`, `V V E`, or V and E on two lines.

A first row with as many fields as the others may just as well be an edge. It is counts only if E edges follow, their
ids fit V and their weights fit MAXWEIGHT, which is known only at the end of the file.
"""

import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import IO, NamedTuple, Self

from gpugraph._core.arrays import INT32_MAX, INT64_MAX
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import FileError, InputError, advise, counted
from gpugraph.io.reading import Metadata, Opened, Reading, check_declared_sizes, declared_sizes
from gpugraph.io.text.blocks import Head, Line, error_at
from gpugraph.io.text.edge_rows import plan_edges
from gpugraph.io.text.plan import Plan, counts_in, is_integer, is_number, split_fields
from gpugraph.io.text.rows import StatedEdges, describe_rows, parse_one_line, read_rows
from gpugraph.io.text.sniff import name_of_delimiter

_SAMPLE_ROWS = 2000
_UNLIKELY_MATCH = 50  # from this many rows, an edge's target seldom equals their number by chance


class Counts(NamedTuple):
    """The first row or two as counts, and what the rows below say of that."""

    header: list[Line]
    body: list[Line]
    vertices: int
    edges: int
    ids: frozenset[int]  # of the sample; -1 stands for what is no integer
    max_weight: int = 0
    is_certain: bool = False
    may_be_header: bool = False

    @property
    def ids_fit(self) -> bool:
        return all(0 <= each <= self.vertices for each in self.ids) and not {0, self.vertices} <= self.ids

    def doubt(self, name: str, reason: str, is_offered: bool = True) -> InputError:
        line = self.header[0]
        as_counts = option_that("reads it as the counts", format="counts") if is_offered else ""
        as_edge = option_that("reads it as an edge", format="edgelist")
        evidence = f"{line.text!r} may be a header of counts: {reason}"
        return ambiguity(f"{name}, line {line.number}", evidence, as_counts, as_edge)

    def check_edge_count(self, name: str, options: ReadOptions, rows: int) -> None:
        """For a first row that was read as an edge, since the ids or the weights do not fit it."""
        is_striking = self.edges >= _UNLIKELY_MATCH or self.ids_fit or len(self.ids) == self.vertices
        is_too_light = self.ids_fit and self.edges < _UNLIKELY_MATCH and self.max_weight > 1  # 0 or 1 may be a flag
        if rows == self.edges + 1 and len(self.ids) <= self.vertices and is_striking and not is_too_light:
            raise self.doubt(name, f"it is followed by exactly {counted(self.edges, 'edge')}")


def _goes_on_as_it_began(rows: list[list[str]]) -> bool:
    """As a path, a star or a tree does that counts down from its highest vertex, whose first edge passes for counts."""
    ends = [counts_in(row[:2]) for row in rows[:4]]
    if len(ends) < 3 or any(len(pair) != 2 for pair in ends):
        return False
    steps = {(second[0] - first[0], second[1] - first[1]) for first, second in pairwise(ends)}
    return len(steps) == 1 or (len(ends) == 4 and all(step == -1 for step, _ in steps))


def _as_counts(head: Head, lines: list[Line], rows: list[list[str]]) -> tuple[Counts, bool] | None:
    """Also whether the weights fit."""
    numbers, height = counts_in(rows[0]) if rows else [], 1
    if len(numbers) == 1 and len(rows) > 1 and len(rows[1]) == 1:
        numbers, height = numbers + counts_in(rows[1]), 2
    if len(numbers) not in (2, 3):
        return None
    body, (vertices, edges, *max_weight) = rows[height:], numbers
    third_counts_rows = head.complete and max_weight == [len(lines) - 1] != [edges]
    if max_weight and vertices == edges and (third_counts_rows or (body and len(body[0]) == 2)):  # V V E
        edges = max_weight.pop()
    ids = frozenset(int(each) if is_integer(each) and len(each) < 100 else -1 for row in body for each in row[:2])
    weights = (float(row[2].replace(",", ".")) for row in body if row[2:] and _is_plain_number(row[2]))
    weights_fit = not max_weight or max(weights, default=0) <= max_weight[0]
    return Counts(lines[:height], lines[height:], vertices, edges, ids, sum(max_weight)), weights_fit


def _is_plain_number(text: str) -> bool:
    return is_number(text) and sum(map(text.count, ".,' ")) < 2 and "'" not in text and " " not in text


def find_counts(head: Head, lines: list[Line], delimiter: str | None, options: ReadOptions) -> Counts | None:
    """None where the first row is plainly no counts."""
    if options.format != "counts" and not (lines and counts_in(split_fields(lines[0].text, delimiter)[:4])):
        return None
    rows = [split_fields(line.text, delimiter) for line in lines[:_SAMPLE_ROWS]]
    if (found := _as_counts(head, lines, rows)) is None:
        if options.format == "counts":
            raise error_at(head.name, lines[0] if lines else Line(1, ""), "expected the counts V E or V E MAXWEIGHT")
        return None
    counts, weights_fit = found
    is_stated = options.format == "counts" or (options.header is True and delimiter is None)
    if is_stated or len(counts.header) == 2:
        return counts._replace(is_certain=True, may_be_header=True)
    if len(rows[0]) != (len(rows[1]) if counts.body else 3):  # it cannot be an edge like the others
        count_fits = head.complete and len(counts.body) == counts.edges and counts.vertices > 1
        is_header = bool(counts.body) and (counts.ids_fit or count_fits)
        return counts._replace(is_certain=True, may_be_header=True) if is_header else None
    if delimiter not in (None, "\t") or (counts.body and counts.vertices < 2) or -1 in counts.ids:
        return None
    if _goes_on_as_it_began(rows):
        return None
    return counts._replace(may_be_header=counts.ids_fit and weights_fit and counts.vertices <= INT32_MAX)


class _HeldChunks:
    """A queue that keeps up to `memory_bytes` in memory, and the rest in a temporary file."""

    def __init__(self, name: str, memory_bytes: int) -> None:
        self._name, self._bytes_left = name, memory_bytes
        self._in_memory: deque[Chunk] = deque()
        self._file: IO[bytes] | None = None
        self._on_disk = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._file:
            with suppress(OSError):  # a full disk has been reported already
                self._file.close()

    def add(self, chunk: Chunk) -> None:
        self._bytes_left -= sum(column.nbytes for column in chunk[:3] if column is not None)
        if self._bytes_left >= 0:
            self._in_memory.append(chunk)
            return
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            pickle.dump(chunk, self._file)
            self._file.flush()
        except OSError as error:
            raise FileError(
                f"cannot keep the edges of {self._name} in {tempfile.gettempdir()} until its first row is understood "
                f"({error.strerror}); "
                + advise(format="counts")
                + " or "
                + advise(format="edgelist")
                + " needs no such file"
            ) from error
        self._on_disk += 1

    def release(self) -> Iterator[Chunk]:
        while self._in_memory:
            yield self._in_memory.popleft()
        if self._file:
            self._file.seek(0)
            for _ in range(self._on_disk):
                yield pickle.load(self._file)


class _IdSpan:
    """The least and greatest id so far. Text counts as -1, which fits no header."""

    def __init__(self) -> None:
        self.edges, self.low, self.high = 0, INT64_MAX, 0

    def add(self, chunk: Chunk) -> None:
        self.edges += len(chunk.u)
        for ends in (chunk.u, chunk.v):
            self.low = min(self.low, -1 if chunk.names else int(ends.min()))
            self.high = max(self.high, int(ends.max()))

    def fits(self, vertices: int) -> bool:
        last = vertices - 1 if self.low == 0 else vertices
        return self.low >= 0 and self.high <= last


def _accept_header(head: Head, counts: Counts, span: _IdSpan, metadata: Metadata, options: ReadOptions) -> None:
    metadata.format = metadata.options["format"] = "counts"
    metadata.options.pop("header", None)
    if span.fits(counts.vertices):
        base = int(span.edges > 0 and span.high == counts.vertices)
        header = f"counts: {declared_sizes(counts.vertices, counts.edges, base)}"
        metadata.declare_range(range(base, base + counts.vertices), header)
    elif options.format == "counts":  # the ids have gaps, and V says how many there are
        metadata.stated_vertices = counts.vertices
        metadata.header = f"counts: {declared_sizes(counts.vertices, counts.edges)}"
    else:
        cause = f"the ids run from 0 to {counts.vertices}, which is one more vertex than the header declares"
        raise error_at(head.name, counts.header[0], cause)


def _is_header_after_all(head: Head, counts: Counts, span: _IdSpan, options: ReadOptions) -> bool:
    """Now that the whole file has been seen."""
    line, ids_fit = counts.header[0], span.fits(counts.vertices)
    if ids_fit and span.edges == counts.edges:
        check_declared_sizes(head.name, line.number, counts.vertices, span.edges)
        return True
    # An edge from the highest vertex fits too, but its ends are seldom both new, and its target is at most the next.
    is_unlike_an_edge = counts.edges > counts.vertices + 1 or counts.ids.isdisjoint((counts.vertices, counts.edges))
    is_plausible = 0 < counts.edges <= counts.vertices**2 and 2 * span.low < counts.vertices
    is_apart = abs(counts.edges - counts.vertices) == 1 or 2 * span.high < counts.vertices - 1  # as a lone edge may be
    if ids_fit and is_unlike_an_edge and is_plausible and not (is_apart and span.edges < _UNLIKELY_MATCH):
        is_short = span.edges < counts.edges
        reason = f"the ids fit it, but it is followed by {counted(span.edges, 'edge')}"
        if is_short:
            reason += ", as in a file that is cut short"
        raise counts.doubt(head.name, reason, is_offered=not is_short)
    counts.check_edge_count(head.name, options, span.edges + 1)
    return False


def _rows_under_header(head: Head, plan: Plan, counts: Counts, metadata: Metadata, reading: Reading) -> Iterator[Chunk]:
    span, stated = _IdSpan(), StatedEdges(counts.header[0], counts.edges, firm=True)
    for chunk in read_rows(head, plan, reading, partial(stated.check, head.name, reading.options)):
        span.add(chunk)
        yield chunk
    _accept_header(head, counts, span, metadata, reading.options)


def _rows_in_doubt(head: Head, plan: Plan, counts: Counts, metadata: Metadata, reading: Reading) -> Iterator[Chunk]:
    """The edges in the file's order. While the first row may yet prove to be one, those after it are held back."""
    span, is_open = _IdSpan(), True
    with _HeldChunks(head.name, reading.spare_bytes // 2) as held:

        def release_with_first_row() -> Iterator[Chunk]:
            yield parse_one_line(head, plan, counts.header[0], reading)
            yield from held.release()

        for chunk in read_rows(head, plan, reading):
            span.add(chunk)
            if is_open and (span.edges > counts.edges or not span.fits(counts.vertices)):
                is_open = False
                yield from release_with_first_row()
            if is_open:
                held.add(chunk)
            else:
                yield chunk
        if _is_header_after_all(head, counts, span, reading.options):
            _accept_header(head, counts, span, metadata, reading.options)
            yield from held.release()
        elif is_open:
            yield from release_with_first_row()


def _allowed_ids(counts: Counts, options: ReadOptions) -> range:
    """They run from 0 or from 1. Where the sample does not show which, both pass until the end of the file."""
    if options.format == "counts":
        return range(INT64_MAX)
    if counts.vertices in counts.ids and 0 not in counts.ids:
        return range(1, counts.vertices + 1)
    return range(counts.vertices if 0 in counts.ids else counts.vertices + 1)


def open_counted(head: Head, plan: Plan, counts: Counts, metadata: Metadata, reading: Reading) -> Opened:
    """What its rows mean depends on the whole file, so it is never split into shares."""
    options, reading = reading.options, replace(reading, share=(0, 1))
    plan = replace(plan, skipped_lines=counts.header[-1].number)
    metadata.options |= {"delimiter": name_of_delimiter(plan.delimiter), "header": False}
    if counts.is_certain:
        check_declared_sizes(head.name, counts.header[0].number, counts.vertices, counts.edges)
        metadata.format = "counts"
        plan = replace(plan, id_ranges=(_allowed_ids(counts, options),) * 2)
        plan, rows = plan_edges(head, plan, counts.body, metadata, options), _rows_under_header
    else:
        plan = plan_edges(head, plan, counts.header + counts.body, metadata, options, is_declared=False)
        rows = _rows_in_doubt
    describe_rows(head, plan, metadata)
    return metadata, rows(head, plan, counts, metadata, reading)
