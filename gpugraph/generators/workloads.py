"""Seeded graphs of any size, shaped after the ones that users bring."""

import math
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.errors import InputError, MemoryLimitError, check_choice
from gpugraph.graph import Graph

Workload: TypeAlias = Literal["youtube", "livejournal", "grid"]

# Vertices and edges at scale 1.
WORKLOADS = {"youtube": (1_134_890, 2_987_624), "livejournal": (3_997_962, 34_681_189), "grid": (2_250_000, 4_497_000)}
MAX_WEIGHT = 65536
# An end is drawn as rank = n * x**skew for uniform x, which gives degrees a power-law tail.
_SKEW = {"youtube": 2.5, "livejournal": 1.8}
_BYTES_PER_EDGE = 48


def _skewed_ranks(rng: np.random.Generator, bound: int | Array, count: int, skew: float) -> Array:
    return (rng.random(count) ** skew * bound).astype(np.int64)


def _pair_codes(a: Array, b: Array) -> Array:
    return ((np.minimum(a, b).astype(np.int64) << 32) | np.maximum(a, b))[a != b]


def _distinct(codes: Array) -> Array:
    codes.sort()
    return codes[np.r_[True, codes[1:] != codes[:-1]][: len(codes)]]


def _social_edges(rng: np.random.Generator, vertices: int, edges: int, skew: float) -> tuple[Array, Array]:
    """A connected simple graph with shuffled ids, its edges sorted by source."""
    if not vertices - 1 <= edges <= vertices * (vertices - 1) // 2:
        raise InputError(
            f"a connected simple graph of {vertices} vertices has from {vertices - 1} "
            f"to {vertices * (vertices - 1) // 2} edges, not {edges}"
        )
    name = rng.permutation(vertices).astype(np.int32)
    later = np.arange(1, vertices)
    codes = _distinct(_pair_codes(name[later], name[_skewed_ranks(rng, later, vertices - 1, skew)]))
    while missing := edges - len(codes):
        # Nearly complete graphs draw mostly repeats, so small top-ups draw more than they need.
        draws = max(missing, 4096)
        fresh = _distinct(_pair_codes(*(name[_skewed_ranks(rng, vertices, draws, skew)] for _ in range(2))))
        fresh = fresh[codes[np.minimum(np.searchsorted(codes, fresh), len(codes) - 1)] != fresh]
        if len(fresh) > missing:
            fresh = rng.choice(fresh, missing, replace=False)
        codes = np.concatenate([codes, fresh])
        codes.sort(kind="stable")
    return (codes >> 32).astype(np.int32), codes.astype(np.int32)


def mesh_edges(rows: int, columns: int) -> tuple[Array, Array]:
    vertex = np.arange(rows * columns, dtype=np.int32)
    heads = np.stack([vertex + 1, vertex + columns], axis=1)
    exists = np.stack([vertex % columns < columns - 1, vertex < (rows - 1) * columns], axis=1)
    return np.repeat(vertex, 2)[exists.ravel()], heads[exists]


def check_size(vertices: int, edges: int) -> None:
    if vertices > INT32_MAX or not fits_in_memory(edges * _BYTES_PER_EDGE):
        raise MemoryLimitError(
            f"generating {edges:,} edges needs about {format_size(edges * _BYTES_PER_EDGE)}, more than is free"
        )


def seeded(seed: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"the seed must not be negative, not {seed}")
    return np.random.default_rng(seed)


def generate(
    name: Workload, scale: float = 1.0, seed: int = 1, *, vertices: int | None = None, edges: int | None = None
) -> Graph:
    """Make a seeded graph, with random weights in 1..65536.

    Parameters
    ----------
    name
        "youtube" and "livejournal" are shaped after those SNAP graphs, and "grid" after a road network.
    scale
        Multiplies the vertices and the edges.
    seed
        The same seed gives the same graph.
    vertices, edges
        Each sets one count, and the other follows unless it is set too. A grid is the nearest square, and takes one.

    Returns
    -------
    Graph
        Connected, with no loops or parallel edges.

    Raises
    ------
    InputError
        If no such graph has these counts.
    MemoryLimitError
        If it would not fit in the memory that is free.

    Examples
    --------
    >>> gg.generate("grid", vertices=9)
    <Graph: 9 vertices, 12 edges, undirected, int32 weights>
    """
    check_choice("workload", name, WORKLOADS)
    if not 0 < scale < math.inf or any(count is not None and count < 1 for count in (vertices, edges)):
        raise InputError("the scale and the numbers of vertices and edges must be above 0")
    if name == "grid" and vertices and edges:
        raise InputError("a grid's edges follow from its vertices: give only one of the two")
    full_vertices, full_edges = WORKLOADS[name]
    scale = vertices / full_vertices if vertices else edges / full_edges if edges else scale
    if not vertices:
        vertices = max(round(full_vertices * scale), math.ceil((1 + math.sqrt(1 + 8 * (edges or 1))) / 2))
    edges = edges or min(round(full_edges * scale), vertices * (vertices - 1) // 2)
    check_size(vertices, edges)

    rng = seeded(seed)
    if name == "grid":
        side = round(math.sqrt(vertices))
        vertices = side * side
        u, v = mesh_edges(side, side)
    else:
        u, v = _social_edges(rng, vertices, edges, _SKEW[name])
    return Graph(u, v, rng.integers(1, MAX_WEIGHT + 1, len(u), dtype=np.int32), range(vertices))


def generate_chunks(
    vertices: int, edges: int, seed: int = 1, chunk_edges: int = 1 << 20
) -> Iterator[tuple[Array, Array, Array]]:
    """Chunks `(u, v, w)` with livejournal's skew, for graphs too large to hold. Loops and repeats may occur."""
    rng = seeded(seed)
    name = rng.permutation(vertices).astype(np.int32)
    for done in range(0, edges, chunk_edges):
        count = min(chunk_edges, edges - done)
        u, v = (name[_skewed_ranks(rng, vertices, count, _SKEW["livejournal"])] for _ in range(2))
        yield u, v, rng.integers(1, MAX_WEIGHT + 1, count, dtype=np.int32)
