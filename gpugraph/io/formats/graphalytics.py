"""LDBC Graphalytics: an edge list in a `.e` file, with its vertices in a `.v` and its direction in a `.properties`."""

import re

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._edges.gather import EdgeBuffer
from gpugraph._edges.options import ReadOptions
from gpugraph.io.formats.edge_list import open_edge_list
from gpugraph.io.reading import Opened, Reading
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import Head
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.rows import read_rows


def _vertices_in(source: Source) -> Array:
    buffer, options = EdgeBuffer(source.name), ReadOptions(trust_labels=True)
    for chunk in read_rows(Head(source, options), Plan(target=0, trusts_labels=True), Reading(options)):
        buffer.add(chunk)
    return labels_as_array(buffer.build().labels)


def open_graphalytics(head: Head, reading: Reading) -> Opened:
    metadata, chunks = open_edge_list(head, reading, "graphalytics")
    if vertex_file := head.source.companion(".v"):
        metadata.vertices = _vertices_in(vertex_file)
        metadata.header = f"vertices from {vertex_file.name.rpartition('/')[2]}"
    if properties := head.source.companion(".properties"):
        metadata.directed = re.search(rb"(?m)^[^#\n]*\.directed\s*=\s*true", properties.read(2**20)) is not None
    return metadata, chunks
