"""Streaming and Dask."""

import json
import sys
from functools import partial

import numpy as np
from distributed import Client, LocalCluster

import gpugraph as gg
from bench.harness import (
    COMMAND,
    FOLDER,
    SCALE,
    against,
    print_table,
    race,
    require,
    run_process,
    workload,
    workload_file,
)
from gpugraph._runtime.memory import format_size
from gpugraph.compare.report import format_seconds
from gpugraph.generators import workloads

_TENFOLD = """
import sys, gpugraph, gpugraph.generators.workloads
chunks = gpugraph.generators.workloads.generate_chunks(int(sys.argv[1]), int(sys.argv[2]))
forest = gpugraph.stream_spanning_tree(chunks, sys.argv[3], device="cpu")
print(forest.total_weight, int(forest.edge_ids.sum()), forest.stats["merges"], forest.stats["seconds"]["solve"])
"""
_PARTS = 4


def _tenfold() -> None:
    vertices, edges = (int(count * SCALE) for count in workloads.WORKLOADS["livejournal"])
    rows, answers = [], set()
    for budget, limit in (("2G", 2 * 10**9), ("1.25G", 1.25 * 2**30)):
        seconds, peak, printed = run_process([sys.executable, "-c", _TENFOLD, vertices, 10 * edges, budget])
        total, checksum, merges, solving = printed.split()
        answers.add((total, checksum))
        target = ("under 2 GB" if budget == "2G" else "within the budget") + ", **missed**" * (peak > limit)
        rows.append(
            [budget, merges, format_seconds(seconds), format_seconds(float(solving)), f"{peak / 1e9:.2f} GB", target]
        )
    require(len(answers) == 1, "the two budgets give different forests")
    title = f"{10 * edges:,} generated edges on {vertices:,} vertices, streamed"
    print_table(title, ["budget", "merges", "time", "of which solving", "peak resident", "target"], rows)


def _streamed_file() -> None:
    command = [*COMMAND, "mst", workload_file("livejournal"), "--device", "cpu", "--json", "--quiet"]
    budgets: list[list[str]] = [[], ["--max-memory", "2G"], ["--max-memory", "1.25G"]]
    runs = race(*(partial(run_process, command + budget) for budget in budgets), repeats=3, patience=60)
    require(len({json.loads(printed)["total_weight"] for _, (_, _, printed) in runs}) == 1, "streamed livejournal")
    rows = [
        [
            " ".join(budget) or "in memory",
            format_seconds(seconds),
            format_size(peak),
            *against(seconds / runs[0][0], most=2 if budget else None),
        ]
        for budget, (seconds, (_, peak, _)) in zip(budgets, runs, strict=True)
    ]
    print_table(
        "`gpugraph mst` on livejournal as text", ["run", "time", "peak resident", "time over in-memory", "target"], rows
    )


def _cluster() -> None:
    graph = workload("livejournal")
    files = [FOLDER / f"livejournal-{SCALE:g}-part{part}.parquet" for part in range(_PARTS)]
    for path, positions in zip(files, np.array_split(np.arange(graph.num_edges), _PARTS), strict=True):
        if not path.exists():
            graph.subgraph(positions).to_frame("polars").write_parquet(path)
    expected, times = gg.minimum_spanning_tree(graph, "cpu").edge_ids, []
    for workers in (1, 2):
        cluster = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with cluster, Client(cluster) as client:
            ((seconds, forest),) = race(
                partial(gg.dask_spanning_tree, files, client, device="cpu"), repeats=3, patience=60
            )
        require(np.array_equal(forest.edge_ids, expected), f"Dask with {workers} workers")
        times.append(seconds)
    rows = [
        [workers, format_seconds(seconds), f"{times[0] / seconds:.2f}x"] for workers, seconds in enumerate(times, 1)
    ]
    print_table(
        f"livejournal as {_PARTS} Parquet files on Dask, one thread a worker", ["workers", "time", "speed-up"], rows
    )


def main() -> None:
    _tenfold()
    _streamed_file()
    _cluster()


if __name__ == "__main__":
    main()
