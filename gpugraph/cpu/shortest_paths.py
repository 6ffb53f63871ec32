"""Choosing and running a search on one graph's adjacency, and what it finds."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal, start_search, unreached_distance
from gpugraph._core.stats import Counters
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import Scratch, run_tasks, thread_count, use_threads
from gpugraph.cpu.bfs import breadth_first_search
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.delta_stepping import delta_stepping
from gpugraph.cpu.heap_search import (
    SMALL_HEAP,
    Balls,
    Heap,
    allocate_heap,
    settle_around_each,
    settle_from_each,
    settle_nearest,
)
from gpugraph.cpu.predecessors import choose_for_each, choose_predecessors
from gpugraph.cpu.textbook.dijkstra import dijkstra
from gpugraph.cpu.textbook.multi_heap import LengthClasses, classify_lengths, search_by_lengths

NEARBY_SHARE = 1 / 32  # of the vertices; a search that settles more may as well pay for arrays over all of them
_SMALL_GRAPH = 2**14  # arcs, up to which the heap finishes a search sooner than buckets are set up
_DENSE_VERTICES = 2**12  # up to which the distances stay in the nearest cache, so that buckets have no miss to hide
_DENSE_DEGREE = 32  # from which a search spends little of its time on the heap
_WORK_PER_TASK = 2**20  # vertices and arcs, over all of a task's sources
_BALL_CELLS, _BALL_SOURCES = 2**20, 256  # at most, in one call and in one task


class _Workspace:
    """Arrays over all the vertices, which a nearby search leaves as it found them."""

    def __init__(self, num_vertices: int, unreached: Distance, capacity: int) -> None:
        self._n, self._unreached = num_vertices, unreached
        self.heap = allocate_heap(unreached.dtype, capacity, num_vertices)

    @cached_property
    def distance(self) -> Array:
        return np.full(self._n, self._unreached)

    @cached_property
    def predecessors(self) -> Array:
        return np.full(self._n, -1, np.int32)

    def take(self, name: str) -> Array:
        """One of those two. It is made anew unless the taker restores it and sets it back, so Ctrl-C does no harm."""
        array: Array = getattr(self, name)
        delattr(self, name)
        return array

    def take_least_tails(self) -> Array:
        tails = self.heap.least_tails
        self.heap = self.heap._replace(least_tails=np.empty_like(tails))
        return tails


class Visited:
    """The final distances of the ascending `vertices`, which are all that were reached; or, with None, of all."""

    def __init__(self, searcher: "Searcher", sources: Array, vertices: Array | None, distances: Array) -> None:
        self._searcher, self._sources, self.vertices, self.distances = searcher, sources, vertices, distances
        self.least_tails: Array | None = None  # for all vertices, where the heap has found them

    def place_of(self, vertex: int) -> int | None:
        """In `distances` and `predecessors`, if it was reached."""
        if self.vertices is None:
            return vertex if self.distances[vertex] != self._searcher.unreached else None
        place = int(self.vertices.searchsorted(np.int32(vertex)))
        return place if place < len(self.vertices) and self.vertices[place] == vertex else None

    def spread(self, values: Array, elsewhere: object) -> Array:
        """From one value for each of `vertices` to one for every vertex."""
        if self.vertices is None:
            return values
        for_all = np.full(self._searcher.num_vertices, elsewhere, values.dtype)
        for_all[self.vertices] = values
        return for_all

    @cached_property
    def predecessors(self) -> Array:
        searcher, vertices = self._searcher, self.vertices
        if self.least_tails is not None:
            np.putmask(self.least_tails, self.distances == searcher.unreached, -1)
            self.least_tails[self._sources] = -1
            return self.least_tails
        if vertices is None:
            before = np.full(searcher.num_vertices, -1, np.int32)
            tails = np.arange(searcher.num_vertices, dtype=np.int32)
            choose_predecessors(searcher.arcs, searcher.directed, tails, self._sources, self.distances, before)
            return before
        with searcher.workspaces.borrowed() as space:
            distance, before = space.take("distance"), space.take("predecessors")
            distance[vertices] = self.distances
            choose_predecessors(searcher.arcs, searcher.directed, vertices, self._sources, distance, before)
            found = before[vertices]
            distance[vertices], before[vertices] = searcher.unreached, -1
            space.distance, space.predecessors = distance, before
        return found


class Searcher:
    """`arcs` have a length each, or one for all. `is_uniform` says that the lengths are equal."""

    def __init__(self, arcs: Csr, directed: bool, is_uniform: bool) -> None:
        self.arcs, self.directed, self.is_uniform = arcs, directed, is_uniform
        n, unreached = len(arcs.offsets) - 1, unreached_distance(arcs.values.dtype)
        self.num_vertices, self.unreached = n, unreached
        self._is_dense = not is_uniform and n <= _DENSE_VERTICES and len(arcs.heads) >= _DENSE_DEGREE * n
        capacity = SMALL_HEAP + int((_DENSE_DEGREE if self._is_dense else NEARBY_SHARE) * n)
        self.workspaces = Scratch(lambda: _Workspace(n, unreached, capacity))

    @cached_property
    def _arcs_with_lengths(self) -> Csr:
        count = len(self.arcs.heads)
        return (
            self.arcs if len(self.arcs.values) == count else self.arcs._replace(values=self.arcs.values.repeat(count))
        )

    @cached_property
    def length_classes(self) -> LengthClasses:
        return classify_lengths(self._arcs_with_lengths.values)

    def _by_buckets(self, sources: Array, goal: Goal, waiting: Array, distance: Array) -> tuple[Array, str, Counters]:
        if (counters := delta_stepping(self._arcs_with_lengths, waiting, goal, distance)) is None:
            return self._by_name(sources, goal, "dijkstra")
        return distance, "delta-stepping", counters

    def _by_name(self, sources: Array, goal: Goal, algorithm: str) -> tuple[Array, str, Counters]:
        """Distances beyond the goal are not final."""
        if algorithm == "delta-stepping":
            return self._by_buckets(sources, goal, sources, start_search(self.arcs.values, self.num_vertices, sources))
        if algorithm == "bfs":
            distance, counters = breadth_first_search(self.arcs, sources, goal, self.directed)
        elif algorithm == "dijkstra":
            distance, counters = dijkstra(self._arcs_with_lengths, sources, goal)
        else:
            use_heaps = algorithm == "multi-heap"
            distance, counters = search_by_lengths(
                self._arcs_with_lengths, self.length_classes, sources, goal, use_heaps
            )
        return distance, algorithm, counters

    def _visited_all(self, sources: Array, goal: Goal, distance: Array) -> Visited:
        if goal.is_bounded:
            np.putmask(distance, distance > goal.limit_in(distance), self.unreached)
        return Visited(self, sources, None, distance)

    @property
    def _tuned(self) -> str:
        return "bfs" if self.is_uniform else "delta-stepping"

    def _from_heap(self, sources: Array, goal: Goal, space: _Workspace) -> tuple[Visited, str, Counters]:
        nearby, distance, algorithm = int(NEARBY_SHARE * self.num_vertices), space.take("distance"), "dijkstra"
        if self._is_dense:
            patience = self.num_vertices
        elif goal.is_bounded:
            patience = nearby
        else:
            patience = 0
        heap = space.heap
        is_done, count, size, scanned, has_flat = settle_nearest(self.arcs, sources, goal, distance, heap, patience)
        settled, waiting = heap.settled[:count], heap.vertices[:size]
        counters: Counters = {"edges_scanned": 0, "operations": 0}
        if is_done and count <= nearby:
            vertices = np.sort(settled)
            visited = Visited(self, sources, vertices, distance[vertices])
            distance[settled] = distance[waiting] = self.unreached
            space.distance = distance
        else:
            if not is_done and self.is_uniform:
                distance, algorithm, counters = self._by_name(sources, goal, "bfs")
            elif not is_done:
                current = waiting[distance[waiting] == heap.keys[:size]]
                distance, algorithm, counters = self._by_buckets(sources, goal, current, distance)
            visited = self._visited_all(sources, goal, distance)
            if is_done and not has_flat:
                visited.least_tails = space.take_least_tails()
        return (
            visited,
            algorithm,
            counters | {name: counters[name] + scanned for name in ("edges_scanned", "operations")},
        )

    def search(self, sources: Array, goal: Goal, algorithm: str = "auto") -> tuple[Visited, str, Counters]:
        """Also the algorithm that ran, and counts of its work. The sources are distinct, and int32."""
        if algorithm == "auto" and len(sources) <= SMALL_HEAP and (goal.is_bounded or not self.is_uniform):
            with self.workspaces.borrowed() as space:
                return self._from_heap(sources, goal, space)
        distance, algorithm, counters = self._by_name(sources, goal, self._tuned if algorithm == "auto" else algorithm)
        return self._visited_all(sources, goal, distance), algorithm, counters

    def _fill_rows(self, sources: Array, goal: Goal, rows: Array, predecessors: Array | None) -> None:
        n, m, is_done = self.num_vertices, len(self.arcs.heads), np.empty(len(sources), np.bool_)
        capacity, patience = (max(m + 1, SMALL_HEAP), n) if m <= _SMALL_GRAPH else (SMALL_HEAP, 0)
        heap = allocate_heap(rows.dtype, capacity, n)
        settle_from_each(self.arcs, sources, goal, self.unreached, rows, heap, patience, is_done)
        for index in np.flatnonzero(~is_done).tolist():
            source = sources[index : index + 1]
            rows[index] = self._visited_all(source, goal, self._by_name(source, goal, self._tuned)[0]).distances
        if predecessors is None:
            return
        predecessors.fill(-1)
        vertices, before = np.arange(n, dtype=np.int32), predecessors.view(np.uint32)
        if len(sources) == 1:  # which may have several threads
            choose_predecessors(self.arcs, self.directed, vertices, sources, rows[0], predecessors[0])
        else:
            choose_for_each(self.arcs, self.directed, vertices, sources, rows, self.unreached, before, heap.settled)

    def search_each(self, sources: Array, goal: Goal, rows: Array, predecessors: Array | None = None) -> None:
        """Fill a row for each source. Threads take different sources, or share a search if the sources are too few."""
        threads, size = thread_count(), self.num_vertices + len(self.arcs.heads)
        step = max(min(_WORK_PER_TASK // size, max(len(sources) // (4 * threads), _SMALL_GRAPH // size)), 1)
        parts = [(slice(start, start + step),) for start in range(0, len(sources), step)]

        def fill(part: slice) -> None:
            with use_threads(max(threads // len(parts), 1)):
                self._fill_rows(sources[part], goal, rows[part], None if predecessors is None else predecessors[part])

        run_tasks(fill, parts)

    def balls_around(self, sources: Array, goal: Goal, note_size: Callable[[int], None]) -> list[Balls]:
        """In pieces, in the order of the sources. A search costs what it visits. `note_size` is told of each piece."""
        n, kind = self.num_vertices, self.unreached.dtype

        def allocate() -> tuple[Array, Heap, Array, Array]:
            heap = allocate_heap(kind, len(self.arcs.heads) + SMALL_HEAP, n)  # pages never touched take no memory
            return (
                np.full(n, self.unreached),
                heap,
                np.empty(n + _BALL_CELLS, np.int32),
                np.empty(n + _BALL_CELLS, kind),
            )

        scratch = Scratch(allocate)

        def search(start: int) -> list[Balls]:
            report("solve", start, len(sources), "sources")
            pieces, left = [], sources[start : start + step]
            with scratch.borrowed() as (distance, heap, vertices, distances):
                while len(left):
                    found = Balls(np.empty(len(left), np.int64), vertices, distances)
                    done = settle_around_each(self.arcs, left, goal, self.unreached, distance, heap, found)
                    note_size(size := int(found.sizes[:done].sum()))
                    pieces.append(Balls(found.sizes[:done], vertices[:size].copy(), distances[:size].copy()))
                    left = left[done:]
            return pieces

        step = min(len(sources) // (8 * thread_count()) + 1, _BALL_SOURCES)
        return [piece for each in run_tasks(search, [(at,) for at in range(0, len(sources), step)]) for piece in each]
