import gc
import os
import re
import tempfile
from pathlib import Path

import pytest

import gpugraph as gg
from gpugraph._runtime import threads, tiers
from gpugraph.cli import main
from tests.support.cli import strict_json

pytest.register_assert_rewrite(*(f"tests.support.{job}_contract" for job in ("forest", "components", "paths")))
pytest_plugins = ["tests.support.devices", "tests.support.optional"]


@pytest.fixture(autouse=True, scope="module")
def small_heap():
    """Compiling leaves millions of objects, and CuPy collects garbage each time that it runs out of memory."""
    gc.collect()
    gc.freeze()


def pytest_addoption(parser):
    about = "where a test names no tier, take the one that a new process would: NumPy for a small job"
    parser.addoption("--as-users", action="store_true", help=about)
    parser.addoption("--failures-at-once", action="store_true", help="show each as it comes, in case the run is killed")


def pytest_collection_modifyitems(config, items):
    """A test that chooses its own tier would only be repeated under --as-users."""
    if config.getoption("--as-users"):
        items[:] = [item for item in items if {"tier", "compiled"}.isdisjoint(getattr(item, "fixturenames", ()))]


class FailuresAtOnce:
    """pytest's own summary waits for every process, and one that hangs in CUDA never answers."""

    def __init__(self, config):
        self._config = config

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self._config.get_terminal_writer().line(f"\n{report.nodeid} failed:\n{report.longreprtext}")

    def pytest_keyboard_interrupt(self):
        stats = self._config.pluginmanager.get_plugin("terminalreporter").stats
        counts = (f"{len(stats.get(outcome, []))} {outcome}" for outcome in ("passed", "failed", "error", "skipped"))
        self._config.get_terminal_writer().line(f"\nuntil the interruption: {', '.join(counts)}")
        self._config.get_terminal_writer().flush()


def pytest_configure(config):
    # Left to itself, the tier would depend on which tests have run before.
    if config.getoption("--as-users"):
        tiers._COMPILED_MODULES, tiers._allowance = dict.fromkeys(tiers._COMPILED_MODULES, "never loaded"), 10**18
    else:
        tiers.process_tier = "compiled"
    # No test may touch the user's cache, even one that does not ask for `own_cache`.
    cache = tempfile.TemporaryDirectory(prefix="gpugraph-cache-", ignore_cleanup_errors=True)
    os.environ["GPUGRAPH_CACHE"] = cache.name
    config.add_cleanup(cache.cleanup)
    if config.getoption("--failures-at-once") and not hasattr(config, "workerinput"):
        config.pluginmanager.register(FailuresAtOnce(config))


@pytest.fixture(params=["vectorised", "compiled"])
def tier(request, monkeypatch):
    """Run a test in plain NumPy and in compiled code, whatever its size."""
    monkeypatch.setattr(tiers, "process_tier", request.param)
    return request.param


@pytest.fixture
def compiled(monkeypatch):
    """For a test of the compiled code itself, which must get it under --as-users too."""
    monkeypatch.setattr(tiers, "process_tier", "compiled")


@pytest.fixture
def own_cache(tmp_path_factory, monkeypatch):
    """An empty cache folder, which no other test shares."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("GPUGRAPH_CACHE", str(folder))
    return folder


@pytest.fixture
def any_size(monkeypatch):
    """Make `auto` want the GPU for every graph."""
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "0")


@pytest.fixture(scope="session")
def dense():
    return gg.generate("livejournal", 0.01)


@pytest.fixture
def tiny_spans(monkeypatch):
    """Split even small inputs over threads, and filter them."""
    monkeypatch.setattr("gpugraph.cpu.filtering.FILTER_MIN_EDGES", 0)
    monkeypatch.setattr(threads, "MIN_SPAN", 8)


@pytest.fixture(scope="session")
def public_graph():
    """The path of one of the files that CONTRIBUTING.md lists. The test skips if it is absent."""
    folder = Path(os.environ.get("GPUGRAPH_TEST_GRAPHS", Path(__file__).parents[2] / "shared" / "graphs"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in GPUGRAPH_TEST_GRAPHS; CONTRIBUTING.md says where to get it")
        return folder / name

    return find


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file. In text, " / " is a line break."""

    def save(content, name="graph.txt"):
        data = content if isinstance(content, bytes) else (content.replace(" / ", "\n") + "\n").encode()
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@pytest.fixture
def cli(capfd):
    """Run a command in this process. Return its exit code, output and errors."""

    def run(*arguments):
        capfd.readouterr()
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        out, err = capfd.readouterr()
        assert not re.search(r"(^| )`[a-z_]+[=`]", err), f"advice lost its data, perhaps in an f-string: {err}"
        return code, out, err

    return run


@pytest.fixture
def cli_json(cli):
    def run(*arguments):
        code, out, err = cli(*arguments, "--json")
        assert code == 0, err
        return strict_json(out)

    return run
