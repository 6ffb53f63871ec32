"""`python -m bench.gpu_check`: a quick rehearsal of all of it, and what it keeps when a step or the check is ended."""

import os
import re
import signal
import subprocess
import sys
import sysconfig
import time
import venv
from importlib import metadata
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement

from bench.gpu_check.parts import SANITIZER_TOOLS
from bench.gpu_check.record import REHEARSAL_WARNING, Record
from bench.gpu_check.supervisor import Outcome, Step
from gpugraph.jobs import JOBS
from tests import emulator as emulation
from tests.support.cli import run_python
from tests.support.devices import require_emulator
from tests.support.paths import ROOT

NEEDED = ["numpy", "numba", "pyarrow", "scipy", "pytest", "lazy-loader", "psutil", "filelock"]
# It holds the call to the real program's form, and runs what it is given.
PRETEND_SANITIZER = """#!/bin/sh
[ "$1 $3 $4" = "--tool --error-exitcode 1" ] || exit 9
shift 8
exec "$@"
"""


def with_requirements(names):
    found, waiting = {}, list(names)
    while waiting:
        package = metadata.distribution(waiting.pop())
        if found.setdefault(package.name, package) is package:
            needs = map(Requirement, package.requires or [])
            waiting += [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    return found.values()


def python_with_only(packages, folder):
    """A new environment, with links to those of our packages. gpugraph is not installed in it."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    for package in with_requirements(packages):
        for name in {file.parts[0] for file in package.files} - {"..", "__pycache__", *os.listdir(site)}:
            (site / name).symlink_to(package.locate_file(name))
    return folder / "bin" / "python"


def environment(**changes):
    inherited = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "GPUGRAPH_CACHE")}
    return inherited | {"CUDA_VISIBLE_DEVICES": "0"} | {name: str(value) for name, value in changes.items()}


def outcomes_in(text):
    return dict(re.findall(rf"(?m)^\| (.*?) +\| ({'|'.join(Outcome)}) +\|", text))


@pytest.mark.rehearsal
def test_a_rehearsal_with_the_fewest_packages(tmp_path):
    require_emulator()
    cuda = emulation.cuda_version()
    of_cuda = [f"cupy-cuda{cuda}x", "cuda-bindings", emulation.NVRTC_PACKAGE[cuda], *emulation.HEADER_PACKAGES[cuda]]
    python = python_with_only([*NEEDED, *of_cuda], tmp_path / "env")
    (sanitizer := python.with_name("compute-sanitizer")).write_text(PRETEND_SANITIZER)
    sanitizer.chmod(0o755)
    tests = "test_the_tail_joins or test_components_go_through or test_device_arrays_of_other or test_cudf"
    options = ["--scale=1e-4", "--time-limit=3000", "--graph=examples/towns.csv", "-k", tests, "-o", tmp_path / "out"]
    done = subprocess.run(
        [python, "-m", "bench.gpu_check", "--rehearse", *options],
        env=environment(PATH=f"{python.parent}:{os.environ['PATH']}", XDG_CACHE_HOME=tmp_path / "users-cache"),
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert sorted(os.listdir(tmp_path / "out")) == ["rehearsal-log.txt", "rehearsal-report.md"], done.stderr
    log, report = (path.read_text() for path in sorted((tmp_path / "out").iterdir()))
    assert done.returncode == 0, done.stdout + log
    steps = [
        "machine",
        *(f"self-check of {job.name}" for job in JOBS if job.kernels),
        "compiling for the CPU",
        "writing livejournal",
    ]
    steps += ["main job on a real graph", "main job on livejournal", "jobs on the device", "GPU tests"]
    steps += [*SANITIZER_TOOLS, "device report", "auto from a file", "CPU threads"]
    assert list(outcomes_in(done.stdout).items()) == [(step, "passed") for step in steps]
    assert "xdist is not installed" in report and re.search(r"GPU tests .* \| 6 passed, \d+ skipped", report)
    assert "9 vertices, 12 edges and 2 components. The forest weighs 104,166." in report and "| gpu | gpu |" in report
    assert "| livejournal | forest | hook_vertices |" in report and "| writing the forest | ~ " in report
    assert not (tmp_path / "users-cache").exists()
    for text in (done.stdout, log, report):
        assert text.startswith(REHEARSAL_WARNING) and not re.findall(r".*\d ?(?:[mn]?s|GB/s|x)\b(?<!cuda1\dx).*", text)


@pytest.mark.parametrize("is_rehearsal", [False, True])
def test_only_a_rehearsal_blanks_its_times(tmp_path, is_rehearsal):
    timed, untimed = "| 388 ms | 1.25 s | 11x | 5.61 | at least 6, **missed** | 1,024.5 ns", "1,065 of 14.2.0 on sm_90"
    (tmp_path / "output").write_text(f"{timed} {untimed}")
    step = Step("a", prints_tables=True, outcome=Outcome.PASSED, output=tmp_path / "output")
    record = Record(tmp_path, [step], [], is_rehearsal)
    expected = "| ~ ms | ~ s | ~x | ~ | at least 6, ~ | ~ ns" if is_rehearsal else timed
    assert all(f"{expected} {untimed}" in path.read_text() for path in (record.report, record.log))


def test_with_nothing_installed_it_says_what_is_missing(tmp_path):
    command = [python_with_only([], tmp_path / "env"), "-m", "bench.gpu_check", "-o", tmp_path, "tests", "threads"]
    done = subprocess.run(command, env=environment(), cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, outcomes_in(done.stdout)) == (1, {"tests": "FAILED", "threads": "FAILED"}), done.stderr
    assert "not installed: numpy, numba, pyarrow, lazy_loader, psutil, filelock, cupy, pytest, scipy" in done.stdout


def test_with_no_gpu_the_tests_are_not_passed_by_the_emulator(tmp_path):
    pytest.importorskip("cupy")
    command = [sys.executable, "-m", "bench.gpu_check", "-o", tmp_path, "tests"]
    done = subprocess.run(command, env=environment(CUDA_VISIBLE_DEVICES=""), cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, outcomes_in(done.stdout)) == (1, {"GPU tests": "FAILED"}) and "lists no GPU" in done.stdout


def test_interrupted_tests_have_shown_their_failures_and_counts(tmp_path):
    (tmp_path / "test_three.py").write_text(
        "def test_a(): pass\ndef test_b(): assert 6 * 7 == 41\ndef test_c(): raise KeyboardInterrupt\n"
    )
    (tmp_path / "conftest.py").write_text("import os\ndef pytest_sessionfinish(): os._exit(9)\n")
    printed = run_python("-m", "pytest", "-p", "tests.conftest", "--failures-at-once", cwd=tmp_path).stdout
    assert "assert (6 * 7) == 41" in printed and printed.endswith("1 passed, 1 failed, 0 error, 0 skipped\n"), printed


TROUBLED_CHECK = """
import sys
from bench.gpu_check import __main__ as check, parts, supervisor

def part(share, **programs):
    stages = [[supervisor.Step(name, [sys.executable, "-c", program])] for name, program in programs.items()]
    return parts.Part(share, (), lambda settings: stages)

hanging = "import os, signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); print('pid', os.getpid()); "
parts.PARTS.clear()
dying = "import os; os.kill(os.getpid(), 9)"
parts.PARTS["early"] = part(30, right="print('all is well')", wrong="1 / 0", killed=dying)
parts.PARTS["slow"] = part(1, hung=hanging + "time.sleep(600)", behind="pass")
parts.PARTS["late"] = part(30, last="pass")
supervisor.GRACE_SECONDS = 0.2
sys.exit(check.main())
"""
EARLY = {"right": "passed", "wrong": "FAILED", "killed": "FAILED"}


def start_troubled_check(folder, seconds):
    command = [sys.executable, "-c", TROUBLED_CHECK, "-o", folder, f"--time-limit={seconds}"]
    return subprocess.Popen(command, env=environment(), cwd=ROOT, stdout=subprocess.PIPE, text=True)


def eventually(condition):
    for _ in range(600):
        if found := condition():
            return found
        time.sleep(0.1)
    raise AssertionError("it never happened")


def hung_process(folder):
    log = folder / "log.txt"
    return int(eventually(lambda: log.exists() and re.search(r"(?m)^pid (\d+)", log.read_text()))[1])


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_step_that_fails_or_hangs_stops_no_other_part(tmp_path):
    with start_troubled_check(tmp_path, seconds=16) as check:
        printed = check.communicate()[0]
    expected = EARLY | {"hung": "TIMED OUT", "behind": "NOT RUN", "last": "passed"}
    assert (
        check.returncode == 1 and outcomes_in(printed) == outcomes_in((tmp_path / "report.md").read_text()) == expected
    )
    assert "| ZeroDivisionError: division by zero |" in printed and "ended by a signal: Killed" in printed
    assert printed.splitlines()[-1].startswith("Steps: 1 NOT RUN, 2 passed, 2 FAILED, 1 TIMED OUT")
    assert eventually(lambda: has_ended(hung_process(tmp_path)))


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_ending_the_check_loses_nothing_and_leaves_nothing_running(tmp_path, monkeypatch, ending):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with start_troubled_check(tmp_path / "out", seconds=600) as check:
        hung = hung_process(tmp_path / "out")
        check.send_signal(ending)
        printed = check.communicate()[0]
    is_killed = ending == signal.SIGKILL
    expected = EARLY | {"hung": "UNFINISHED" if is_killed else "STOPPED", "behind": "NOT RUN", "last": "NOT RUN"}
    assert outcomes_in((tmp_path / "out" / "report.md").read_text()) == expected
    assert is_killed or (check.returncode, outcomes_in(printed), os.listdir(tmp_path)) == (
        128 + ending,
        expected,
        ["out"],
    )
    assert "all is well" in (tmp_path / "out" / "log.txt").read_text() and eventually(lambda: has_ended(hung))


def test_a_flood_of_output_keeps_its_start_and_its_end(tmp_path):
    (tmp_path / "output").write_text("first\n" + "noise\n" * 10**6 + "last\n")
    log = Record(tmp_path, [Step("a", output=tmp_path / "output")], [], False).log.read_text()
    assert len(log) < 10**6 and "\nfirst\n" in log and log.endswith("\nlast\n") and "bytes are left out" in log
