"""The standard measures beside the fastest library that can be installed, on the same threads."""

import json
import sys
from collections.abc import Iterator
from functools import partial

import networkit as nk
import numpy as np

import gpugraph as gg
from bench.harness import (
    COMMAND,
    against,
    print_table,
    race,
    real_graphs,
    require,
    run_parts,
    run_process,
    workload,
    workload_file,
)
from gpugraph._dispatch.job import Job
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.contenders import Steps, Unsuited, own_steps
from gpugraph.compare.peers import networkit_steps, peer_answer_agrees, peer_settings, simple_graph
from gpugraph.compare.report import format_seconds
from gpugraph.jobs import job_named
from gpugraph.measures.betweenness import COMPARED_SOURCES

_WORKLOADS = ("youtube", "livejournal", "kronecker", "grid", "planted")
# In these random graphs, most vertices are equally far from the centre, so an exact diameter takes hundreds of
# searches.
_NO_EXACT_DIAMETER = {"livejournal", "planted"}

# What a user of NetworKit would write for the same table, but for the bridges, which it lacks.
_NETWORKIT_STATS = """
import sys, networkit as nk
graph = nk.graphio.EdgeListReader("\\t", 0, "s", directed=False).read(sys.argv[1])  # "s" skips the header
components = nk.components.ParallelConnectedComponents(graph).run()
clustering = nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
degrees = nk.centrality.DegreeCentrality(graph).run().scores()
triangles = round(sum(c * d * (d - 1) / 2 for c, d in zip(clustering, degrees)) / 3)
core = nk.centrality.CoreDecomposition(graph).run().maxCoreNumber()
nk.distance.Diameter(graph, nk.distance.DiameterAlgo.ESTIMATED_RANGE, 0.5).run()
nk.distance.EffectiveDiameterApproximation(graph).run()
print(components.numberOfComponents(), triangles, core)
"""


def _graphs() -> Iterator[tuple[str, gg.Graph]]:
    for name in _WORKLOADS:
        graph = workload(name)
        yield name, graph.with_edges(graph.u, graph.v, None)
    yield from real_graphs()


def _in_random_directions(graph: gg.Graph) -> gg.Graph:
    turned = np.random.default_rng(0).random(graph.num_edges) < 0.5
    return graph.with_edges(np.where(turned, graph.u, graph.v), np.where(turned, graph.v, graph.u), None, True)


def _sampled_betweenness(graph: gg.Graph) -> Steps:
    """NetworKit chooses its own sources, so only its time is taken. Ours are checked on two sources."""
    algorithm = partial(nk.centrality.EstimateBetweenness, nSamples=COMPARED_SOURCES, parallel=True)
    return networkit_steps(simple_graph(graph, False), nk, algorithm, lambda found: None, weighted=False)


def _row(job: Job, peer: str, least: float, name: str, graph: gg.Graph) -> list[str]:
    ours = own_steps(job, graph, 0, "cpu")
    theirs = _sampled_betweenness(graph) if job.name == "betweenness" else peer_settings(peer, job, graph, 0)[0]
    our_graph, their_graph = ours.upload(), theirs.upload()

    def solve() -> object:
        our_graph._derived.pop("components", None)  # which is a part of the work
        return ours.solve(our_graph)

    def from_edges() -> object:
        return ours.solve(graph.with_edges(graph.u, graph.v, None))

    (ready, found), (whole, _), (slow, answer) = race(
        solve, from_edges, partial(theirs.solve, their_graph), repeats=3, patience=8
    )
    if (answer := theirs.download(answer)) is None:
        require(gg.betweenness(our_graph, samples=2).verify(), f"{job.name} of {name}")
    else:
        require(peer_answer_agrees(job, graph, answer, ours.download(found)), f"{job.name} of {name}")
    return [
        name,
        *map(format_seconds, (ready, whole, slow)),
        *against(slow / ready, least if name in _WORKLOADS else None),
    ]


def _table(title: str, job_name: str, peer: str, least: float) -> None:
    def rows() -> Iterator[list[str]]:
        for name, graph in _graphs():
            if job_name != "diameter" or name not in _NO_EXACT_DIAMETER:
                try:
                    graph = _in_random_directions(graph) if job_name == "strong" else graph
                    yield _row(job_named(job_name), peer, least, name, graph)
                except Unsuited as reason:
                    yield [name, str(reason), *[""] * 4]

    nk.setNumberOfThreads(thread_count())
    print_table(title, ["graph", "gpugraph", "from edge arrays", peer, "speed-up", "target"], rows())


def pagerank() -> None:
    _table("PageRank, 20 rounds", "pagerank", "networkit", 6)


def triangles() -> None:
    _table("Triangles at each vertex", "triangles", "networkit", 4)


def cores() -> None:
    _table("Core numbers", "cores", "networkit", 2)


def strong() -> None:
    _table("Strong components, with each edge in a random direction", "strong", "scipy", 4)


def betweenness() -> None:
    _table(f"Betweenness from {COMPARED_SOURCES} sources", "betweenness", "networkit", 8)


def bridges() -> None:
    _table("Bridges; ours include the cut vertices", "bridges", "igraph", 3)


def diameter() -> None:
    _table("The exact diameter", "diameter", "networkit", 3)


def stats() -> None:
    path = workload_file("livejournal", ".pairs.txt")
    run_process([*COMMAND, "stats", workload_file("youtube", scale=0.5), "--device=cpu"])  # compiles
    ours, our_peak, printed = run_process([*COMMAND, "stats", path, "--device=cpu", "--json", "--quiet"])
    theirs, their_peak, counts = run_process([sys.executable, "-c", _NETWORKIT_STATS, path])
    record = json.loads(printed)
    require(counts.split() == [str(record[key]) for key in ("components", "triangles", "max_core")], "stats")
    cells = [
        f"{format_seconds(time)}, {peak / 2**30:.1f} GiB" for time, peak in ((ours, our_peak), (theirs, their_peak))
    ]
    headings = ["graph", "gpugraph stats", "a NetworKit script", "speed-up", "target"]
    print_table("Statistics, as a whole process", headings, [["livejournal", *cells, *against(theirs / ours, 5)]])


if __name__ == "__main__":
    run_parts(pagerank, triangles, cores, strong, betweenness, bridges, diameter, stats)
