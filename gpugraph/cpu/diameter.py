"""The exact diameter of a simple graph, from as few searches as bounds allow.

The longest distance that a search has found is a lower bound. A vertex is a candidate while it might still be one end
of a longer one. A search from s rules out s itself, and every v for which the way through s to the farthest candidate
is no longer than the bound. That joins the rules of Takes and Kosters (2011) and of iFUB (Crescenzi and others, 2013).

Searches take turns between central vertices, which rule out many, and peripheral ones, which raise the bound. Each
round searches all the components at once. A real graph needs about ten. Where all vertices look alike, as on a cycle,
the bounds achieve little, and the candidates farthest from the centre are searched in batches.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph._runtime.progress import muted, report
from gpugraph.cpu.bfs import levels_from
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.hop_counts import MAX_SHARED_LEVELS, WIDTH, WORDS, count_hops
from gpugraph.cpu.primitives.intrinsics import load, store
from gpugraph.cpu.primitives.jit import jit

_PATIENCE = 8  # pairs of rounds in a row that rule out few, before batches are tried
_FEW = WIDTH // 16  # a pair of rounds costs about this share of a batch


class Bounds(NamedTuple):
    lower: int
    upper: int
    ends: Array  # two vertices that are `lower` apart; none if the graph has no vertices
    searched: Array  # the sources, in order. Searching from them again proves the bounds


class _Vertices(NamedTuple):
    components: Array
    uppers: Array  # on the distance from each to any candidate; 0 once it has been searched
    lowers: Array  # on its distance to the farthest vertex; INT32_MAX once it has been searched


class _Components(NamedTuple):
    depths: Array  # of the latest search
    farthest_candidates: Array  # their distances in it
    candidates: Array  # how many
    best: Array  # the next source, below the bits that rank it


@jit
def _tighten(live: Array, hops: Array, bound: int, vertices: _Vertices, components: _Components) -> None:
    labels, uppers, lowers = vertices
    depths, farthest, candidates, _ = components
    for vertex in live:
        label, hop = load(labels, vertex), load(hops, vertex)
        if hop > load(depths, label):
            store(depths, label, hop)
        if hop > load(farthest, label) and load(uppers, vertex) > bound:
            store(farthest, label, hop)
    for vertex in live:
        label, hop = load(labels, vertex), load(hops, vertex)
        if hop < 0:  # its component has no source
            continue
        store(uppers, vertex, min(load(uppers, vertex), hop + load(farthest, label)))
        store(lowers, vertex, max(load(lowers, vertex), hop, load(depths, label) - hop))
        if load(uppers, vertex) > bound:
            store(candidates, label, load(candidates, label) + 1)


@jit
def _choose(
    live: Array, simple: Csr, is_central: bool, bound: int, vertices: _Vertices, components: _Components
) -> int:
    """Drop the components that lack two candidates from `live`, and return how many vertices stay."""
    kept = 0
    for vertex in live:
        label = load(vertices.components, vertex)
        if load(components.candidates, label) < 2:
            continue
        store(live, kept, vertex)
        kept += 1
        degree = min(load(simple.offsets, vertex + 1) - load(simple.offsets, vertex), 2**20 - 1)
        if is_central:
            rank = (INT32_MAX - load(vertices.lowers, vertex)) << 20 | degree
        else:
            rank = load(vertices.uppers, vertex) << 20 | (2**20 - 1 - degree)
        if rank > load(components.best, 2 * label):
            store(components.best, 2 * label, rank)
            store(components.best, 2 * label + 1, vertex)
    return kept


class _Narrowing:
    def __init__(self, simple: Csr, labels: Array, sizes: Array) -> None:
        self._simple, self._candidates = simple, sizes.astype(np.int64)
        self._vertices = _Vertices(labels, (sizes - 1).astype(np.int32)[labels], np.zeros(len(labels), np.int32))
        self.live = np.arange(len(labels), dtype=np.int32)
        self.lower, self.ends, self.searched = 0, np.zeros(2 if len(labels) else 0, np.int32), list[Array]()

    @property
    def num_candidates(self) -> int:
        return int(self._candidates[self._candidates > 1].sum())

    @property
    def upper(self) -> int:
        return int(self._vertices.uppers[self.live].max(initial=self.lower))

    def _blank_components(self) -> _Components:
        count = len(self._candidates)
        depths, farthest = np.zeros((2, count), np.int32)
        return _Components(depths, farthest, self._candidates, np.zeros(2 * count, np.int64))

    def next_sources(self, is_central: bool) -> Array:
        """One for each component that may hold a longer distance."""
        components = self._blank_components()
        self.live = self.live[: _choose(self.live, self._simple, is_central, self.lower, self._vertices, components)]
        return components.best[1::2][self._candidates > 1].astype(np.int32)

    def _rule_out(self, sources: Array) -> None:
        self._vertices.uppers[sources], self._vertices.lowers[sources] = 0, INT32_MAX
        self.searched.append(sources)

    def search(self, sources: Array) -> Array:
        """Return the hops from them."""
        hops, order = levels_from(sources, self._simple, self._simple)
        if hops[order[-1]] > self.lower:
            self.lower, labels = int(hops[order[-1]]), self._vertices.components
            end = int(hops.argmax())  # the first, so that it does not depend on the threads
            self.ends = np.array([sources[labels[sources] == labels[end]][0], end], np.int32)
        self.tighten(sources, hops)
        return hops

    def tighten(self, sources: Array, hops: Array) -> None:
        self._rule_out(sources)
        self._candidates[self._vertices.components[sources]] = 0
        _tighten(self.live, hops, self.lower, self._vertices, self._blank_components())

    def search_batch(self, centres: Array, hops: Array) -> None:
        """From the candidates that are farthest from those centres, whose hops then rule out more."""
        candidates = self.live[self._vertices.uppers[self.live] > self.lower]
        batch = candidates[np.argsort(-hops[candidates], kind="stable")[:WIDTH]]
        if not len(batch):
            return
        with muted():
            found = count_hops(self._simple, batch, self.lower)
        self._rule_out(batch)
        if len(found.pairs) - 1 > self.lower:
            self.search(np.array([found.farthest_source], np.int32))
        self.tighten(centres, hops)


def diameter_bounds(simple: Csr, labels: Array, sizes: Array, most_searches: float, by_cost: bool = False) -> Bounds:
    """`labels` and `sizes` are of the components. A round counts as one search, however many components it covers.

    With `by_cost`, the work goes on to the end if the batches that are left cost no more than that many searches.
    """
    state, searches, futile = _Narrowing(simple, labels, sizes), 0, 0
    centres = centre_hops = np.empty(0, np.int32)
    least_depth = np.inf
    while searches < most_searches and len(sources := state.next_sources(is_central=True)):
        before = state.num_candidates
        report("diameter", len(labels) - before, len(labels), "vertices")
        hops = state.search(sources)
        if (depth := hops.max()) < least_depth:
            centres, centre_hops, least_depth = sources, hops, depth
        if len(sources := state.next_sources(is_central=False)):
            state.search(sources)
        searches += 2
        futile = futile + 1 if before - state.num_candidates < _FEW else max(futile - 1, 0)
        if by_cost and futile >= _PATIENCE and state.lower <= MAX_SHARED_LEVELS:
            cost = state.num_candidates / WIDTH * (WORDS * (state.lower + 1) + 3)  # a pass a level, and the rounds
            most_searches = np.inf if cost <= most_searches else most_searches
        if futile >= _PATIENCE and searches + WIDTH <= most_searches:
            state.search_batch(centres, centre_hops)
            searches, futile = searches + WIDTH, _PATIENCE
    state.next_sources(is_central=True)
    return Bounds(state.lower, state.upper, state.ends, np.concatenate([np.empty(0, np.int32), *state.searched]))
