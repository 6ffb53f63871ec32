"""Finding near points in few dimensions, with a k-d tree.

The points are split at the median of their widest dimension, again and again, which only reorders them. A leaf is then
a run of 16 points, a node of the next level a run of 16 leaves, and so on. So the tree needs no pointers, and one
vector instruction serves all the children of a node.

The points of a leaf search together. They start with their own leaf, and climb, visiting the other children of each
ancestor, nearest first. A node is passed over if its box is beyond the limit of every point, or if all of it lies in
their own component (March, Ram and Gray, KDD 2010; Prokopenko, Sao and Lebrun-Grandié, ICPP 2022).

From far enough away, all the points of a node are equally far, since rounding swallows their differences. That happens
where a value such as 1e20 stands for a missing one. The earliest row wins such a tie, so a node knows its earliest.
"""

import sys
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import run_spans, run_tasks
from gpugraph.cpu.primitives.intrinsics import trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.lanes import LANES, lanes_within, squares_to_box, squares_to_point
from gpugraph.points.metrics import MANHATTAN, PointSet
from gpugraph.points.search import (
    MIXED,
    Finder,
    Search,
    components_by_group,
    distance,
    distance_of,
    limit_of,
    list_of,
    offer,
    offset_in_panels,
    square_within,
)

_CACHED_POINTS = 4096  # a node of this size is split all the way down while it is in cache
_SAMPLE = 24  # points, from which a node's widest dimension is judged
_TASK_LEAVES = 256
_GREATEST = sys.float_info.max  # below the distance to the padding, which is infinite
_NO_COMPONENT = -2
_NEARLY = 1 - 1e-11  # a square beyond this share of a point's search radius may only tie with its limit


@inline
def _partition(keys: Array, order: Array, start: int, stop: int, pivot: float) -> int:
    """Move the keys below the pivot to the front, with no branch, and return where they end."""
    end = np.uint64(start)
    for index in range(np.uint64(start), np.uint64(stop)):
        key, point = keys[index], order[index]
        keys[index], order[index] = keys[end], order[end]
        keys[end], order[end] = key, point
        end += np.uint64(key < pivot)
    return np.int64(end)  # type: ignore[return-value]


