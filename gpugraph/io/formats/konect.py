"""KONECT's edge lists: a comment `% sym`, `% asym` or `% bip`, and perhaps a second with the sizes."""

from collections.abc import Iterator

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.layout import Counts, Layout, counts_in
from gpugraph.io.text.lines import Head, comments_before, content_lines
from gpugraph.io.text.rows import open_rows, read_rows
from gpugraph.io.text.vertex_ranges import declare_vertices

KONECT_BANNER = r"%\s*(sym|asym|bip)\s+\w+\s*$"


def _layout(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head)
    comments = comments_before(head, rows)
    words = [line.text.lstrip("%").split() for line in comments] + [[], []]
    kind = words[0][0] if words[0] else "sym"
    layout = Layout(Metadata("konect", directed=kind == "asym", header="comments"))
    sizes = counts_in(words[1])
    if sizes:
        layout.counts = Counts(comments[1], sizes[0], firm=False)
    if len(sizes) == 3:
        declare_vertices(head, layout, comments[1], sizes[1], sizes[2], sizes[0], bipartite=kind == "bip")
    elif kind == "bip":
        layout.whole_number_ids, layout.id_ranges, layout.target_map = True, (range(1, 2**63),) * 2, (-1, 0)
        notify(f"{head.name} has two sides of unstated size: vertex j of the second is labelled -j")
    choose_columns(head, layout, rows, [], options)
    return layout


def open_konect(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    layout = _layout(head, reading.options)
    return open_rows(head, layout, read_rows(head, layout, reading))
