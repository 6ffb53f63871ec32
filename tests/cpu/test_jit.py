"""The cache of compiled code, with numba's internals and without."""

import re
import shutil

import pytest

from tests.support.cli import run_python
from tests.support.paths import ROOT

HELPER = "from gpugraph.cpu.primitives.jit import inline\nSTEP = {step}\n@inline\ndef bump(x):\n    return x + {bump}"
MIDDLE = "from gpugraph.cpu.primitives.jit import inline\nfrom .helper import bump\n@inline\ndef via(x): return bump(x)"
CALLER = "from gpugraph.cpu.primitives.jit import jit\nfrom .middle import via\nfrom .steps import STEP\n"
CALLER += "@jit\ndef f(x):\n    return via(x) + STEP"
UNKNOWN_NUMBA = "import numba; numba.version_info = numba.version_info._replace(short=(9, 9))"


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
        done = run_python("-B", "-c", code, cwd=tmp_path)
        return done.stdout.strip() or done.stderr

    runs = [result_and_cache_hits(*values) for values in ((1, 10), (1, 10), (2, 10), (2, 20))]
    assert runs == ["11 0", "11 1", "12 0", "22 0"]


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
print(numba_hooks.LEAN_OPTIONS, gg.minimum_spanning_tree(graph, "cpu").total_weight)"""
    done = run_python("-c", code, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "{} 22\n" and list(tmp_path.rglob("*.nbi")), done.stderr


def test_numbas_internals_are_used_in_one_file():
    private = r"numba\.core|_nrt|no_c\w+_wrapper|\._cache\b"
    users = [path.name for path in (ROOT / "gpugraph").rglob("*.py") if re.search(private, path.read_text())]
    assert users == ["numba_hooks.py"]
