"""Borůvka's algorithm on points, with a finder in place of a list of edges.

One search gives each point a few near neighbours, and a bound that no other point is nearer than. In each round, a
component takes the lightest listed edge that leaves it. That edge is certainly its lightest if it is lighter than the
bounds of all its points. Otherwise the points whose bounds are too low search again, no further than that edge.

A component may sit a round out without harm. The largest never searches. Where searching is expensive, no other does
either, for as long as enough components can go on without it.
"""

from collections.abc import Callable

import numpy as np

from gpugraph._core.arrays import INT64_MAX, Array, most_common
from gpugraph._core.edge_order import sample_positions
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import filled, run_spans, take_on_threads
from gpugraph.cpu.primitives.intrinsics import atomic_lower
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.relabel import renumber
from gpugraph.cpu.union_find import union_find_components
from gpugraph.points.index import Index, Lists, find_cores
from gpugraph.points.search import (
    NOBODY,
    Finder,
    Search,
    keep_if_lighter,
    lower_limit,
    neighbour_search,
)

_NO_PAIR, _ROW_MASK = INT64_MAX, 2**32 - 1
_ENOUGH_SETTLED = 0.25  # of the components, for a round to go on without an expensive search
# Neighbours beyond those that the core distance needs. With more of them, fewer points search again.
_SPARE_IF_CHEAP, _SPARE_IF_EXPENSIVE = 4, 16
MOST_LISTED = 64  # samples, beyond which the core distances have a search of their own, whose lists are not kept


def _neighbours(index: Index, min_samples: int) -> tuple[Search, Array, Array]:
    """Each point's list, its bound, and its core distance."""
    finder, count = index.finder, len(index.rows)
    needed = min_samples - 1 if min_samples <= MOST_LISTED else 0
    length = min(needed + (_SPARE_IF_CHEAP if finder.is_cheap else _SPARE_IF_EXPENSIVE), count - 1)
    bounds = finder.propose(search := neighbour_search(count, length))
    if length == count - 1:
        bounds[:] = np.inf
    if not needed:
        return search, bounds, index.core_distances(min_samples)
    lists, cores = Lists(np.arange(count), search.found, search.weights), np.zeros(count)
    find_cores(lists, index.copies, min_samples, cores)
    if (is_unsure := cores > bounds).any():  # more points nearly tie than an approximate search can tell apart
        search.found[is_unsure], search.weights[is_unsure] = NOBODY, np.inf
        finder.complete(search._replace(is_active=is_unsure))
        bounds[is_unsure] = search.weights[is_unsure, -1]
        find_cores(lists, index.copies, min_samples, cores)
    return search, bounds, cores


@jit
def _offer_listed(start: int, stop: int, rows: Array, lists: Search, search: Search) -> None:
    """A point's edge of the last round stays its lightest known one, for as long as it leaves the component."""
    components, cores = search.components, search.cores
    for point in range(start, stop):
        at = np.uint64(point)
        held, component = search.found[at, 0], components[at]
        if held != NOBODY and components[np.uint32(held)] == component:
            search.found[at, 0], search.weights[at, 0] = NOBODY, np.inf
            for slot in range(lists.found.shape[1]):
                other, apart = np.uint32(lists.found[at, slot]), lists.weights[at, slot]
                if apart > search.weights[at, 0]:
                    break
                if components[other] != component:
                    keep_if_lighter(search, rows, point, np.int64(other), max(apart, max(cores[at], cores[other])))
        lower_limit(search, point)


def _give_limits(finder: Finder, search: Search) -> None:
    """A component with no listed edge takes one between two points that are next to each other in the order."""
    has_none = search.limits == np.inf
    if not has_none.any():
        return
    borders = np.flatnonzero(search.components[1:] != search.components[:-1])
    u, v = np.r_[borders, borders + 1], np.r_[borders + 1, borders]
    chosen = np.full(len(has_none), -1)
    chosen[search.components[u]] = np.arange(len(u))
    u, v = u[chosen[has_none]], v[chosen[has_none]]
    weights = np.maximum(finder.measure(u, v), np.maximum(search.cores[u], search.cores[v]))
    search.found[u, 0], search.weights[u, 0], search.limits[has_none] = v, weights, weights


@jit
def _flag_unsure(start: int, stop: int, search: Search, bounds: Array, largest: int, is_waiting: Array) -> None:
    for point in range(start, stop):
        component = np.uint32(search.components[np.uint64(point)])
        is_unsure = bounds[np.uint64(point)] <= search.limits[component]
        search.is_active[np.uint64(point)] = is_unsure & (component != largest)
        if is_unsure and not is_waiting[component]:
            is_waiting[component] = True


@jit
def _claim(start: int, stop: int, rows: Array, search: Search, is_waiting: Array, pairs: Array) -> None:
    """A pair has the lesser row in its upper half, so pairs are in the order of `pdist`."""
    for point in range(start, stop):
        at = np.uint64(point)
        component = np.uint32(search.components[at])
        if search.weights[at, 0] == search.limits[component] and not is_waiting[component]:
            a, b = np.int64(rows[at]), np.int64(rows[np.uint32(search.found[at, 0])])
            atomic_lower(pairs, component, min(a, b) << 32 | max(a, b))


