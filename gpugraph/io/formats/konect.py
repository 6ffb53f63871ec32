"""KONECT's edge lists: a comment `% sym`, `% asym` or `% bip`, and perhaps a second with the sizes.

In a `dynamic` one, a row is an event: its third field is +1 where the edge is added, and -1 where it is removed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph.errors import notify
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.text.blocks import Head, comments_before, content_lines
from gpugraph.io.text.edge_rows import declare_vertices, plan_edges, with_mapped_targets
from gpugraph.io.text.plan import Plan, counts_in
from gpugraph.io.text.rows import Adjust, StatedEdges, open_rows

if TYPE_CHECKING:
    from gpugraph.io.text.fields import Rows


def _events_in(rows: "Rows", plan: Plan, has_times: bool) -> tuple[Array, ...]:
    from gpugraph.io.text.general import edges_in, parse_numbers

    u, v, changes = edges_in(rows, plan, is_utf8=True)[:3]
    times = parse_numbers(rows.column(3), rows.lines, "time") if has_times else np.zeros(len(u), np.int32)
    return u, v, np.asarray(changes) > 0, times


def _last_state(
    head: Head, plan: Plan, has_times: bool, is_symmetric: bool, adjust: Adjust | None, reading: Reading
) -> Iterator[Chunk]:
    """The edges whose latest event adds them. Every event is held in memory."""
    from gpugraph.io.text.fields import read_fields

    events = list(read_fields(head, plan, reading.block_bytes, partial(_events_in, plan=plan, has_times=has_times)))
    u, v, is_added, times = map(np.concatenate, zip(*events, strict=True))
    first, second = (np.minimum(u, v), np.maximum(u, v)) if is_symmetric else (u, v)
    order = np.lexsort((times, second, first))
    is_latest = np.r_[(np.diff(first[order]) != 0) | (np.diff(second[order]) != 0), True]
    kept = np.sort(order[is_latest & is_added[order]])
    chunk = Chunk(u[kept], v[kept])
    yield reading.finish(adjust(chunk) if adjust else chunk)


def open_konect(head: Head, reading: Reading) -> Opened:
    options, lines = reading.options, content_lines(head)
    comments = comments_before(head, lines)
    words = [line.text.lstrip("%").split() for line in comments]
    banner = words[0] if words else []
    kind = banner[0] if banner else "sym"
    sizes = counts_in(words[1]) if len(words) > 1 else []
    metadata, plan, adjust = Metadata("konect", directed=kind == "asym", header="comments"), Plan(), None
    if len(sizes) == 3:
        plan = Plan(id_ranges=declare_vertices(head, comments[1], metadata, [*sizes[1:], sizes[0]], kind == "bip"))
        adjust = partial(with_mapped_targets, scale=1, offset=sizes[1]) if kind == "bip" else None
    elif kind == "bip":
        plan, adjust = Plan(id_ranges=(range(1, 2**63),) * 2), partial(with_mapped_targets, scale=-1, offset=0)
        notify(f"{head.name} has two sides of unstated size: vertex j of the second is labelled -j")

    width = len(lines[0].text.split()) if lines else 0
    if banner[1:2] == ["dynamic"] and width > 2 and not options.chooses_columns:
        plan = replace(plan, weight=2, whole_number_ids=True, id_ranges=plan.id_ranges or (range(2**63),) * 2)
        return metadata, _last_state(head, plan, width > 3, kind == "sym", adjust, reading)
    plan = plan_edges(head, plan, lines, metadata, options)
    check_count = StatedEdges(comments[1], sizes[0], firm=False).check if sizes else None
    return open_rows(head, plan, metadata, reading, check_count, adjust)
