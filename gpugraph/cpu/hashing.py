"""Random weights from a hash of an edge's labels."""

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, shift_right, store
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.keys import mix


@inline
def _weight(mixed_seed: int, a: int, b: int) -> int:
    """`gpugraph._edges.weights` documents the formula."""
    return 1 + shift_right(mix(mix(mixed_seed ^ min(a, b)) + max(a, b)), 48)


@jit
def hash_weights(u: Array, v: Array, seed: int, weights: Array) -> None:
    for edge in range(len(weights)):
        weights[edge] = _weight(mix(seed), u[edge], v[edge])


@jit
def hash_numbered_weights(start: int, stop: int, u: Array, v: Array, codes: Array, seed: int, weights: Array) -> None:
    """Without `codes`, each vertex number is its own."""
    for edge in range(start, stop):
        a, b = load(u, edge), load(v, edge)
        if len(codes):
            prefetch(codes, load(v, min(edge + 2 * AHEAD, stop - 1)))
            a, b = load(codes, a), load(codes, b)
        store(weights, edge, _weight(mix(seed), a, b))
