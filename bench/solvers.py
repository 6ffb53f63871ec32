"""Forests, components and paths on the CPU against other libraries, on the three workloads."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import is_valid_linkage
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from bench.harness import (
    DISCONNECTED_WORKLOADS,
    WORKLOADS,
    against,
    print_table,
    race,
    require,
    workload,
)
from gpugraph.compare.peers import peer_answer_agrees, peer_settings
from gpugraph.compare.report import format_seconds
from gpugraph.jobs import job_named

Row = list[Any]
HEADINGS = ["job", "graph", "gpugraph", "peer", "speed-up", "target"]
FOREST_JOBS = ("integer weights", "float64 weights", "equal weights")
COMPONENT_PEERS = ("SciPy", "NetworKit", "igraph")
COMPONENT_REPEATS = 3
# The least speed-up on youtube, livejournal and grid.
TARGETS: dict[str, tuple[float | None, ...]] = {
    "integer weights": (8, 15, 8),
    "float64 weights": (5, 8, 5),
    "equal weights": (4, 4, 4),
    "components": (5, 5, 3),
    "adjacency ready": (9, 6, 4.5),
    "with predecessors": (None, None, None),
    "from edge arrays": (2, 2, None),
}


def _row(job: str, name: str, ours: float, theirs: float, peer: str = "") -> Row:
    least = TARGETS[job][WORKLOADS.index(name)] if name in WORKLOADS else None
    return [job, name, format_seconds(ours), format_seconds(theirs) + peer, *against(theirs / ours, least)]


def _matrix(graph: gg.Graph) -> Any:
    """With the lightest of parallel edges, which SciPy would add up."""
    lightest_first, n = np.argsort(graph.weights_or_ones()), graph.num_vertices
    _, first = np.unique((graph.u.astype(np.int64) * n + graph.v)[lightest_first], return_index=True)
    kept = graph.subgraph(lightest_first[first])
    return csr_array((kept.weights_or_ones().astype(np.float64), (kept.u, kept.v)), shape=(n, n))


def _forest_seconds(case: str, name: str) -> tuple[float, float]:
    """Ours and SciPy's."""
    graph = workload(name)
    if case != "integer weights":
        m = graph.num_edges
        weights = np.random.default_rng(0).random(m) if case == "float64 weights" else np.ones(m, np.int32)
        graph = graph.with_edges(graph.u, graph.v, weights)
    matrix = _matrix(graph)
    (ours, total), (theirs, tree) = race(
        lambda: gg.minimum_spanning_tree(graph, "cpu").total_weight, lambda: csgraph.minimum_spanning_tree(matrix)
    )
    require(total == math.fsum(tree.data), f"forest of {name}")
    return ours, theirs


def _forests() -> None:
    rows = (_row(job, name, *_forest_seconds(job, name)) for job in FOREST_JOBS for name in WORKLOADS)
    print_table("Forest against SciPy", HEADINGS, rows)


def _disconnected() -> Iterator[Row]:
    for name in DISCONNECTED_WORKLOADS:
        yield _row("integer weights", name, *_forest_seconds("integer weights", name))
    yield from map(_components, DISCONNECTED_WORKLOADS)


def _components(name: str) -> Row:
    graph = workload(name)
    peers = {peer: peer_settings(peer.lower(), job_named("components"), graph, 0)[0] for peer in COMPONENT_PEERS}
    ready = {peer: steps.upload() for peer, steps in peers.items()}
    # igraph remembers that a graph is connected, so each of its runs gets a copy that has not been searched.
    copies = [(ready["igraph"][0].copy(),) for _ in range(1 + COMPONENT_REPEATS)]
    unsearched = iter(copies)
    solves = [partial(peers[peer].solve, ready[peer]) for peer in ("SciPy", "NetworKit")]
    (ours, found), *runs = race(
        lambda: gg.connected_components(graph, "cpu"),
        *solves,
        lambda: peers["igraph"].solve(next(unsearched)),
        repeats=COMPONENT_REPEATS,
    )
    for (peer, steps), (_, result) in zip(peers.items(), runs, strict=True):
        require(
            peer_answer_agrees(job_named("components"), graph, steps.download(result), [found.labels]),
            f"{peer} on {name}",
        )
    theirs, fastest = min((seconds, peer) for (seconds, _), peer in zip(runs, peers, strict=True))
    return _row("components", name, ours, theirs, f" ({fastest})")


