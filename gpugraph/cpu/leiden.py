"""Leiden communities for modularity (Traag, Waltman and van Eck, 2019), the same on any number of threads.

A level has three steps. *Moving* takes each vertex to the neighbouring community that raises the modularity most.
*Refining* starts again from single vertices, and lets each join a neighbouring part of its own community. *Aggregating*
makes each part one vertex of the next level, which starts in the part's community. The levels end when refining joins
nothing, and the parts are then the answer. A part grows only along edges, so it is connected.

The vertices are dealt into 16 seeded turns, as in Mt-KaHyPar (Gottesbüren and Hamann, 2022). All the threads choose the
moves of a turn against a state that stands still. One then applies them in order, which takes a moment, and chooses
again where the earlier ones have spoilt a move. So two vertices never swap, and a crowd never overfills one community.
Weights are integers and ties go by a hash, so the order of the edges changes nothing either.
"""

import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, ranks_of
from gpugraph._runtime import threads
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import PerThread, even_spans, run_tasks, take_on_threads, threads_for
from gpugraph.cpu import tally as tallies
from gpugraph.cpu.csr import build_csr
from gpugraph.cpu.levels import Level, aggregate, fetch_groups, fetched_of_thread, modularity_of
from gpugraph.cpu.primitives.intrinsics import AHEAD, either, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit, stage
from gpugraph.cpu.primitives.keys import mix
from gpugraph.cpu.tally import Tally, tally_of_thread

TURNS = 16
ONE_BY_ONE_ARCS = 2**16  # a sweep over fewer takes one vertex at a time, since threads would not pay
_MOST_SWEEPS = 30
_SMALL_SWEEP = 1e-3  # in modularity. Later levels and iterations find what further sweeps would, for less work
_MOST_ITERATIONS = 10  # by default
_SMALL_ARCS = 10**6
_LEAST_GAINS = 5e-4, 4e-3  # the share of the modularity that earns a small graph, or a larger one, another iteration
_STAYS = -1
_LOW, _BARRED = 2**32 - 1, 2**32


class _State(NamedTuple):
    groups: Array  # of each vertex: its community while moving, and its part while refining
    volumes: Array  # of each group. While moving, group n + x is spare, for the vertex x to leave to
    within: Array  # while refining, the range of the parts of each vertex's community, in one word; otherwise empty
    is_due: Array  # whether to look at a vertex in the next sweep
    penalty: float  # the resolution, divided by the total volume


class _Sweep(NamedTuple):
    order: Array  # its vertices, turn after turn
    targets: Array  # for each of those
    pulls: Array  # the weight of its edges to the target, less that to its own group
    salt: int


@jit
def _deal(vertices: Array, salt: int, order: Array, bounds: Array) -> None:
    for vertex in vertices:
        bounds[(mix(vertex + salt) & (TURNS - 1)) + 2] += 1
    for turn in range(TURNS):
        bounds[turn + 2] += bounds[turn + 1]
    for vertex in vertices:
        turn = (mix(vertex + salt) & (TURNS - 1)) + 1
        store(order, load(bounds, turn), vertex)
        bounds[turn] += 1


@jit
def _begin_turn(start: int, stop: int, order: Array, is_due: Array) -> None:
    """During the turn, threads only set these flags, so the outcome does not depend on their timing."""
    for index in range(start, stop):
        store(is_due, load(order, index), 0)


@inline
def _tally_neighbours(vertex: int, level: Level, state: _State, tally: Tally, fetched: Array, cursor: int) -> int:
    """Loops, and while refining the arcs to other communities, go to `_BARRED`. A branch would mispredict."""
    start, end = load(level.starts, vertex), load(level.ends, vertex)
    bits, count = tallies.bits_for(min(end - start, len(state.groups) + 1)), 0
    allowed = load(state.within, vertex) if len(state.within) else _LOW
    for arc in range(start, end):
        group = load(fetched, cursor + arc - start)
        prefetch(state.volumes, group)
        is_barred = (np.uint64(group - (allowed >> 32)) >= np.uint64(allowed & _LOW)) | (
            load(level.heads, arc) == vertex
        )
        weight = load(level.weights, arc) if len(level.weights) else 1
        count = tallies.add(tally, bits, count, either(is_barred, _BARRED, group), weight)
    return count


@inline
def _is_alone(vertex: int, level: Level, state: _State) -> bool:
    """Only such a vertex may join another part, or the one that it leaves could fall apart."""
    return load(state.volumes, load(state.groups, vertex)) == load(level.volumes, vertex)


