"""The last resort, where no plane subgraph tried holds a balanced cycle: reroute a cycle through the whole graph.

In a biconnected graph every vertex has two disjoint paths to a cycle. They form an ear, which can replace either arc
between its ends. Ears through vertices of the heavy side are tried until the sides balance. The cycle may cross itself
where two diagonals do; a point is then inside if a ray from it crosses the cycle an odd number of times.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import jit
from gpugraph.separator.lattice import Lattice, larger_side, sides_of

_FREE, _BLOCKED, _TARGET = range(3)
_PATIENCE = 60  # ears without a gain, after which a worse cycle is accepted to get out of a dead end


@jit
def _augment(step: Array, edges: Array, role: Array, source: int, before: Array, came_from: Array, queue: Array) -> int:
    """Add one path to a flow in which each vertex carries at most one. Return the target that it reaches, or -1.

    State 2x enters vertex x and state 2x + 1 leaves it. `before[x]` is the vertex that flows into x.
    """
    came_from[2 * source + 1] = queue[0] = 2 * source + 1
    front, back = 0, 1
    while front < back:
        state = queue[front]
        vertex = state >> 1
        front += 1
        if not state & 1 and before[vertex] < 0 and role[vertex] == _TARGET:
            while state != 2 * source + 1:
                previous = came_from[state]
                if not state & 1:
                    before[state >> 1] = -1 if previous >> 1 == state >> 1 else previous >> 1
                state = previous
            return vertex
        for move in range(9 if state & 1 else 1):
            following = -1
            if not state & 1:
                following = 2 * (vertex if before[vertex] < 0 else before[vertex]) + 1
            elif move == 8:
                following = 2 * vertex if before[vertex] >= 0 else -1
            elif edges[vertex] >> move & 1:
                other = step[vertex, move]
                following = 2 * other if other != source and role[other] != _BLOCKED and before[other] != vertex else -1
            if following >= 0 and came_from[following] < 0:
                came_from[following], queue[back] = state, following
                back += 1
    return -1


@jit
def _trace_back(before: Array, vertex: int, path: Array) -> int:
    length = 0
    while vertex >= 0:
        path[length] = vertex
        vertex = before[vertex]
        length += 1
    return length


def _ear_through(lattice: Lattice, role: Array, source: int) -> Array | None:
    """A path from one target through `source` to another."""
    n = len(role)
    before, queue, halves = np.full(n, -1, np.int32), np.empty(2 * n, np.int32), []
    ends = [
        _augment(lattice.step, lattice.edges, role, source, before, np.full(2 * n, -1, np.int32), queue)
        for _ in range(2)
    ]
    if min(ends) < 0:
        return None
    for end in ends:
        halves.append(queue[: _trace_back(before, end, queue)].copy())
    return np.concatenate([halves[0], halves[1][-2::-1]])


def _rerouted(cycle: Array, ear: Array) -> list[Array]:
    cycle = np.roll(cycle, -int((cycle == ear[-1]).argmax()))
    split = int((cycle == ear[0]).argmax())
    return [np.concatenate([ear, cycle[1:split]]), np.concatenate([ear, cycle[:split:-1]])]


def reroute(lattice: Lattice, cycle: Array, attempts: int, rng: np.random.Generator) -> tuple[Array, int]:
    """The best cycle found from `cycle`, which may be a single edge, and the ears tried."""
    n = len(lattice.x)
    sides = sides_of(lattice, cycle)
    score = larger_side(sides) if len(cycle) > 2 else n
    best, best_score, stalled, tried = cycle, score, 0, 0
    while 3 * best_score > 2 * n and tried < attempts:
        tried += 1
        stalled += 1
        # With every cycle vertex as a target an ear always exists. With few, its ends lie apart and it encloses more.
        role = np.full(n, _FREE, np.uint8)
        role[cycle] = np.where(
            rng.random(len(cycle)) < (1 if tried % 2 else len(cycle) ** -rng.random()), _TARGET, _BLOCKED
        )
        heavy = np.flatnonzero(sides == (1 if sides.sum() > 0 else -1))
        if (ear := _ear_through(lattice, role, int(rng.choice(heavy)))) is None:
            continue
        options = [(candidate, sides_of(lattice, candidate)) for candidate in _rerouted(cycle, ear)]
        options.sort(key=lambda option: larger_side(option[1]))
        if stalled > _PATIENCE or larger_side(options[0][1]) <= score:
            cycle, sides = options[int(rng.integers(2)) if stalled > _PATIENCE else 0]
            stalled = 0 if larger_side(sides) != score else stalled
            score = larger_side(sides)
            if score < best_score:
                best, best_score = cycle, score
    return best, tried
