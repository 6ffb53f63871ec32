"""What the ways of finding near points share: the one definition of a distance, and the lists that they fill."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import filled, run_spans
from gpugraph.cpu.primitives.intrinsics import atomic_lower, count_ones, load_word
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.lanes import LANES
from gpugraph.points.metrics import CHORD_MASK, COSINE, HAMMING, JACCARD, MANHATTAN, SPHERE, PointSet

NOBODY = -1
MIXED = -1  # the component of a group of points that are not all in one
LONG_LIST = 48  # beyond which a list is a heap during a search, with its heaviest edge last
_OWN_LISTS = np.empty(0, np.int32)


class Search(NamedTuple):
    """Asks, for each active point, for its lightest edges to points of other components.

    No edge heavier than its component's limit is wanted. A search for one edge a point lowers those limits as it goes.
    """

    is_active: Array
    components: Array
    cores: Array  # no edge weighs less than the core distances of its ends
    limits: Array
    found: Array  # a row for each point, lightest first. It may start with edges that are known already
    weights: Array  # of those edges
    lists: Array = _OWN_LISTS  # the row of each active point, if only those have one


class Finder:
    """A way of filling searches."""

    is_cheap = False  # whether a search costs no more than a round of Borůvka's algorithm
    is_exact = True  # whether `propose` does all that `complete` does

    def __init__(self, point_set: PointSet) -> None:
        self.point_set = point_set
        self.evaluations = 0  # of a distance between two points, exact or approximate

    def run(self, search: Search) -> None:
        raise NotImplementedError

    def complete(self, search: Search) -> None:
        self.run(search)
        sort_long_lists(search, self.point_set.rows)

    def measure(self, u: Array, v: Array) -> Array:
        return measure_pairs(self.point_set, u, v)

    def propose(self, search: Search) -> Array:
        """Fill a new search with near points, and their exact distances. No other is nearer than each list's bound."""
        self.complete(search)
        return search.weights[:, -1].copy()


def empty_lists(count: int, length: int) -> tuple[Array, Array]:
    found, weights = filled(count * length, NOBODY, np.int32), filled(count * length, np.inf, np.float64)
    return found.reshape(count, length), weights.reshape(count, length)


def neighbour_search(count: int, neighbours: int) -> Search:
    """In which every point is active, and is its own component."""
    is_active, limits = np.ones(count, np.bool_), filled(count, np.inf, np.float64)
    return Search(is_active, np.arange(count, dtype=np.int32), np.zeros(count), limits, *empty_lists(count, neighbours))


@inline
def distance_of(square: float, kind: int) -> float:
    """Of a metric up to `SPHERE`, from the sum of the squared differences."""
    if kind == COSINE:
        return 0.5 * square
    length = np.float64(np.sqrt(square))
    return np.int64(length.view(np.int64) & CHORD_MASK).view(np.float64) if kind == SPHERE else length


@inline
def square_within(distance: float, kind: int) -> float:
    """No less than the sum of the squared differences of points that are at most that far apart, but for rounding."""
    return 2 * distance if kind == COSINE else distance * distance * (1 + 1e-12 if kind >= SPHERE else 1)


@inline
def place_of(points: PointSet, point: int) -> int:
    return np.int64(points.places[np.uint64(point)]) if len(points.places) else np.int64(point)  # type: ignore[return-value]


@inline
def _distance_of_bits(points: PointSet, a: int, b: int) -> float:
    x, words = points.x, points.x.shape[1] // points.planes
    ours, theirs, differing, either = a * x.shape[1], b * x.shape[1], 0, 0
    if points.planes == 1:
        for word in range(words):
            differing += count_ones(load_word(x, ours + word) ^ load_word(x, theirs + word))
            either += count_ones(load_word(x, ours + word) | load_word(x, theirs + word))
        return differing / (max(either, 1) if points.kind == JACCARD else points.width)
    for word in range(words):
        differs = 0
        for at in range(word, x.shape[1], words):
            differs |= load_word(x, ours + at) ^ load_word(x, theirs + at)
        differing += count_ones(differs)
    return differing / points.width


@inline
def distance(points: PointSet, a: int, b: int) -> float:
    """The definition: float64, the dimensions in order, and no fused multiply-add. distance.cuh has its twin."""
    x, norms, a, b, total = points.x, points.norms, place_of(points, a), place_of(points, b), 0.0
    if points.kind >= HAMMING:
        return _distance_of_bits(points, a, b)
    for dimension in range(x.shape[1]):
        ours, theirs = np.float64(x[np.uint64(a), dimension]), np.float64(x[np.uint64(b), dimension])
        difference = ours / norms[np.uint64(a)] - theirs / norms[np.uint64(b)] if len(norms) else ours - theirs
        total += abs(difference) if points.kind == MANHATTAN else difference * difference
    return total if points.kind == MANHATTAN else distance_of(total, points.kind)


@inline
def list_of(search: Search, point: int) -> np.uint64:
    return np.uint64(search.lists[np.uint64(point)]) if len(search.lists) else np.uint64(point)