@inline
def _best_move(vertex: int, count: int, level: Level, state: _State, salt: int, tally: Tally) -> tuple[int, int]:
    """The target, or `_STAYS`, and its pull."""
    own, volume = load(state.groups, vertex), load(level.volumes, vertex)
    cost, to_own = state.penalty * volume, 0
    best, to_best, best_gain, best_rank = len(state.groups) + vertex, 0, 0.0, 0
    for slot in range(count):
        group, weight = tallies.take(tally, slot)
        gain, rank = weight - cost * load(state.volumes, group & _LOW), (group + 1) * salt
        to_own += weight * (group == own)
        is_better = (gain > best_gain) | ((gain == best_gain) & (rank < best_rank))
        is_better &= (group != own) & (group != _BARRED)
        best, to_best = either(is_better, group, best), either(is_better, weight, to_best)
        best_gain, best_rank = either(is_better, gain, best_gain), either(is_better, rank, best_rank)
    return best if best_gain > to_own - cost * (load(state.volumes, own) - volume) else _STAYS, to_best - to_own


@inline
def _choose_each(
    start: int, stop: int, level: Level, state: _State, sweep: _Sweep, tally: Tally, fetched: Array
) -> None:
    ready, cursor, is_refining = start, 0, len(state.within) > 0
    for index in range(start, stop):
        if index == ready:
            ready, cursor = fetch_groups(level, sweep.order, index, stop, state.groups, fetched), 0
        coming = load(sweep.order, min(index + 4, stop - 1))
        prefetch(state.within, coming)
        prefetch(state.volumes, load(state.groups, coming))
        vertex, target, pull = load(sweep.order, index), _STAYS, 0
        if not is_refining or _is_alone(vertex, level, state):
            count = _tally_neighbours(vertex, level, state, tally, fetched, cursor)
            target, pull = _best_move(vertex, count, level, state, sweep.salt, tally)
        store(sweep.targets, index, target)
        store(sweep.pulls, index, pull)
        first, degree = load(level.starts, vertex), load(level.ends, vertex) - load(level.starts, vertex)
        for arc in range(0 if target == _STAYS or is_refining else degree):
            head = load(level.heads, first + arc)
            if load(fetched, cursor + arc) != target and not load(state.is_due, head):
                store(state.is_due, head, 1)
        cursor += degree


@stage
def _choose(start: int, stop: int, level: Level, state: _State, sweep: _Sweep, tally: Tally, fetched: Array) -> None:
    _choose_each(start, stop, level, state, sweep, tally, fetched)


@inline
def _gain_now(index: int, level: Level, state: _State, sweep: _Sweep) -> float:
    """Of a chosen move, in units of weight, after those that came before it. It is 0 if they have spoilt it."""
    vertex, target = load(sweep.order, index), load(sweep.targets, index)
    volume, joined = load(level.volumes, vertex), load(state.volumes, target)
    left_behind = load(state.volumes, load(state.groups, vertex)) - volume
    if joined == 0 and target != len(state.groups) + vertex:
        return 0.0
    return max(load(sweep.pulls, index) - state.penalty * volume * (joined - left_behind), 0.0)


@jit
def _apply(
    start: int, stop: int, is_chosen: bool, level: Level, state: _State, sweep: _Sweep, tally: Tally, fetched: Array
) -> float:
    """Return the gain. A move that is spoilt is chosen again, and without `is_chosen` each is chosen here."""
    groups, volumes, total = state.groups, state.volumes, 0.0
    for index in range(start, stop):
        coming, vertex = min(index + AHEAD, stop - 1), load(sweep.order, index)
        prefetch(volumes, load(sweep.targets, coming))
        prefetch(level.volumes, load(sweep.order, coming))
        prefetch(volumes, load(groups, load(sweep.order, coming)))
        if not is_chosen:
            store(state.is_due, vertex, 0)
        elif load(sweep.targets, index) == _STAYS:
            continue
        if len(state.within) and not _is_alone(vertex, level, state):
            continue
        if not is_chosen or not _gain_now(index, level, state, sweep):
            _choose_each(index, index + 1, level, state, sweep, tally, fetched)
        own, target, volume = load(groups, vertex), load(sweep.targets, index), load(level.volumes, vertex)
        if target != _STAYS:
            total += _gain_now(index, level, state, sweep)
            store(groups, vertex, target)
            store(volumes, own, load(volumes, own) - volume)
            store(volumes, target, load(volumes, target) + volume)
    return total