@inline
def _select(keys: Array, order: Array, first: int, middle: int, last: int) -> None:
    """Quickselect: afterwards, no key before `middle` is greater than one after it."""
    start, stop, draw = first, last, first + 1
    while start < middle < stop:
        draw = (draw * 48271) & 0x7FFFFFFF  # so that no order of the input is slow
        a, b, c = keys[start], keys[start + (draw * (stop - start) >> 31)], keys[stop - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        end = _partition(keys, order, start, stop, pivot)
        if end == start:  # the pivot is the least, perhaps of many that tie
            start = _partition(keys, order, start, stop, np.nextafter(pivot, np.inf))
        elif end <= middle:
            start = end
        else:
            stop = end


@jit
def _split(start: int, stop: int, size: int, last_size: int, x: Array, order: Array, keys: Array) -> None:
    """Halve the nodes of that size in a range, and their halves in turn, down to those of `last_size`."""
    while size >= last_size:
        for first in range(start, stop - size // 2, size):
            last, widest, width = min(first + size, stop), 0, -1.0
            for dimension in range(x.shape[1]):
                low, high = np.inf, -np.inf
                for index in range(first, last, (last - first) // _SAMPLE + 1):
                    value = x[np.uint32(order[np.uint64(index)]), dimension]
                    low, high = min(low, value), max(high, value)
                if high - low > width:
                    widest, width = dimension, high - low
            for index in range(first, last):
                keys[np.uint64(index)] = x[np.uint32(order[np.uint64(index)]), widest]
            _select(keys, order, first, first + size // 2, last)
        size //= 2


def kd_order(x: Array) -> Array:
    """The order in which every aligned run of 2^k points, from 16 up, is a cell of a k-d tree."""
    count = len(x)
    order, keys = np.arange(count, dtype=np.int32), np.empty(count)
    size = max(1 << (count - 1).bit_length(), _CACHED_POINTS)
    while size >= _CACHED_POINTS:
        last_size, step = (size, max(size, 8 * _CACHED_POINTS)) if size > _CACHED_POINTS else (2 * LANES, size)
        run_tasks(
            _split, [(at, min(at + step, count)) for at in range(0, count, step)], size, last_size, x, order, keys
        )
        size //= 2
    return order


class _Tree(NamedTuple):
    """Level 0 is the leaves. The boxes of each level are panels, and follow those of the level below."""

    panels: Array  # of the points
    lows: Array
    highs: Array
    firsts: Array  # the number of each level's first node
    earliest_rows: Array  # of the points in each node


class _Scratch(NamedTuple):
    squared_radius: Array  # the greatest squared distance that each point of the leaf still wants
    squares: Array
    nodes: Array  # a stack
    gaps: Array  # of those nodes


@jit
def _fill_panels(start: int, stop: int, x: Array, panels: Array) -> None:
    for point in range(start, stop):
        for dimension in range(x.shape[1]):
            panels[point // LANES, dimension, point % LANES] = x[point, dimension] if point < len(x) else np.inf


@jit
def _enclose(start: int, stop: int, count: int, lows: Array, highs: Array, new_lows: Array, new_highs: Array) -> None:
    """The box round each panel of `count` points or boxes."""
    for panel in range(-(-start // LANES), -(-stop // LANES)):
        for dimension in range(lows.shape[1]):
            low, high = np.inf, -np.inf
            for lane in range(min(LANES, count - LANES * panel)):
                low, high = min(low, lows[panel, dimension, lane]), max(high, highs[panel, dimension, lane])
            new_lows[panel // LANES, dimension, panel % LANES] = low
            new_highs[panel // LANES, dimension, panel % LANES] = high


def _earliest_rows(rows: Array, firsts: Array) -> Array:
    earliest = np.zeros(firsts[-1], rows.dtype)
    for first in firsts[:-1]:
        rows = np.minimum.reduceat(rows, np.arange(0, len(rows), LANES))
        earliest[first : first + len(rows)] = rows
    return earliest


def _build(x: Array, rows: Array) -> _Tree:
    counts = [-(-len(x) // LANES)]  # of the nodes on each level
    while counts[-1] > LANES:
        counts.append(-(-counts[-1] // LANES))
    firsts = np.cumsum([0] + [-(-count // LANES) for count in counts])
    panels = np.empty((counts[0], x.shape[1], LANES))
    run_spans(_fill_panels, LANES * len(panels), x, panels)
    lows, highs = (np.full((firsts[-1], *panels.shape[1:]), side) for side in (np.inf, -np.inf))
    below = len(x), panels, panels
    for first, count in zip(firsts, counts, strict=False):
        run_spans(_enclose, below[0], *below, lows[first:], highs[first:])
        below = count, lows[first:], highs[first:]
    return _Tree(panels, lows, highs, LANES * firsts, _earliest_rows(rows, LANES * firsts))


@inline
def _squared_radius_of(search: Search, point: int, kind: int) -> float:
    """A little more than the square of its limit, since several squares round to one distance."""
    return min(square_within(limit_of(search, point), kind) * (1 + 1e-15) + 1e-300, _GREATEST)


@inline
def _push_near(tree: _Tree, shared: Array, leaf: int, own: int, first: int, skip: int, work: _Scratch, top: int) -> int:
    """Stack those of 16 nodes that the leaf may reach, with the nearest on top. Return the new top."""
    dimensions, widest, bottom = tree.lows.shape[1], -1.0, top
    for lane in range(LANES):
        widest = max(widest, work.squared_radius[lane])
    box = offset_in_panels(leaf, dimensions)
    squares_to_box(tree.lows, tree.highs, first * dimensions, tree.lows, tree.highs, box, dimensions, work.squares)
    lanes = lanes_within(work.squares, widest)
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        if first + lane != skip and shared[first + lane] != own:
            slot = top
            while slot > bottom and work.gaps[slot - 1] < work.squares[lane]:
                work.gaps[slot], work.nodes[slot] = work.gaps[slot - 1], work.nodes[slot - 1]
                slot -= 1
            work.gaps[slot], work.nodes[slot] = work.squares[lane], first + lane
            top += 1
    return top


@inline
def _cannot_win(search: Search, rows: Array, point: int, least_distance: float, earliest_row: int) -> bool:
    """Whether no edge that is at least so long, and leads to no earlier row, would enter the point's list."""
    at, last = list_of(search, point), search.weights.shape[1] - 1
    if least_distance == search.weights[at, last]:
        return earliest_row >= rows[search.found[at, last]]
    return least_distance > limit_of(search, point)


@inline
def _lanes_that_reach(
    tree: _Tree, shared: Array, point_set: PointSet, search: Search, leaf: int, node: int, work: _Scratch
) -> int:
    """A bit for each point of the leaf that may have a wanted edge into the node."""
    dimensions = tree.lows.shape[1]
    panel, box = LANES * leaf * dimensions, offset_in_panels(node, dimensions)
    squares_to_box(tree.panels, tree.panels, panel, tree.lows, tree.highs, box, dimensions, work.squares)
    lanes = left = lanes_within(work.squares, work.squared_radius)
    while left:
        lane, left = trailing_zeros(left), left & (left - 1)
        point, square = LANES * leaf + lane, work.squares[np.uint64(lane)]
        is_futile = search.components[np.uint64(point)] == shared[node]
        if square > _NEARLY * work.squared_radius[np.uint64(lane)] and point_set.kind != MANHATTAN:
            least_distance = distance_of(square, point_set.kind)
            is_futile |= _cannot_win(search, point_set.rows, point, least_distance, tree.earliest_rows[node])
        lanes ^= is_futile << lane
    return lanes


@inline
def _scan_leaf(tree: _Tree, point_set: PointSet, search: Search, point: int, leaf: int, work: _Scratch) -> None:
    dimensions, squared_radius = tree.lows.shape[1], work.squared_radius[point & (LANES - 1)]
    panel, component = LANES * leaf * dimensions, search.components[np.uint64(point)]
    squares_to_point(tree.panels, panel, offset_in_panels(point, dimensions), dimensions, work.squares)
    lanes = lanes_within(work.squares, squared_radius)
    if lanes:
        while lanes:
            lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
            if search.components[np.uint64(LANES * leaf + lane)] != component:
                apart = distance_of(work.squares[np.uint64(lane)], point_set.kind)
                if point_set.kind == MANHATTAN:  # which is never less, so the squares still rule points out
                    apart = distance(point_set, point, LANES * leaf + lane)
                offer(search, point_set.rows, point, LANES * leaf + lane, apart)
        work.squared_radius[point & (LANES - 1)] = _squared_radius_of(search, point, point_set.kind)


@inline
def _search_below(
    top: int, leaf: int, own: int, tree: _Tree, shared: Array, point_set: PointSet, search: Search, work: _Scratch
) -> int:
    """Empty the stack. Return how many distances were evaluated."""
    evaluations = 0
    while top:
        top -= 1
        node = work.nodes[top]
        lanes = _lanes_that_reach(tree, shared, point_set, search, leaf, node, work)
        if not lanes:  # 1. no point of the leaf needs this node
            continue
        if node < tree.firsts[1]:  # 2. it is a leaf, which each of those points scans
            while lanes:
                lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
                _scan_leaf(tree, point_set, search, LANES * leaf + lane, node, work)
                evaluations += LANES
        else:  # 3. its children come next, the nearest first
            level = 1
            while node >= tree.firsts[level + 1]:
                level += 1
            children = tree.firsts[level - 1] + LANES * (node - tree.firsts[level])
            top = _push_near(tree, shared, leaf, own, children, -1, work, top)
    return evaluations


@jit
def _search_leaves(
    leaves: Array, tree: _Tree, shared: Array, point_set: PointSet, search: Search, work: _Scratch
) -> int:
    """`shared` is the component of each node. Return how many distances were evaluated."""
    evaluations = 0
    for leaf in leaves:
        work.squared_radius[:] = -1.0
        for point in range(LANES * leaf, min(LANES * (leaf + 1), len(point_set.x))):
            if search.is_active[point]:
                work.squared_radius[point & (LANES - 1)] = _squared_radius_of(search, point, point_set.kind)
        own = _NO_COMPONENT if shared[leaf] == MIXED else np.int64(shared[leaf])
        work.nodes[0], top = leaf, np.int64(own == _NO_COMPONENT)
        for level in range(len(tree.firsts)):  # the leaf itself, and then the siblings of each ancestor
            if level:
                ancestor = tree.firsts[level - 1] + leaf // LANES ** (level - 1)
                top = _push_near(tree, shared, leaf, own, ancestor & -LANES, ancestor, work, 0)
            evaluations += _search_below(top, leaf, own, tree, shared, point_set, search, work)
    return evaluations


class KdTree(Finder):
    is_cheap = True

    def __init__(self, point_set: PointSet) -> None:
        """Of points in `kd_order`."""
        super().__init__(point_set)
        self._tree = _build(point_set.x, point_set.rows)

    def _components_of_nodes(self, components: Array) -> Array:
        shared = np.full(self._tree.firsts[-1], MIXED, np.int32)
        for first in self._tree.firsts[:-1]:
            components = components_by_group(components, LANES)
            shared[first : first + len(components)] = components
        return shared

    def run(self, search: Search) -> None:
        shared, depth = self._components_of_nodes(search.components), LANES * len(self._tree.firsts)
        words = np.pad(search.is_active, (0, -len(search.is_active) % LANES)).view(np.uint64)
        leaves, step = (
            np.flatnonzero(words[::2] | words[1::2]),
            _TASK_LEAVES // (search.found.shape[1] // LANES + 1) + 1,
        )

        def search_leaves(start: int) -> int:
            report("search", LANES * int(leaves[start]), len(self.point_set.x), "points")
            work = _Scratch(np.empty(LANES), np.empty(LANES), np.empty(depth, np.int64), np.empty(depth))
            return _search_leaves(leaves[start : start + step], self._tree, shared, self.point_set, search, work)

        self.evaluations += sum(run_tasks(search_leaves, [(start,) for start in range(0, len(leaves), step)]))
