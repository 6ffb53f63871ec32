"""Strong components (after Slota, Rajamanickam and Madduri, IPDPS 2014).

A real graph has one giant strong component. It is what a hub both reaches and is reached from, which two breadth-first
searches find on all threads. A vertex with no arc in, or none out, is a component by itself. What is left is small, and
goes to Tarjan's depth-first search, with its own stack in place of recursion.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph._core.edge_order import sample_positions
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.bfs import levels_from
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import load, prefetch, store
from gpugraph.cpu.primitives.jit import jit, stage
from gpugraph.cpu.union_find import labels_and_sizes

_NEW, _DONE = 0, 2**32 - 1  # any other state is a vertex's place in the search, from 1
_BY_TURN = -1


class _Stacks(NamedTuple):
    open: Array  # the vertices whose component is not known yet
    path: Array  # for each vertex on the way down: itself, its next arc, and the lowest place that it leads back to


@stage
def _settle_easy(
    first: int, last: int, outgoing: Csr, incoming: Csr, hops: tuple[Array, Array], states: Array, least: Array
) -> int:
    """Return the least vertex of the giant. Its members get `least` = INT32_MAX for now."""
    least_in_giant = INT32_MAX
    for vertex in range(first, last):
        in_giant = (load(hops[0], vertex) | load(hops[1], vertex)) >= 0
        is_sink = load(outgoing.offsets, vertex) == load(outgoing.offsets, vertex + 1)
        is_source = load(incoming.offsets, vertex) == load(incoming.offsets, vertex + 1)
        store(states, vertex, _DONE if in_giant | is_sink | is_source else _NEW)
        store(least, vertex, INT32_MAX if in_giant else vertex)
        least_in_giant = min(least_in_giant, vertex if in_giant else INT32_MAX)
    return least_in_giant


@jit
def _tarjan(outgoing: Csr, states: Array, names: Array, least_in_giant: int, stacks: _Stacks, stop: Array) -> int:
    """Name each component after its least vertex. With `_BY_TURN` in place of the giant's, number them as they close.

    Each list is taken from its end, as in SciPy before 1.18. Return the number of components that were closed.
    """
    offsets, heads, _ = outgoing
    depth = top = closed = 0
    for root in range(len(states)):
        if load(states, root) != _NEW:
            if load(names, root) == INT32_MAX:
                store(names, root, least_in_giant)
            continue
        vertex, arc, low, top = root, load(offsets, root + 1), 1, 1
        store(states, root, 1)
        store(stacks.open, 0, root)
        while top and not load(stop, 0):
            if arc > load(offsets, vertex):
                arc -= 1
                head = load(heads, arc)
                prefetch(offsets, head)
                if load(states, head) != _NEW:
                    low = min(low, load(states, head))
                    continue
                store(stacks.path, depth, vertex << 32 | low)
                store(stacks.path, depth + 1, arc)
                store(stacks.open, top, head)
                depth, top = depth + 2, top + 1
                store(states, head, top)
                vertex, arc, low = head, load(offsets, head + 1), top
                continue
            if low == load(states, vertex):  # it leads back to nothing earlier, so it closes a component
                least = vertex
                for place in range(low, top):
                    least = min(least, load(stacks.open, place))
                for place in range(low - 1, top):
                    store(states, load(stacks.open, place), _DONE)
                    store(names, load(stacks.open, place), closed if least_in_giant == _BY_TURN else least)
                top, closed = low - 1, closed + 1
            if depth:
                depth -= 2
                above, arc = load(stacks.path, depth), load(stacks.path, depth + 1)
                vertex, low = above >> 32, min(low, above & 0xFFFFFFFF)
    return closed


def _new_stacks(n: int) -> _Stacks:
    return _Stacks(np.empty(n, np.uint32), np.empty(2 * n, np.int64))


def components_in_closing_order(outgoing: Csr) -> tuple[int, Array]:
    """How many there are, and each vertex's. No arc leads to a later one: SciPy and NetworkX number them so.

    That order needs one depth-first search of the whole graph, so this runs on one thread.
    """
    n = outgoing.num_vertices
    states, labels = np.zeros(n, np.uint32), np.empty(n, np.uint32)
    return run_stoppable(_tarjan, outgoing, states, labels, _BY_TURN, _new_stacks(n)), labels.view(np.int32)


def _hub_of(outgoing: Csr, incoming: Csr) -> Array:
    """Of the heads of some arcs, the one with the most ways through it."""
    heads = outgoing.heads[sample_positions(len(outgoing.heads))].astype(np.int64)
    outs, ins = (arcs.offsets[heads + 1] - arcs.offsets[heads] for arcs in (outgoing, incoming))
    return heads[[np.argmax(outs * ins.astype(np.float64))]] if len(heads) else heads


def strong_components(outgoing: Csr, incoming: Csr) -> tuple[Array, Array]:
    """Each vertex's component, numbered by their least vertices, and each component's size."""
    n, hub = outgoing.num_vertices, _hub_of(outgoing, incoming)
    hops = levels_from(hub, outgoing, incoming).hops, levels_from(hub, incoming, outgoing).hops
    states, least = np.empty(n, np.uint32), np.empty(n, np.uint32)
    least_in_giant = min(outgoing.run_on_vertices(_settle_easy, incoming, hops, states, least, cost_of_arc=0))
    del hops
    run_stoppable(_tarjan, outgoing, states, least, least_in_giant, _new_stacks(n))
    return labels_and_sizes(least)
