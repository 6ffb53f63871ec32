"""Check and time this machine's GPU, and write a report and a log. Nothing is installed or downloaded."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from bench.gpu_check.parts import PARTS, REAL_GRAPH, Settings, Stages, is_installed, stages_of
from bench.gpu_check.record import REHEARSAL_WARNING, Record
from bench.gpu_check.supervisor import GRACE_SECONDS, Supervisor
from bench.places import PUBLIC_GRAPHS, ROOT
from tests import emulator

_MOST_WORKERS = 8  # each has a CUDA context of its own, and the GPU runs them in turn
_CLOSING_SECONDS = 2  # for Python's start, and for writing the files and removing the inputs at the end
_WITHOUT = {
    "xdist": "the tests run one at a time, and may not end within their share of the time",
    "networkx": "the tests that take it as their oracle are skipped",
    **dict.fromkeys(["narwhals", "requests", "tqdm"], "the tests that need it are skipped"),
}


def _above_zero(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench.gpu_check", description=__doc__)
    add = parser.add_argument
    add("parts", metavar="PART", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all of them")
    add("-o", "--output", metavar="FOLDER", type=Path, help="for the two files; by default, a new one in build/")
    add("--graph", metavar="FILE", type=Path, help="a real graph for the main job, in place of tech-RL-caida")
    add("--time-limit", metavar="SECONDS", type=_above_zero, default=540, help="for the whole check (default 540)")
    add("--scale", type=_above_zero, default=1.0, help="multiply the size of the generated inputs by this")
    add("-k", dest="test_pattern", metavar="PATTERN", default="", help="only the tests that match, as in pytest")
    add("--rehearse", action="store_true", help="use the emulator in place of a GPU, and show no times")
    arguments = parser.parse_intermixed_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"no part is named {', '.join(unknown)}: choose from {', '.join(PARTS)}")
    if arguments.graph and not arguments.graph.is_file():
        parser.error(f"--graph: {arguments.graph} is not a file")
    if arguments.rehearse and (reason := emulator.why_unavailable()):
        parser.error(f"--rehearse: {reason}")
    return arguments


def _gpu_takes_one_process() -> bool:
    """Clusters often set their GPUs to the exclusive compute mode."""
    with suppress(OSError, subprocess.TimeoutExpired):
        query = ["nvidia-smi", "--query-gpu=compute_mode", "--format=csv,noheader"]
        return b"Exclusive" in subprocess.run(query, capture_output=True, timeout=10).stdout
    return False


def _workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return 1 if _gpu_takes_one_process() else min(cores, _MOST_WORKERS)


def _real_graph(chosen: Path | None) -> Path | None:
    path = chosen or PUBLIC_GRAPHS / REAL_GRAPH
    return path.resolve() if path.is_file() else None


def _environment(settings: Settings, is_rehearsal: bool) -> dict[str, str]:
    """The steps import this copy of the source, and leave the user's caches alone.

    They keep their bytecode, as an installed package has it. Some images forbid that, which doubles every start-up.
    """
    left_out = ("CI", "GPUGRAPH_GPU_MIN_EDGES", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if name not in left_out}
    search_path = [emulator.POSING_FOLDER if is_rehearsal else None, ROOT, inherited.get("PYTHONPATH")]
    kept = Path(inherited.get("GPUGRAPH_BENCH_FOLDER") or settings.scratch / "inputs").resolve()
    return inherited | {
        "PYTHONPATH": os.pathsep.join(str(each) for each in search_path if each),
        "PYTHONUNBUFFERED": "1",
        "GPUGRAPH_CACHE": str(settings.scratch / "cache"),
        "GPUGRAPH_BENCH_FOLDER": str(kept),
        "GPUGRAPH_BENCH_SCALE": str(settings.scale),
        "PYTHONPYCACHEPREFIX": str(kept / "bytecode"),
        "CUPY_CACHE_DIR": str(kept / "cupy"),
    }


def _run_parts(plan: dict[str, Stages], end: float, supervisor: Supervisor, record: Record) -> None:
    start, shares = time.monotonic(), list(accumulate(PARTS[name].share for name in plan))
    for stages, shares_so_far in zip(plan.values(), shares, strict=True):
        deadline = start + (end - start) * shares_so_far / shares[-1]
        for stage in stages:
            supervisor.run(stage, deadline, record.update)


def main() -> int:
    started, arguments = time.monotonic(), _parse()
    folder = arguments.output or ROOT / "build" / time.strftime("gpu-check-%Y%m%d-%H%M%S")
    with tempfile.TemporaryDirectory(prefix="gpu-check-", ignore_cleanup_errors=True) as scratch:
        settings = Settings(
            _real_graph(arguments.graph), arguments.scale, _workers(), Path(scratch), arguments.test_pattern
        )
        supervisor = Supervisor(_environment(settings, arguments.rehearse), ROOT, settings.scratch, settings.workers)
        plan = {name: stages_of(name, settings) for name in PARTS if name in (arguments.parts or PARTS)}
        steps = [step for stages in plan.values() for stage in stages for step in stage]
        absent = [name for name in _WITHOUT if "tests" in plan and not is_installed(name)]
        notes = [f"{name} is not installed, so {_WITHOUT[name]}." for name in absent]
        try:
            record = Record(folder, steps, notes, arguments.rehearse)
        except OSError as error:
            sys.exit(f"cannot write in {folder}: {error.strerror}; --output names another folder")
        record.say(REHEARSAL_WARNING if arguments.rehearse else f"The check ends within {arguments.time_limit:g} s.")
        _run_parts(plan, started + arguments.time_limit - GRACE_SECONDS - _CLOSING_SECONDS, supervisor, record)
        record.close()
    return 128 + supervisor.stop_signal if supervisor.stop_signal else int(not record.has_passed)


if __name__ == "__main__":
    sys.exit(main())
