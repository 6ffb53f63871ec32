"""Compiling ahead. These share the cache with the other tests, so that nothing is compiled twice."""

import os
import subprocess

import pytest

import gpugraph as gg
from gpugraph.cli import precompile
from gpugraph.cli.parser import build_parser
from gpugraph.cli.trials import every_trial
from gpugraph.jobs import job_named
from tests.support.cli import run_python
from tests.support.optional import needs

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


@needs("duckdb")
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
trials.trials_by_name()["{command}"](graph)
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


def fed_pipe(path, text):
    """A named pipe, and the process that writes the text into it once."""
    os.mkfifo(path)
    path.with_suffix(".fed").write_text(text)
    writer = subprocess.Popen(["sh", "-c", 'cat "$0" > "$1"', path.with_suffix(".fed"), path])
    return path, writer


@pytest.mark.parametrize("names", [["a.txt", "b.txt"], ["?.txt", "b.txt"], ["-", "b.txt"]])
def test_the_helper_is_never_given_a_pipe(tmp_path, monkeypatch, names):
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(precompile, "_start", lambda *arguments, **options: started.append(arguments))
    monkeypatch.setattr(precompile, "code_folders", lambda: ([tmp_path], tmp_path))
    monkeypatch.setattr("gpugraph._runtime.tiers.MAX_SIZE", 1)
    os.mkfifo("a.txt")
    for name in ("b.txt", "-"):
        (tmp_path / name).write_text("1 2 3\n" * 99)
    with gg.use_threads(2):
        precompile.BackgroundCompiler(build_parser().parse_args(["mst", *names]), job_named("forest"), is_streamed=True)
    assert started == [("job", "", "b.txt", "", "stream")]


@pytest.mark.parametrize("given", ["a.txt b.txt", "?.txt", "."])
def test_every_edge_of_a_pipe_is_read(tmp_path, monkeypatch, cli, cli_json, given):
    (folder := tmp_path / "parts").mkdir()
    monkeypatch.chdir(folder)
    pipe, writer = fed_pipe(tmp_path / "a.txt", "".join(f"{x} {x + 1} 2\n" for x in range(5000)))
    (folder / "a.txt").symlink_to(pipe)
    (folder / "b.txt").write_text("9000 9001 7\n")
    if given == ".":  # the parts of a folder differ only in their numbers
        os.rename("a.txt", "part1"), os.rename("b.txt", "part2")
    code, _, err = cli("mst", *given.split(), "--max-memory", "1G", "--verify")
    assert code == 2 and "which a pipe does not allow" in err
    record = cli_json("mst", *given.split())
    assert (record["edges"], record["total_weight"], writer.wait(30)) == (5001, 10_007, 0)


def test_a_list_of_vertices_in_a_pipe_is_read_once(tmp_path, saved, cli, cli_json):
    pipe, writer = fed_pipe(tmp_path / "vertices.txt", "id\n1\n2\n3\n")
    arguments = "components", saved("1 2"), "--vertex-list", pipe, "--verify"
    assert "which a pipe does not allow" in cli(*arguments, "--max-memory", "1G")[2]
    assert (cli_json(*arguments)["components"], writer.wait(30)) == (2, 0)


def test_a_cluster_does_not_open_a_pipe_twice(tmp_path, saved):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(gg.InputError, match="opens its first file twice"):
        gg.dask_components([tmp_path / "pipe", saved("1 2")])


def test_the_helper_ends_with_a_parent_that_is_killed(tmp_path):
    os.mkfifo(tmp_path / "never")  # which keeps the helper waiting
    program = f"""
import os
from gpugraph.cli import precompile
print(precompile._start("job", "", {str(tmp_path / "never")!r}, "", "mst").pid, flush=True)
os.kill(os.getpid(), 9)
"""
    done = run_python("-c", program, timeout=60)  # its errors' pipe closes only when the helper has ended too
    assert done.returncode == -9 and int(done.stdout)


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
