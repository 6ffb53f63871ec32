"""Measuring what `auto` has to know of a machine: each job's time per edge on both devices. Only for real hardware."""

import time
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._dispatch import costs
from gpugraph._dispatch.costs import PointCosts
from gpugraph._dispatch.job import EdgeCosts
from gpugraph.compare.device_times import GPU_RUNS, DeviceTimes, Input, Trial
from gpugraph.generators.points import blobs, embeddings
from gpugraph.generators.workloads import WORKLOADS, Workload, generate
from gpugraph.gpu import runtime, transfer
from gpugraph.jobs import gpu_graph_jobs, job_named
from gpugraph.points.data import Points

_LARGE_CARD = 132  # multiprocessors, as an H100 has. Livejournal gives each of its threads 128 edges
LEAST_CARD_SHARE = 0.25  # even for the smallest card, since livejournal must still be too large for either's caches
_COPY_BYTES = 2**28
_LEAST_EDGES, _LEAST_POINTS = 200, 200  # of an input, at any scale
_MULTIPLES = {"livejournal": 1, "planted": 2, "youtube": 4, "grid": 2}  # of each workload, for a large card


def card_share() -> float:
    """The size of the current GPU, where a large card is 1. The inputs that are timed grow with it."""
    return max(runtime.multiprocessors() / _LARGE_CARD, LEAST_CARD_SHARE)


def is_large_enough(scale: float) -> bool:
    """Whether the graph that is timed is one for which `auto` would consider a GPU at all."""
    return WORKLOADS["livejournal"][1] * scale * card_share() >= costs.MIN_EDGES


def workload_input(name: str, size: float) -> Input:
    """The workload for a card of that size."""
    least = _LEAST_EDGES / WORKLOADS[name][1]
    return Input(name, lambda share: generate(cast(Workload, name), max(share * size * _MULTIPLES[name], least)))


def _points_input(name: str, make: Callable[[int, int], Array], count: float, dimensions: int) -> Input:
    return Input(name, lambda share: Points(make(max(int(share * count), _LEAST_POINTS), dimensions)))


def _nanoseconds(measured: DeviceTimes, trial: Trial, items: int | None = None) -> tuple[float, float]:
    """Return the CPU's and the GPU's time from host to host, for each item. By default, those are the edges."""
    if (key := (trial.graph_name, trial.job)) not in measured.times:
        raise measured.failures.get(key, TimeoutError("the time allowed ran out"))
    times = measured.times[key]
    assert times.gpu
    cpu, gpu = (1e9 * sum(seconds.values()) / (items or times.edges) for seconds in (times.cpu, times.gpu.seconds))
    return cpu, gpu


class Calibration:
    """The trials from which the costs follow, for a card of some size."""

    def __init__(self, size: float) -> None:
        inputs = {job.workload: workload_input(job.workload, size) for job in gpu_graph_jobs()}
        self._weighted = [Trial(inputs[job.workload], job.name) for job in gpu_graph_jobs()]
        self._unweighted = [
            each._replace(keeps_weights=not job_named(each.job).uses_weights) for each in self._weighted
        ]
        self._tree = Trial(_points_input("blobs", blobs, 100_000 * size, 128), "points")
        self._products = Trial(_points_input("embeddings", embeddings, 150_000 * size, 384), "neighbors")
        self._tiles = Trial(_points_input("blobs in 16 dimensions", blobs, 100_000 * size, 16), "points")
        self._plane = Trial(_points_input("blobs in a plane", blobs, 1_000_000 * size, 2), "points")

    @property
    def trials(self) -> list[Trial]:
        """Every job comes once before any comes again."""
        return [*self._weighted, self._tree, self._products, *self._unweighted, self._tiles, self._plane]

    def edge_costs(self, measured: DeviceTimes) -> dict[str, EdgeCosts]:
        """Raises the error of a trial that failed, or TimeoutError for one that was left out."""
        found = {}
        for weighted, unweighted in zip(self._weighted, self._unweighted, strict=True):
            cpu, gpu = _nanoseconds(measured, weighted)
            cpu_unweighted, gpu_unweighted = _nanoseconds(measured, unweighted)
            found[weighted.job] = EdgeCosts(cpu, cpu_unweighted, gpu, gpu_unweighted)
        return found

    def point_costs(self, measured: DeviceTimes) -> PointCosts:
        """Raises likewise."""

        def per_dimension(trial: Trial) -> tuple[float, float]:
            points = cast(Points, trial.input.whole)
            items = points.num_points if trial is self._plane else points.num_pairs
            return _nanoseconds(measured, trial, items * points.num_dimensions)

        cpu_few, gpu_few = per_dimension(self._plane)
        cpu_many, gpu_many = per_dimension(self._tiles)
        return PointCosts(cpu_few, cpu_many, gpu_few, gpu_many, *per_dimension(self._products))


def time_copies(size: float) -> dict[str, float]:
    """Bytes a second, to the current GPU and back."""
    values = np.ones(int(_COPY_BYTES * size) + 1, np.uint8)

    def seconds_of(copy: Callable[[], object]) -> float:
        start = time.perf_counter()
        copy()
        runtime.synchronize()
        return time.perf_counter() - start

    copies = {
        "upload": partial(transfer.upload, values),
        "download": partial(transfer.to_host, transfer.upload(values)),
    }
    return {name: len(values) / min(seconds_of(copy) for _ in range(GPU_RUNS)) for name, copy in copies.items()}
