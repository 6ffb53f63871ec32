"""What the formats share that are read whole, by a library or as one array."""

from collections.abc import Iterator

from gpugraph._convert.graphs import chunk_of
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.weights import reweighted
from gpugraph.graph import Graph
from gpugraph.io.reading import Metadata, Reading


def open_graph(format: str, graph: Graph, reading: Reading, header: str = "none") -> tuple[Metadata, Iterator[Chunk]]:
    metadata = Metadata(format, graph.directed, header, **graph.info)
    metadata.vertices, metadata.expected_vertices = graph.host_labels, graph.num_vertices
    metadata.numbered = reweighted(NumberedEdges(graph.u, graph.v, graph.w, graph.host_labels), reading.options)
    return metadata, (reading.finish(chunk_of(each)) for each in [graph])
