"""The vertices of the formats that declare a range of ids, such as 1..V."""

from gpugraph.errors import notify
from gpugraph.io.reading import check_declared_sizes
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import Head, Line


def declare_vertices(
    head: Head, layout: Layout, line: Line, left: int, right: int, edges: int, bipartite: bool
) -> None:
    """Vertices 1..left; in a bipartite graph, the other side's follow them."""
    vertices = left + right if bipartite else max(left, right)
    check_declared_sizes(head.name, line.number, vertices, edges)
    layout.metadata.vertices, layout.metadata.expected_vertices = range(1, vertices + 1), vertices
    layout.metadata.header = f"sizes: {vertices} vertices from 1, {edges} edges"
    layout.whole_number_ids = True
    layout.id_ranges = (range(1, left + 1), range(1, right + 1)) if bipartite else (layout.metadata.vertices,) * 2
    if bipartite:
        layout.target_map = (1, left)
        notify(
            f"{head.name} has two sides of {left:,} and {right:,} vertices: "
            f"vertex j of the second is labelled {left} + j"
        )
