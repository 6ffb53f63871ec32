"""Lee and Choi's comparison, on their graph G1 and on real ones: what pruning removes, saves and breaks."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import gpugraph as gg
from bench.harness import print_table, race, require, workload
from bench.places import PUBLIC_GRAPHS
from gpugraph.compare.report import format_seconds
from gpugraph.mst import REVERSE_DELETE_MAX_EDGES, ForestAlgorithm

G1 = "HI1 BC2 CD2 AD3 IJ3 BD4 GH4 HJ4 GI5 AB6 FG7 CF8 EF8 AE9 BG9 CG9 DE9 DF9 FI9 FJ10 EJ18"
ALGORITHMS: tuple[ForestAlgorithm, ...] = ("boruvka", "prim", "kruskal", "reverse-delete")


def _graphs() -> dict[str, gg.Graph]:
    edges = G1.split()
    graphs = {"G1": gg.Graph.from_edges([e[0] for e in edges], [e[1] for e in edges], [int(e[2:]) for e in edges])}
    if PUBLIC_GRAPHS.is_dir():
        graphs["rome99"] = gg.read(PUBLIC_GRAPHS / "dimacs" / "rome99.gr")
        for path in sorted((PUBLIC_GRAPHS / "snap").iterdir()):
            if path.suffix in (".txt", ".gz"):
                graphs[path.name.partition(".")[0]] = gg.read(path, random_weights=1)
    return graphs | {"youtube": workload("youtube")}


def _removed(name: str, graph: gg.Graph) -> list[Any]:
    forest, exact = gg.minimum_spanning_tree(graph, "cpu"), gg.prune(graph, device="cpu")
    paper = gg.prune(graph, "paper", "cpu")
    wrong = gg.minimum_spanning_tree(paper.graph, "cpu")
    lost = len(np.setdiff1d(forest.edge_ids, paper.edge_ids))
    return [
        *(name, graph.num_edges, exact.stats["marked"], exact.stats["deleted"], paper.stats["deleted"], lost),
        f"{wrong.total_weight / forest.total_weight - 1:+.2%}",
        f"{wrong.num_components - forest.num_components:+}",
    ]


def _savings(name: str, graph: gg.Graph) -> Iterator[list[Any]]:
    """Work is the edges that an algorithm takes up. The time with pruning includes the pruning."""
    for algorithm in ALGORITHMS[: 4 if graph.num_edges <= REVERSE_DELETE_MAX_EDGES else 3]:
        solve = partial(gg.minimum_spanning_tree, graph, "cpu", algorithm)
        (plain, forest), (pruned, same) = race(solve, partial(solve, "exact"), repeats=3, patience=5)
        require(np.array_equal(forest.edge_ids, same.edge_ids), f"{algorithm} on pruned {name}")
        work = [result.stats["edges_scanned"] for result in (forest, same)]
        yield [name, algorithm, *work, format_seconds(plain), format_seconds(pruned), f"{plain / pruned:.2f}x"]


def main() -> None:
    warnings.simplefilter("ignore", gg.GraphWarning)
    graphs = _graphs()
    headings = [
        "graph",
        "edges",
        "marked",
        "exact rule deletes",
        "paper's deletes",
        "forest edges it loses",
        "its weight",
        "its components",
    ]
    print_table("What each pruning rule removes", headings, (_removed(*pair) for pair in graphs.items()))
    headings = ["graph", "algorithm", "edges scanned", "after pruning", "time", "with pruning", "gain"]
    print_table("What exact pruning saves", headings, (row for pair in graphs.items() for row in _savings(*pair)))


if __name__ == "__main__":
    main()
