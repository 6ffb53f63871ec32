"""What the GPU path asks of a device. These are counts, not times, so the tests' emulator can give them."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gpugraph as gg
from bench.harness import WORKLOADS, marked, print_table, require, run_parts, workload
from bench.traffic_model import SECTOR_BYTES, traffic_of
from gpugraph._dispatch.job import Job
from gpugraph.gpu import runtime
from gpugraph.jobs import gpu_graph_jobs, job_named
from tests import emulator
from tests.support.compiling import blocks_by_registers, compile_log

_QUICK_TO_EMULATE = {"forest", "components", "pruning", "paths"}  # PageRank of livejournal would take half an hour
# What is aimed for. The launches, synchronisations and memory of the forest hold its tuning to the cost it began with.
_MOST: dict[tuple[str, str], dict[str, float]] = {
    ("forest", "youtube"): {
        "traffic": 140,
        "volatile loads": 3,
        "launches": 42,
        "synchronisations": 10,
        "memory": 35.6,
    },
    ("forest", "livejournal"): {
        "traffic": 90,
        "volatile loads": 3,
        "launches": 42,
        "synchronisations": 10,
        "memory": 20.7,
    },
    ("forest", "grid"): {"traffic": 135, "volatile loads": 3, "launches": 42, "synchronisations": 10, "memory": 43},
    **{("pruning", name): {"visits": 8} for name in WORKLOADS},
    ("paths", "grid"): {"launches": 1000},
}
_MODELLED = {  # the most, on planted
    "PageRank: bytes an arc in a round": 12,
    "PageRank: launches a round": 3,
    "BFS with predecessors: bytes an edge": 14,
    "triangles: bytes an edge": 90,
    "triangles: atomics an edge": 1.2,
}


def _cells(job: str, name: str, figures: dict[str, float]) -> list[str]:
    cells, targets = [], _MOST.get((job, name), {})
    for what, figure in figures.items():
        cells.append(f"{figure:,}" if isinstance(figure, int) else f"{figure:.{2 if figure < 10 else 1}f}")
        if what in targets:
            target = marked(f"at most {targets[what]:,}", figure <= targets[what])
            cells[-1] += f" ({target})"
    return cells


def _check(job: Job, graph: gg.Graph, result: Any) -> None:
    require(all(map(np.array_equal, job.answer_of(result), job.answer_of(job.run(graph, "cpu")))), job.name)


def _counts(job: Job, name: str, scale: float) -> list[str]:
    graph, results = workload(name, scale), []
    peak = runtime.peak_bytes_of(lambda: results.append(job.run(graph.to_device(), "gpu"))) or 0
    _check(job, graph, results[0])
    stats, m = results[0].stats, graph.num_edges
    figures = {what: stats[what] for what in ("rounds", "launches", "synchronisations")}
    figures |= {"visits": stats["edges_scanned"] / m, "memory": peak / m}
    cells = dict(zip(figures, _cells(job.name, name, figures), strict=True))
    if not stats["edges_scanned"]:  # the job does not count them
        cells["visits"] = ""
    return [job.name, name if scale == 1 else f"{name} at scale {scale}", *cells.values()]


def _cases() -> Iterator[tuple[Job, str, float]]:
    for job in gpu_graph_jobs():
        if job.name in _QUICK_TO_EMULATE or runtime.is_hardware():
            yield from ((job, name, 1) for name in WORKLOADS)
        else:
            yield job, "youtube", 0.1


def counts() -> None:
    headings = ["job", "graph", "rounds", "launches", "synchronisations", "visits per edge", "device bytes per edge"]
    title = f"Counts of the GPU path (device: {runtime.describe()['name']})"
    print_table(title, headings, (_counts(*case) for case in _cases()))


def _forest_traffic(name: str) -> None:
    graph, results = workload(name), []
    on_device = graph.to_device()
    by_kernel = traffic_of(lambda: results.append(gg.minimum_spanning_tree(on_device, "gpu")))
    _check(job_named("forest"), graph, results[0])
    rows = []
    for kernel, counted in (by_kernel | {"all": sum(by_kernel.values(), Counter[str]())}).items():
        per_edge = [counted[what] / graph.num_edges for what in ("sectors", "volatile_loads", "atomics")]
        figures = {"traffic": per_edge[0] * SECTOR_BYTES, "volatile loads": per_edge[1], "atomics": per_edge[2]}
        rows.append([kernel, counted["launches"], *_cells("forest" if kernel == "all" else "", name, figures)])
    title = f"A model of the forest's memory traffic on {name}, per edge"
    print_table(title, ["kernel", "launches", "bytes", "volatile loads", "atomics"], rows)


def traffic() -> None:
    for name in () if runtime.is_hardware() else WORKLOADS:
        _forest_traffic(name)


def _traffic_in_solve(job_name: str, graph: gg.Graph, solve: Callable[[gg.Graph], Any] | None = None) -> Counter[str]:
    """Count a job whose adjacency lists are already on the device. A search starts at the first edge."""
    job, on_device, results = job_named(job_name), graph.to_device(), []
    assert job.prepare
    job.prepare(on_device, "gpu")
    run = solve or partial(job.run, device="gpu", source=int(graph.u[0]))
    counted = sum(traffic_of(lambda: results.append(run(on_device))).values(), Counter[str]())
    expected = solve(graph.to_host()) if solve else job.run(graph, "cpu", source=int(graph.u[0]))
    require(all(map(np.array_equal, job.answer_of(results[0]), job.answer_of(expected))), job_name)
    return counted


def _modelled_counts(name: str, scale: float) -> list[float]:
    """The figures are in the order of `_MODELLED`. A round of PageRank is the difference between two runs."""
    weighted = workload(name, scale)
    graph, m = weighted.with_edges(weighted.u, weighted.v, None), weighted.num_edges

    def rank(rounds: int) -> Counter[str]:
        def solve(given: gg.Graph) -> gg.PageRank:
            return gg.pagerank(given, iterations=rounds, device="gpu" if given.on_device else "cpu")

        return _traffic_in_solve("pagerank", graph, solve)

    of_round, arcs = rank(2) - rank(1), 2 * m - graph.num_loops
    search, triangles = _traffic_in_solve("paths", graph), _traffic_in_solve("triangles", graph)
    return [
        *(SECTOR_BYTES * of_round["sectors"] / arcs, of_round["launches"]),
        SECTOR_BYTES * search["sectors"] / m,
        *(SECTOR_BYTES * triangles["sectors"] / m, triangles["atomics"] / m),
    ]


def measures() -> None:
    if runtime.is_hardware():
        return
    columns = zip(
        _MODELLED.items(), _modelled_counts("planted", 0.25), _modelled_counts("kronecker", 1 / 16), strict=True
    )
    rows = [
        [what, f"{planted:.3g}", marked(f"at most {most}", planted <= most), f"{kronecker:.3g}"]
        for (what, most), planted, kronecker in columns
    ]
    headings = ["count", "planted at scale 0.25", "target", "kronecker at scale 0.0625"]
    print_table("A model of the measures' memory traffic, without weights", headings, rows)


def registers() -> None:
    blocks = blocks_by_registers(compile_log("products", 90), "filter_pairs")
    headings = ["kernel", "blocks that fit a multiprocessor of sm_90, with no spill", "target"]
    print_table("Registers", headings, [["8-bit products", blocks, marked("at least 2", blocks >= 2)]])


def main() -> None:
    if not shutil.which("nvidia-smi"):
        if reason := emulator.why_unavailable():
            print(f"\nThe counts of the GPU path are left out: {reason}")
            return
        emulator.install()
    run_parts(counts, traffic, measures, registers)


if __name__ == "__main__":
    main()
