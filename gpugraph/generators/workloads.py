"""Seeded graphs of any size, shaped after the ones that users bring."""

import math
from typing import Literal, TypeAlias

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, starts_a_run
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.errors import InputError, MemoryLimitError, check_choice
from gpugraph.graph import Graph

Workload: TypeAlias = Literal["youtube", "livejournal", "grid", "kronecker", "planted", "duplicates"]

# Vertices and edges at scale 1.
WORKLOADS = {
    "youtube": (1_134_890, 2_987_624),
    "livejournal": (3_997_962, 34_681_189),
    "grid": (2_250_000, 4_497_000),
    "kronecker": (2**21, 2**25),
    "planted": (500_000, 5_400_000),
    "duplicates": (20_000_000, 16_000_000),
}
MAX_WEIGHT = 65536
# An end is drawn as rank = n * x**skew for uniform x, which gives degrees a power-law tail.
_SKEW = {"youtube": 2.5, "livejournal": 1.8}
_QUADRANT_PERCENTS = (57, 19, 19, 5)  # Graph500's
_NEW_GROUP_CHANCE = 0.4  # for each record, so that a group of duplicates has 2.5 on average
_MIXING = 0.3  # the share of a vertex's edges that leave its planted community
_DEGREE_SPAN, _COMMUNITY_SPAN = 90, 25  # from the least to the greatest
_BYTES_PER_EDGE = 48


def _skewed_ranks(rng: np.random.Generator, bound: int | Array, count: int, skew: float) -> Array:
    return (rng.random(count) ** skew * bound).astype(np.int64)


def _pair_codes(a: Array, b: Array) -> Array:
    return ((np.minimum(a, b).astype(np.int64) << 32) | np.maximum(a, b))[a != b]


def _distinct(codes: Array) -> Array:
    codes.sort()
    return codes[starts_a_run(codes)]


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


def _kronecker_edges(rng: np.random.Generator, bits: int, edges: int) -> tuple[Array, Array]:
    """Each edge falls in one quadrant of the matrix, then in a quadrant of that, and so on. Ids are then shuffled."""
    quadrant_of = np.repeat(np.arange(4, dtype=np.uint8), _QUADRANT_PERCENTS)
    u, v = np.zeros((2, edges), np.int32)
    for _ in range(bits):
        quadrants = quadrant_of[rng.integers(0, 100, edges, np.uint8)]
        u += u + (quadrants >> 1)
        v += v + (quadrants & 1)
    name = rng.permutation(2**bits).astype(np.int32)
    return name[u], name[v]


