"""Plant bugs in the kernels, one at a time, and list those that no test notices.

    python -m tests.gpu.mutants [COUNT] [SEED] [FILE ...]

Each bug is a small change to one line of any file, or of one of those named. It is run on the emulator, which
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
    (r"__syncwarp\(\);", ";"),
    (r" \+= ", " = "),
    (r" \+ (\w+ \* )?\w+\.\w+\b(?![.(\[])", ""),  # a term of a sum
]
# A file's own tests come first, since a run ends at its first failure. The others hold the self-checks and hard cases.
_MEASURES = ["tests/measures/test_oracles.py"]
_POINTS = ["tests/points/test_neighbors.py", "tests/points/test_forest.py"]
OWN_TESTS = {
    "adjacency_product.cu": ["tests/gpu/test_adjacency_product.py"],
    **dict.fromkeys(["pagerank.cu", "triangles.cu", "cores.cu"], _MEASURES),
    **dict.fromkeys(["points.cu", "products.cu", "distance.cuh"], _POINTS),
    "bfs.cu": ["tests/algorithms/test_bfs.py"],
    "exact_sums.cu": ["tests/gpu/test_exact_sums.py"],
    "input.cu": ["tests/_dispatch/test_placing.py"],
    "bottleneck_filter.cu": ["tests/scale/test_streaming.py"],
}
TESTS = ["tests/gpu/test_driving.py", "tests/gpu/test_hard_cases.py"]
SHARED_TESTS = ["tests/algorithms", *_MEASURES]  # for every file that has none of its own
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
        tests = [*OWN_TESTS[path.name], *TESTS] if path.name in OWN_TESTS else [*TESTS, *SHARED_TESTS]
        command = [sys.executable, "-m", "pytest", "-xqs", "-m", "gpu", "--emulator", "-p", "tests.gpu.mutants", *tests]
        done = subprocess.run(command, env=os.environ | {"MUTANT_FOLDER": folder}, capture_output=True)
    if b"Timeout (" in done.stderr:
        return "hung"
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stdout.decode())
    return "caught" if done.returncode else "SURVIVED"


def main(count="20", seed="0", *files):
    mutants = [mutant for mutant in every_mutant() if not files or mutant[0].name in files]
    chosen = random.Random(int(seed)).sample(mutants, min(int(count), len(mutants)))
    for unchanged in {tuple(OWN_TESTS.get(path.name, ())): path for path, *_ in chosen}.values():
        if outcome_of(unchanged, unchanged.read_text()) != "SURVIVED":
            sys.exit("The tests fail with no bug planted, so every bug would seem to be caught.")
    for path, start, stop, new in chosen:
        text = path.read_text()
        changed, line = text[:start] + new + text[stop:], text.count("\n", 0, start)
        outcome = outcome_of(path, changed)
        print(f"{outcome:8} {path.name}:{line + 1}: {changed.splitlines()[line].strip()}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
