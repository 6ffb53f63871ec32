"""Timing jobs on the CPU and the GPU side by side, for `auto` and for the report of `gpugraph doctor`.

The CPU does each job once. That gives both its time and the answer with which the GPU's is compared.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import silently
from gpugraph.compare.contenders import Record, Steps, own_steps, steps_for_neighbors, steps_for_points
from gpugraph.compare.timing import PHASES, peer_row, run_steps
from gpugraph.errors import GraphError, VerificationError
from gpugraph.gpu import runtime
from gpugraph.gpu.launcher import timed_launches
from gpugraph.graph import Graph
from gpugraph.jobs import job_named
from gpugraph.points.data import Points

OUT_OF_TIME = "left out for lack of time"
GPU_RUNS = 3
_WARM_UP_SHARE = 0.02  # of an input. It is enough to reach the compiled code that the whole needs
_STEPS_OF_POINTS = {"points": steps_for_points, "neighbors": steps_for_neighbors}


class Input:
    """A graph or points that are made when they are first needed. `make` takes a share of the full size."""

    def __init__(self, name: str, make: Callable[[float], Graph | Points]) -> None:
        self.name, self._make = name, make

    @cached_property
    def whole(self) -> Graph | Points:
        return self._make(1)

    @cached_property
    def for_warming_up(self) -> Graph | Points:
        return self._make(_WARM_UP_SHARE)


class Trial(NamedTuple):
    input: Input
    job: str
    keeps_weights: bool = True

    @property
    def graph_name(self) -> str:
        return self.input.name + ("" if self.keeps_weights else " without weights")

    def taking(self, given: Graph | Points) -> Graph | Points:
        return given if self.keeps_weights or isinstance(given, Points) else given.with_edges(given.u, given.v, None)

    def steps(self, given: Graph | Points, device: Device) -> Steps:
        if isinstance(taken := self.taking(given), Points):
            return _STEPS_OF_POINTS[self.job](taken, device)
        return own_steps(job_named(self.job), taken, int(taken.u[0]), device)


class GpuTimes(NamedTuple):
    seconds: dict[str, float]  # the least for each phase
    outside_kernels: float  # of one more solve, in which each launch stands between two events
    by_kernel: dict[str, list[float]]  # the seconds of those launches


class Times(NamedTuple):
    edges: int  # or pairs of points
    cpu: dict[str, float]  # seconds by phase
    gpu: GpuTimes | None  # None without real hardware
    cugraph: Record | None


def _time_gpu(steps: Steps, runs: list[dict[str, float]]) -> GpuTimes:
    ready, by_kernel = steps.upload(), defaultdict(list)
    with timed_launches() as launches:
        _, whole = runtime.time_on_device(partial(steps.solve, ready))
    for launch in launches:
        by_kernel[launch.kernel].append(runtime.array_module().cuda.get_elapsed_time(launch.start, launch.end) / 1000)
    least = {phase: min(run[phase] for run in runs) for phase in PHASES}
    return GpuTimes(least, max(whole - sum(map(sum, by_kernel.values())), 0), by_kernel)


class DeviceTimes:
    """What has been timed so far, and what could not be. No trial is begun after the deadline."""

    def __init__(self, contenders: Sequence[str], deadline: float) -> None:
        """The deadline is on `time.perf_counter`."""
        self._contenders, self._deadline = contenders, deadline
        self._warm: set[tuple[str, bool]] = set()
        self.times: dict[tuple[str, str], Times] = {}  # by the names of the graph and the job
        self.failures: dict[tuple[str, str], GraphError] = {}
        self.left_out: list[tuple[str, str]] = []

    def _time(self, trial: Trial) -> Times:
        given = trial.input.whole
        on_cpu = trial.steps(given, "cpu")
        with on_cpu.session():
            if (trial.job, trial.keeps_weights) not in self._warm:
                run_steps(trial.steps(trial.input.for_warming_up, "cpu"))
                self._warm.add((trial.job, trial.keeps_weights))
            _, expected, cpu = run_steps(on_cpu)
            gpu = cugraph = None
            if "gpu" in self._contenders:
                on_gpu, runs = trial.steps(given, "gpu"), []
                for _ in range(GPU_RUNS if runtime.is_hardware() else 1):
                    _, answer, seconds = run_steps(on_gpu)
                    if not all(map(np.array_equal, answer, expected)):
                        raise VerificationError("the GPU gave another answer than the CPU")
                    runs.append(seconds)
                gpu = _time_gpu(on_gpu, runs) if runtime.is_hardware() else None
        if isinstance(graph := trial.taking(given), Points):
            return Times(graph.num_pairs, cpu, gpu, None)
        if "cugraph" in self._contenders:
            cugraph = peer_row("cugraph", job_named(trial.job), graph, int(graph.u[0]), lambda: expected, GPU_RUNS - 1)
        return Times(graph.num_edges, cpu, gpu, cugraph)

    def measure(self, trials: Iterable[Trial], after_each: Callable[[], None]) -> None:
        """Time those of the trials that have not been tried yet."""
        for trial in trials:
            if (key := (trial.graph_name, trial.job)) in (*self.times, *self.failures, *self.left_out):
                continue
            try:
                if time.perf_counter() > self._deadline:
                    self.left_out.append(key)
                else:
                    with silently(f"time {trial.job} on {trial.graph_name}"):
                        self.times[key] = self._time(trial)
            except GraphError as error:
                self.failures[key] = error.with_traceback(None)  # whose frames would hold the GPU's arrays
            after_each()