def planted_communities(rng: np.random.Generator, vertices: int, edges: int) -> tuple[Array, Array, Array]:
    """The ends of a simple graph's edges, sorted by source, and each vertex's community.

    As in the LFR benchmark, the degrees and the communities' sizes follow power laws. An edge stays within its first
    end's community, or with the chance `_MIXING` goes anywhere. Small communities are dense, so triangles are many.
    """
    if edges > vertices * (vertices - 1) // 2:
        raise InputError(f"a simple graph of {vertices} vertices has at most {vertices * (vertices - 1) // 2} edges")
    least_size = max(2 * edges // vertices, 2)
    sizes = (least_size * _COMMUNITY_SPAN ** rng.random(vertices // least_size + 1)).astype(np.int64)
    communities = np.repeat(
        np.arange(len(sizes), dtype=np.int32), np.diff(sizes.cumsum().clip(max=vertices), prepend=0)
    )
    shares = np.minimum(1 / (1 - rng.random(vertices) * (1 - 1 / _DEGREE_SPAN)), 2 * sizes[communities] / least_size)
    stubs = rng.multinomial(2 * edges, shares / shares.sum()) + 1
    owners, bounds = (
        np.repeat(np.arange(vertices, dtype=np.int32), stubs),
        np.r_[0, np.bincount(communities, stubs).cumsum()],
    )
    name, codes, mixing = rng.permutation(vertices).astype(np.int32), np.empty(0, np.int64), _MIXING
    while missing := edges - len(codes):
        first = owners[rng.integers(0, len(owners), max(missing, 4096))]
        stays = rng.random(len(first)) >= mixing
        low, high = (
            np.where(stays, bounds[communities[first]], 0),
            np.where(stays, bounds[communities[first] + 1], len(owners)),
        )
        second = owners[rng.integers(low.astype(np.int64), high.astype(np.int64))]
        fresh = _distinct(_pair_codes(name[first], name[second]))
        fresh = fresh[~np.isin(fresh, codes, assume_unique=True)]
        codes = np.sort(np.r_[codes, rng.choice(fresh, missing, replace=False) if len(fresh) > missing else fresh])
        mixing = 0 if len(fresh) > len(first) // 20 else 1  # repeats fall within communities, until those are full
    return (codes >> 32).astype(np.int32), codes.astype(np.int32), communities[np.argsort(name)]


def _duplicate_edges(rng: np.random.Generator, records: int, edges: int) -> tuple[Array, Array]:
    """Matches within small groups of records. Each links a record to an earlier one of its group."""
    starts_group = rng.random(records) < _NEW_GROUP_CHANCE
    starts_group[:2] = True, False
    first_of_group = np.maximum.accumulate(np.arange(records) * starts_group)
    followers = np.flatnonzero(~starts_group)
    later = rng.permutation(np.r_[followers, rng.choice(followers, max(edges - len(followers), 0))])[:edges]
    name = rng.permutation(records).astype(np.int32)
    return name[rng.integers(first_of_group[later], later)], name[later]


def _hashes(rng: np.random.Generator, count: int) -> Array:
    """Distinct and ascending, over the whole of int64."""
    return np.sort(rng.integers(-(2**63), 2**63 - count, count)) + np.arange(count)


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
        "youtube" and "livejournal" are shaped after those SNAP graphs, and "grid" after a road network. "kronecker" has
        Graph500's parameters, and its vertices are rounded to a power of two. "planted" has communities with many
        triangles, and 30% of its edges between them. "duplicates" has matches among records: millions of small
        components, and 64-bit hashes as labels.
    scale
        Multiplies the vertices and the edges.
    seed
        The same seed gives the same graph.
    vertices, edges
        Each sets one count, and the other follows unless it is set too. A grid is the nearest square, and takes one.

    Returns
    -------
    Graph
        The first three kinds are connected, with no loops or parallel edges.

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
    if vertices:
        scale = vertices / full_vertices
    else:
        scale = edges / full_edges if edges else scale
        fewest = math.ceil((1 + math.sqrt(1 + 8 * (edges or 1))) / 2)  # a complete graph on these has that many edges
        vertices = max(round(full_vertices * scale), fewest)
    edges = edges or min(round(full_edges * scale), vertices * (vertices - 1) // 2)
    check_size(vertices, max(edges, vertices))
    if name == "duplicates" and vertices < 2:
        raise InputError("duplicates need at least 2 vertices")

    rng = seeded(seed)
    if name == "grid":
        side = round(math.sqrt(vertices))
        vertices = side * side
        u, v = mesh_edges(side, side)
    elif name == "kronecker":
        bits = min(round(math.log2(vertices)), 30)
        vertices, (u, v) = 2**bits, _kronecker_edges(rng, bits, edges)
    elif name == "planted":
        u, v, _ = planted_communities(rng, vertices, edges)
    elif name == "duplicates":
        u, v = _duplicate_edges(rng, vertices, edges)
    else:
        u, v = _social_edges(rng, vertices, edges, _SKEW[name])
    weights = rng.integers(1, MAX_WEIGHT + 1, len(u), dtype=np.int32)
    return Graph(u, v, weights, _hashes(rng, vertices) if name == "duplicates" else range(vertices))
