"""What the three ways of finding near points share: the one definition of a distance, and the lists that they fill."""

from typing import NamedTuple, Protocol

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import filled, run_spans
from gpugraph.cpu.primitives.intrinsics import atomic_lower
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.lanes import LANES

NOBODY = -1
MIXED = -1  # the component of a group of points that are not all in one


class PointSet(NamedTuple):
    """Distinct points, in an order that keeps near ones together. A point's number is its place in that order."""

    x: Array
    rows: Array  # the order that they had in the input, which breaks ties
    is_cosine: bool  # if so, they have a length of 1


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


class Finder(Protocol):
    point_set: PointSet
    evaluations: int  # of a distance between two points, exact or approximate
    is_cheap: bool  # whether a search costs no more than a round of Borůvka's algorithm

    def complete(self, search: Search) -> None: ...

    def propose(self, search: Search) -> Array:
        """Fill a new search with near points, and their exact distances. No other is nearer than the bounds."""


def neighbour_search(count: int, neighbours: int) -> Search:
    """In which every point is active, and is its own component."""
    found, weights = filled(count * neighbours, NOBODY, np.int32), filled(count * neighbours, np.inf, np.float64)
    lists = found.reshape(count, neighbours), weights.reshape(count, neighbours)
    is_active, limits = np.ones(count, np.bool_), filled(count, np.inf, np.float64)
    return Search(is_active, np.arange(count, dtype=np.int32), np.zeros(count), limits, *lists)


@inline
def distance_of(square: float, is_cosine: bool) -> float:
    """Between vectors of length 1, half the squared distance is 1 less the cosine, and loses no digits near 0."""
    return 0.5 * square if is_cosine else np.sqrt(square)


@inline
def distance(x: Array, a: int, b: int, is_cosine: bool) -> float:
    """The definition: float64, the dimensions in order, and no fused multiply-add. kernels/points.cu has its twin."""
    square = 0.0
    for dimension in range(x.shape[1]):
        difference = x[np.uint64(a), dimension] - x[np.uint64(b), dimension]
        square += difference * difference
    return distance_of(square, is_cosine)


@inline
def limit_of(search: Search, point: int) -> float:
    """The greatest weight that is still of use."""
    at = np.uint64(point)
    return min(search.weights[at, search.weights.shape[1] - 1], search.limits[np.uint32(search.components[at])])


@inline
def keep_if_lighter(search: Search, rows: Array, a: int, b: int, weight: float) -> None:
    """Among the edges of one point, the order of `pdist` is that of the other ends' rows."""
    at, length = np.uint64(a), search.weights.shape[1]
    slot = length
    while slot:
        held, other = search.weights[at, np.uint64(slot - 1)], search.found[at, np.uint64(slot - 1)]
        if weight > held or (weight == held and rows[b] >= rows[other]):
            break
        if slot < length:
            search.weights[at, np.uint64(slot)], search.found[at, np.uint64(slot)] = held, other
        slot -= 1
    if slot < length:
        search.weights[at, np.uint64(slot)], search.found[at, np.uint64(slot)] = weight, b


@inline
def lower_limit(search: Search, point: int) -> None:
    component, weight = np.uint32(search.components[np.uint64(point)]), search.weights[np.uint64(point), 0]
    if weight < search.limits[component]:
        atomic_lower(search.limits, component, weight)


@inline
def offer(search: Search, rows: Array, a: int, b: int, apart: float) -> None:
    """An edge between two components, whose ends are that far apart."""
    keep_if_lighter(search, rows, a, b, max(apart, max(search.cores[np.uint64(a)], search.cores[np.uint64(b)])))
    if search.weights.shape[1] == 1:
        lower_limit(search, a)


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
    return taken
