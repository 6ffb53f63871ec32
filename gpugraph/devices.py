"""Choosing the device for a job, and falling back from one that does not work."""

import os
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar

from gpugraph.errors import DeviceError, InputError, check_choice, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph
from gpugraph.progress import Stats, phase

R = TypeVar("R")

DEVICES = ("auto", "gpu", "cpu")
# An estimate, not a measurement: near this size the CPU's few tens of milliseconds should match the GPU's fixed costs.
DEFAULT_GPU_MIN_EDGES = 1_000_000
THRESHOLD_VARIABLE = "GPUGRAPH_GPU_MIN_EDGES"

CPU, GPU, BOTH = ("cpu",), ("gpu",), ("cpu", "gpu")


class Job(NamedTuple):
    kernels: str  # the source file that serves it
    algorithms: Mapping[str, tuple[str, ...]]  # where each can run


def gpu_min_edges() -> int:
    text = os.environ.get(THRESHOLD_VARIABLE, str(DEFAULT_GPU_MIN_EDGES))
    if not text.strip().isdecimal():
        raise InputError(f"{THRESHOLD_VARIABLE} must be a whole number of edges, not {text!r}")
    return int(text)


@cache
def _notify_once(cause: str) -> None:
    notify(f"using the CPU: {cause}")


@cache
def _has_gpu() -> bool:
    try:
        runtime.require_gpu()
    except runtime.NoGpuError:
        return False
    except DeviceError as error:
        _notify_once(str(error))
        return False
    return True


@cache
def _is_trusted(kernels: str, device: int) -> bool:
    from gpugraph.selfcheck import check_kernels

    try:
        check_kernels(kernels)
    except DeviceError as error:
        _notify_once(str(error))
        return False
    return True


def forget_devices() -> None:
    """Make `auto` look for a GPU afresh."""
    for remembered in (_notify_once, _has_gpu, _is_trusted):
        remembered.cache_clear()


def check_request(job: Job, device: str, algorithm: str) -> tuple[str, ...]:
    """The devices that may run this request."""
    check_choice("device", device, DEVICES)
    check_choice("algorithm", algorithm, job.algorithms)
    allowed = job.algorithms[algorithm]
    if device != "auto" and device not in allowed:
        raise InputError(
            f"the algorithm {algorithm!r} runs only on the {allowed[0].upper()}, not on the {device.upper()}"
        )
    return allowed if device == "auto" else (device,)


def run_job(
    job: Job,
    graph: Graph,
    device: str,
    algorithm: str,
    on_cpu: Callable[[Graph, Stats], R],
    on_gpu: Callable[[Graph, Stats], R],
) -> tuple[R, Stats]:
    """Run `on_gpu` with the graph wherever it lives, or `on_cpu` with it on the host."""
    allowed = check_request(job, device, algorithm)
    stats: Stats
    with runtime.device_of(graph.u):
        if allowed == GPU or (
            allowed == BOTH
            and (graph.on_device or graph.num_edges >= gpu_min_edges())
            and _has_gpu()
            and _is_trusted(job.kernels, runtime.current_device())
        ):
            stats = {"device": "gpu", "algorithm": algorithm, "seconds": {}}
            try:
                runtime.require_gpu()
                with runtime.device_errors():
                    with phase(stats, "compile"):
                        runtime.Launcher(job.kernels)
                    return on_gpu(graph, stats), stats
            except DeviceError as error:
                if allowed == GPU:
                    raise
                notify(f"using the CPU: {error}")

        stats = {"device": "cpu", "algorithm": algorithm, "seconds": {}}
        host = graph
        if graph.on_device:
            with phase(stats, "download"):
                host = graph.derived("host", graph.to_host)
        return deliver(graph, stats, on_cpu(host, stats)), stats


def uploaded(graph: Graph, stats: Stats) -> Graph:
    if graph.on_device:
        return graph
    with phase(stats, "upload"):
        graph = graph.to_device()
        runtime.synchronize()
    return graph


def deliver(graph: Graph, stats: Stats, arrays: Any) -> Any:
    """Move a tuple of result arrays to where the graph lives."""
    if graph.on_device == (stats["device"] == "gpu"):
        return tuple(map(graph.beside, arrays))
    with phase(stats, "upload" if graph.on_device else "download"):
        return tuple(map(graph.beside, arrays))
