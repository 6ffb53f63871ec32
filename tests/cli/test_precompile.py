"""Compiling ahead. These share the cache with the other tests, so that nothing is compiled twice."""

import subprocess

import pytest

import gpugraph as gg
from gpugraph.cli import precompile
from gpugraph.cli.trials import every_trial
from tests.support.cli import run_python

SIGNATURES = """
import importlib, pkgutil, sys, warnings
import gpugraph as gg
from gpugraph.cli import main, trials

def signatures():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("gpugraph.")]
    functions = {each for module in modules for each in vars(module).values() if hasattr(each, "py_func")}
    cached = [each for each in functions if type(each._cache).__name__ == "_CodeCache"]
    return {each.py_func.__qualname__: set(each.signatures) for each in cached}
"""


def test_the_trials_reach_every_compiled_function():
    """Some are only ever called by other compiled code, which then holds their code too."""
    program = """
trials.run_trials([trial for trial in trials.every_trial() if trial.endswith((":none", ":int32", ":float64"))])
for module in pkgutil.walk_packages(gg.__path__, "gpugraph."):
    if module.name != "gpugraph.__main__":
        importlib.import_module(module.name)
print(sorted(name for name, found in signatures().items() if not found))
"""
    done = run_python("-c", SIGNATURES + program)
    assert done.stdout == "[]\n", done.stdout + done.stderr


@pytest.mark.parametrize("command", ["mst", "components", "sssp"])
def test_a_commands_trial_compiles_what_its_solver_needs(command):
    program = f"""
trials.run_trials(["{command}:int32"])
graph = gg.generate("livejournal", 0.05)
before_the_solve = signatures()
trials.TRIALS["{command}"](graph)
print([name for name, found in signatures().items() if found - before_the_solve.get(name, set())])
"""
    done = run_python("-c", SIGNATURES + program)
    assert done.stdout == "[]\n", done.stdout + done.stderr


def test_a_helper_starts_only_for_a_large_input_and_only_the_first_time(tmp_path, monkeypatch, cli):
    started = []

    def start(*arguments, **options):
        started.append((arguments, process := subprocess.Popen(["sleep", "60"])))
        return process

    monkeypatch.setattr(precompile, "_start", start)
    monkeypatch.setattr(precompile, "code_folders", lambda: ([tmp_path], tmp_path))
    gg.write(gg.generate("grid", vertices=900), path := tmp_path / "g.txt")
    assert cli("mst", path, "--threads", 2)[0] == 0 and not started
    monkeypatch.setattr("gpugraph._runtime.tiers.MAX_SIZE", 100)
    for more in (["--threads", 1], ["--threads", 2], ["--threads", 2], ["--threads", 2, "--random-weights", 1]):
        assert cli("mst", path, *more)[0] == 0
    assert [arguments for arguments, _ in started] == [("job", kind, str(path), "", "mst") for kind in ("", "int32")]
    assert all(process.poll() is not None for _, process in started)


def test_the_helper_runs_on_a_real_file(tmp_path):
    (tmp_path / "g.csv").write_text("from,to,cost\n1,2,0.5\n")
    helper = precompile._start("job", "", str(tmp_path / "g.csv"), "", "mst", stderr=subprocess.PIPE)
    assert (helper.communicate()[1], helper.returncode) == (b"", 0)


def test_cache_compile_fills_an_empty_cache(tmp_path, monkeypatch, cli, cli_json):
    """With one trial in each of two shares, since all of them would take minutes."""
    start, trials = precompile._start, every_trial()

    def start_one_trial(task, share, shares, **options):
        return start(
            task, str(trials.index(["components:none", "write:none"][int(share)])), str(len(trials)), **options
        )

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(precompile, "_start", start_one_trial)
    record = cli_json("cache", "--compile", "--threads", 2)
    assert record["functions"] == len(list(tmp_path.rglob("*.nbc"))) > 2
    done = run_python("-m", "gpugraph", "components", "examples/towns.csv", "--algorithm", "union-find")
    assert done.returncode == 0 and "compiling" not in done.stderr
    monkeypatch.setattr("os.access", lambda *_: False)
    code, _, err = cli("cache", "--compile")
    assert code and "set NUMBA_CACHE_DIR" in err
