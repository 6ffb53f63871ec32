"""Running a job on the device that suits it, and moving its input and results."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.request import BOTH, GPU, Job, check_request
from gpugraph.errors import DeviceError, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph
from gpugraph.progress import Stats, phase

R = TypeVar("R")


def _run_on_gpu(job: Job, graph: Graph, index: int | None, stats: Stats, solve: Callable[[Graph, Stats], R]) -> R:
    startup.wait_for_background_start()
    with runtime.using_gpu(index):
        stats["gpu_index"] = runtime.current_device()
        if not runtime.is_hardware():
            stats["emulated"] = True
        with phase(stats, "compile"):
            startup.load_kernels(job)
        return solve(graph, stats)


def _run_on_cpu(graph: Graph, stats: Stats, solve: Callable[[Graph, Stats], R]) -> R:
    if not graph.on_device:
        return solve(graph, stats)
    with runtime.device_errors(), phase(stats, "download"):
        host = graph.derived("host", graph.to_host)
    arrays = solve(host, stats)
    with runtime.device_errors():
        return deliver(graph, stats, arrays)


def run_job(
    job: Job,
    graph: Graph,
    device: str,
    algorithm: str,
    on_cpu: Callable[[Graph, Stats], R],
    on_gpu: Callable[[Graph, Stats], R],
) -> tuple[R, Stats]:
    """Run `on_gpu` with the graph wherever it lives, or `on_cpu` with it on the host. The seconds cover it all."""
    start, seconds = time.perf_counter(), {"startup": 0.0}
    allowed, index = check_request(job, device, algorithm)
    if index is None and graph.on_device:
        index = graph.u.device.id

    def takes_gpu() -> bool:
        saved = math.inf if graph.on_device else costs.seconds_saved(job.kernels, graph.num_edges, graph.w is not None)
        return startup.auto_takes_gpu(job, saved, index)

    stats: Stats = {"device": "gpu", "algorithm": algorithm, "seconds": dict(seconds)}
    result = None
    if allowed == GPU or (allowed == BOTH and takes_gpu()):
        try:
            result = _run_on_gpu(job, graph, index, stats, on_gpu)
        except DeviceError as error:
            if allowed == GPU:
                raise
            notify(f"using the CPU: {error}")
            seconds["gpu_attempt"] = sum(stats["seconds"].values())
    if result is None:
        stats = {"device": "cpu", "algorithm": algorithm, "seconds": seconds}
        result = _run_on_cpu(graph, stats, on_cpu)
    stats["seconds"]["startup"] = time.perf_counter() - start - sum(stats["seconds"].values())
    return result, stats


def uploaded(graph: Graph, stats: Stats) -> Graph:
    """The graph on the current GPU."""
    if graph.on_device and graph.u.device.id == runtime.current_device():
        return graph
    with phase(stats, "upload"):
        graph = graph.to_device(device=f"gpu:{runtime.current_device()}")
        runtime.synchronize()
    return graph


def deliver(graph: Graph, stats: Stats, arrays: Any) -> Any:
    """Move a tuple of result arrays to where the graph lives."""
    if stats.get("gpu_index") == (graph.u.device.id if graph.on_device else None):
        return tuple(map(graph.beside, arrays))
    with phase(stats, "download" if stats["device"] == "gpu" else "upload"):
        return tuple(map(graph.beside, arrays))
