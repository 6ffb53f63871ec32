"""The steps of the GPU check that need code of their own. Each is a process: `python -m bench.gpu_check.steps NAME`."""

import faulthandler
import hashlib
import json
import math
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bench import scaling
from bench.harness import COMMAND, SCALE, against, marked, print_table, race, require, run_process, workload_file
from gpugraph._dispatch.job import Job
from gpugraph._dispatch.machine import describe_machine, summarise
from gpugraph._dispatch.self_check import ALL_TYPES, check_kernels
from gpugraph.compare import evidence
from gpugraph.compare.calibration import Calibration
from gpugraph.compare.device_times import DeviceTimes, Times, Trial
from gpugraph.compare.report import format_seconds
from gpugraph.errors import counted
from gpugraph.gpu import runtime, sources
from gpugraph.jobs import JOBS, gpu_graph_jobs
from gpugraph.measures.pagerank import COMPARED_ROUNDS

_PHASES = ("startup", "read", "compile", "upload", "solve", "download", "write")
_TIMING_NOISE = 1.05  # within this ratio, two runs of the same work count as equally fast
# What is counted, how many of those an edge of the input stands for, and how many billions a second are aimed for.
_LEAST_RATES = {
    ("livejournal", "forest"): ("edges", 1, 6),
    ("livejournal without weights", "pagerank"): ("arcs", 2 * COMPARED_ROUNDS, 100),
}


def machine() -> None:
    found = describe_machine(["pyarrow", "scipy"])
    print(*(f"- {line}" for line in summarise(found)), f"\n{evidence.software()}", sep="\n")
    if not found["gpu"]:
        sys.exit(f"\n{found['no_gpu']}")


def self_check(job_name: str) -> None:
    (job,) = (job for job in JOBS if job.name == job_name)
    with runtime.using_gpu():
        check_kernels(job, ALL_TYPES)
    print(f"{', '.join(f'{module}.cu' for module in job.kernels)}: the same answers as the CPU")


def sanitized(tool: str) -> None:
    """Every job's self-check, as compute-sanitizer should see it."""
    sources.OPTIONS += ("-lineinfo", *(["-DCHECKING_RACES"] if tool == "racecheck" else []))
    with runtime.using_gpu():
        runtime.array_module().cuda.set_allocator(None)  # a pool would hide overruns, and reads of unwritten memory
        for job in (job for job in JOBS if job.kernels):
            check_kernels(job)
            print(f"{job.name} has run")


def write_inputs() -> None:
    print(*(f"{path.stat().st_size:,} bytes as {path.suffix}" for path in scaling.input_files()), sep=", ")


class _Run(NamedTuple):
    seconds: float
    record: dict[str, Any]  # the command's JSON
    digest: str  # of the forest that it wrote


def _run_mst(*arguments: object) -> _Run:
    with tempfile.TemporaryDirectory() as folder:
        forest = Path(folder, "forest.tsv")
        seconds, _, printed = run_process([*COMMAND, "mst", *arguments, "--json", "-o", forest])
        return _Run(seconds, json.loads(printed.partition("\n")[0]), hashlib.sha256(forest.read_bytes()).hexdigest())


def _main_job_rows(arguments: list[object], runs: dict[str, _Run]) -> Iterator[list[str]]:
    """The first run on a device is verified, and fills the caches. The second is timed."""
    for device in ("cpu", "gpu", "auto"):
        verified = _run_mst(*arguments, "--device", device, "--verify")
        runs[device] = timed = _run_mst(*arguments, "--device", device)
        require(verified.record["checks"], f"the forest with --device {device} was not verified")
        require(verified.digest == timed.digest == runs["cpu"].digest, f"--device {device} wrote another forest")
        phases = (format_seconds(timed.record["seconds"].get(phase, 0)) for phase in _PHASES)
        yield [device, timed.record["device"], format_seconds(verified.seconds), format_seconds(timed.seconds), *phases]