def _sweep(level: Level, state: _State, vertices: Array, salt: int, buffers: list[PerThread]) -> float:
    count, bounds = len(vertices), np.zeros(TURNS + 2, np.int64)
    sweep = _Sweep(np.empty(count, np.uint32), np.empty(count, np.int64), np.empty(count, np.int64), salt)
    _deal(vertices, salt, sweep.order, bounds)
    degree, own_buffers = 1 + level.num_arcs / len(level.volumes), [each.make() for each in buffers]
    if count * degree < ONE_BY_ONE_ARCS:
        return _apply(0, count, False, level, state, sweep, *own_buffers)
    gain = 0.0
    for start, stop in pairwise(bounds[:-1].tolist()):
        _begin_turn(start, stop, sweep.order, state.is_due)
        work = int(4 * degree * (stop - start))
        parts = even_spans(stop - start, 4 * threads_for(work) + work // threads.MAX_SPAN, start)
        run_tasks(_choose, parts, level, state, sweep, *buffers, cost=4 * degree)
        gain += _apply(start, stop, True, level, state, sweep, *own_buffers)
    return gain


class Leiden:
    """Iterations on one graph. Each starts from the communities of the one before."""

    def __init__(self, graph: Level, resolution: float, seed: int) -> None:
        self._graph, self._resolution, self._total = graph, resolution, int(graph.volumes.sum())
        self._salts = np.random.default_rng(seed)
        self.labels = np.arange(len(graph.volumes), dtype=np.uint32)
        self.modularity, self.sweeps, self.levels = -np.inf, 0, 0

    def _settle(self, level: Level, groups: Array, volumes: Array, within: Array) -> None:
        """Sweep until nothing is due, or until a sweep that was worth threads gains little."""
        is_due = (level.ends > level.starts).view(np.uint8)
        state = _State(groups, volumes, within, is_due, self._resolution / max(self._total, 1))
        buffers = [tally_of_thread(min(level.most_arcs, len(groups)) + 1).kept(), fetched_of_thread(level).kept()]
        for _ in range(_MOST_SWEEPS):
            vertices, self.sweeps = np.flatnonzero(is_due.view(np.bool_)), self.sweeps + 1
            if not len(vertices):
                return
            gain = _sweep(level, state, vertices, int(self._salts.integers(2**63)) | 1, buffers)
            if 2 * gain < _SMALL_SWEEP * self._total and len(vertices) * level.num_arcs > ONE_BY_ONE_ARCS * len(groups):
                return

    def run(self, iterations: int | None, most_levels: float) -> int:
        """Return how many were run. With None they go on while they gain enough, and with -1 while they gain at all."""
        least_gain = 0 if iterations else _LEAST_GAINS[self._graph.num_arcs > _SMALL_ARCS]
        for done in range(1, sys.maxsize if iterations == -1 else (iterations or _MOST_ITERATIONS) + 1):
            before = self.modularity
            self.iterate(f"iteration {done}", most_levels)
            if iterations in (None, -1) and self.modularity - before <= least_gain * abs(self.modularity):
                break
        return done

    def iterate(self, activity: str, most_levels: float = np.inf) -> None:
        level, communities, steps = self._graph, self.labels.copy(), list[Array]()
        while len(steps) < most_levels:
            n = len(communities)
            report(f"{activity}, level {len(steps) + 1}")
            volumes = np.zeros(2 * n, np.int64)
            np.add.at(volumes, communities, level.volumes)
            self._settle(level, communities, volumes, np.empty(0, np.int64))
            members = build_csr(
                communities := _renumbered(communities, 2 * n), np.arange(n, dtype=np.uint32), None, n, True
            )
            # A part is named by its first vertex's place among the members, so a community's parts are one range.
            parts, volumes = ranks_of(members.heads).view(np.uint32), take_on_threads(level.volumes, members.heads)
            ranges = members.offsets[: communities.max(initial=0) + 2]
            self._settle(level, parts, volumes, take_on_threads(ranges[:-1] << 32 | np.diff(ranges), communities))
            is_kept = take_on_threads(parts, members.heads) == np.arange(n, dtype=np.uint32)
            if is_kept.all():
                break
            steps.append(take_on_threads(is_kept.cumsum(dtype=np.uint32), parts) - np.uint32(1))
            level = aggregate(level, steps[-1], volumes[is_kept])
            communities = communities[members.heads[is_kept]]
        self.levels = max(self.levels, len(steps))
        if (modularity := modularity_of(level, self._resolution)) > self.modularity:
            self.labels, self.modularity = np.arange(len(level.volumes), dtype=np.uint32), modularity
            for step in reversed(steps):
                self.labels = take_on_threads(self.labels, step)


def _renumbered(groups: Array, bound: int) -> Array:
    """From 0, in the same order."""
    is_used = np.zeros(bound, np.bool_)
    is_used[groups] = True
    return take_on_threads(is_used.cumsum(dtype=np.uint32), groups) - np.uint32(1)
