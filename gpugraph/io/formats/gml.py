"""GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

igraph misreads the numbers and the escapes that NetworkX writes. NetworkX refuses text that is not ASCII and repeated
edges, and loses their order. Hence this small parser.
"""

import html
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from gpugraph._convert.attributed import from_file_attributes
from gpugraph._core.arrays import Array
from gpugraph._edges.labels import labels_from_text
from gpugraph.errors import InputError
from gpugraph.io.reading import Opened, Reading, open_graph
from gpugraph.io.source import MAX_NESTING
from gpugraph.io.text.blocks import Head

Pairs: TypeAlias = list[tuple[str, Any]]  # a value is text, or further pairs

_PAIR_OR_END = re.compile(r'(?:\s|#[^\n]*\n)*+(?:(\])|([A-Za-z_]\w*)\s*(?:(\[)|"([^"]*)"|([^\s\[\]"]+)))')
_NOTHING_MORE = re.compile(r"(\s|#[^\n]*|\x1a)*+")


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w+;", lambda escape: html.unescape(escape[0]), text) if "&" in text else text


def _parse(name: str, text: str) -> Pairs:
    lists: list[Pairs] = [[]]
    at = 0
    while (found := _PAIR_OR_END.match(text, at)) and not (found[1] and len(lists) == 1):
        closing, key, opening, quoted, bare = found.groups()
        if closing:
            lists.pop()
        elif opening:
            if len(lists) > MAX_NESTING:
                raise InputError(f"{name}: its lists are nested more than {MAX_NESTING:,} deep")
            lists.append([])
            lists[-2].append((key, lists[-1]))
        else:
            lists[-1].append((key, bare or _unescaped(quoted)))
        at = found.end()
    at = rest.end() if (rest := _NOTHING_MORE.match(text, at)) else at
    if at < len(text) or len(lists) > 1:
        line = text.count("\n", 0, at) + 1
        cause = f"expected a key and its value at {text[at : at + 20]!r}" if at < len(text) else "a list is not closed"
        raise InputError(f"{name}, line {line}: it cannot be read as GML: {cause}")
    return lists[0]


def _records(graph: Pairs, kind: str) -> Iterator[dict[str, str]]:
    """Without nested lists such as `graphics`, which have no bearing on the graph."""
    for key, pairs in graph:
        if key == kind and isinstance(pairs, list):
            yield {name: value for name, value in pairs if isinstance(value, str)}


def _labels(nodes: list[dict[str, str]]) -> Array:
    """The first attribute that tells all the vertices apart, or else their numbers from 1."""
    for attribute in ("label", "id"):
        texts = [node.get(attribute, "") for node in nodes]
        if all(texts) and len(set(texts)) == len(texts):
            return labels_from_text(texts)
    return np.arange(1, len(nodes) + 1)


def _decoded(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")  # which the format prescribes


def open_gml(head: Head, reading: Reading) -> Opened:
    text = "\n" * head.rewind_to(0) + _decoded(b"".join(head.source.pieces()))
    graph = next((pairs for key, pairs in _parse(head.name, text) if key == "graph" and isinstance(pairs, list)), None)
    if graph is None:
        raise InputError(f"{head.name} cannot be read as GML: it holds no graph")
    nodes, edges = list(_records(graph, "node")), list(_records(graph, "edge"))
    place = {node["id"]: index for index, node in enumerate(nodes) if "id" in node}
    if len(place) < sum("id" in node for node in nodes):
        raise InputError(f"{head.name} cannot be read as GML: two nodes have the same id")
    ends = [[edge.pop(end, "") for end in ("source", "target")] for edge in edges]
    for position, pair in enumerate(ends, 1):
        if unknown := [end for end in pair if end not in place]:
            raise InputError(f"{head.name}: edge {position} leads to {unknown[0]!r}, which is the id of no node")
    numbers = np.array([[place[end] for end in pair] for pair in ends], np.int32).reshape(-1, 2)
    directed = ("directed", "1") in graph
    whole = from_file_attributes(head.name, _labels(nodes), numbers, edges, directed, reading.options)
    return open_graph("gml", whole, reading)
