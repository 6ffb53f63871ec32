"""Measuring what `auto` has to know of a machine: each job's time per edge on both devices. Only for real hardware."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gpugraph._core.arrays import INT32_MAX
from gpugraph._dispatch import costs
from gpugraph._dispatch.costs import PointCosts
from gpugraph._dispatch.job import EdgeCosts, Job
from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import display, report
from gpugraph._runtime.tiers import forced
from gpugraph.generators.points import blobs
from gpugraph.generators.workloads import WORKLOADS, generate
from gpugraph.gpu import runtime, transfer
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher
from gpugraph.jobs import gpu_graph_jobs
from gpugraph.mst import minimum_spanning_tree
from gpugraph.points.data import Points

_LARGE_CARD = 132  # multiprocessors, as an H100 has. Livejournal gives each of its threads 128 edges
LEAST_CARD_SHARE = 0.25  # even for the smallest card, since livejournal must still be too large for either's caches
_COPY_BYTES = 2**28
_POINTS_IN_A_PLANE, _EMBEDDINGS, _EMBEDDING_DIMENSIONS = 1_000_000, 20_000, 128


def card_share() -> float:
    """The size of the current GPU, where a large card is 1. The inputs that are timed grow with it."""
    return max(runtime.multiprocessors() / _LARGE_CARD, LEAST_CARD_SHARE)


def is_large_enough(scale: float) -> bool:
    """Whether the graph that is timed is one for which `auto` would consider a GPU at all."""
    return WORKLOADS["livejournal"][1] * scale * card_share() >= costs.MIN_EDGES


def embeddings(scale: float, fills_gpu: bool) -> Points:
    """Points in many dimensions. With `fills_gpu`, there is one for each thread that the GPU holds at once."""
    count = _EMBEDDINGS
    if fills_gpu:
        blocks = Launcher("points").blocks_for("search_tiles", INT32_MAX, np.dtype(np.float32))
        count = max(count, blocks * BLOCK_THREADS)
    return Points(blobs(int(count * scale) + 2, _EMBEDDING_DIMENSIONS))


def _best_seconds(what: str, work: Callable[[], object], deadline: float) -> float:
    """Of three runs, since the first may compile. Raises TimeoutError if one would begin after the deadline."""
    report(f"time {what}")
    token, times = display.set(None), []
    try:
        for _ in range(3):
            if (start := time.perf_counter()) > deadline:
                raise TimeoutError("the time allowed ran out")
            with forced("compiled"):
                work()
            runtime.synchronize()
            times.append(time.perf_counter() - start)
    finally:
        display.reset(token)
    return min(times)


def time_jobs(scale: float, deadline: float) -> dict[str, EdgeCosts]:
    """From the host's arrays to the host's result, on the CPU and the current GPU."""
    report("generate")
    graph = generate("livejournal", scale * card_share())

    def nanoseconds(job: Job, device: Device, is_weighted: bool) -> float:
        def solve() -> None:  # a new `Graph` has no adjacency, as in a run of its own
            job.run(
                graph.with_edges(graph.u, graph.v, graph.w if is_weighted else None), device, source=int(graph.u[0])
            )

        return 1e9 * _best_seconds(f"{job.name} on the {device.upper()}", solve, deadline) / graph.num_edges

    cases: list[tuple[Device, bool]] = [("cpu", True), ("cpu", False), ("gpu", True), ("gpu", False)]
    return {job.name: EdgeCosts(*(nanoseconds(job, *case) for case in cases)) for job in gpu_graph_jobs()}


def time_points(scale: float, deadline: float) -> PointCosts:
    """On the CPU and the current GPU. The CPU gets fewer embeddings, since those that fill a GPU would take it long."""
    few = Points(blobs(int(_POINTS_IN_A_PLANE * scale * card_share()) + 2, 2))

    def nanoseconds(points: Points, device: Device) -> float:
        solve = partial(minimum_spanning_tree, points, device)
        seconds = _best_seconds(f"points on the {device.upper()}", solve, deadline)
        return 1e9 * seconds / ((points.num_points if points is few else points.num_pairs) * points.num_dimensions)

    return PointCosts(
        cpu_few=nanoseconds(few, "cpu"),
        cpu_many=nanoseconds(embeddings(scale, fills_gpu=False), "cpu"),
        gpu_few=nanoseconds(few, "gpu"),
        gpu_many=nanoseconds(embeddings(scale, fills_gpu=True), "gpu"),
    )


def time_copies(scale: float, deadline: float) -> dict[str, float]:
    """Bytes a second, to the current GPU and back."""
    values = np.ones(int(_COPY_BYTES * scale * card_share()) + 1, np.uint8)
    copies = {
        "upload": partial(transfer.upload, values),
        "download": partial(transfer.to_host, transfer.upload(values)),
    }
    return {name: len(values) / _best_seconds(f"the {name}", copy, deadline) for name, copy in copies.items()}
