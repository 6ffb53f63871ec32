"""Pajek's `.net` files, through igraph."""

import re
import warnings
from typing import Any

import numpy as np

from gpugraph._convert.attributed import edges_of_igraph, from_file_attributes
from gpugraph._convert.ways import with_direction
from gpugraph._core.arrays import Array
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError, import_optional, notify
from gpugraph.io.byte_streams import temporary_copy
from gpugraph.io.reading import Opened, Reading, check_declared_sizes, open_graph
from gpugraph.io.text.blocks import Head


def _parse(name: str, content: bytes) -> Any:
    igraph = import_optional("igraph", "igraph")
    with temporary_copy(name, [content]) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            graph = igraph.Graph.Read_Pajek(file)
        except (igraph.InternalError, NotImplementedError, UnicodeError) as error:
            cause = re.sub(r"^Error at \S+ ", "", str(error))
            raise InputError(f"{name} cannot be read as Pajek: {cause}") from error
    for remark in dict.fromkeys(re.sub(r" Location: .*", "", str(each.message)) for each in caught):
        notify(f"{name}: {remark}")
    return graph


def _labels(graph: Any) -> Array:
    """The names if they tell all the vertices apart, or else their numbers from 1."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    are_distinct = all(names) and len(set(names)) == graph.vcount()
    return labels_from_text(names) if are_distinct else np.arange(1, graph.vcount() + 1)


def open_pajek(head: Head, reading: Reading) -> Opened:
    head.rewind_to(0)
    content, options = b"".join(head.source.pieces()), reading.options
    if size := re.search(rb"(?im)^[ \t]*\*vertices\s+(\d{1,30})", content):
        check_declared_sizes(head.name, 1, int(size[1]), 0)
    # igraph takes the direction from the last section, though it be empty.
    sections = list(re.finditer(rb"(?im)^[ \t]*\*(arcs|edges)[^\n]*\s+\d", content))
    are_arcs = [section[1].lower() == b"arcs" for section in sections]
    parsed = _parse(head.name, content)
    directed = any(are_arcs) if sections else parsed.is_directed()
    if (directed or options.directed) and not parsed.is_directed():  # which has lost the order of each edge's ends
        parsed = _parse(head.name, content.rstrip() + b"\n*Arcs\n")
    graph = from_file_attributes(head.name, _labels(parsed), *edges_of_igraph(parsed), directed, options)
    if len(set(are_arcs)) > 1:
        starts = [_parse(head.name, content[: section.start()]).ecount() for section in sections[1:]]
        ways = np.repeat(np.array(are_arcs, np.int8), np.diff([0, *starts, graph.num_edges]))
        graph = with_direction(graph, ways, options)
    return open_graph("pajek", graph, reading)
