"""What the check runs, with the most valuable first."""

import importlib.util
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from bench.gpu_check.supervisor import SECONDS_LEFT, Outcome, Step

# The steps of a stage run side by side. A step that is timed has a stage to itself.
Stages: TypeAlias = list[list[Step]]

REAL_GRAPH = "network-science/tech-RL-caida.edges.gz"
SANITIZER_TOOLS = ("memcheck", "initcheck", "synccheck", "racecheck")
_FOR_THE_CPU = ("numpy", "numba", "pyarrow", "lazy_loader", "psutil", "filelock")
_FOR_THE_GPU = (*_FOR_THE_CPU, "cupy")
_GPUGRAPH = (sys.executable, "-m", "gpugraph")


class Settings(NamedTuple):
    real_graph: Path | None
    scale: float
    workers: int
    scratch: Path
    test_pattern: str


class Part(NamedTuple):
    share: int  # of the time. What a part leaves unused goes to the next
    needs: tuple[str, ...]  # modules
    plan: Callable[[Settings], Stages]


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def _own_step(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "bench.gpu_check.steps", *arguments]


def _kernels(settings: Settings) -> Stages:
    """Each job has its own process, since a bad address ends all CUDA work in one."""
    from gpugraph.jobs import JOBS

    checks = [Step(f"self-check of {job.name}", _own_step("self_check", job.name)) for job in JOBS if job.kernels]
    return [[Step("machine", _own_step("machine"), prints_tables=True), *checks]]


def _prepare(settings: Settings) -> Stages:
    compiling = Step("compiling for the CPU", [*_GPUGRAPH, "cache", "--compile"])
    return [[compiling, Step("writing livejournal", _own_step("write_inputs"))]]


def _main_job(settings: Settings) -> Stages:
    if settings.real_graph:
        command = _own_step("main_job", str(settings.real_graph))
        on_real_graph = Step("main job on a real graph", command, prints_tables=True)
    else:
        remark = f"{REAL_GRAPH} is not in GPUGRAPH_TEST_GRAPHS; --graph names any other file"
        on_real_graph = Step("main job on a real graph", outcome=Outcome.SKIPPED, remark=remark)
    return [
        [on_real_graph],
        [Step("main job on livejournal", _own_step("main_job"), prints_tables=True)],
        [Step("jobs on the device", _own_step("jobs_on_device"), prints_tables=True)],
    ]


def _tests(settings: Settings) -> Stages:
    command = [sys.executable, "-m", "pytest", "-m", "gpu", "--hardware", "-k", settings.test_pattern]
    command += ["-v", "-rfEs", "--failures-at-once", "--continue-on-collection-errors", "--durations=10"]
    command += ["-p", "no:cacheprovider", "-o", "faulthandler_timeout=60", f"--basetemp={settings.scratch / 'tests'}"]
    if settings.workers > 1 and is_installed("xdist"):
        command += ["-n", str(settings.workers), "--dist=loadgroup"]
    return [[Step("GPU tests", command)]]


def _sanitizer(settings: Settings) -> Stages:
    toolkit = os.path.join(os.environ.get("CUDA_HOME") or os.environ.get("CUDA_PATH") or "/usr/local/cuda", "bin")
    if not (program := shutil.which("compute-sanitizer") or shutil.which("compute-sanitizer", path=toolkit)):
        return [[Step("compute-sanitizer", outcome=Outcome.SKIPPED, remark=f"it is not on the PATH or in {toolkit}")]]
    # CuPy raises every error of CUDA's interface that matters, and provokes others on purpose.
    options = ["--error-exitcode", "1", "--print-limit", "20", "--report-api-errors", "no"]
    return [
        [Step(tool, [program, "--tool", tool, *options, *_own_step("sanitized", tool)]) for tool in SANITIZER_TOOLS]
    ]


def _report(settings: Settings) -> Stages:
    path = settings.scratch / "devices.md"
    options = ["--report", str(path), "--scale", str(settings.scale), "--time-limit", SECONDS_LEFT]
    return [[Step("device report", [*_GPUGRAPH, "doctor", "--device", "gpu", *options], report=path)]]


def _auto(settings: Settings) -> Stages:
    """After the report, this tries the times that `doctor` has kept. Without it, it tries the guesses."""
    return [[Step("auto from a file", _own_step("auto_from_file"), prints_tables=True)]]


def _threads(settings: Settings) -> Stages:
    return [[Step("CPU threads", _own_step("threads", SECONDS_LEFT), prints_tables=True)]]


# The shares add up to the default limit in seconds.
PARTS = {
    "kernels": Part(35, _FOR_THE_GPU, _kernels),
    "prepare": Part(35, _FOR_THE_CPU, _prepare),
    "main": Part(80, _FOR_THE_GPU, _main_job),
    "tests": Part(135, (*_FOR_THE_GPU, "pytest", "scipy"), _tests),
    "sanitizer": Part(70, _FOR_THE_GPU, _sanitizer),
    "report": Part(85, _FOR_THE_GPU, _report),
    "auto": Part(55, _FOR_THE_GPU, _auto),
    "threads": Part(45, _FOR_THE_CPU, _threads),
}


def stages_of(name: str, settings: Settings) -> Stages:
    """A part that cannot be run becomes one failed step that says why."""
    if missing := [module for module in PARTS[name].needs if not is_installed(module)]:
        return [[Step(name, outcome=Outcome.FAILED, remark=f"not installed: {', '.join(missing)}")]]
    try:
        return PARTS[name].plan(settings)
    except Exception as error:  # a package that is there but broken
        return [[Step(name, outcome=Outcome.FAILED, remark=f"{type(error).__name__}: {error}".partition("\n")[0])]]
