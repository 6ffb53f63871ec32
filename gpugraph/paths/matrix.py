"""Distances from each of many sources."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._convert.graphs import GraphLike
from gpugraph._core.arrays import INT32_MAX, Array, Label
from gpugraph._core.distances import Goal, unreached_distance
from gpugraph._core.infinity import with_infinity
from gpugraph._dispatch.run import on_host
from gpugraph._runtime.memory import available_memory, fits_in_memory, format_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import MemoryLimitError, advise, import_optional
from gpugraph.graph import Graph
from gpugraph.paths.search import (
    NEEDS,
    check_overflow,
    goal_in,
    has_equal_lengths,
    may_overflow,
    refuse_negative_weights,
    searcher_on_cpu,
    vectorised_arcs,
)
from gpugraph.vectorised.paths import Arcs, TooSlow, delta_stepping

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BLOCK_CELLS = 2**22  # of the rows that are searched together, before the targets' columns are taken
_PATIENCE_SECONDS = 0.5  # about what loading the compiled code takes
_BYTES_PER_PAIR = 24  # still to come, as the pieces are joined and converted


def _fill_rows(graph: Graph, arcs: Arcs | None, sources: Array, goal: Goal, rows: Array) -> None:
    """In NumPy for as long as that is quick, and then in compiled code."""
    done, started = 0, time.perf_counter()
    with suppress(TooSlow):
        while arcs is not None and done < len(sources) and time.perf_counter() - started < _PATIENCE_SECONDS:
            rows[done] = delta_stepping(arcs, sources[done : done + 1], goal, has_equal_lengths(graph))[0]
            done += 1
    if done < len(sources):
        searcher_on_cpu(graph).search_each(sources[done:], goal, rows[done:])


def _balls(graph: Graph, sources: Array, goal: Goal) -> Sequence[tuple[Array, Array, Array]]:
    """In pieces: how many vertices each source reaches, those vertices, and their distances."""
    if (arcs := vectorised_arcs(graph, len(sources))) is not None or not len(sources):
        unreached = unreached_distance(goal.cutoff.dtype)
        _fill_rows(graph, arcs, sources, goal, rows := np.empty((len(sources), graph.num_vertices), unreached.dtype))
        is_reached = rows != unreached
        return [(is_reached.sum(axis=1), is_reached.nonzero()[1], rows[is_reached])]
    pairs = 0

    def note_size(more: int) -> None:
        nonlocal pairs
        pairs += more
        if not fits_in_memory(_BYTES_PER_PAIR * pairs):
            raise MemoryLimitError(
                f"the first {pairs:,} pairs fill the memory that is free: lower the " + advise("cutoff")
            )

    return searcher_on_cpu(graph).balls_around(sources, goal, note_size)


def _sparse_matrix(graph: Graph, sources: Array, goal: Goal) -> "csr_array":
    sparse, n = import_optional("scipy.sparse", "scipy"), graph.num_vertices
    refuse_negative_weights(graph)  # even with no source
    sizes, vertices, distances = map(np.concatenate, zip(*_balls(graph, sources, goal), strict=True))
    offsets = np.r_[0, sizes.cumsum()]
    if may_overflow(graph, goal):
        for start, stop in pairwise(offsets):
            check_overflow(graph, np.bincount(vertices[start:stop], minlength=n) > 0)
    is_rounded = distances.dtype.kind != "f" and distances.max(initial=0) > 2**53
    index_type = np.int32 if offsets[-1] <= INT32_MAX else np.int64
    arrays = (
        distances.astype(np.int64 if is_rounded else np.float64),
        vertices.astype(index_type),
        offsets.astype(index_type),
    )
    matrix = sparse.csr_array(arrays, shape=(len(sources), n))
    matrix.sort_indices()
    return matrix


def distance_matrix(
    graph: GraphLike,
    sources: Label | Iterable[Label] | None,
    targets: Label | Iterable[Label] | None = None,
    *,
    cutoff: float | None = None,
    sparse: bool = False,
    weighted: bool | None = None,
) -> "Array | csr_array":
    """Find the distance from each source to each target. The sources are spread over the CPU's threads.

    Parameters
    ----------
    graph
        As for `shortest_paths`. One on a GPU is copied to the host.
    sources
        Labels: a row for each, in the order given. None is every vertex in the order of `graph.labels`.
    targets
        Labels: a column for each, in the order given. By default, every vertex in the order of `graph.labels`.
    cutoff
        Stop each search at this distance.
    sparse
        Return a SciPy sparse array that stores only the pairs that a path joins, zeros included. With a cutoff, that
        is every pair within a radius, and it costs what the searches visit.
    weighted
        As for `shortest_paths`.

    Returns
    -------
    array
        On the host, with `inf` where no path leads. It is float64, or holds Python numbers if an integer distance is
        beyond 2^53 and would be rounded. A sparse array is then int64.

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
    graph = on_host(NEEDS.graph_of(graph, weighted))
    n, goal = graph.num_vertices, goal_in(graph, cutoff)
    starts = np.arange(n, dtype=np.int32) if sources is None else graph._lookup.numbers_of(sources)
    columns = None if targets is None else graph._lookup.numbers_of(targets)
    if sparse:
        within = _sparse_matrix(graph, starts, goal)
        return within if columns is None else within[:, columns]
    shape = len(starts), n if columns is None else len(columns)
    if not fits_in_memory(size := 8 * shape[0] * shape[1]):
        raise MemoryLimitError(
            f"{shape[0]:,} by {shape[1]:,} distances take {format_size(size)}, but only "
            f"{format_size(available_memory())} of memory is free: ask for fewer sources at a time, or name the targets"
        )
    refuse_negative_weights(graph)  # even with no source
    arcs, matrix = vectorised_arcs(graph, len(starts)), np.empty(shape)
    unreached, step = unreached_distance(goal.cutoff.dtype), max(_BLOCK_CELLS // max(n, 1), thread_count())
    block = np.empty((min(step, len(starts)), n), unreached.dtype)
    for first in range(0, len(starts), step):
        rows = block[: len(starts) - first]
        _fill_rows(graph, arcs, starts[first : first + step], goal, rows)
        if may_overflow(graph, goal):
            for row in rows:
                check_overflow(graph, row != unreached)
        wanted = rows if columns is None else rows[:, columns]
        exact = with_infinity(wanted, wanted == unreached)
        matrix = matrix.astype(np.result_type(matrix, exact), copy=False)
        matrix[first : first + step] = exact
    return matrix
