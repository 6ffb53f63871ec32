"""A job is declared once: the registry alone brings it to every tool that covers all jobs."""

from types import SimpleNamespace

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import jobs
from gpugraph._dispatch.job import EdgeCosts, Job, Solution, check_request
from gpugraph._dispatch.run import run_job, uploaded
from gpugraph._runtime.devices import BOTH, CPU
from gpugraph.cli import trials
from gpugraph.gpu import runtime

TINY = "--workload", "grid", "--scale", 1e-4, "--repeats", 1


@pytest.fixture
def register():
    """A toy job, which counts the edges that leave each vertex. Its GPU solver is off by `error`."""

    def register(devices=BOTH, error=0):
        def on_cpu(graph, timer):
            return Solution((np.bincount(graph.u, minlength=graph.num_vertices),), "counting", {})

        def on_gpu(graph, timer):
            degrees = np.bincount(uploaded(graph, timer).u.get(), minlength=graph.num_vertices)
            return Solution((runtime.array_module().asarray(degrees + error),), "counting", {})

        def solve(graph, call):
            solution, stats = run_job(job, graph, check_request(job, call.device, call.algorithm), on_cpu, on_gpu)
            return SimpleNamespace(degrees=solution.arrays[0], stats=stats, verify=list)

        kernels = ("csr",) if devices == BOTH else ()
        job = Job("toy", kernels, {"auto": devices}, solve=solve, answer=("degrees",), costs=EdgeCosts(1, 1, 1, 1))
        jobs.JOBS.append(job)
        return job

    before = jobs.JOBS.copy()
    yield register
    jobs.JOBS[:] = before


def test_a_new_job_is_compared_compiled_and_run_under_auto(register, cli, cli_json):
    job = register(CPU)
    rows = cli_json("compare", *TINY, "--device", "cpu", "--peers", "scipy")["graphs"][0]["results"]
    ours, theirs = (row for row in rows if row["job"] == "toy")
    assert "seconds" in ours and theirs["skipped"] == "it has no toy"
    assert "Kernels for toy" in cli("doctor", "--time-limit", 0.001)[1] and "toy:int32" in trials.every_trial()
    assert register().run(gg.as_graph(([0, 0], [1, 2])), "auto").degrees.tolist() == [2, 0, 0]
    assert job not in jobs.gpu_graph_jobs()


@pytest.mark.parametrize("error", [0, 1])
def test_doctor_and_compare_check_a_new_jobs_gpu(register, gpu, cli, error):
    jobs.JOBS[:] = [register(error=error)]
    _, out, _ = cli("doctor", "--scale", 1e-4)
    assert ("wrong answer" if error else "ok") in next(line for line in out.splitlines() if "for toy" in line)
    assert cli("compare", *TINY, "--jobs", "toy")[0] == error


@pytest.mark.parametrize("job", jobs.graph_jobs(), ids=lambda job: job.name)
def test_every_algorithm_on_every_device_gives_the_verified_answer(job, device):
    graph = gg.Graph.from_edges(*np.random.default_rng(0).integers(0, 60, (2, 200)), np.full(200, 3))
    assert (expected := job.run(graph, "cpu")).verify()
    for algorithm in (name for name, devices in job.algorithms.items() if device in devices):
        assert all(map(np.array_equal, job.answer_of(job.run(graph, device, algorithm)), job.answer_of(expected)))
