"""Headers made of bare counts: `V E MAXWEIGHT`, `V E`, `V V E`, and V and E on two lines.

A first row with as many fields as the others may just as well be an edge. It is counts only if E edges follow, their
ids fit V and their weights fit MAXWEIGHT, which is known only at the end of the file.
"""

from collections.abc import Iterator
from typing import NamedTuple

from gpugraph._core.arrays import INT32_MAX, INT64_MAX
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.held_chunks import HeldChunks
from gpugraph.io.reading import Metadata, Reading, check_declared_sizes
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.layout import Counts, Layout, counts_in, is_integer, is_number, split_fields
from gpugraph.io.text.lines import Head, Line, error_at
from gpugraph.io.text.rows import parse_one_line, read_rows


def _as_edge_notice(name: str, line: Line, reason: str) -> None:
    notify(
        f"{name}, line {line.number}: read {line.text!r} as an edge, not as a header of counts, because {reason}; "
        "`format='counts'` or `format='edgelist'` settles it"
    )


class _Candidate(NamedTuple):
    """The first row or two as counts, with a sample of the rows below."""

    numbers: list[int]
    header_rows: int
    body: list[list[str]]
    vertices: int
    edges: int
    max_weight: int | None

    @property
    def ids(self) -> list[int]:
        """-1 stands for what is no integer."""
        return [int(each) if is_integer(each) and len(each) < 100 else -1 for row in self.body for each in row[:2]]

    @property
    def ids_fit(self) -> bool:
        ids = self.ids
        return all(0 <= each <= self.vertices for each in ids) and not (0 in ids and self.vertices in ids)

    @property
    def weights_fit(self) -> bool:
        weights = (float(row[2].replace(",", ".")) for row in self.body if len(row) > 2 and is_number(row[2]))
        return self.max_weight is None or max(weights, default=0) <= self.max_weight

    @property
    def is_as_wide_as_an_edge(self) -> bool:
        return len(self.numbers) == (len(self.body[0]) if self.body else 3)


def _read_candidate(head: Head, rows: list[Line], delimiter: str | None) -> _Candidate | None:
    table = [split_fields(row.text, delimiter) for row in rows[:2000]]
    numbers, header_rows = counts_in(table[0]) if table else [], 1
    if len(numbers) == 1 and len(table) > 1 and len(table[1]) == 1:
        numbers, header_rows = numbers + counts_in(table[1]), 2
    body = table[header_rows:]
    if len(numbers) == 2:
        return _Candidate(numbers, header_rows, body, numbers[0], numbers[1], None)
    if len(numbers) != 3:
        return None
    first, second, third = numbers
    third_counts_rows = head.complete and third == len(rows) - 1 != second
    if first == second and (third_counts_rows or (body and len(body[0]) == 2)):  # V V E
        return _Candidate(numbers, header_rows, body, first, third, None)
    return _Candidate(numbers, header_rows, body, first, second, third)


def _could_be_header(name: str, line: Line, candidate: _Candidate, count_fits: bool) -> bool:
    """Whether the sample leaves open that a row with the shape of an edge is counts."""
    if candidate.vertices < 2 and candidate.body:
        return False
    if candidate.ids_fit and candidate.weights_fit and candidate.vertices <= INT32_MAX:
        return True
    if count_fits and min(candidate.ids, default=0) >= 0:
        is_too_heavy = candidate.ids_fit and not candidate.weights_fit
        reason = "a weight is above the third number" if is_too_heavy else "the ids do not fit the first number"
        _as_edge_notice(name, line, reason)
    return False


def _declare_range(name: str, line: Line, candidate: _Candidate, layout: Layout) -> None:
    """Ids run from 0 or from 1. Where the sample does not show which, both pass until the end of the file."""
    vertices, ids = candidate.vertices, candidate.ids
    check_declared_sizes(name, line.number, vertices, candidate.edges)
    allowed = range(1, vertices + 1) if vertices in ids and 0 not in ids else range(vertices + (0 not in ids))
    layout.id_ranges, layout.whole_number_ids = (allowed, allowed), True
    layout.metadata.format, layout.metadata.expected_vertices = "counts", vertices