@jit
def _follow(start: int, stop: int, pairs: Array, points: Array, components: Array, targets: Array) -> None:
    """Of two components that took the same edge, only the greater follows it."""
    for component in range(start, stop):
        pair, targets[component] = pairs[component], component
        if pair != _NO_PAIR:
            other = components[points[pair >> 32]] + components[points[pair & 0xFFFFFFFF]] - component
            if other < component or pairs[other] != pair:
                targets[component] = other


@jit
def _invert(start: int, stop: int, rows: Array, points: Array) -> None:
    for point in range(start, stop):
        points[rows[point]] = point


def _spanning_pairs(
    index: Index, min_samples: int, scale_cores: Callable[[Array], Array]
) -> tuple[Array, Array, Array, Counters]:
    """The tree's edges as pairs of ranks among the distinct rows, their weights, and the core distances."""
    finder, total = index.finder, len(index.rows)
    point_set, (lists, bounds, cores) = finder.point_set, _neighbours(index, min_samples)
    bounds = np.maximum(bounds, cores := scale_cores(cores))
    run_spans(_invert, total, point_set.rows, points := np.empty(total, np.int32))
    search = neighbour_search(total, 1)._replace(cores=cores)
    search.found[:, 0] = search.components  # an edge inside the component, so that each point looks at its list
    chosen = [(np.empty(0, np.int64), np.empty(0))]
    count, counters = total, {"rounds": 0, "searches": 1}
    while count > 1:
        search = search._replace(limits=filled(count, np.inf, np.float64))
        run_spans(_offer_listed, total, point_set.rows, lists, search)
        _give_limits(finder, search)
        largest, is_waiting = most_common(search.components[sample_positions(total)]), np.zeros(count, np.bool_)
        run_spans(_flag_unsure, total, search, bounds, largest, is_waiting)
        waiting = int(np.count_nonzero(is_waiting))
        if waiting > is_waiting[largest] and (finder.is_cheap or count - waiting < _ENOUGH_SETTLED * count):
            finder.complete(search)
            is_waiting[:largest] = is_waiting[largest + 1 :] = False
            counters["searches"] += 1

        pairs, targets = filled(count, _NO_PAIR, np.int64), np.empty(count, np.int32)
        run_spans(_claim, total, point_set.rows, search, is_waiting, pairs)
        run_spans(_follow, count, pairs, points, search.components, targets)
        sources = np.arange(count, dtype=np.int32)
        chosen += run_spans(_chosen_among, count, pairs, search.limits, targets)
        merged, sizes = union_find_components(sources, targets, count)
        renumber(search.components, merged)
        count = len(sizes)
        counters["rounds"] += 1
    return (
        np.concatenate([each[0] for each in chosen]),
        np.concatenate([each[1] for each in chosen]),
        cores[points],
        counters,
    )


def _chosen_among(start: int, stop: int, pairs: Array, weights: Array, targets: Array) -> tuple[Array, Array]:
    is_taken = targets[start:stop] != np.arange(start, stop, dtype=np.int32)
    return pairs[start:stop].compress(is_taken), weights[start:stop].compress(is_taken)


def _edges_of_copies(firsts: Array, pairs: Array, weights: Array, cores: Array) -> tuple[Array, Array]:
    """Every edge of a copy has a twin at the first of its kind, which weighs the same and comes earlier. So a copy is a
    leaf, on its own lightest edge. That weighs its core distance, and leads to its first or to an earlier row that
    ties.
    """
    lesser, greater, parents = pairs >> 32, pairs & _ROW_MASK, np.arange(len(firsts))
    ties = weights == cores[greater]
    np.minimum.at(parents, greater[ties], lesser[ties])
    copies = np.flatnonzero(firsts != np.arange(len(firsts)))
    return parents[firsts[copies]] << 32 | copies, cores[copies]


def spanning_edges(
    index: Index, min_samples: int, scale_cores: Callable[[Array], Array]
) -> tuple[Array, Array, Array, Counters]:
    """The ends and the weights of the tree's edges, in the order of `pdist`, and counts of the work."""
    pairs, weights, cores, counters = np.empty(0, np.int64), np.empty(0), np.zeros(1), {"rounds": 0, "searches": 0}
    if len(index.rows) > 1:
        pairs, weights, cores, counters = _spanning_pairs(index, min_samples, scale_cores)
    if index.has_copies:
        rows = index.distinct
        pairs, cores = rows[pairs >> 32] << 32 | rows[pairs & _ROW_MASK], cores[rows.searchsorted(index.firsts)]
        more_pairs, more_weights = _edges_of_copies(index.firsts, pairs, weights, cores)
        pairs, weights = np.r_[pairs, more_pairs], np.r_[weights, more_weights]
    order = np.argsort(pairs)
    pairs, weights = take_on_threads(pairs, order), take_on_threads(weights, order)
    return (
        (pairs >> 32).astype(np.int32),
        pairs.astype(np.int32),
        weights,
        counters | {"evaluations": index.finder.evaluations},
    )
