"""Grouping matched records against polars and SciPy, and Steiner trees against NetworkX."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl

import gpugraph as gg
from bench.harness import COMMAND, SCALE, against, print_table, race, require, run_parts, run_process, workload
from bench.places import FOLDER
from gpugraph._runtime.memory import format_size
from gpugraph.compare.report import format_seconds

# Each way of numbering the ids that polars offers. The quickest one counts.
_NUMBERINGS = {
    "rank": 'codes = ids.rank("dense").to_numpy() - 1; labels = ids.gather(first_rows(codes))',
    "join": 'table = ids.unique().to_frame("id").with_row_index(); labels = table["id"]; '
    'codes = ids.to_frame("id").join(table, on="id", how="left", maintain_order="left")["index"].to_numpy()',
    "categories": "codes = ids.cast(pl.Categorical).to_physical().to_numpy(); labels = ids.gather(first_rows(codes))",
}
_SCRIPT = """
import sys, numpy as np, polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
def first_rows(codes):
    rows = np.empty(codes.max() + 1, np.uint32)
    rows[codes] = np.arange(len(codes), dtype=np.uint32)
    return rows
pairs = pl.read_parquet(sys.argv[1])
ids, m = pl.concat([pairs["source"], pairs["target"]]), len(pairs)
del pairs
{numbering}
del ids
codes = codes.astype(np.int32, copy=False)
matrix = coo_array((np.ones(m, np.int8), (codes[:m], codes[m:])), shape=(len(labels),) * 2)
groups = connected_components(matrix, directed=False)[1]
pl.DataFrame(dict(vertex=labels, component=groups)).write_parquet(sys.argv[2])
"""


def _pairs_file(kind: str) -> Path:
    path = FOLDER / f"duplicates-{kind}-{SCALE:g}.parquet"
    if not path.exists():
        graph = workload("duplicates")
        pairs = pl.DataFrame({"source": graph.labels[graph.u], "target": graph.labels[graph.v]})
        if kind == "text":
            pairs = pairs.select(("rec-" + pl.col(name).cast(str)).alias(name) for name in pairs.columns)
        pairs.write_parquet(path)
    return path


def _summary(path: Path) -> tuple[int, int, int]:
    """The records, the groups, and a sum that depends on which records share a group."""
    groups = pl.read_parquet(path).group_by("component").agg(pl.len(), least=pl.col("vertex").hash().min() % 2**20)
    return int(groups["len"].sum()), len(groups), int((groups["len"] * groups["least"]).sum())


def _record_rows(folder: Path) -> Iterator[list[str]]:
    for kind, numberings in ("hashed", ["rank", "join"]), ("text", ["join", "categories"]):
        path = _pairs_file(kind)
        commands = {"ours": [*COMMAND, "components", path, "--device", "cpu", "-o", folder / "ours.parquet"]}
        for name in numberings:
            script = _SCRIPT.format(numbering=_NUMBERINGS[name])
            commands[name] = [sys.executable, "-c", script, path, folder / f"{name}.parquet"]
        runs = dict(
            zip(
                commands,
                race(*(partial(run_process, each) for each in commands.values()), repeats=3, patience=25),
                strict=True,
            )
        )
        best = min(numberings, key=lambda name: runs[name][0])
        require(_summary(folder / "ours.parquet") == _summary(folder / f"{best}.parquet"), f"the groups of {kind} ids")
        (ours, (_, our_peak, _)), (theirs, (_, their_peak, _)) = runs["ours"], runs[best]
        times = format_seconds(ours), f"{format_seconds(theirs)} ({best})", *against(theirs / ours, least=2)
        yield [kind, *times, format_size(our_peak), format_size(their_peak), *against(our_peak / their_peak, most=0.5)]


def records() -> None:
    headings = ["ids", "gpugraph", "polars and SciPy", "speed-up", "target", "our peak", "theirs", "ratio", "target"]
    with tempfile.TemporaryDirectory(dir=FOLDER) as folder:
        print_table("duplicates, from Parquet to Parquet, whole processes", headings, _record_rows(Path(folder)))


def numbering() -> None:
    graph = workload("duplicates")
    ends = graph.labels[graph.u], graph.labels[graph.v]
    (ours, numbered), (theirs, ranks) = race(
        lambda: gg.Graph.from_edges(*ends), lambda: pl.Series(np.concatenate(ends)).rank("dense"), repeats=3
    )
    require(np.array_equal(np.r_[numbered.u, numbered.v] + 1, ranks.to_numpy()), "numbering of duplicates")
    row = [f"{ours:.2f} s", f"{theirs:.2f} s", *against(ours / theirs, most=0.6)]
    print_table("Numbering the hashed ids of duplicates", ["gpugraph", "polars' dense rank", "ratio", "target"], [row])


def steiner() -> None:
    graph = gg.largest_component(gg.generate("grid", SCALE * 0.2225))
    theirs_ready, terminals = graph.to_networkx(), graph.labels[:: graph.num_vertices // 1000 + 1].tolist()
    (ours, tree), (theirs, their_tree) = race(
        lambda: gg.steiner_tree(graph.with_edges(graph.u, graph.v, graph.w), terminals, "cpu"),
        partial(nx.approximation.steiner_tree, theirs_ready, terminals, method="mehlhorn"),
        repeats=3,
        patience=5,
    )
    require(tree.verify() and abs(tree.total_weight / their_tree.size("weight") - 1) < 1e-3, "the Steiner tree")
    row = [graph.num_edges, len(terminals), format_seconds(ours), format_seconds(theirs), *against(theirs / ours, 30)]
    print_table("A Steiner tree on a grid", ["edges", "terminals", "gpugraph", "NetworkX", "speed-up", "target"], [row])


if __name__ == "__main__":
    run_parts(records, numbering, steiner)
