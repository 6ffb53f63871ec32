"""The time of each kernel on a real GPU, from CUDA events."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

from bench.gpu_counts import JOBS
from bench.harness import WORKLOADS, print_table, workload
from gpugraph.errors import DeviceError
from gpugraph.gpu import runtime
from gpugraph.gpu.launcher import Launcher


def milliseconds_by_kernel(work: Callable[[], object]) -> dict[str, list[float]]:
    """For each launch. The events are read at the end, so they add no synchronisation."""
    cuda, launch, events = runtime.array_module().cuda, Launcher.launch, []

    def launch_between_events(launcher: Launcher, name: str, *arguments: Any, **options: Any) -> None:
        start, end = cuda.Event(), cuda.Event()
        start.record()
        launch(launcher, name, *arguments, **options)
        end.record()
        events.append((name, start, end))

    with patch.object(Launcher, "launch", launch_between_events):
        work()
    runtime.synchronize()
    times = defaultdict(list)
    for name, start, end in events:
        times[name].append(cuda.get_elapsed_time(start, end))
    return times


def _rows(name: str) -> Iterator[list[Any]]:
    graph = workload(name).to_device()
    for job, (solve, _) in JOBS.items():
        solve(graph, "gpu")  # compiles, and builds the adjacency
        for kernel, times in milliseconds_by_kernel(partial(solve, graph, "gpu")).items():
            yield [job, kernel, len(times), f"{sum(times):.3f}"]


def main() -> None:
    try:
        runtime.require_gpu()
    except DeviceError as error:
        print(f"\nThe times of the kernels are left out: {error}")
        return
    for name in WORKLOADS if runtime.is_hardware() else ():
        print_table(f"Kernels on {name}", ["job", "kernel", "launches", "milliseconds"], _rows(name))


if __name__ == "__main__":
    main()
