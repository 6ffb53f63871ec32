"""Distances from each of many sources."""

import time
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._core.arrays import Array, Label
from gpugraph._core.distances import Goal, unreached_distance
from gpugraph._core.infinity import with_infinity
from gpugraph._dispatch.run import on_host
from gpugraph._runtime.memory import available_memory, fits_in_memory, format_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import MemoryLimitError
from gpugraph.graph import Graph
from gpugraph.paths.search import (
    check_overflow,
    goal_in,
    has_equal_lengths,
    may_overflow,
    searcher_on_cpu,
    vectorised_arcs,
)
from gpugraph.vectorised.paths import Arcs, TooSlow, delta_stepping

_BLOCK_CELLS = 2**22  # of the rows that are searched together, before the targets' columns are taken
_PATIENCE_SECONDS = 0.5  # about what loading the compiled code takes


def _fill_rows(graph: Graph, arcs: Arcs | None, sources: Array, goal: Goal, rows: Array) -> None:
    """In NumPy for as long as that is quick, and then in compiled code."""
    done, started = 0, time.perf_counter()
    with suppress(TooSlow):
        while arcs is not None and done < len(sources) and time.perf_counter() - started < _PATIENCE_SECONDS:
            rows[done] = delta_stepping(arcs, sources[done : done + 1], goal, has_equal_lengths(graph))[0]
            done += 1
    if done < len(sources):
        searcher_on_cpu(graph).search_each(sources[done:], goal, rows[done:])


def distance_matrix(
    graph: GraphLike,
    sources: Label | Iterable[Label],
    targets: Label | Iterable[Label] | None = None,
    *,
    cutoff: float | None = None,
) -> Array:
    """Find the distance from each source to each target. The sources are spread over the CPU's threads.

    Parameters
    ----------
    graph
        As for `shortest_paths`. One on a GPU is copied to the host.
    sources
        Labels: a row for each, in the order given.
    targets
        Labels: a column for each, in the order given. By default, every vertex in the order of `graph.labels`.
    cutoff
        Stop each search at this distance.

    Returns
    -------
    array
        On the host, with `inf` where no path leads. It is float64, or holds Python numbers if an integer distance is
        beyond 2^53 and would be rounded.

    Raises
    ------
    MemoryLimitError
        If the result would not fit in the memory that is free.
    InputError
        If a label is unknown, or a weight is negative.
    DistanceOverflowError
        If a shortest distance is too large for its type.

    Examples
    --------
    >>> gg.distance_matrix(([0, 1, 3], [1, 2, 4], [5, 2, 1]), [2, 0], [0, 1, 4])
    array([[ 7.,  2., inf],
           [ 0.,  5., inf]])
    """
    graph = on_host(ensure_graph(graph))
    starts, columns = graph._indices_in_order(sources), None if targets is None else graph._indices_in_order(targets)
    n, goal = graph.num_vertices, goal_in(graph, cutoff)
    shape = len(starts), n if columns is None else len(columns)
    if not fits_in_memory(size := 8 * shape[0] * shape[1]):
        raise MemoryLimitError(
            f"{shape[0]:,} by {shape[1]:,} distances take {format_size(size)}, but only "
            f"{format_size(available_memory())} of memory is free: ask for fewer sources at a time, or name the targets"
        )
    has_equal_lengths(graph)  # refuses a negative weight, even with no source
    arcs, matrix = vectorised_arcs(graph, len(starts)), np.empty(shape)
    unreached, step = unreached_distance(goal.cutoff.dtype), max(_BLOCK_CELLS // max(n, 1), thread_count())
    block = np.empty((min(step, len(starts)), n), unreached.dtype)
    for first in range(0, len(starts), step):
        rows = block[: len(starts) - first]
        _fill_rows(graph, arcs, starts[first : first + step], goal, rows)
        for row in rows if may_overflow(graph, goal) else ():
            check_overflow(graph, row != unreached)
        wanted = rows if columns is None else rows[:, columns]
        exact = with_infinity(wanted, wanted == unreached)
        matrix = matrix.astype(np.result_type(matrix, exact), copy=False)
        matrix[first : first + step] = exact
    return matrix
