"""What `doctor` measures and reports. Where a test pretends that the emulator is hardware, its times go nowhere."""

import json
import re
import shutil
import sys

import pytest

import gpugraph as gg
from gpugraph._dispatch import costs, startup
from gpugraph.cli import doctor
from gpugraph.compare import calibration, evidence
from gpugraph.generators.shapes import SHAPES
from gpugraph.gpu import runtime, sources
from tests.support.cli import run_python
from tests.support.paths import ROOT


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(doctor, "run_self_check", lambda job, dtypes: None)
    monkeypatch.setattr(calibration, "SCALE", 2e-5)
    monkeypatch.setattr(evidence, "REPEATS", 2)


def test_an_emulator_is_never_timed(emulator, quick, cli_json, own_cache):
    assert "timings" not in cli_json("doctor") and not (own_cache / "timings").exists()


def test_the_times_of_hardware_are_kept_for_auto(emulator, quick, cli_json, monkeypatch):
    monkeypatch.setattr(runtime, "is_hardware", lambda: True)
    timings = cli_json("doctor", "--threads", 2)["timings"]
    startup.forget_devices()
    forest = timings["nanoseconds_per_edge"]["boruvka"]
    with gg.use_threads(8):
        expected = costs.expected_seconds("boruvka", 10**6, is_weighted=True)
    assert expected == pytest.approx((forest["cpu"] / 2e3, forest["gpu"] / 1e3)) and min(expected) > 0
    assert costs.known_costs().import_seconds == timings["start_up"]["import"]
    assert [entry["kind"] for entry in cli_json("cache", "--clear")["entries"]] == ["timings"]


def test_a_report_has_every_part(emulator, quick, cli_json, monkeypatch, tmp_path):
    monkeypatch.setattr(runtime, "is_hardware", lambda: True)
    assert cli_json("doctor", "--report", tmp_path / "r.md", "--scale", 1e-4)["ok"]
    text = (tmp_path / "r.md").read_text()
    assert re.findall("(?m)^## (.*)", text) == ["Machine", "Software", "Repeated checks", "Times", "Kernels"]
    for graph in ("youtube", "grid", "half of livejournal", *SHAPES):
        assert re.search(rf"(?m)^\| {graph} \| [\d,]+ \| forest (\| [\d.]+ m?s ){{5}}\| - \|$", text), graph
    assert "| blobs | points | search_tiles" in text
    assert "| youtube | forest | hook_vertices | 1 |" in text and "cugraph was not timed: not installed" in text


def test_a_report_tells_of_wrong_answers_and_of_what_was_left_out(
    emulator, quick, recompiled, cli, monkeypatch, tmp_path
):
    source_of = sources.source_of
    monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace("lighter[a] >= 2", "false"))
    monkeypatch.setattr(doctor, "_REPORT_SECONDS", 0)
    assert cli("doctor", "--report", tmp_path / "r.md", "--scale", 1e-3)[0] == 1
    text = (tmp_path / "r.md").read_text()
    assert "| pruning | WRONG in 2 of 2 runs |" in text and "forest on grid was left out for lack of time" in text


def test_without_a_gpu_a_report_has_the_cpu_and_says_why(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    done = run_python("-m", "gpugraph", "doctor", "--report", "-", "--scale", 1e-4)
    assert done.returncode == 0 and "| GPU | none usable" in done.stdout and "| star | 99 | forest |" in done.stdout
    assert cli("doctor", "--report", tmp_path / "absent" / "r.md")[0] == 2


def test_text_stays_text_in_a_table():
    assert evidence.table(["a"], [["x|y\n<b>[z]"]]).splitlines()[-1] == r"| x\|y \<b>\[z] |"


def test_the_notebook_runs_and_finds_an_uploaded_clone(emulator_process, tmp_path):
    cells = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())["cells"]
    parameters, *rest = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    overrides = f"GPUGRAPH, SCALE = {[sys.executable, *emulator_process, 'gpugraph']!r}, 1e-4"
    shutil.copytree(ROOT / "kernels", tmp_path / "upload" / "gpugraph-main" / "kernels")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "upload" / "gpugraph-main")
    (folder := tmp_path / "content").mkdir()
    shutil.make_archive(folder / "gpugraph", "zip", tmp_path / "upload")
    last = "assert (find_clone() / 'pyproject.toml').exists()"
    done = run_python("-c", "\n".join([parameters, overrides, *rest, last]), cwd=folder)
    assert done.returncode == 0 and "Every check passed." in done.stdout, done.stdout + done.stderr
    assert "Each job ran 20 times on the GPU" in (folder / "gpugraph-report.md").read_text()
