"""GraphML, through Python's XML parser. The vertices and edges of a nested graph belong to the whole.

igraph drops nested graphs and a key's second type, and NetworkX loses the order of the edges, which breaks ties.
"""

from collections.abc import Callable
from typing import Any
from xml.parsers import expat

import numpy as np

from gpugraph._convert.attributed import from_file_attributes
from gpugraph._convert.ways import with_direction
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError, advise
from gpugraph.io.reading import Opened, Reading, open_graph
from gpugraph.io.source import MAX_NESTING
from gpugraph.io.text.blocks import Head


class _Elements:
    """Takes note of the elements as the parser meets them."""

    def __init__(self) -> None:
        self.vertices: dict[str, int] = {}
        self.ends: list[int] = []
        self.edges: list[dict[str, Any]] = []
        self.ways: list[bool] = []  # whether each edge is directed
        self.is_directed = False  # as the outermost graph says
        self.graphs = self.hyperedges = 0
        self._open: list[str] = []
        self._defaults_by_graph: list[bool] = []
        self._names: dict[str, str] = {}  # of the edges' attributes, by the id of their key
        self._defaults: dict[str, str] = {}
        self._key: str | None = None  # the attribute that is being declared
        self._store_text: Callable[[str], None] | None = None
        self._text: list[str] = []

    def _vertex(self, name: str) -> int:
        return self.vertices.setdefault(name, len(self.vertices))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition(" ")[2], self._open[-1] if self._open else ""
        self.graphs += tag == "graph" and parent == "graphml"
        if parent in ("data", "skipped") or self.graphs > 1:
            tag = "skipped"
        self._open.append(tag)
        if len(self._open) > MAX_NESTING:
            raise RecursionError
        if tag == "edge":
            self.ends += self._vertex(attributes["source"]), self._vertex(attributes["target"])
            self.edges.append(dict(self._defaults))
            stated = attributes.get("directed")
            self.ways.append(self._defaults_by_graph[-1] if stated is None else stated in ("true", "1"))
        elif tag == "data" and parent == "edge" and (name := self._names.get(attributes["key"])):
            self._collect_text(self.edges[-1], name)
        elif tag == "node":
            self._vertex(attributes["id"])
        elif tag == "graph":
            self._defaults_by_graph.append(attributes.get("edgedefault", "directed") == "directed")
            self.is_directed = self._defaults_by_graph[0]
        elif tag == "key":
            is_for_edges = attributes.get("for", "all") in ("edge", "all") and "yfiles.type" not in attributes
            self._key = attributes.get("attr.name", attributes["id"]) if is_for_edges else None
            self._names[attributes["id"]] = self._key or ""
        elif tag == "default" and self._key:
            self._collect_text(self._defaults, self._key)
        self.hyperedges += tag == "hyperedge"

    def _collect_text(self, target: dict[str, str], name: str) -> None:
        self._store_text, self._text = lambda text: target.__setitem__(name, text), []

    def text(self, text: str) -> None:
        if self._store_text:
            self._text.append(text)

    def end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "graph":
            self._defaults_by_graph.pop()
        elif tag in ("data", "default") and self._store_text:
            self._store_text("".join(self._text).strip())
            self._store_text = None


def _parse(head: Head) -> _Elements:
    # A recoded file is UTF-8 by now, whatever its declaration says.
    parser, found = expat.ParserCreate("utf-8" if head.source.encoding else None, " "), _Elements()
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler, parser.buffer_text = found.text, True
    skipped = head.rewind_to(0)
    try:
        for piece in head.source.pieces():
            parser.Parse(piece)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
    except KeyError as error:
        cause = f"an element lacks its {error}"
    except RecursionError:
        cause = f"its elements are nested more than {MAX_NESTING:,} deep"
    except IndexError:
        cause = "an edge stands outside any graph"
    except (LookupError, ValueError) as error:  # of the declared encoding
        cause = f"{error}; " + advise("encoding") + " names the encoding"
    else:
        return found
    raise InputError(f"{head.name}, line {skipped + parser.CurrentLineNumber}: it cannot be read as GraphML: {cause}")


def open_graphml(head: Head, reading: Reading) -> Opened:
    found, options = _parse(head), reading.options
    if not found.graphs:
        raise InputError(f"{head.name} cannot be read as GraphML: it holds no graph")
    if found.graphs > 1:
        raise InputError(f"{head.name} holds {found.graphs} graphs: save the one that you want in a file of its own")
    if found.hyperedges:
        raise InputError(
            f"{head.name} has hyperedges, which a graph cannot hold: remove them, or replace them by edges"
        )
    labels, ends = labels_from_text(list(found.vertices)), np.array(found.ends, np.int32).reshape(-1, 2)
    graph = from_file_attributes(head.name, labels, ends, found.edges, found.is_directed, options)
    return open_graph("graphml", with_direction(graph, np.array(found.ways, np.int8), options), reading)
