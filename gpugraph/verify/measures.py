"""Checking the measures. Each check makes its own lists from the edges, and uses another method than the solver."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, HostOrDeviceArray, starts_a_run
from gpugraph._core.distances import are_whole
from gpugraph._core.validation import first_true
from gpugraph._runtime.progress import WITHOUT_CHECK, forecast, report
from gpugraph._runtime.threads import even_spans, run_stoppable, run_tasks, thread_count
from gpugraph.errors import VerificationError, counted
from gpugraph.graph import Graph

FLOAT_NOISE = 1e-9  # relative, of sums in plain floats
FIXED_POINT = 2.0**-62


class Lists(NamedTuple):
    """Ascending, and without loops or repeats."""

    offsets: Array
    heads: Array


def _lists(tails: Array, heads: Array, n: int) -> Lists:
    keys = (tails.astype(np.int64) * n + heads)[tails != heads]
    keys.sort()
    keys = keys[starts_a_run(keys)]
    return Lists(keys.searchsorted(np.arange(n + 1) * n), (keys % max(n, 1)).astype(np.int32))


def _neighbours(graph: Graph) -> Lists:
    return _lists(np.r_[graph.u, graph.v], np.r_[graph.v, graph.u], graph.num_vertices)


def require_one_each(graph: Graph, **arrays: HostOrDeviceArray | None) -> None:
    """Each array that is given must have one value for each vertex."""
    for what, values in arrays.items():
        if values is not None and values.shape != (n := graph.num_vertices,):
            raise VerificationError(f"there are {counted(values.size, 'value')} of {what} for {counted(n, 'vertex')}")


def compare_values(graph: Graph, what: str, ours: Array, theirs: Array, slack: Array | float = 0) -> None:
    require_one_each(graph, **{what: ours})
    if (vertex := first_true(~(np.abs(ours - theirs) <= slack))) is not None:
        label = graph.label_of(vertex)
        raise VerificationError(
            f"vertex {label!r} has {ours[vertex]} as its {what}, and the check gives {theirs[vertex]}"
        )


def verify_triangles(graph: Graph, degrees: Array, counts: Array, clustering: Array, is_directed: bool) -> list[str]:
    from gpugraph.verify.textbook import count_by_merging

    n, neighbours = graph.num_vertices, _neighbours(graph)
    sizes = np.diff(neighbours.offsets)
    compare_values(graph, "degree", degrees, sizes)
    order = np.argsort(sizes, kind="stable")  # the lists are short if each edge is kept at its end of lower degree
    ranks = np.argsort(order).astype(np.int32)
    u, v = ranks[graph.u], ranks[graph.v]
    upward = _lists(np.minimum(u, v), np.maximum(u, v), n)
    along: Array = np.full(len(upward.heads), 2, np.int64)
    if is_directed:
        keys = np.repeat(np.arange(n), np.diff(upward.offsets)) * n + upward.heads
        along = np.isin(keys, u.astype(np.int64) * n + v) + np.isin(keys, v.astype(np.int64) * n + u).astype(np.int64)

    def count(first: int) -> Array:
        run_stoppable(count_by_merging, first, threads, upward, along, sums := np.zeros((n, 2), np.int64))
        return sums

    threads = min(thread_count(), 8)
    triangles, arcs = sum(run_tasks(count, [(first,) for first in range(threads)]), np.zeros((n, 2), np.int64))[ranks].T
    compare_values(graph, "number of triangles", counts, triangles)
    compare_values(graph, "clustering", clustering, arcs / np.maximum(sizes * (sizes - 1), 1))
    return ["merged lists"]


def verify_cores(graph: Graph, cores: Array) -> list[str]:
    from gpugraph.verify.textbook import peel_by_buckets

    neighbours = _neighbours(graph)
    degrees = np.diff(neighbours.offsets)
    order = np.argsort(degrees, kind="stable")
    buckets = degrees[order].searchsorted(np.arange(degrees.max(initial=0) + 1))
    run_stoppable(peel_by_buckets, neighbours, order, np.argsort(order), buckets, degrees)
    compare_values(graph, "core number", cores, degrees)
    return ["bucket peeling"]


def _depth_first(lists: Lists, roots: Array) -> Array:
    """Four rows: the times of discovery, the parents, the vertices as they were finished, and the roots."""
    from gpugraph.verify.textbook import search_depth_first

    found = np.full((4, len(roots)), -1, np.int64)
    run_stoppable(search_depth_first, lists, roots, lists.offsets[:-1].copy(), found)
    return found


def verify_strong_components(graph: Graph, labels: Array, sizes: Array) -> list[str]:
    n = graph.num_vertices
    finished = _depth_first(_lists(graph.u, graph.v, n), np.arange(n))[2]
    roots = _depth_first(_lists(graph.v, graph.u, n), finished[::-1].copy())[3]
    _, firsts, groups = np.unique(roots, return_index=True, return_inverse=True)
    compare_values(graph, "strong component", labels, np.argsort(np.argsort(firsts))[groups])
    if not np.array_equal(sizes, np.bincount(labels)):
        raise VerificationError("Kosaraju's algorithm gives the strong components other sizes")
    return ["kosaraju"]


def _named_edges(graph: Graph, candidates: Array) -> Array:
    """Those of the candidates that have no parallel edge, or only a later reverse where that is the same edge."""
    u, v = graph.u[candidates].astype(np.int64), graph.v[candidates].astype(np.int64)
    pairs = np.minimum(u, v) << 32 | np.maximum(u, v)
    _, firsts, groups, sizes = np.unique(pairs, return_index=True, return_inverse=True, return_counts=True)
    forwards, backwards = (a.astype(np.int64) << 32 | b for a, b in ((graph.u, graph.v), (graph.v, graph.u)))
    has_arcs = graph.directed or ((sizes == 2).any() and np.array_equal(np.sort(forwards), np.sort(backwards)))
    is_two_way = has_arcs & (sizes == 2) & (np.bincount(groups, u < v, len(sizes)) == 1)
    return np.sort(candidates[firsts[(sizes == 1) | is_two_way]])


def verify_bridges(graph: Graph, edge_ids: Array, cut_vertices: Array) -> list[str]:
    from gpugraph.verify.textbook import find_low_points

    n, neighbours = graph.num_vertices, _neighbours(graph)
    times, parents, finished, _ = _depth_first(neighbours, np.arange(n))
    run_stoppable(find_low_points, neighbours, times, parents, finished, lows := times.copy())
    children = np.flatnonzero(parents >= 0)
    held_only_by = np.bincount(parents[children[lows[children] >= times[parents[children]]]], minlength=n)
    if len(odd := np.setxor1d(cut_vertices, np.flatnonzero(held_only_by > (parents < 0)))):
        raise VerificationError(f"a depth-first search disagrees on whether vertex number {odd[0]} is a cut vertex")
    across = np.where(lows == times, parents, -1)
    expected = _named_edges(graph, np.flatnonzero((across[graph.u] == graph.v) | (across[graph.v] == graph.u)))
    if not np.array_equal(edge_ids, expected):
        odd = np.r_[np.setxor1d(edge_ids, expected), edge_ids]
        raise VerificationError(f"a depth-first search disagrees on whether edge {odd[0]} is a bridge")
    return ["depth-first search"]


class _Searcher:
    def __init__(self, neighbours: Lists) -> None:
        self._neighbours = neighbours
        self._hops, self._queue = np.full((2, len(neighbours.offsets) - 1), -1, np.int32)

    def search(self, source: int) -> tuple[Array, Array]:
        """The vertices that it reaches, nearest first, and their hops."""
        from gpugraph.verify.textbook import search_breadth_first

        reached = self._queue[: search_breadth_first(self._neighbours, source, self._hops, self._queue)]
        hops, self._hops[reached] = self._hops[reached], -1
        return reached, hops


def verify_diameter(graph: Graph, lower: int, upper: int, ends: list[int], searched: Array) -> list[str]:
    """A vertex is suspect while it might be more than `upper` hops from another suspect."""
    searcher, n = _Searcher(neighbours := _neighbours(graph)), graph.num_vertices
    reached, hops = searcher.search(ends[0]) if ends else (np.zeros(0), np.zeros(0))
    if hops[reached == ends[-1:]].tolist() != [lower] if n else lower:
        raise VerificationError(f"the two ends are not {counted(lower, 'hop')} apart")
    roots = _depth_first(neighbours, np.arange(n))[3]
    suspects = np.bincount(roots, minlength=n)  # by component
    suspects[suspects <= upper + 1] = 0
    is_suspect = suspects[roots] > 0
    for done, source in enumerate(sources := searched[suspects[roots[searched]] > 1].tolist()):
        report("verify", done, len(sources), "searches")
        if suspects[roots[source]] > 1:
            reached, hops = searcher.search(source)
            if hops[-1] > upper:
                raise VerificationError(f"vertex {graph.label_of(source)!r} is {hops[-1]:,} hops from another")
            is_suspect[source] = False
            is_suspect[reached[hops + hops[is_suspect[reached]].max(initial=0) <= upper]] = False
            suspects[roots[source]] = np.count_nonzero(is_suspect[reached])
    if (vertex := first_true(is_suspect & (suspects[roots] > 1))) is not None:
        raise VerificationError(
            f"nothing proves that vertex {graph.label_of(vertex)!r} is within {upper:,} hops of all"
        )
    return ["certificate"]


def verify_effective_diameter(graph: Graph, sources: Array, claimed: float) -> None:
    neighbours, n = _neighbours(graph), graph.num_vertices

    def count(start: int, stop: int) -> Array:
        searcher, pairs = _Searcher(neighbours), np.zeros(n + 1, np.int64)
        for source in sources[start:stop].tolist():
            at_each = np.bincount(searcher.search(source)[1])
            pairs[: len(at_each)] += at_each
        return np.trim_zeros(pairs).copy()

    counts = run_tasks(count, even_spans(len(sources), len(sources) // 8 + 1))
    levels = max(map(len, counts)) + 1
    within = sum((np.pad(each, (0, levels - len(each))) for each in counts), np.zeros(levels)).cumsum()
    hops = int(np.argmax(within >= 0.9 * within[-1]))
    expected = hops and hops - (within[hops] - 0.9 * within[-1]) / (within[hops] - within[hops - 1])
    if abs(claimed - expected) > FLOAT_NOISE * expected:
        raise VerificationError(f"plain searches give an effective diameter of {expected}, not {claimed}")


def _lightest_arcs(graph: Graph) -> tuple[Lists, Array]:
    """And their lengths, as int64 or float64."""
    n, back = graph.num_vertices, slice(0 if graph.directed else None)
    tails, heads = np.r_[graph.u, graph.v[back]], np.r_[graph.v, graph.u[back]]
    if graph.w is None:
        return (arcs := _lists(tails, heads, n)), np.ones(len(arcs.heads), np.int64)
    keys, lengths = tails.astype(np.int64) * n + heads, np.r_[graph.w, graph.w[back]]
    order = np.lexsort((lengths, keys))
    order = order[starts_a_run(keys[order]) & (tails != heads)[order] & (lengths < np.inf)[order]]
    wide = np.int64 if are_whole(graph.w, n) else np.float64
    return Lists(tails[order].searchsorted(np.arange(n + 1)), heads[order]), lengths[order].astype(wide)


def verify_betweenness(graph: Graph, scores: Array, sources: Array, rounding: float) -> list[str]:
    from gpugraph.verify.textbook import add_dependencies

    n, (arcs, lengths) = graph.num_vertices, _lightest_arcs(graph)
    is_uniform = not len(lengths) or lengths.min() == lengths.max()
    lengths = np.ones(len(lengths), np.int64) if is_uniform else lengths

    def add_up(start: int, stop: int) -> Array:
        sums, distances, (places, settled) = np.zeros(n), np.zeros(n, lengths.dtype), np.full((2, n), -1)
        heap, floats = (
            (np.empty(len(lengths) + 1, lengths.dtype), np.empty(len(lengths) + 1, np.int64)),
            np.empty((2, n)),
        )
        for done, source in enumerate(sources[start:stop].tolist()):
            report("verify", done, stop - start, "sources")
            add_dependencies(
                arcs, lengths, is_uniform, rounding, source, heap, distances, places, settled, floats, sums
            )
        return sums

    with forecast("the check of betweenness", WITHOUT_CHECK):
        sums = sum(run_tasks(add_up, even_spans(len(sources), min(thread_count(), 8))), np.zeros(n))
    expected = sums / np.maximum((len(sources) - np.isin(np.arange(n), sources)) * (n - 2.0), 1)
    compare_values(graph, "betweenness", scores, expected, 1e-7 * expected + FIXED_POINT)
    return ["brandes"]
