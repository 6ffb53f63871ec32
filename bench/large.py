"""Streaming, Dask, and checking a forest. `friendster` needs a process of its own, so it must be named."""

import json
import resource
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpugraph as gg
from bench.harness import (
    COMMAND,
    FOLDER,
    SCALE,
    against,
    marked,
    print_table,
    race,
    require,
    run_parts,
    run_process,
    workload,
    workload_file,
)
from gpugraph._core.arrays import Array
from gpugraph._runtime.memory import format_size, parse_size
from gpugraph.compare.report import format_seconds
from gpugraph.generators.workloads import MAX_WEIGHT

_DENSE = 6_600_000, 180_000_000
_FRIENDSTER = 65_608_366, 1_806_067_135
_CHUNK_EDGES = 2**20
_CLUSTER_REPEATS = 3
_STRIDE = 2_147_483_629  # a prime above any count of vertices, so that multiplying by it shuffles them


def _sorted_chunks(size: tuple[int, int], id_spread: float) -> Iterator[tuple[Array, Array, Array]]:
    """Sorted by source, with skewed targets, and ids that are that far apart. It holds nothing per vertex."""
    vertices, edges = (int(count * SCALE) for count in size)
    rng = np.random.default_rng(1)
    for start in range(0, edges, _CHUNK_EDGES):
        count = min(_CHUNK_EDGES, edges - start)
        u = np.sort((start + count * rng.random(count)) * (vertices / edges)).astype(np.int64).clip(max=vertices - 1)
        v = (rng.random(count) ** 2 * vertices).astype(np.int64) * _STRIDE % vertices
        weights = rng.integers(1, MAX_WEIGHT + 1, count, dtype=np.int32)
        yield (u * id_spread).astype(np.int32), (v * id_spread).astype(np.int32), weights


def _dense_columns() -> tuple[Array, Array, Array]:
    u, v, w = map(np.concatenate, zip(*_sorted_chunks(_DENSE, 1), strict=True))
    return u, v, w


def dense() -> None:
    u, v, w = _dense_columns()
    graph = gg.Graph.from_edges(u, v, w)
    (streamed, first), (numbering_too, second), (solve, _) = race(
        partial(gg.stream_spanning_tree, (u, v, w), "1500M", device="cpu"),
        partial(gg.minimum_spanning_tree, (u, v, w), "cpu"),
        partial(gg.minimum_spanning_tree, graph, "cpu"),
        repeats=3,
        patience=40,
    )
    require(np.array_equal(first.edge_ids, second.edge_ids), "the streamed forest")
    rows = [
        [name, format_seconds(streamed), format_seconds(seconds), *against(streamed / seconds, most=3)]
        for name, seconds in (("from the same arrays", numbering_too), ("the solve alone", solve))
    ]
    title = f"{len(u):,} edges on {graph.num_vertices:,} vertices, streamed in 1500M"
    print_table(title, ["in memory", "streamed", "its time", "ratio", "target"], rows)


