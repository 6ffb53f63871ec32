"""Leading each machine to the version of CUDA that works on it."""

import os
import subprocess
import sys

import pytest

import gpugraph as gg
from gpugraph.gpu import runtime
from tests.support.graphs import g1
from tests.support.paths import ROOT

BANNER = "| NVIDIA-SMI 580.65.06    Driver Version: 580.65.06    CUDA Version: {}     |"
# Keeps its packages as files, and knows which CuPy each extra brings.
PRETEND_PIP = r"""#!/bin/sh
cd "$(dirname "$0")/../packages"
case "$*" in
  *" list "*) ls | sed 's/$/==1/' ;;
  *" uninstall "*) for name; do rm -f -- "$name"; done ;;
  *cuda13*) touch cupy-cuda13x ;;
  *cuda12*|*emulator*) touch cupy-cuda12x ;;
  *pylibcugraph*) for name; do :; done; touch "$name" ;;
esac
"""


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


@pytest.fixture
def make(tmp_path):
    """Run make on a pretend environment, beside a pretend nvidia-smi. Return the packages there, and the messages."""
    script(tmp_path / "bin" / "python", PRETEND_PIP)
    script(tmp_path / "bin" / "gpugraph", "#!/bin/sh")
    (tmp_path / "packages").mkdir()

    def run(*arguments, banner="", capabilities=""):
        answer = f'#!/bin/sh\nif [ $# = 0 ]; then echo "{banner}"; else printf "{capabilities}"; fi'
        script(tmp_path / "tools" / "nvidia-smi", answer)
        env = {"PATH": f"{tmp_path / 'tools'}:{os.environ['PATH']}"}
        command = ["make", f"VENV={tmp_path}", f"PYTHON={sys.executable}", *arguments]
        done = subprocess.run(command, cwd=ROOT, env=env, text=True, capture_output=True, check=True)
        return sorted(os.listdir(tmp_path / "packages")), done.stderr

    return run


@pytest.mark.parametrize(
    ("banner", "capabilities", "cuda", "message"),
    [
        (BANNER.format("13.0"), "8.0\n9.0\n", 13, ""),
        (BANNER.format("13.0"), "7.5\n", 13, ""),
        ("| NVIDIA-SMI 610.43  KMD Version: 610.43  CUDA UMD Version: 13.3 |", "12.0\r\n", 13, ""),
        (BANNER.format("14.0"), "10.0\n", 13, ""),
        (BANNER.format("12.4"), "8.6\n", 12, ""),
        (BANNER.format("13.0"), "7.0\n", 12, "too old for CUDA 13"),
        (BANNER.format("13.0"), "8.6\n6.1\n", 12, "too old for CUDA 13"),
        (BANNER.format("13.0"), "[N/A]\n", 12, "does not say which GPU"),
        (BANNER.format("11.4"), "", None, "offers CUDA 11"),
        (BANNER.format("N/A"), "", None, "names no CUDA version"),
        ("Failed to initialize NVML: Driver/library version mismatch", "", None, "it says: Failed to initialize NVML"),
    ],
)
def test_make_picks_the_extra(make, banner, capabilities, cuda, message):
    packages, messages = make("demo", banner=banner, capabilities=capabilities)
    assert packages == [f"cupy-cuda{cuda}x"] * bool(cuda)
    assert message in messages and messages.count("\n") == bool(message)


def test_switching_cuda_leaves_one_cupy(make):
    assert make("test", "CUDA=")[0] == ["cupy-cuda12x"]
    assert make("bench", "CUDA=13")[0] == ["cupy-cuda13x", "pylibcugraph-cu13"]
    assert make("test", "CUDA=")[0] == ["cupy-cuda12x"]
    assert make("demo", "CUDA=13")[0] == ["cupy-cuda13x"]
    assert make("demo", "CUDA=12")[0] == ["cupy-cuda12x"]


@pytest.mark.parametrize(
    ("driver", "capability", "advice"),
    [
        (13000, 70, "'cuda12' extra"),
        (13000, 75, "'cuda13' extra"),
        (12040, 90, "'cuda12' extra"),
        (11040, 80, "update"),
    ],
)
def test_doctor_names_the_extra_for_this_gpu(emulator, cli, monkeypatch, driver, capability, advice):
    emulator.driver_version, emulator.compute_capability = driver, capability
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "cupy", None)
        patch.setattr(runtime, "installed_cupy", dict)
        code, out, err = cli("doctor")
    assert code == 1 and advice in out and advice in err and "uninstall" not in out


def test_cuda_13_on_an_old_gpu_is_told_to_change(emulator, cli, monkeypatch, any_size):
    emulator.driver_version = 13000
    emulator.compute_capability = 70
    monkeypatch.setattr(runtime.array_module().cuda.runtime, "runtimeGetVersion", lambda: 13000)
    monkeypatch.setattr(runtime, "installed_cupy", lambda: {"cupy-cuda13x": "14.3.0"})
    advice = "compute capability of 7.0; run pip uninstall cupy-cuda13x, then install gpugraph with its 'cuda12' extra"
    code, out, _ = cli("doctor")
    assert code == 1 and advice in out
    with pytest.warns(gg.GraphWarning, match=advice):
        assert gg.minimum_spanning_tree(g1()).stats["device"] == "cpu"


def test_doctor_points_out_two_cupys(cli, monkeypatch):
    monkeypatch.setattr(runtime, "installed_cupy", lambda: {"cupy-cuda12x": "14.3.0", "cupy-cuda13x": "14.3.0"})
    assert "cupy-cuda12x 14.3.0 and cupy-cuda13x 14.3.0, which overwrite each other" in cli("doctor")[1]