def detect_counts(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> bool:
    """Complete the layout if the file starts, or may start, with counts."""
    if (candidate := _read_candidate(head, rows, layout.delimiter)) is None:
        if options.format == "counts":
            raise error_at(head.name, rows[0] if rows else Line(1, ""), "expected the counts V E or V E MAXWEIGHT")
        return False
    is_asked_for = options.format == "counts" or (options.header is True and layout.delimiter is None)
    is_certain = is_asked_for or candidate.header_rows == 2
    may_be_edge = not is_certain and candidate.is_as_wide_as_an_edge
    count_fits = head.complete and len(rows) - candidate.header_rows == candidate.edges

    if may_be_edge:
        if layout.delimiter not in (None, "\t") or not _could_be_header(head.name, rows[0], candidate, count_fits):
            return False
    elif is_certain or (candidate.body and (candidate.ids_fit or (count_fits and candidate.vertices > 1))):
        _declare_range(head.name, rows[0], candidate, layout)
    else:
        return False
    layout.counts = Counts(rows[0], candidate.edges, not may_be_edge, candidate.vertices, may_be_edge, is_bare=True)
    layout.skipped_lines = rows[candidate.header_rows - 1].number
    choose_columns(head, layout, rows[candidate.header_rows :] or rows[:may_be_edge], [], options, not may_be_edge)
    return True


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
        return self.low >= 0 and self.high <= vertices - (self.low == 0)


def _accept_header(name: str, counts: Counts, span: _IdSpan, metadata: Metadata) -> None:
    if not span.fits(counts.vertices):
        cause = f"the ids run from 0 to {counts.vertices}, which is one more vertex than the header declares"
        raise error_at(name, counts.line, cause)
    base = int(span.edges > 0 and span.high == counts.vertices)
    metadata.vertices = range(base, base + counts.vertices)
    metadata.format = "counts"
    metadata.header = f"counts: {counts.vertices} vertices from {base}, {counts.edges} edges"


def _judge_first_row(name: str, counts: Counts, span: _IdSpan) -> bool:
    """Whether it is a header, now that the whole file has been seen. A notice says what a close call came to."""
    line = counts.line
    if span.fits(counts.vertices) and span.edges == counts.edges:
        check_declared_sizes(name, line.number, counts.vertices, span.edges)
        notify(
            f"{name}, line {line.number}: read {line.text!r} as a header of counts; "
            "`format='edgelist'` reads it as an edge"
        )
        return True
    if span.fits(counts.vertices) and span.edges and counts.edges <= counts.vertices**2:
        doubt = " (if it is a header, the file is cut short)" if span.edges < counts.edges else ""
        _as_edge_notice(name, line, f"{span.edges:,} edges follow and not {counts.edges:,}{doubt}")
    return False


def read_counted_rows(head: Head, layout: Layout, counts: Counts, reading: Reading) -> Iterator[Chunk]:
    """The edges in the file's order. While the first row may yet prove to be one, those after it are held back."""
    span = _IdSpan()
    with HeldChunks(head.name, reading.spare_bytes // 2) as held:

        def release_with_first_row() -> Iterator[Chunk]:
            yield parse_one_line(head, layout, counts.line, reading)
            yield from held.release()

        is_open = counts.may_be_edge
        for chunk in read_rows(head, layout, reading):
            span.add(chunk)
            if is_open and (span.edges > counts.edges or not span.fits(counts.vertices)):
                is_open = False
                yield from release_with_first_row()
            if is_open:
                held.add(chunk)
            else:
                yield chunk

        if not counts.may_be_edge or _judge_first_row(head.name, counts, span):
            _accept_header(head.name, counts, span, layout.metadata)
            yield from held.release()
        elif is_open:
            yield from release_with_first_row()
