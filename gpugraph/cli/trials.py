"""Trial runs on a small graph that takes the same routes as a large one, so that numba compiles those routes.

`precompile` starts this module as a program.
"""

import gc
import importlib.util
import io
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import TypeAlias, get_args

import numpy as np

import gpugraph as gg
from gpugraph import mst, paths
from gpugraph._dispatch.job import Job
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime import tiers
from gpugraph.errors import collected_notices
from gpugraph.io.opening import open_edges
from gpugraph.io.reading import Reading
from gpugraph.jobs import graph_jobs
from gpugraph.measures import strong
from gpugraph.points.thinning import FEW_ROWS

WEIGHT_TYPES = ("none", "int32", "int64", "uint64", "float32", "float64")
_LABEL_TYPES = (np.int32, np.int64, np.uint64)


def _sample(weight_type: str) -> gg.Graph:
    """Large and dense enough for the filter, Borůvka's algorithm and shared buckets."""
    rng = np.random.default_rng(0)
    u, v = rng.integers(0, 70_000, (2, 300_000), np.int32)
    weights = None if weight_type == "none" else rng.integers(1, 2**16, len(u)).astype(weight_type)
    return gg.Graph(u, v, weights, range(70_000))


def _write(graph: gg.Graph) -> None:
    with tempfile.TemporaryDirectory() as folder:
        gg.write(graph.subgraph(np.arange(10)), Path(folder, "graph.csv"))


def _read(graph: gg.Graph) -> None:
    for text, seed in product(("1 2\n", f"1 {2**40} 0.5\n", "a b 1\n"), (None, 1)):
        gg.read(io.StringIO(text * 2), random_weights=seed)
    with tempfile.TemporaryDirectory() as folder:
        groups = gg.connected_components(gg.read(io.StringIO("source target\n" + "a b\nc d\n")), "cpu")
        gg.write(groups.representative_table(), Path(folder, "groups.csv"))
    for label_type, step in product(_LABEL_TYPES, (2, 2**14)):
        ids = (step * graph.u).astype(label_type)
        gg.Graph.from_edges(ids, ids)
    for label_type in _LABEL_TYPES:
        gg.Graph.from_edges(*np.random.default_rng(0).integers(0, 2**31, (2, 2**19 + 1), label_type))
    with tempfile.TemporaryDirectory() as folder:
        for path in (Path(folder, "graph.parquet"), Path(folder, "graph.arrow")):
            gg.write(graph, path)
            gg.read(path, random_weights=1)


