"""Measuring what `auto` has to know of a machine: each job's time per edge on both devices. Only for real hardware."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gpugraph._dispatch.costs import EdgeCosts, PointCosts
from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import display, report
from gpugraph._runtime.tiers import forced
from gpugraph.components import connected_components
from gpugraph.generators.points import blobs
from gpugraph.generators.workloads import generate
from gpugraph.gpu import runtime, transfer
from gpugraph.graph import Graph
from gpugraph.mst import minimum_spanning_tree
from gpugraph.paths import shortest_paths
from gpugraph.points.data import Points
from gpugraph.pruning import prune

SCALE = 0.25  # of livejournal: too large for the caches of either device, and still quick
_COPY_BYTES = 2**28

# By the name of each job's kernels.
SOLVERS: dict[str, Callable[[Graph, Device], object]] = {
    "boruvka": minimum_spanning_tree,
    "components": connected_components,
    "pruning": lambda graph, device: prune(graph, device=device),
    "paths": lambda graph, device: shortest_paths(graph, graph.label_of(int(graph.u[0])), device),
}


def best_seconds(work: Callable[[], object]) -> float:
    """Of three runs, since the first may compile."""
    token, times = display.set(None), []
    try:
        for _ in range(3):
            start = time.perf_counter()
            work()
            runtime.synchronize()
            times.append(time.perf_counter() - start)
    finally:
        display.reset(token)
    return min(times)


def _nanoseconds(job: str, graph: Graph, device: Device, is_weighted: bool) -> float:
    """From the host's arrays to the host's result. A new `Graph` has no adjacency, as in a run of its own."""
    report(f"time {job} on the {device.upper()}")
    weights = graph.w if is_weighted else None
    with forced("compiled"):
        seconds = best_seconds(lambda: SOLVERS[job](graph.with_edges(graph.u, graph.v, weights), device))
    return 1e9 * seconds / graph.num_edges


def time_jobs() -> dict[str, EdgeCosts]:
    """On the current GPU."""
    report("generate")
    graph = generate("livejournal", SCALE)
    cases: list[tuple[Device, bool]] = [("cpu", True), ("cpu", False), ("gpu", True), ("gpu", False)]
    return {job: EdgeCosts(*(_nanoseconds(job, graph, *case) for case in cases)) for job in SOLVERS}


def time_points() -> PointCosts:
    """On the current GPU."""
    few, many = Points(blobs(int(1_000_000 * SCALE) + 2, 2)), Points(blobs(int(80_000 * SCALE) + 2, 128))
    sizes = {few: few.coordinates.size, many: many.num_pairs * many.num_dimensions}

    def nanoseconds(points: Points, device: Device) -> float:
        report(f"time points on the {device.upper()}")
        with forced("compiled"):
            return 1e9 * best_seconds(partial(minimum_spanning_tree, points, device)) / sizes[points]

    return PointCosts(
        nanoseconds(few, "cpu"), nanoseconds(many, "cpu"), nanoseconds(few, "gpu"), nanoseconds(many, "gpu")
    )


def time_copies() -> dict[str, float]:
    """Bytes a second, to the current GPU and back."""
    values = np.ones(int(_COPY_BYTES * SCALE), np.uint8)
    copies = {
        "upload": partial(transfer.upload, values),
        "download": partial(transfer.to_host, transfer.upload(values)),
    }
    return {name: len(values) / best_seconds(copy) for name, copy in copies.items()}
