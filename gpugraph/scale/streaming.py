"""Forests and components in one pass, in memory that follows the vertices and not the edges."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

from gpugraph import components
from gpugraph._convert.graphs import ensure_graph
from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._core.tables import EdgeResult
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.weighing import Weighing
from gpugraph._dispatch.job import check_request
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import check_labels
from gpugraph._edges.options import ReadArguments, ReadOptions
from gpugraph._edges.weights import codes_of, label_codes
from gpugraph._runtime.devices import Device
from gpugraph._runtime.threads import use_threads
from gpugraph.components import Components, ComponentsAlgorithm
from gpugraph.errors import MemoryLimitError
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.io.read import with_vertex_options
from gpugraph.io.stream import Declared, EdgeStream, StreamSource
from gpugraph.mst import ForestAlgorithm, SpanningForest
from gpugraph.scale.accumulator import Accumulator
from gpugraph.scale.budget import Budget, estimate_distinct
from gpugraph.scale.convert import keep_parsed_forms
from gpugraph.scale.footprint import Footprint, TooManyVertices, text_bytes_per_label
from gpugraph.scale.partial import Method, PartialForest, Reduction, as_components, as_forest

_UNEVEN_SHARES = 1.25  # a share is cut by bytes, and early lines are often shorter


class _Survey:
    """What the rest of a refused input would ask of a budget, beside the number of its vertices."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self._text_bytes = footprint.text_bytes_per_label(None)  # None while all labels are integers
        self._digits = 0  # of the longest integer, which the first text label would turn into text

    def codes_of(self, labels: Array) -> Array:
        if labels.dtype == object:
            self._note_text(labels)
        elif len(labels):
            self._digits = max(self._digits, len(str(labels.min())), len(str(labels.max())))
        return codes_of(labels)

    def _note_text(self, labels: TextLabels | Array) -> None:
        self._text_bytes = max(self._text_bytes or 0, text_bytes_per_label(labels))

    def codes_in(self, piece: Chunk | Declared) -> list[Array]:
        if isinstance(piece, Declared):
            return [self.codes_of(labels_as_array(piece.labels))]
        if piece.w is not None:
            self._footprint.weight_bytes = max(self._footprint.weight_bytes, piece.w.itemsize)
        if piece.names is None:
            return [self.codes_of(piece.u), self.codes_of(piece.v)]
        self._note_text(piece.names)
        return label_codes(piece)

    def bytes_needed(self, vertices: int) -> int:
        text_bytes = self._text_bytes and max(self._text_bytes, self._digits + 1) * vertices
        return self._footprint.bytes_needed(vertices, text_bytes)


