"""Headers made of bare counts: `V E MAXWEIGHT`, `V E`, `V V E`, and V and E on two lines.

A first row with as many fields as the others may just as well be an edge. It is counts only if E edges follow, their
ids fit V and their weights fit MAXWEIGHT, which is known only at the end of the file.
"""

from gpugraph.arrays import INT32_MAX
from gpugraph.errors import InputError, notify
from gpugraph.io.edge_list import choose_columns
from gpugraph.io.layout import Counts, Layout, check_declared_sizes, counts_in, is_integer, is_number, split_fields
from gpugraph.io.lines import Head, Line, error_at
from gpugraph.io.options import ReadOptions


def _as_edge_notice(name: str, line: Line, reason: str) -> None:
    notify(
        f"{name}, line {line.number}: read {line.text!r} as an edge, not as a header of counts, because {reason}; "
        "--format counts or --format edgelist settles it"
    )


def lay_out_counts(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> bool:
    """Complete the layout if the file starts, or may start, with counts."""
    forced = options.format == "counts" or (options.header is True and layout.delimiter is None)
    table = [split_fields(row.text, layout.delimiter) for row in rows[:2000]]
    first, lead = counts_in(table[0]) if table else [], 1
    if len(first) == 1 and len(table) > 1 and len(table[1]) == 1:
        first, lead, forced = first + counts_in(table[1]), 2, True
    if len(first) not in (2, 3):
        if options.format == "counts":
            raise error_at(head.name, rows[0] if rows else Line(1, ""), "expected the counts V E or V E MAXWEIGHT")
        return False

    body = table[lead:]
    width = len(body[0]) if body else 3
    square = (
        len(first) == 3
        and first[0] == first[1]
        and (width == 2 or (head.complete and first[2] == len(rows) - 1 != first[1]))
    )
    vertices, edges = first[0], first[2 if square else 1]
    ids = [int(each) if is_integer(each) and len(each) < 100 else -1 for row in body for each in row[:2]]
    ids_fit = min(ids, default=0) >= 0 and max(ids, default=0) <= vertices and not (0 in ids and vertices in ids)
    count_fits = head.complete and len(rows) - lead == edges
    may_be_edge = not forced and len(first) == width
    if not forced and not may_be_edge and not (body and (ids_fit or (count_fits and vertices > 1))):
        return False
    if may_be_edge:
        if layout.delimiter not in (None, "\t") or (vertices < 2 and body):
            return False
        weights = [float(row[2].replace(",", ".")) for row in body if len(row) > 2 and is_number(row[2])]
        too_heavy = not square and len(first) == 3 and max(weights, default=0) > first[2]
        if not ids_fit or too_heavy or vertices > INT32_MAX:
            if count_fits and min(ids, default=0) >= 0:
                reason = (
                    "a weight is above the third number"
                    if ids_fit and too_heavy
                    else "the ids do not fit the first number"
                )
                _as_edge_notice(head.name, rows[0], reason)
            return False
    else:
        check_declared_sizes(head.name, rows[0], vertices, edges)
        allowed = range(1, vertices + 1) if vertices in ids and 0 not in ids else range(vertices + (0 not in ids))
        layout.id_ranges, layout.whole_number_ids = (allowed, allowed), True
        layout.facts.format, layout.facts.expected_vertices = "counts", vertices

    layout.counts = Counts(rows[0], edges, not may_be_edge, vertices, may_be_edge)
    layout.skipped_lines = rows[lead - 1].number
    choose_columns(head, layout, rows[lead:] or rows[:may_be_edge], [], options)
    return True


def settle_counts(name: str, layout: Layout, edges: int, ids: tuple[int, int] | None) -> bool:
    """Hold the header against the edges read, whose ids span `ids` unless they are text. Return whether it stands."""
    counts = layout.counts
    assert counts is not None
    line, vertices = counts.line, counts.vertices
    ids_fit = vertices is None or (ids is not None and ids[0] >= 0 and ids[1] <= vertices - (ids[0] == 0 and edges > 0))
    if counts.may_be_edge:
        if not ids_fit or edges != counts.edges:
            if ids_fit and edges and counts.edges <= (vertices or 0) ** 2:
                reason = f"{edges:,} edges follow and not {counts.edges:,}"
                _as_edge_notice(
                    name, line, reason + (" (if it is a header, the file is cut short)" if edges < counts.edges else "")
                )
            return False
        check_declared_sizes(name, line, vertices or 0, edges)
        notify(
            f"{name}, line {line.number}: read {line.text!r} as a header of counts; "
            "--format edgelist reads it as an edge"
        )
    elif edges != counts.edges:
        message = f"{name}: line {line.number} declares {counts.edges:,} edges, but the file has {edges:,}"
        if edges < counts.edges and counts.firm:
            raise InputError(f"{message}; it may be cut short")
        if edges < counts.edges or counts.firm:
            notify(message + ("; it may be cut short" if edges < counts.edges else "; all were read"))

    if vertices is not None:
        if not ids_fit:
            raise error_at(
                name, line, f"the ids run from 0 to {vertices}, which is one more vertex than the header declares"
            )
        base = int(edges > 0 and ids is not None and ids[1] == vertices)
        layout.facts.vertices = range(base, base + vertices)
        layout.facts.format = "counts"
        layout.facts.header = f"counts: {vertices} vertices from {base}, {counts.edges} edges"
    return True