def _paths(name: str) -> Iterator[Row]:
    graph = workload(name)
    both_ways = peer_settings("scipy", job_named("paths"), graph, 0)[0].upload()
    (ours, found), (with_tree, _), (theirs, distances), (theirs_with_tree, _) = race(
        lambda: gg.shortest_paths(graph, 0, "cpu"),
        lambda: gg.shortest_paths(graph, 0, "cpu").predecessors,
        lambda: csgraph.dijkstra(both_ways, indices=0),
        lambda: csgraph.dijkstra(both_ways, indices=0, return_predecessors=True),
    )
    require(np.array_equal(found.distances, distances), f"paths in {name}")
    yield _row("adjacency ready", name, ours, theirs)
    yield _row("with predecessors", name, with_tree, theirs_with_tree)
    (ours, _), (theirs, _) = race(
        lambda: (
            gg.shortest_paths(gg.Graph.from_edges(graph.u, graph.v, graph.w, graph.num_vertices), 0, "cpu").predecessors
        ),
        lambda: csgraph.dijkstra(_matrix(graph), directed=False, indices=0, return_predecessors=True),
    )
    yield _row("from edge arrays", name, ours, theirs)


def _breadth_first(name: str) -> Row:
    weighted = workload(name)
    graph, whole = weighted.with_edges(weighted.u, weighted.v, None), gg.shortest_paths(weighted, 0, "cpu")
    nearby = int(np.argsort(whole.distances)[100])
    (search, found), (components, _), (query, path) = race(
        lambda: gg.shortest_paths(graph, 0, "cpu"),
        lambda: gg.connected_components(graph, "cpu"),
        lambda: gg.shortest_paths(weighted, 0, "cpu", target=nearby).path_to(nearby),
    )
    require(found.verify(reference=False) and path == whole.path_to(nearby), f"searches in {name}")
    ratio = against(search / components, most=1 if name == "livejournal" else None)
    return [name, format_seconds(search), format_seconds(components), *ratio, format_seconds(query)]


def _linkage(case: str) -> Row:
    graph = workload("youtube")
    if case == "float64 weights":
        graph = graph.with_edges(graph.u, graph.v, np.random.default_rng(0).random(graph.num_edges))
    (both, matrix), (alone, total) = race(
        lambda: gg.minimum_spanning_tree(graph, "cpu").linkage(),
        lambda: gg.minimum_spanning_tree(graph, "cpu").total_weight,
    )
    require(is_valid_linkage(matrix) and math.fsum(matrix[:, 2]) == total, "linkage of youtube")
    return [case, format_seconds(alone), format_seconds(both), *against(both / alone, most=3)]


def main(jobs: list[str]) -> None:
    if "forest" in jobs:
        _forests()
    if "disconnected" in jobs:
        print_table("Graphs with many components", HEADINGS, _disconnected())
    if "linkage" in jobs:
        headings = ["job", "forest", "with linkage", "ratio", "target"]
        print_table("Single linkage on youtube", headings, map(_linkage, ["integer weights", "float64 weights"]))
    if "components" in jobs:
        print_table(
            "Components against the fastest of SciPy, NetworKit and igraph", HEADINGS, map(_components, WORKLOADS)
        )
    if "paths" in jobs:
        print_table("Shortest paths against SciPy", HEADINGS, (row for name in WORKLOADS for row in _paths(name)))
        headings = ["graph", "without weights", "our components", "ratio", "target", "to the 100th nearest vertex"]
        print_table("Other searches", headings, map(_breadth_first, WORKLOADS))


if __name__ == "__main__":
    main(sys.argv[1:] or ["forest", "linkage", "components", "disconnected", "paths"])