def _refusal(accumulator: Accumulator, last: Chunk | Declared, rest: Iterator[Chunk | Declared]) -> MemoryLimitError:
    """Go on through the input, only counting, so that the error can name a budget that will do."""
    numbering, survey = accumulator.numbering, _Survey(accumulator.footprint)
    if isinstance(last, Declared) and isinstance(last.labels, range):
        count = max(len(last.labels), numbering.count)
        shown = f"{count:,}"
    else:
        later = (codes for piece in chain([last], rest) for codes in survey.codes_in(piece))
        count = max(estimate_distinct(chain(map(survey.codes_of, numbering.in_batches()), later)), numbering.count)
        count, shown = count * 11 // 10, f"roughly {count:,}"
    needed = survey.bytes_needed(count)
    if accumulator.sides:  # each label may be on both sides, and has a second table
        needed = 2 * needed + 2 * count * accumulator.footprint.for_sides // max(numbering.count, 1)
    return accumulator.budget.refusal(accumulator.name, shown, needed * 8 // 7)  # an eighth may go on a direct table


def stream_forest(
    source: Any,
    method: Method,
    max_memory: int | str | None,
    options: ReadOptions,
    keeps_positions: bool = True,
    share: tuple[int, int] | None = None,
    reduction: Reduction = "forest",
) -> PartialForest:
    """A cluster's task names its `share` of the one item, and holds that whole if it fits."""
    start, budget = time.perf_counter(), Budget(max_memory)
    if share is None:
        keep_parsed_forms(source, budget, options)
    accumulator = Accumulator("the input", method, budget, keeps_positions, bool(options.bipartite))
    stream = EdgeStream(source, budget.reading(options, share or (0, 1)), budget.piece_edges)
    with use_threads(budget.threads):
        with closing(iter(stream)) as pieces:
            for piece in pieces:
                accumulator.name = stream.name
                if share and stream.first and not accumulator.edges_seen:
                    accumulator.expect(int(_UNEVEN_SHARES * stream.first.expected_edges / share[1]))
                try:
                    if isinstance(piece, Chunk):
                        accumulator.add(piece)
                    else:
                        accumulator.declare(*piece)
                except TooManyVertices:
                    raise _refusal(accumulator, piece, pieces) from None
        whole = accumulator.finish(reduction)
    whole.stats["seconds"]["read"] = time.perf_counter() - start - sum(whole.stats["seconds"].values())
    whole = whole._replace(trusts_labels=stream.trusts_labels)
    whole.graph._weighed_as(Weighing() if options.ignores_weights else stream.weighing)
    if stream.first is not None:
        whole.graph.info.update(stream.first.info | {"directed": bool(stream.first.directed)})
        whole = whole._replace(count_checks=(stream.first.check_edge_count,))
    if share is not None:
        return whole
    if stream.first and stream.parts == 1 and not options.bipartite:
        stream.first.check_vertices(whole.graph.host_labels, options)
    elif not stream.trusts_labels:
        for labels in whole.graph._labels_by_side():
            check_labels("the input", labels, options)
    return whole._replace(graph=with_vertex_options(whole.graph, options))


def stream_spanning_tree(
    source: StreamSource,
    max_memory: int | str | None = None,
    *,
    maximum: bool = False,
    weighted: bool | None = None,
    device: Device = "auto",
    algorithm: ForestAlgorithm = "auto",
    **read_options: Unpack[ReadArguments],
) -> SpanningForest:
    """Find the spanning forest of edges that do not fit in memory, in one pass.

    Parameters
    ----------
    source
        A file, or an iterable of parts whose edges follow one another. A part is a file, a tuple `(u, v)` or
        `(u, v, w)` of arrays, or anything else that `as_graph` takes. One frame is one part.
    max_memory
        Bytes, or text such as "2G". By default, four fifths of what is free.
    maximum
        Find the maximum spanning forest.
    weighted
        False makes each edge weigh 1.
    device, algorithm
        As for `minimum_spanning_tree`.
    **read_options
        As for `read`. `random_weights` applies to arrays and frames too.

    Returns
    -------
    SpanningForest
        With the `edge_ids` that the whole graph would give.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read.

    Examples
    --------
    >>> chunks = [([0, 1], [1, 2], [5, 4]), ([0], [2], [1])]
    >>> gg.stream_spanning_tree(iter(chunks), "1G").edge_ids.tolist()
    [1, 2]
    """
    options = weighted_as(weighted, read_options)
    forest = as_forest(stream_forest(source, Method(maximum, device, algorithm), max_memory, options), maximum, options)
    if isinstance(source, Graph | EdgeResult):  # which may have been made from an earlier input
        graph = ensure_graph(source)
        forest.graph._input_ids = to_host(graph._input_ids_at(graph.to_same_device(forest.edge_ids)))
    return forest


def weighted_as(weighted: bool | None, read_options: ReadArguments) -> ReadOptions:
    return replace(ReadOptions(**read_options), weight="none") if weighted is False else ReadOptions(**read_options)


def unweighted(read_options: ReadArguments) -> ReadOptions:
    return ReadOptions(**read_options).without("weights")


def stream_components(
    source: StreamSource,
    max_memory: int | str | None = None,
    *,
    device: Device = "auto",
    algorithm: ComponentsAlgorithm = "auto",
    **read_options: Unpack[ReadArguments],
) -> Components:
    """Find the components of edges that do not fit in memory, in one pass.

    Parameters
    ----------
    source, max_memory
        As for `stream_spanning_tree`.
    device, algorithm
        As for `connected_components`.
    **read_options
        As for `read`. Weights are not read.

    Returns
    -------
    Components
        With the labels that the whole graph would give.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read.

    Examples
    --------
    >>> gg.stream_components("examples/towns.csv", "1G").count
    2
    """
    check_request(components.JOB, device, algorithm)
    options = unweighted(read_options)
    whole = stream_forest(source, Method(False, device, "auto"), max_memory, options, keeps_positions=False)
    return as_components(whole, device, algorithm, options)
