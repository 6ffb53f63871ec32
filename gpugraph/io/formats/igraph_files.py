"""GraphML, GML and Pajek, through igraph."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpugraph._convert.attributed import from_igraph
from gpugraph._core.arrays import narrowed
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError, import_optional, notify
from gpugraph.graph import Graph
from gpugraph.io.formats.whole_graph import open_graph
from gpugraph.io.reading import Metadata, Reading, check_declared_sizes
from gpugraph.io.text.lines import Head

_TITLES = {"graphml": "GraphML", "gml": "GML", "pajek": "Pajek"}
_LABEL_ATTRIBUTES = {"graphml": ["id"], "gml": ["label", "id"], "pajek": ["name"]}


def _content(head: Head) -> bytes:
    head.rewind_to(0)
    content = b"".join(iter(lambda: head.source.read(2**22), b""))
    # It has been recoded, whatever an XML declaration says.
    return re.sub(rb"^(<\?xml[^>]*?) encoding=\S+?['\"]", rb"\1", content) if head.source.encoding else content


def _parse(name: str, format: str, content: bytes) -> Any:
    igraph = import_optional("igraph", "igraph")
    with tempfile.TemporaryFile() as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        file.write(content)
        file.seek(0)
        try:
            graph = getattr(igraph.Graph, f"Read_{_TITLES[format]}")(file)
        except (igraph.InternalError, NotImplementedError, UnicodeError) as error:
            cause = re.sub(r"^Error at \S+ ", "", str(error))
            raise InputError(f"{name} cannot be read as {_TITLES[format]}: {cause}") from error
    for remark in dict.fromkeys(re.sub(r" Location: .*", "", str(each.message)) for each in caught):
        if "Composite" not in remark:  # such as `graphics`, which has no bearing on the graph
            notify(f"{name}: {remark}")
    return graph


def _pajek_direction(name: str, content: bytes) -> bool | None:
    """igraph goes by the last section, though it be empty."""
    if size := re.search(rb"(?im)^\s*\*vertices\s+(\d+)", content):
        check_declared_sizes(name, 1, int(size[1]), 0)
    filled = {kind.lower() for kind in re.findall(rb"(?im)^\s*\*(arcs|edges)[^\n]*\s+\d", content)}
    if len(filled) > 1:
        notify(f"{name} has both arcs and edges, and all were read as undirected; `directed=True` changes that")
    return filled == {b"arcs"} if filled else None


def _labels(graph: Any, format: str) -> list[Any]:
    """The first attribute that tells all the vertices apart, or else their numbers from 1."""
    for attribute in _LABEL_ATTRIBUTES[format]:
        values = graph.vs[attribute] if attribute in graph.vs.attributes() else []
        texts = [f"{value:.0f}" if isinstance(value, float) else value for value in values]
        if all(texts) and len(set(texts)) == graph.vcount():
            return labels_from_text(texts).tolist()
    return list(range(1, graph.vcount() + 1))


def open_with_igraph(head: Head, reading: Reading, format: str) -> tuple[Metadata, Iterator[Chunk]]:
    content = _content(head)
    directed = _pajek_direction(head.name, content) if format == "pajek" else None
    parsed = _parse(head.name, format, content)
    if directed and not parsed.is_directed():  # which has lost the order of each edge's ends
        parsed = _parse(head.name, format, content.rstrip() + b"\n*Arcs\n")
    parsed.vs["name"] = _labels(parsed, format)
    graph = from_igraph(head.name, parsed, reading.options)
    weights = graph.w  # igraph holds every number as a float
    if weights is not None and len(weights) and np.all((weights == np.round(weights)) & (abs(weights) < 2**53)):
        weights = narrowed(weights.astype(np.int64))
    directed = graph.directed if directed is None else directed
    return open_graph(format, Graph(graph.u, graph.v, weights, graph.host_labels, directed, graph.info), reading)