def friendster() -> None:
    generating = 0.0

    def timed_chunks() -> Iterator[tuple[Array, Array, Array]]:
        nonlocal generating
        start = time.perf_counter()
        for chunk in _sorted_chunks(_FRIENDSTER, 1.9):
            generating += time.perf_counter() - start
            yield chunk
            start = time.perf_counter()

    def beside_generator(work: Any) -> tuple[float, Any]:
        start, before = time.perf_counter(), generating
        result = work(timed_chunks())
        return time.perf_counter() - start - (generating - before), result

    seconds, forest = beside_generator(partial(gg.stream_spanning_tree, max_memory="6G", device="cpu"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    small = workload("livejournal")
    ((in_memory, _),) = race(partial(gg.minimum_spanning_tree, small, "cpu"))
    ours, theirs = 1e9 * seconds / forest.stats["edges"], 1e9 * in_memory / small.num_edges
    row = [format_seconds(seconds), f"{ours:.0f}", f"{theirs:.0f}", *against(ours / theirs, most=4)]
    row += [format_size(peak), marked("within 6G", peak <= parse_size("6G")), str(forest.stats["merges"])]
    headings = ["time", "ns per edge", "livejournal's in memory", "ratio", "target", "peak", "target", "merges"]
    print_table(f"{forest.stats['edges']:,} edges on {forest.graph.num_vertices:,} vertices", headings, [row])
    print("Its certificate took", format_seconds(beside_generator(forest.verify)[0]))


def _with_last_label(path: Path) -> Path:
    other = path.with_name(f"{path.stem}-text-last.txt")
    if not other.exists():
        other.write_bytes(path.read_bytes() + b"hub\t0\t1\n")
    return other


def budgets() -> None:
    path, rows, answers = workload_file("livejournal"), [], set()
    for job, file, budget, more in [
        ("mst", path, None, []),
        ("mst", path, "640M", []),
        ("mst", path, "640M", ["--threads", "64"]),
        ("mst", _with_last_label(path), "1200M", []),
        ("components", path, None, []),
        ("components", path, "400M", []),
        ("components", path, "400M", ["--threads", "64"]),
    ]:
        options = ([] if budget is None else ["--max-memory", budget]) + more
        command = [*COMMAND, job, file, "--device", "cpu", "--json", "--quiet", *options]
        ((seconds, (_, peak, printed)),) = race(partial(run_process, command), repeats=1, patience=60)
        record = json.loads(printed)
        added_weight = 0 if file == path else 1  # of the edge that brings the text label
        answers.add((job, record.get("total_weight", 0) - added_weight, record["components"]))
        target = "" if budget is None else marked("within it", peak <= parse_size(budget))
        name = " ".join([job, *options]) + ("" if file == path else ", a text label last")
        rows.append([name, format_seconds(seconds), format_size(peak), target])
    require(len(answers) == 2, "streamed livejournal")
    print_table("livejournal as text, whole processes", ["run", "time", "peak resident", "target"], rows)


def _load_code(path: Path) -> None:
    _ = gg.stream_spanning_tree(path, device="cpu").components


def _usage(dask_worker: Any) -> tuple[float, int]:
    return time.process_time(), dask_worker.transfer_outgoing_bytes_total


def _on_workers(path: Path, workers: int, expected: Array) -> tuple[float, int]:
    """The CPU seconds of the busiest worker and the client together, and the bytes that workers sent."""
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "memory_limit": 0, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        client.run(_load_code, workload_file("youtube"))
        runs = []
        for _ in range(_CLUSTER_REPEATS):
            before, start = client.run(_usage), time.process_time()
            forest = gg.dask_spanning_tree(path, client, device="cpu")
            at_client, after = time.process_time() - start, client.run(_usage)
            seconds, sent = np.subtract([after[worker] for worker in before], list(before.values())).T
            runs.append((seconds.max() + at_client, int(sent.sum())))
            require(np.array_equal(forest.edge_ids, expected), f"Dask on {path.name}")
    return min(runs)


def _cluster_rows(name: str, path: Path, least: float) -> Iterator[list[Any]]:
    expected, alone = gg.minimum_spanning_tree(gg.read(path), "cpu").edge_ids, 0.0
    for workers in (1, 2, 4, 8):
        seconds, sent = _on_workers(path, workers, expected)
        alone = alone or seconds
        speed_up = against(alone / seconds, least if workers == 8 else None)
        yield [name, workers, format_seconds(seconds), format_size(sent), *speed_up]


_CLUSTER_HEADINGS = ["text file", "workers", "critical path", "bytes moved", "speed-up", "target"]


def cluster() -> None:
    """CPU time, since a machine may have fewer cores than workers."""
    rows = _cluster_rows("livejournal", workload_file("livejournal"), 2)
    print_table("Dask, one thread a worker", _CLUSTER_HEADINGS, rows)


def dense_cluster() -> None:
    dense_file = FOLDER / f"dense-{SCALE:g}.txt"
    if not dense_file.exists():
        gg.write(gg.as_graph(_dense_columns()), dense_file)
    print_table("Dask, with many edges a vertex", _CLUSTER_HEADINGS, _cluster_rows("180 M edges", dense_file, 4))


def certificate() -> None:
    graph = workload("livejournal")
    forest = gg.minimum_spanning_tree(graph, "cpu")
    (solve, _), (check, _) = race(lambda: gg.minimum_spanning_tree(graph, "cpu").total_weight, forest.verify, repeats=3)
    row = [format_seconds(solve), format_seconds(check), *against(check / solve, most=6)]
    print_table("Checking livejournal's forest", ["solve", "certificate", "ratio", "target"], [row])


if __name__ == "__main__":
    only_by_name = [friendster] if "friendster" in sys.argv else []
    run_parts(dense, budgets, cluster, dense_cluster, certificate, *only_by_name)
