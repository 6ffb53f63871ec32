import importlib
import os
import sys
from pathlib import Path

import pytest

from gpugraph import devices, threads
from gpugraph.cli import main
from gpugraph.gpu import runtime
from tests.support.cli import strict_json
from tests.support.paths import STAND_IN

_stand_in_modules = {}


def _cupy_modules():
    return {name: module for name, module in sys.modules.items() if name.partition(".")[0] == "cupy"}


@pytest.fixture
def stand_in(monkeypatch):
    """Put the stand-in in CuPy's place for one test, and give its switches and counters."""
    for name in _cupy_modules():
        monkeypatch.delitem(sys.modules, name)
    if not _stand_in_modules:
        with monkeypatch.context() as patch:
            patch.syspath_prepend(STAND_IN)
            importlib.import_module("cupy")
        _stand_in_modules.update(_cupy_modules())
    sys.modules.update(_stand_in_modules)
    device = sys.modules["cupy._device"]
    device.state = device.State()
    devices.forget_devices()
    yield device.state
    for name in _stand_in_modules:
        del sys.modules[name]
    devices.forget_devices()


@pytest.fixture
def recompiled():
    """For tests that change how the kernels compile."""
    runtime._compiled.cache_clear()
    yield
    runtime._compiled.cache_clear()


def _prepare(request):
    if request.param == "stand-in":
        request.getfixturevalue("stand_in")
    elif request.param == "hardware" and not runtime.driver_devices():
        pytest.skip("no GPU")
    return "cpu" if request.param == "cpu" else "gpu"


_GPUS = ["stand-in", pytest.param("hardware", marks=pytest.mark.gpu)]


@pytest.fixture(params=_GPUS)
def gpu(request):
    return _prepare(request)


@pytest.fixture(params=["cpu", *_GPUS])
def device(request):
    return _prepare(request)


@pytest.fixture
def tiny_spans(monkeypatch):
    """Split even small inputs over threads, and filter them."""
    monkeypatch.setattr("gpugraph.cpu.forest.FILTER_MIN_EDGES", 0)
    monkeypatch.setattr(threads, "SMALLEST_SPAN", 8)


@pytest.fixture(scope="session")
def graphs():
    folder = Path(os.environ.get("GPUGRAPH_TEST_GRAPHS", Path(__file__).parents[2] / "shared" / "graphs"))
    if not folder.is_dir():
        pytest.skip("the folder of public graphs is absent; set GPUGRAPH_TEST_GRAPHS")
    return folder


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
        return code, *capfd.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    def run(*arguments):
        code, out, err = cli(*arguments, "--json")
        assert code == 0, err
        return strict_json(out)

    return run