def main_job(real_graph: str | None = None) -> None:
    """From a file to a written forest, as whole processes. A real graph gets random weights, since most have none."""
    path = Path(real_graph) if real_graph else workload_file("livejournal")
    runs: dict[str, _Run] = {}
    headings = ["--device", "ran on", "first run, with --verify", "second run", *_PHASES]
    rows = _main_job_rows([path, "--random-weights", 1] if real_graph else [path], runs)
    print_table(f"gpugraph mst {path.name} -o forest.tsv", headings, rows)
    found, ratio = runs["gpu"].record, runs["auto"].seconds / runs["cpu"].seconds
    print(
        f"\nAll runs wrote the same forest, which was verified on each device. The graph has {found['vertices']:,} "
        f"vertices, {found['edges']:,} edges and {counted(found['components'], 'component')}. The forest weighs "
        f"{found['total_weight']:,}. `auto` took {ratio:.2f}x the time of the CPU "
        f"(target: {marked('no slower', ratio <= _TIMING_NOISE)})."
    )


def _rate_cells(trial: Trial, times: Times) -> list[str]:
    assert times.gpu
    if (target := _LEAST_RATES.get((trial.graph_name, trial.job))) is None:
        return ["", ""]
    unit, per_edge, least = target
    rate = per_edge * times.edges / times.gpu.seconds["solve"] / 1e9
    return [f"{rate:.1f} G {unit} a second", marked(f"at least {least} on an H100", rate >= least)]


def jobs_on_device() -> None:
    """Time each solve on both devices. The points in a plane are left out, since `auto` keeps those on the CPU."""
    measured, rows = DeviceTimes(["cpu", "gpu"], math.inf), []
    for trial in dict.fromkeys(Calibration(SCALE).trials[:-1]):
        measured.measure([trial], lambda: None)
        if measured.failures:
            sys.exit(f"{trial.job} on {trial.graph_name}: {measured.failures.popitem()[1]}")
        times = measured.times[trial.graph_name, trial.job]
        assert times.gpu
        solves = times.cpu["solve"], times.gpu.seconds["solve"]
        speed_up = against(solves[0] / solves[1], least=10)
        rows.append([trial.job, trial.graph_name, *map(format_seconds, solves), *speed_up, *_rate_cells(trial, times)])
    headings = ["job", "input", "CPU", "GPU", "speed-up", "target", "rate", "target"]
    print_table("Solves alone, with each graph already on the device", headings, rows)


def _auto_row(job: Job, path: Path) -> list[str]:
    command = [*COMMAND, job.command or job.name, path, "--json", *(["--source", 0] if job.is_search else [])]
    runs = (partial(run_process, [*command, "--device", device]) for device in ("cpu", "gpu", "auto"))
    (on_cpu, _), (on_gpu, _), (with_auto, (_, _, printed)) = race(*runs, repeats=1)
    taken = json.loads(printed.partition("\n")[0])["device"]
    verdict = marked("no slower", with_auto <= _TIMING_NOISE * on_cpu)
    return [job.name, *map(format_seconds, (on_cpu, on_gpu, with_auto)), taken, verdict]


def auto_from_file() -> None:
    path = workload_file("livejournal")
    headings = ["job", "CPU", "GPU", "auto", "ran on", "target"]
    print_table(f"Whole processes on {path.name}", headings, (_auto_row(job, path) for job in gpu_graph_jobs()))


def threads(seconds: str) -> None:
    scaling.threads(deadline=time.monotonic() + float(seconds))


_STEPS: list[Callable[..., None]] = [
    *(machine, self_check, sanitized, write_inputs),
    *(main_job, jobs_on_device, auto_from_file, threads),
]

if __name__ == "__main__":
    faulthandler.enable()
    faulthandler.register(signal.SIGINT, chain=True)  # shows where a step hangs, even inside CUDA
    {step.__name__: step for step in _STEPS}[sys.argv[1]](*sys.argv[2:])
