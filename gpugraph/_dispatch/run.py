"""Running a job on the device that suits it, and moving its input and results."""

import math
from collections.abc import Callable
from typing import TypeAlias, cast

from gpugraph._core.arrays import gpu_index_of
from gpugraph._core.stats import Stats
from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.job import Job, Solution, Solver
from gpugraph._runtime.devices import BOTH, GPU, Request
from gpugraph._runtime.timer import Timer
from gpugraph.errors import DeviceError, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph

Step: TypeAlias = Callable[[Timer], Solution]


def uploaded(graph: Graph, timer: Timer) -> Graph:
    """The graph on the current GPU."""
    here = Request(GPU, runtime.current_device())
    if gpu_index_of(graph.u) == here.gpu_index:
        return graph
    with timer.phase("upload"):
        graph = graph.to_device(device=here.device)
        runtime.synchronize()
    return graph


def on_host(graph: Graph) -> Graph:
    """A copy is kept with a graph that is on a GPU."""
    return graph.derived("host", graph.to_host) if graph.on_device else graph


def _delivered(solution: Solution, graph: Graph, timer: Timer) -> Solution:
    """With its arrays where the graph lives."""
    if all(gpu_index_of(array) == gpu_index_of(graph.u) for array in solution.arrays):
        return solution
    with runtime.device_errors(), timer.phase("upload" if graph.on_device else "download"):
        return solution._replace(arrays=tuple(map(graph.to_same_device, solution.arrays)))


def _run_on_gpu(job: Job, gpu_index: int | None, solve: Step, timer: Timer) -> Solution:
    startup.wait_for_background_start()
    with runtime.using_gpu(gpu_index):
        with timer.phase("compile"):
            startup.load_kernels(job)
        solution = solve(timer)
        place = {"gpu_index": runtime.current_device()} | ({} if runtime.is_hardware() else {"emulated": True})
        return solution._replace(counters=place | solution.counters)


def run_on_either(
    job: Job, request: Request, expect: Callable[[], costs.Expectation], on_cpu: Step, on_gpu: Step
) -> tuple[Solution, Stats]:
    """`expect` is asked only where there is a choice. The seconds cover it all."""
    timer, device, solution, why_not = Timer(), "gpu", None, {}
    takes_gpu = request.allowed == GPU
    if request.allowed == BOTH:
        verdict = startup.judge_gpu(job, (expected := expect()).seconds_saved, request.gpu_index)
        takes_gpu, why_not = verdict == "taken", startup.passed_over(job, expected) if verdict == "slower" else {}
    if takes_gpu:
        try:
            solution = _run_on_gpu(job, request.gpu_index, on_gpu, timer)
        except DeviceError as error:
            if request.allowed == GPU:
                raise
            notify(f"using the CPU: {error}")
            timer.seconds = {"gpu_attempt": sum(timer.seconds.values())}
    if solution is None:
        device, solution = "cpu", on_cpu(timer)
    timer.give_rest_to("startup")
    stats = {"device": device, "algorithm": solution.algorithm, "seconds": timer.seconds} | solution.counters | why_not
    return solution, cast(Stats, stats)


def run_job(job: Job, graph: Graph, request: Request, on_cpu: Solver, on_gpu: Solver) -> tuple[Solution, Stats]:
    """Run `on_gpu` with the graph wherever it lives, or `on_cpu` with it on the host."""

    def expect() -> costs.Expectation:
        expected = costs.expectation_for(job, graph.num_edges, graph.w is not None)
        return expected._replace(seconds_saved=math.inf) if graph.on_device else expected

    def from_host(timer: Timer) -> Solution:
        host = graph
        if graph.on_device:
            with runtime.device_errors(), timer.phase("download"):
                host = on_host(graph)
        return _delivered(on_cpu(host, timer), graph, timer)

    if request.gpu_index is None:
        request = request._replace(gpu_index=gpu_index_of(graph.u))
    return run_on_either(job, request, expect, from_host, lambda timer: _delivered(on_gpu(graph, timer), graph, timer))
