"""Running a job on the device that suits it, and moving its input and results."""

import math
from typing import cast

from gpugraph._core.arrays import gpu_index_of
from gpugraph._core.stats import Stats
from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.job import Job, Solution, Solver
from gpugraph._runtime.devices import BOTH, GPU, Request
from gpugraph._runtime.timer import Timer
from gpugraph.errors import DeviceError, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph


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


def _run_on_gpu(job: Job, graph: Graph, gpu_index: int | None, solve: Solver, timer: Timer) -> Solution:
    startup.wait_for_background_start()
    with runtime.using_gpu(gpu_index):
        with timer.phase("compile"):
            startup.load_kernels(job)
        solution = solve(graph, timer)
        place = {"gpu_index": runtime.current_device()} | ({} if runtime.is_hardware() else {"emulated": True})
        return _delivered(solution._replace(counters=place | solution.counters), graph, timer)


def _run_on_cpu(graph: Graph, solve: Solver, timer: Timer) -> Solution:
    host = graph
    if graph.on_device:
        with runtime.device_errors(), timer.phase("download"):
            host = on_host(graph)
    return _delivered(solve(host, timer), graph, timer)


def _judge_gpu(job: Job, graph: Graph, request: Request, gpu_index: int | None) -> str:
    if request.allowed != BOTH:
        return "taken" if request.allowed == GPU else "not allowed"
    saved = math.inf if graph.on_device else costs.seconds_saved(job.name, graph.num_edges, graph.w is not None)
    return startup.judge_gpu(job, saved, gpu_index)


def run_job(job: Job, graph: Graph, request: Request, on_cpu: Solver, on_gpu: Solver) -> tuple[Solution, Stats]:
    """Run `on_gpu` with the graph wherever it lives, or `on_cpu` with it on the host. The seconds cover it all."""
    timer, device, solution = Timer(), "gpu", None
    gpu_index = gpu_index_of(graph.u) if request.gpu_index is None else request.gpu_index
    verdict = _judge_gpu(job, graph, request, gpu_index)
    why_not = startup.passed_over(job, graph) if verdict == "slower" else {}
    if verdict == "taken":
        try:
            solution = _run_on_gpu(job, graph, gpu_index, on_gpu, timer)
        except DeviceError as error:
            if request.allowed == GPU:
                raise
            notify(f"using the CPU: {error}")
            timer.seconds = {"gpu_attempt": sum(timer.seconds.values())}
    if solution is None:
        device, solution = "cpu", _run_on_cpu(graph, on_cpu, timer)
    timer.give_rest_to("startup")
    stats = {"device": device, "algorithm": solution.algorithm, "seconds": timer.seconds} | solution.counters | why_not
    return solution, cast(Stats, stats)
