"""Changing which vertices a graph has: keeping the ids of its two columns apart, and listing all the records."""

from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

from gpugraph._core.arrays import Array, Labels, is_on_device, labels_as_array
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_column, as_labels, common_integers
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.numbering import LabelNumbering
from gpugraph._runtime.threads import take_on_threads
from gpugraph.errors import InputError, advise
from gpugraph.gpu.transfer import on_host_as_numpy, to_host
from gpugraph.graph import Graph


def _rebuilt(graph: Graph, u: Array, v: Array, labels: Labels, num_sources: int | None) -> Graph:
    """With ends from the host, and where the graph is."""
    return Graph(
        graph.to_same_device(u),
        graph.to_same_device(v),
        graph.w,
        labels,
        graph._directed,
        graph.info,
        _num_sources=num_sources,
        _weighing=graph._weighing,
    )._with_input_ids(graph._input_ids)


def _require_plain_labels(graph: Graph, option: str) -> None:
    labels = graph._labels
    if isinstance(labels, np.ndarray) and labels.dtype == object and not all(type(each) is str for each in labels):
        raise InputError(advise(option) + " needs labels that are all integers or all strings")


def with_two_sides(graph: Graph, isolated_by_side: list[Array] | None = None) -> Graph:
    """A label becomes a vertex on each side where it has an edge, or is given as isolated."""
    if graph.sides is not None:
        return graph
    _require_plain_labels(graph, "bipartite")
    sides = [_numbered_alone(graph, to_host(ends)) for ends in (graph.u, graph.v)]
    for side, isolated in enumerate(isolated_by_side or ()):
        if len(isolated):
            numbers, _, labels = _number_together(sides[side][1], isolated)
            sides[side] = take_on_threads(numbers, sides[side][0]), labels_as_array(labels)
    (u, sources), (v, targets) = sides
    return bipartite_graph(graph, u, v, sources, targets)


def _numbered_alone(graph: Graph, ends: Array) -> tuple[Array, Array]:
    """One column's ends among the vertices that it has, and the labels of those in ascending order."""
    (numbers,), used = number_vertices([ends])
    labels = graph.host_labels[labels_as_array(used)]
    if (labels[1:] > labels[:-1]).all():
        return numbers, labels
    (ranks,), ascending = number_vertices([labels])  # as those of NetworkX's graphs need not
    return ranks[numbers], labels_as_array(ascending)


def _as_text(ends: Array, labels: Array) -> tuple[Array, Array]:
    """Integers sort differently as text, so the ends are renumbered."""
    if labels.dtype == object:
        return ends, labels
    (ranks,), texts = number_vertices([labels.astype(str).astype(object)])
    return ranks[ends], labels_as_array(texts)


def bipartite_graph(like: Graph, u: Array, v: Array, sources: Array, targets: Array) -> Graph:
    """`u` counts among the sources and `v` among the targets. If one side's labels are text, all are."""
    if object in (sources.dtype, targets.dtype):
        (u, sources), (v, targets) = _as_text(u, sources), _as_text(v, targets)
    else:
        sources, targets = common_integers("vertex ids", [sources, targets])
    return _rebuilt(like, u, v + np.int32(len(sources)), np.concatenate([sources, targets]), len(sources))


def listed_labels(vertices: Any) -> Labels:
    """Of a list that was given in memory."""
    if isinstance(vertices, range) and vertices.step == 1:
        return vertices
    if len(getattr(vertices, "shape", ())) == 2:
        if vertices.shape[1] != 1:
            raise InputError(advise("vertices") + f" has {vertices.shape[1]} columns: pass the one that has the labels")
        vertices = on_host_as_numpy(vertices)[:, 0]
    if isinstance(vertices, Set | Mapping | Iterator | range):
        vertices = list(vertices)
    column = as_column("vertices", on_host_as_numpy(vertices) if is_on_device(vertices) else vertices)
    return as_labels("vertices", column)


def _number_together(own: Labels, listed: Labels) -> tuple[Array, Array, Labels]:
    """Integers among text are taken as text, as in a file."""
    if all(isinstance(each, range) or each.dtype != object for each in (own, listed)):
        (own_numbers, listed_numbers), labels = number_vertices([labels_as_array(own), labels_as_array(listed)])
        return own_numbers, listed_numbers, labels
    numbering = LabelNumbering("the vertices", is_text=True)
    numbered = [
        numbering.number_text(each) if isinstance(each, TextLabels) else numbering.number_labels(labels_as_array(each))
        for each in (own, listed)
    ]
    labels, ranks = numbering.finish_packed()
    return take_on_threads(ranks, numbered[0]), take_on_threads(ranks, numbered[1]), labels


def with_listed_vertices(graph: Graph, listed: Labels, name: str) -> Graph:
    """In a bipartite graph, the list is of the sources. It may have a label twice."""
    _require_plain_labels(graph, "vertices")
    sides = [graph._label_column().labels] if graph.sides is None else graph._labels_by_side()
    numbers, listed_numbers, labels = _number_together(sides[0], listed)
    is_listed = np.zeros(len(labels), np.bool_)
    is_listed[listed_numbers] = True
    if not is_listed.all():
        missing = np.flatnonzero(~is_listed[numbers])
        more = f", nor are {len(missing) - 1:,} more" if len(missing) > 1 else ""
        place = graph.info.get("file", "the graph")
        raise InputError(f"{place} has the vertex {graph.label_of(int(missing[0]))!r}, which is not in " + name + more)
    u, v = take_on_threads(numbers, to_host(graph.u)), to_host(graph.v)
    if graph.sides is None:
        return _rebuilt(graph, u, take_on_threads(numbers, v), labels, None)
    return bipartite_graph(graph, u, v - np.int32(len(numbers)), labels_as_array(labels), labels_as_array(sides[1]))