@inline
def limit_of(search: Search, point: int) -> float:
    """The greatest weight that is still of use."""
    heaviest = search.weights[list_of(search, point), search.weights.shape[1] - 1]
    return min(heaviest, search.limits[np.uint32(search.components[np.uint64(point)])])


@inline
def _is_lighter(rows: Array, weight: float, end: int, other_weight: float, other_end: int) -> bool:
    """Among the edges of one point, the order of `pdist` is that of the other ends' rows."""
    return weight < other_weight or (weight == other_weight and rows[end] < rows[other_end])


@inline
def _replace_heaviest(found: Array, weights: Array, size: int, rows: Array, end: int, weight: float) -> None:
    """In a heap of the last `size` cells, whose root is the very last."""
    last, node = len(found) - 1, 0
    while 2 * node + 1 < size:
        at = last - 2 * node - 1
        if 2 * node + 2 < size:
            at -= _is_lighter(rows, weights[at], found[at], weights[at - 1], found[at - 1])
        if not _is_lighter(rows, weight, end, weights[at], found[at]):
            break
        found[last - node], weights[last - node] = found[at], weights[at]
        node = last - at
    found[last - node], weights[last - node] = end, weight


@inline
def keep_if_lighter(search: Search, rows: Array, a: int, b: int, weight: float) -> None:
    at, slot = list_of(search, a), search.weights.shape[1] - 1
    if not _is_lighter(rows, weight, b, search.weights[at, np.uint64(slot)], search.found[at, np.uint64(slot)]):
        return
    if slot >= LONG_LIST:
        _replace_heaviest(search.found[at], search.weights[at], slot + 1, rows, b, weight)
        return
    while slot:
        held, other = search.weights[at, np.uint64(slot - 1)], search.found[at, np.uint64(slot - 1)]
        if not _is_lighter(rows, weight, b, held, other):
            break
        search.weights[at, np.uint64(slot)], search.found[at, np.uint64(slot)] = held, other
        slot -= 1
    search.weights[at, np.uint64(slot)], search.found[at, np.uint64(slot)] = weight, b


def sort_long_lists(search: Search, rows: Array) -> None:
    """After a search. A sorted list is a heap too, so another search may follow."""
    length = search.found.shape[1]

    def sort(start: int, stop: int) -> None:
        some = slice(-(-start // length), -(-stop // length))
        found, weights = search.found[some], search.weights[some]
        order, weights[:] = weights.argsort(axis=1), np.sort(weights, axis=1)
        found[:] = np.take_along_axis(found, order, 1)
        for tied in np.flatnonzero(((weights[:, 1:] == weights[:, :-1]) & (weights[:, 1:] < np.inf)).any(axis=1)):
            found[tied] = found[tied, np.lexsort((rows[found[tied]], weights[tied]))]

    if length > LONG_LIST:
        run_spans(sort, search.found.size)


@inline
def lower_limit(search: Search, point: int) -> None:
    component, weight = np.uint32(search.components[np.uint64(point)]), search.weights[list_of(search, point), 0]
    if weight < search.limits[component]:
        atomic_lower(search.limits, component, weight)


@inline
def offer(search: Search, rows: Array, a: int, b: int, apart: float) -> None:
    """An edge between two components, whose ends are that far apart."""
    keep_if_lighter(search, rows, a, b, max(apart, max(search.cores[np.uint64(a)], search.cores[np.uint64(b)])))
    if search.weights.shape[1] == 1:
        lower_limit(search, a)


@jit
def _measure_pairs(start: int, stop: int, points: PointSet, u: Array, v: Array, distances: Array) -> None:
    width = points.x.shape[1]
    for pair in range(-(-start // width), -(-stop // width)):
        distances[pair] = distance(points, u[pair], v[pair])


def measure_pairs(points: PointSet, u: Array, v: Array) -> Array:
    ends = u.astype(np.int32), v.astype(np.int32)
    run_spans(_measure_pairs, len(u) * points.x.shape[1], points, *ends, distances := np.empty(len(u)))
    return distances


@jit
def _find_shared(start: int, stop: int, components: Array, size: int, shared: Array) -> None:
    for group in range(-(-start // size), -(-stop // size)):
        members = components[group * size : (group + 1) * size]
        differences = 0
        for member in range(len(members)):
            differences |= members[member] ^ members[0]
        shared[group] = MIXED if differences else members[0]


def components_by_group(components: Array, size: int) -> Array:
    """For each run of that many, the component that all of them are in, or `MIXED`."""
    shared = np.empty(-(-len(components) // size), np.int32)
    run_spans(_find_shared, len(components), components, size, shared)
    return shared


@inline
def offset_in_panels(point: int, dimensions: int) -> int:
    return (point & -LANES) * dimensions + (point & (LANES - 1))


def take_rows(x: Array, rows: Array) -> Array:
    """`x[rows]`, on every thread."""
    taken, width = np.empty((len(rows), x.shape[1]), x.dtype), x.shape[1]

    def take(start: int, stop: int) -> None:
        some = slice(-(-start // width), -(-stop // width))
        x.take(rows[some], axis=0, out=taken[some], mode="clip")  # any other mode fills a buffer first

    run_spans(take, taken.size)
    return read_only(taken)
