"""Leiden's speed and quality, beside igraph's Leiden and NetworKit's Louvain on the same threads."""

import random
import statistics
from collections.abc import Iterator
from functools import partial

import networkit as nk
import numpy as np
from sklearn.metrics import adjusted_rand_score

import gpugraph as gg
from bench.harness import SCALE, against, marked, print_table, race, real_graphs, require, run_parts, workload
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.contenders import Steps, own_steps
from gpugraph.compare.peers import peer_settings
from gpugraph.compare.report import format_seconds
from gpugraph.generators.workloads import WORKLOADS, planted_communities
from gpugraph.measures.communities import JOB
from gpugraph.verify.communities import modularity_of

_TIMED = {"planted": 10, "youtube": 10, "grid": None}  # with the least speed-up over igraph
_SEEDS = range(5)
_LARGE_SCALE = 0.1  # of livejournal and kronecker, on which five runs of igraph would take an hour


def _unweighted(name: str, scale: float = 1) -> gg.Graph:
    graph = workload(name, scale).simplify()
    return graph.with_edges(graph.u, graph.v, None)


def _peer(name: str, graph: gg.Graph) -> Steps:
    return peer_settings(name, JOB, graph, 0)[0]


def _labels_by_igraph(graph: gg.Graph) -> Iterator[np.ndarray]:
    ready = (steps := _peer("igraph", graph)).upload()
    for seed in _SEEDS:
        random.seed(seed)
        yield steps.download(steps.solve(ready))


def _speed_row(name: str) -> list[str]:
    graph = _unweighted(name)
    contenders = own_steps(JOB, graph, 0, "cpu"), _peer("igraph", graph), _peer("networkit", graph)
    runs = race(*(partial(steps.solve, steps.upload()) for steps in contenders), repeats=3, patience=10)
    (ours, found), (leiden, _), (louvain, _) = runs
    require(found.verify(), f"communities of {name}")
    ratios = *against(leiden / ours, _TIMED[name]), *against(louvain / ours, 1)
    return [name, *map(format_seconds, (ours, leiden, louvain)), *ratios]


def speed() -> None:
    nk.setNumberOfThreads(thread_count())
    headings = ["graph", "gpugraph", "igraph's Leiden", "NetworKit's Louvain", "over igraph", "target"]
    print_table("Communities", [*headings, "over NetworKit", "target"], map(_speed_row, _TIMED))


def _quality_row(name: str, graph: gg.Graph) -> list[str]:
    ours = statistics.median(gg.communities(graph, seed=seed).modularity for seed in _SEEDS)
    theirs = statistics.median(modularity_of(graph, labels) for labels in _labels_by_igraph(graph))
    return [name, f"{ours:.4f}", f"{theirs:.4f}", f"{ours / theirs:.2%}", marked("99.5%", ours >= 0.995 * theirs)]


def quality() -> None:
    def rows() -> Iterator[list[str]]:
        yield from (_quality_row(name, graph) for name, graph in real_graphs())
        yield from (_quality_row(name, _unweighted(name)) for name in _TIMED)
        for name in ("livejournal", "kronecker"):
            yield _quality_row(f"{name} at scale {_LARGE_SCALE}", _unweighted(name, _LARGE_SCALE))

    headings = ["graph", "gpugraph", "igraph's Leiden", "share", "target"]
    print_table("Modularity, as the median of five seeds", headings, rows())


def recovery() -> None:
    """Modularity merges small communities in a large graph, so the second size shows that limit in both."""

    def row(share: float) -> list[str]:
        vertices, edges = (
            max(int(count * share * SCALE), least)
            for count, least in zip(WORKLOADS["planted"], (100, 1000), strict=True)
        )
        u, v, truth = planted_communities(np.random.default_rng(1), vertices, edges)
        graph = gg.Graph.from_edges(u, v, num_vertices=vertices)
        ours = statistics.median(adjusted_rand_score(truth, gg.communities(graph, seed=seed).labels) for seed in _SEEDS)
        theirs = statistics.median(adjusted_rand_score(truth, labels) for labels in _labels_by_igraph(graph))
        return [f"{vertices:,}", f"{ours:.3f}", f"{theirs:.3f}", marked("as igraph's, to 0.01", ours >= theirs - 0.01)]

    headings = ["vertices", "gpugraph", "igraph's Leiden", "target"]
    print_table("Adjusted Rand index against planted communities, with mixing 0.3", headings, map(row, (0.02, 0.2)))


if __name__ == "__main__":
    run_parts(speed, quality, recovery)