def _stream(graph: gg.Graph) -> None:
    """Within a budget so tight that the filter runs, and with each kind of label."""
    for label_type, step in product(_LABEL_TYPES, (1, 2**14)):
        u, v = ((step * (ends // 50)).astype(label_type) for ends in (graph.u, graph.v))
        gg.stream_spanning_tree([(u, v) if graph.w is None else (u, v, graph.w)], "1M", device="cpu")
    from gpugraph.cpu.filtering import giant_bitmap
    from gpugraph.cpu.worklist import crossing_rows

    labels = gg.stream_components([graph], device="cpu").labels
    crossing_rows(graph.u, graph.v, labels, giant_bitmap(labels))  # as a cluster's workers do


def _solve(job: Job, graph: gg.Graph) -> None:
    """As the job's command does."""
    getattr(job.run(graph, "cpu"), "total_weight", None)
    if job is strong.JOB:
        job.run(graph.with_edges(graph.u, graph.v, None, directed=True), "cpu")


def _other_routes(job: Job, graph: gg.Graph) -> None:
    """The algorithms that have to be asked for by name, and the job's own trial."""
    for algorithm, devices in job.algorithms.items():
        if "cpu" in devices:
            with suppress(gg.InputError):  # one that needs other weights
                job.run(graph.subgraph(np.arange(100)), "cpu", algorithm)
    if job.trial:
        job.trial(graph)


def _many_searches(graph: gg.Graph) -> None:
    steps = np.arange(graph.num_vertices, dtype=np.int32)
    chain = graph.with_edges(steps[:-1], steps[1:], None if graph.w is None else np.sort(graph.w[1 : len(steps)]) // 9)
    for each in (graph, chain, gg.Graph(graph.u, graph.v, graph.w, graph.host_labels, directed=True)):
        gg.shortest_paths(each, 0, "cpu", target=9).edges_to(9)
        gg.distance_matrix(each, [0, 1])
        if importlib.util.find_spec("scipy"):
            gg.distance_matrix(each, [0, 1], cutoff=9, sparse=True)
        _solve(paths.JOB, each)
    if importlib.util.find_spec("scipy"):
        matrix = graph.to_scipy()[:9000, :9000]  # so small that one task takes several sources
        for only_nearest in (False, True):
            gg.csgraph.dijkstra(
                graph.to_scipy() if only_nearest else matrix,
                False,
                range(16),
                return_predecessors=True,
                min_only=only_nearest,
            )


def _points(graph: gg.Graph) -> None:
    """Groups that are far apart take the tiles in float64."""
    x = np.c_[graph.u, graph.v][:500]
    for method, apart in product(get_args(mst.PointsAlgorithm), (0, 2.0**40)):
        gg.minimum_spanning_tree(gg.Points(x + x % 2 * apart, min_samples=2), "cpu", method).verify()
    gg.minimum_spanning_tree(gg.Points(x.astype(np.float32) + 1, "cosine"), "cpu", "products")
    gg.nearest_neighbors(np.r_[x, x], 2, device="cpu")
    gg.deduplicate(x, 1000, device="cpu")
    crowd = np.random.default_rng(0).random((2 * FEW_ROWS, 2))
    for dtype in (np.float32, np.float64):
        gg.deduplicate(crowd.astype(dtype), 1, device="cpu")


def _separate(graph: gg.Graph) -> None:
    from gpugraph.generators.lattice import generate_lattice
    from gpugraph.separator.ears import reroute
    from gpugraph.separator.files import Segments, read_lattice
    from gpugraph.separator.lattice import build_lattice, checked_input

    with tempfile.TemporaryDirectory() as folder:
        gg.write(Segments(*generate_lattice(20_000, 1)), path := Path(folder, "lattice.txt"))
        cycle = gg.cycle_separator(*(segments := read_lattice(path))).cycle
        lattice = build_lattice(*checked_input(*segments))
        reroute(lattice, lattice.place[cycle[:2]].astype(np.int32), 1, np.random.default_rng(0))  # its last resort
        if importlib.util.find_spec("duckdb"):
            gg.stream_separator(path)


Trial: TypeAlias = Callable[[gg.Graph], object]

# What is not a job of the registry, by whether its compiled code depends on the type of the weights.
_WITH_WEIGHTS: dict[str, Trial] = {
    "cluster": lambda graph: gg.minimum_spanning_tree(graph, "cpu").clusters(threshold=1),
    "steiner": lambda graph: gg.steiner_tree(graph, range(0, graph.num_vertices, 2), "cpu"),
    "verify": lambda graph: gg.minimum_spanning_tree(graph, "cpu").verify(),
    "stream": _stream,
    "searches": _many_searches,
}
_WITHOUT_WEIGHTS: dict[str, Trial] = {
    "stats": lambda graph: gg.describe(graph, max_searches=2, device="cpu"),
    "write": _write,
    "read": _read,
    "points": _points,
    "separator": _separate,
}


def trials_by_name(has_weights: bool = False) -> dict[str, Trial]:
    """A job's first trial is named after its command. With weights, those that ignore them are left out."""
    jobs = [job for job in graph_jobs() if job.uses_weights or not has_weights]
    commands: dict[str, Trial] = {job.command or job.name: partial(_solve, job) for job in jobs}
    others: dict[str, Trial] = {f"rest of {job.name}": partial(_other_routes, job) for job in jobs}
    return commands | others | _WITH_WEIGHTS | ({} if has_weights else _WITHOUT_WEIGHTS)


def _weight_type_in(path: str, weight: str) -> str:
    """From the first lines, read without numba. A wrong guess costs only time."""
    tiers.process_tier = "vectorised"
    with open_edges(path, Reading(ReadOptions(weight=weight or None), 2**16, 2**24)) as (_, chunks):
        weights = next(chunks).w
    return "none" if weights is None else weights.dtype.name


def run_trials(trials: list[str]) -> None:
    """Each is a name and a weight type, as in "mst:int32"."""
    tiers.process_tier = "compiled"
    with collected_notices(), gg.use_threads(2):
        for name, weight_type in (trial.split(":") for trial in trials):
            trials_by_name()[name](_sample(weight_type))


def every_trial() -> list[str]:
    return [f"{name}:{kind}" for kind in WEIGHT_TYPES for name in trials_by_name(has_weights=kind != "none")]


def _end_with_parent() -> None:
    """Standard input is a pipe that the parent holds open."""
    os.read(0, 1)
    os._exit(1)


def _main(task: str, *arguments: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    tiers.owns_process = True
    if task == "share":
        share, shares = map(int, arguments)
        run_trials(every_trial()[share::shares])
        return
    gc.disable()  # compiling makes many objects, and this process is soon over
    weight_type, path, weight, *names = arguments
    weight_type = weight_type or _weight_type_in(path, weight)
    run_trials([f"{name}:{weight_type}" for name in names])


if __name__ == "__main__":
    _main(*sys.argv[1:])
