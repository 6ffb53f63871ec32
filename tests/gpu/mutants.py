"""Plant bugs in the kernels, one at a time, and list those that no test notices.

    python -m tests.gpu.mutants [COUNT] [SEED]

Each bug is a small change to one line. It is run against the self-check and the GPU's own tests, on the emulator, which
takes from seconds to a minute. A survivor is a gap in the tests, unless its change makes no difference to any answer.
"""

import faulthandler
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from gpugraph.gpu import sources

CHANGES = [
    (r" < ", " <= "),
    (r" <= ", " < "),
    (r" > ", " >= "),
    (r" >= ", " > "),
    (r" == ", " != "),
    (r" && ", " || "),
    (r" \|\| ", " && "),
    (r" \+ 1\b", ""),
    (r" - 1\b", ""),
    (r"__syncthreads\(\);", ";"),
    (r"\batomicMin\b", "atomicExch"),
    (r"\batomicOr\b", "atomicExch"),
    (r"\bcontinue;", ";"),
]
# Those most likely to notice come first, since a run ends at its first failure.
TESTS = [
    "tests/gpu/test_driving.py",
    "tests/gpu/test_hard_cases.py",
    "tests/gpu/test_exact_sums.py",
    "tests/points/test_forest.py",
    "tests/_dispatch/test_placing.py",
    "tests/algorithms",
    "tests/scale/test_streaming.py",
]
SECONDS_FOR_A_TEST = 45


def every_mutant():
    """A file, the offsets of what is replaced in it, and by what."""
    for path in sorted(sources.kernel_folder().iterdir()):
        code = re.sub("//.*", lambda comment: " " * len(comment[0]), path.read_text())
        for pattern, new in CHANGES:
            yield from ((path, *found.span(), new) for found in re.finditer(pattern, code))


def pytest_configure():
    """As a plugin of the run that tries one mutant, this makes the kernels' folder the mutant's."""
    sources.kernel_folder = lambda: Path(os.environ["MUTANT_FOLDER"])


def pytest_runtest_setup():
    """A kernel that never ends cannot be interrupted, so the process is ended."""
    faulthandler.dump_traceback_later(SECONDS_FOR_A_TEST, exit=True, file=sys.__stderr__)


def outcome_of(path, text):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(path.parent, folder, dirs_exist_ok=True)
        Path(folder, path.name).write_text(text)
        command = [sys.executable, "-m", "pytest", "-xqs", "-m", "gpu", "--emulator", "-p", "tests.gpu.mutants", *TESTS]
        done = subprocess.run(command, env=os.environ | {"MUTANT_FOLDER": folder}, capture_output=True)
    if b"Timeout (" in done.stderr:
        return "hung"
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stdout.decode())
    return "caught" if done.returncode else "SURVIVED"


def main(count=20, seed=0):
    unchanged = next(every_mutant())[0]
    if outcome_of(unchanged, unchanged.read_text()) != "SURVIVED":
        sys.exit("The tests fail with no bug planted, so every bug would seem to be caught.")
    for path, start, stop, new in random.Random(seed).sample(list(every_mutant()), count):
        text = path.read_text()
        changed, line = text[:start] + new + text[stop:], text.count("\n", 0, start)
        outcome = outcome_of(path, changed)
        print(f"{outcome:8} {path.name}:{line + 1}: {changed.splitlines()[line].strip()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
