"""The cache of compiled code, with numba's internals and without."""

import os
import pty
import re
import shutil
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from tests.support.cli import run_python
from tests.support.paths import ROOT

HELPER = "from gpugraph.cpu.primitives.jit import inline\nSTEP = {step}\n@inline\ndef bump(x):\n    return x + {bump}"
MIDDLE = "from gpugraph.cpu.primitives.jit import inline\nfrom .helper import bump\n@inline\ndef via(x): return bump(x)"
CALLER = "from gpugraph.cpu.primitives.jit import jit\nfrom .middle import via\nfrom .steps import STEP\n"
CALLER += "@jit\ndef f(x):\n    return via(x) + STEP"
UNKNOWN_NUMBA = "import numba; numba.__version__ = '9.9.0'"


@pytest.mark.parametrize("prelude", ["pass", UNKNOWN_NUMBA])
def test_a_cached_function_is_recompiled_when_what_it_inlines_changes(tmp_path, prelude):
    package = tmp_path / "toy"
    package.mkdir()
    (package / "middle.py").write_text(MIDDLE)
    (package / "caller.py").write_text(CALLER)

    def result_and_cache_hits(bump, step):
        (package / "helper.py").write_text(HELPER.format(bump=bump, step=0))
        (package / "steps.py").write_text(f"STEP = {step}")
        code = f"{prelude}; from toy.caller import f; print(f(0), sum(f.stats.cache_hits.values()))"
        done = run_python("-B", "-c", code, cwd=tmp_path, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
        return done.stdout.strip() or done.stderr

    runs = [result_and_cache_hits(*values) for values in ((1, 10), (1, 10), (2, 10), (2, 20))]
    assert runs == ["11 0", "11 1", "12 0", "22 0"]


def test_tuples_that_differ_in_one_field_get_code_of_their_own():
    """numba 0.60 takes one for the other, and so reads the float's bits as an integer."""
    Edges, ends = namedtuple("_Edges", "u v bits directed shift"), np.zeros(1, np.uint32)
    first = numba.njit(lambda edges: edges.bits[0])
    both = [Edges(ends, ends, np.full(1, 7, dtype), False, 3) for dtype in (np.int32, np.float32)]
    assert {first(edges) for edges in both * 500} == {7}


def test_a_numba_that_confuses_types_is_refused():
    done = run_python("-c", "import numba; numba.__version__ = '0.60.0'; import gpugraph.cpu.csr")
    assert 'numba 0.60.0 can give wrong answers; run: pip install "numba>=0.61"' in done.stderr


TOY = "from gpugraph.cpu.primitives.jit import jit\n@jit\ndef twice(x):\n    return 2 * x\n"
CALL_TOY = """
import logging, sys
logging.basicConfig(level=logging.INFO, format="%(message)s")
from toy import twice
print([twice(eval(x)) for x in sys.argv[1:]], sum(twice.stats.cache_hits.values()))
"""


def call_toy(folder, cache, *values, prelude=""):
    folder.mkdir(exist_ok=True)
    if not (folder / "toy.py").exists():
        (folder / "toy.py").write_text(TOY)
    done = run_python("-B", "-c", prelude + CALL_TOY, *values, cwd=folder, env={"NUMBA_CACHE_DIR": str(cache)})
    return done.stdout.strip(), done.stderr


def test_a_restored_cache_hits_after_a_fresh_install_and_survives_damage(tmp_path):
    announced = "compiling for this machine; later runs reuse the result\n"
    assert call_toy(tmp_path / "first", tmp_path / "cache", 1, 0.5) == ("[2, 1.0] 0", announced)
    shutil.copytree(tmp_path / "cache", tmp_path / "restored", copy_function=shutil.copy)
    assert call_toy(tmp_path / "second", tmp_path / "restored", 1, 0.5) == ("[2, 1.0] 2", "")
    damaged = next((tmp_path / "restored").rglob("*.nbc"))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    assert call_toy(tmp_path / "second", tmp_path / "restored", 1, 0.5) == ("[2, 1.0] 1", announced)


@pytest.mark.parametrize(
    ("prelude", "is_terminal", "is_said"),
    [("", True, True), ("", False, False), ("logging.getLogger('gpugraph').setLevel('WARNING')", True, False)],
)
def test_python_says_once_on_a_terminal_that_it_compiles(tmp_path, prelude, is_terminal, is_said):
    (tmp_path / "toy.py").write_text(TOY)
    screen, terminal = pty.openpty() if is_terminal else os.pipe()
    code = f"import logging, os\nos.dup2({terminal}, 2)\n{prelude}\nfrom toy import twice\ntwice(1), twice(0.5)"
    assert not run_python("-Bc", code, cwd=tmp_path, env={"NUMBA_CACHE_DIR": "cache"}, pass_fds=[terminal]).returncode
    os.write(terminal, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(screen, 1000)
    os.close(screen), os.close(terminal)
    assert shown.count(b"gpugraph: compiling for this machine") == is_said


def test_runs_at_once_compile_each_signature_once(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda values: call_toy(tmp_path, tmp_path / "cache", *values), [(1, 0.5), (0.5, 1)] * 2))
    results, hits = zip(*(out.rsplit(" ", 1) for out, _ in runs), strict=True)
    assert results == ("[2, 1.0]", "[1.0, 2]") * 2 and sum(map(int, hits)) == 6


@pytest.mark.parametrize("is_prepared", [False, True])
def test_where_nothing_can_be_written_that_is_said_once_with_the_remedy(tmp_path, is_prepared):
    """Root may write anywhere, so the answer of the system is changed instead of the folders."""
    if is_prepared:
        call_toy(tmp_path, tmp_path / "cache", 1, 0.5)
    prelude = f"import os; os.access = lambda *_: False; os.environ['GPUGRAPH_CACHE'] = {str(tmp_path)!r}"
    out, err = call_toy(tmp_path, tmp_path / "cache", 1, 0.5, prelude=prelude)
    if is_prepared:
        assert (out, err) == ("[2, 1.0] 2", "")
    else:
        assert out == "[2, 1.0] 0" and re.fullmatch("every run has to compile again, .*NUMBA_CACHE_DIR.*\n", err)


def test_the_separators_cache_follows_the_helpers_of_its_neighbours(tmp_path):
    shutil.copytree(ROOT / "gpugraph", tmp_path / "gpugraph", ignore=shutil.ignore_patterns("__pycache__"))
    code = "from gpugraph.separator import planar; print(planar._count_subtrees.py_func.__qualname__)"
    names = []
    for edited in ("cli/parser.py", "io/reader.py", "separator/plane.py"):
        with (tmp_path / "gpugraph" / edited).open("a") as file:
            file.write("# edited")
        names.append(run_python("-c", code, cwd=tmp_path).stdout)
    assert names[0] == names[1] != names[2]


def test_an_unknown_numba_gives_the_same_answer_by_its_public_api(tmp_path):
    code = f"""{UNKNOWN_NUMBA}
import gpugraph as gg
from gpugraph.cpu.primitives import numba_hooks
graph = gg.Graph.from_edges([0, 1, 0], [1, 2, 2], [20, 2, 30], 3)
print(numba_hooks.LEAN_OPTIONS, gg.minimum_spanning_tree(graph, "cpu", "filter-kruskal").total_weight)"""
    done = run_python("-c", code, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "{} 22\n" and list(tmp_path.rglob("*.nbi")), done.stderr


def test_numbas_internals_are_used_in_one_file():
    private = r"numba\.core|_nrt|no_c\w+_wrapper|\._cache\b"
    users = [path.name for path in (ROOT / "gpugraph").rglob("*.py") if re.search(private, path.read_text())]
    assert users == ["numba_hooks.py"]
