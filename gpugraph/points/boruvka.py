"""Borůvka's algorithm on points, with a finder in place of a list of edges.

One search gives each point a few near neighbours, and a bound that no other point is nearer than. In each round, a
component takes the lightest listed edge that leaves it. That edge is certainly its lightest if it is lighter than the
bounds of all its points. Otherwise the points whose bounds are too low search again, no further than that edge.

A component may sit a round out without harm. The largest never searches. Where searching is expensive, no other does
either, for as long as enough components can go on without it.
"""

import numpy as np

from gpugraph._core.arrays import INT64_MAX, Array, most_common
from gpugraph._core.edge_order import sample_positions
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import filled, run_spans
from gpugraph.cpu.primitives.intrinsics import atomic_lower
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.relabel import renumber
from gpugraph.cpu.union_find import union_find_components
from gpugraph.points.search import (
    NOBODY,
    Finder,
    PointSet,
    Search,
    distance,
    keep_if_lighter,
    lower_limit,
    neighbour_search,
)

_NO_PAIR = INT64_MAX
_ENOUGH_SETTLED = 0.25  # of the components, for a round to go on without an expensive search
# Neighbours beyond those that the core distance needs. With more of them, fewer points search again.
_SPARE_IF_CHEAP, _SPARE_IF_DEAR = 4, 16


@jit
def _find_cores(start: int, stop: int, lists: Search, copies: Array, min_samples: int, cores: Array) -> None:
    """The distance within which there are that many points, the point itself and all copies included."""
    for point in range(start, stop):
        count, slot = copies[point], 0
        while count < min_samples:
            count += copies[lists.found[point, slot]]
            cores[point] = lists.weights[point, slot]
            slot += 1


def _neighbours(finder: Finder, copies: Array, min_samples: int) -> tuple[Search, Array, Array]:
    """Each point's list, its bound, and its core distance."""
    count = len(copies)
    length = min(min_samples - 1 + (_SPARE_IF_CHEAP if finder.is_cheap else _SPARE_IF_DEAR), count - 1)
    lists, cores = neighbour_search(count, length), np.zeros(count)
    bounds = finder.propose(lists)
    if length == count - 1:
        bounds[:] = np.inf
    if min_samples > 1:
        run_spans(_find_cores, count, lists, copies, min_samples, cores)
        if (is_unsure := cores > bounds).any():  # more points nearly tie than an approximate search can tell apart
            lists.found[is_unsure], lists.weights[is_unsure] = NOBODY, np.inf
            finder.complete(lists._replace(is_active=is_unsure))
            bounds[is_unsure] = lists.weights[is_unsure, -1]
            run_spans(_find_cores, count, lists, copies, min_samples, cores)
    return lists, bounds, cores


@jit
def _offer_listed(start: int, stop: int, point_set: PointSet, lists: Search, search: Search) -> None:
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
                    keep_if_lighter(
                        search, point_set.rows, point, np.int64(other), max(apart, max(cores[at], cores[other]))
                    )
        # Every component has a point beside another's in the order. That gives it a limit, even with no listed edge.
        if search.found[at, 0] == NOBODY and search.limits[np.uint32(component)] == np.inf:
            for other in range(max(point - 1, 0), min(point + 2, len(components))):  # type: ignore[assignment]
                if components[other] != component:
                    weight = max(distance(point_set.x, point, other, point_set.is_cosine), max(cores[at], cores[other]))
                    keep_if_lighter(search, point_set.rows, point, other, weight)
        lower_limit(search, point)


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


def spanning_pairs(finder: Finder, copies: Array, min_samples: int) -> tuple[Array, Array, Counters]:
    """The tree's edges, as pairs of rows in any order, and the core distance of each row.

    There are at least two points. `copies` is how often each stands in the input.
    """
    point_set, total = finder.point_set, len(copies)
    lists, bounds, cores = _neighbours(finder, copies, min_samples)
    run_spans(_invert, total, point_set.rows, points := np.empty(total, np.int32))
    search = neighbour_search(total, 1)._replace(cores=cores)
    search.found[:, 0] = search.components  # an edge inside the component, so that each point looks at its list
    count, chosen, counters = total, [], {"rounds": 0, "searches": 1}
    while count > 1:
        search = search._replace(limits=filled(count, np.inf, np.float64))
        run_spans(_offer_listed, total, point_set, lists, search)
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
        chosen += run_spans(_chosen_among, count, pairs, sources, targets)
        merged, sizes = union_find_components(sources, targets, count)
        renumber(search.components, merged)
        count = len(sizes)
        counters["rounds"] += 1
    return np.concatenate(chosen), cores[points] if min_samples > 1 else cores, counters


def _chosen_among(start: int, stop: int, pairs: Array, sources: Array, targets: Array) -> Array:
    return pairs[start:stop].compress(sources[start:stop] != targets[start:stop])
