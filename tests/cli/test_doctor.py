"""What `doctor` measures and reports. Where a test pretends that the emulator is hardware, its times go nowhere."""

import json
import re
import shutil
import signal
import sys
import tomllib
from types import SimpleNamespace

import pytest

import gpugraph as gg
from gpugraph._dispatch import costs, startup
from gpugraph.cli import doctor
from gpugraph.compare import calibration, evidence
from gpugraph.generators.shapes import SHAPES
from gpugraph.gpu import runtime, sources
from gpugraph.gpu.launcher import BLOCK_THREADS
from gpugraph.jobs import JOBS, job_named
from tests.support.cli import run_python
from tests.support.paths import ROOT

TINY = ("--scale", 1e-4)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(doctor, "run_self_check", lambda job, dtypes: None)
    monkeypatch.setattr(evidence, "REPEATS", 2)


@pytest.fixture
def timed_gpu(gpu, quick, monkeypatch):
    monkeypatch.setattr(runtime, "is_hardware", lambda: True)


def test_an_emulator_is_never_timed(emulator, quick, cli_json, own_cache):
    assert "timings" not in cli_json("doctor") and not (own_cache / "timings").exists()


def test_the_times_of_hardware_are_kept_for_auto(timed_gpu, cli_json, monkeypatch):
    monkeypatch.setattr(costs, "MIN_EDGES", 100)
    timings = cli_json("doctor", "--threads", 2, *TINY)["timings"]
    startup.forget_devices()
    forest = timings["nanoseconds_per_edge"]["boruvka"]
    with gg.use_threads(8):
        expected = costs.expected_seconds(job_named("forest"), 10**6, is_weighted=True)
    assert expected == pytest.approx((forest["cpu"] / 2e3, forest["gpu"] / 1e3)) and min(expected) > 0
    assert costs.known_costs().import_seconds == timings["start_up"]["import"]
    assert [entry["kind"] for entry in cli_json("cache", "--clear")["entries"]] == ["timings"]


def test_the_times_of_small_inputs_are_not_kept(timed_gpu, cli_json, own_cache):
    record = cli_json("doctor", *TINY)
    assert record["timings"] and "were not kept" in record["notices"][0] and not (own_cache / "timings").exists()


def test_the_timed_inputs_fill_a_large_card(emulator, recompiled):
    emulator.processors = 132
    assert calibration.card_share() == 1 and calibration.is_large_enough(0.1)
    blocks = 8 - len("search_tiles_float") % 3  # on each processor, as the emulator reckons it
    assert calibration.embeddings(1, fills_gpu=True).num_points >= 132 * blocks * BLOCK_THREADS
    sizes = {name: make().num_vertices for name, make, jobs in evidence._trials(0.01, True) if "forest" in jobs}
    assert min(sizes.values()) >= 0.01 * 14 * 132 * 2048, sizes  # for each thread that it holds at once


def test_a_report_has_every_part(timed_gpu, cli_json, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylibcugraph", None)
    assert cli_json("doctor", "--report", tmp_path / "r.md", *TINY)["ok"]
    text = (tmp_path / "r.md").read_text()
    assert re.findall("(?m)^## (.*)", text) == ["Machine", "Software", "Repeated checks", "Times", "Kernels"]
    rows = [(graph, job) for graph in ("youtube", "grid", "livejournal", *SHAPES) for job in ("forest", "pruning")]
    for graph, job in [*rows, ("star", "paths"), ("rising path", "paths")]:
        assert re.search(rf"(?m)^\| {graph} \| [\d,]+ \| {job} (\| [\d.]+ m?s ){{5}}\| - \|$", text), (graph, job)
    assert "| blobs | points | search_tiles" in text and "did not get beyond" not in text
    assert "| youtube | forest | hook_vertices | 1 |" in text and "cugraph was not timed: not installed" in text


def test_a_report_tells_of_wrong_answers_and_of_what_was_left_out(
    emulator, quick, recompiled, cli, monkeypatch, tmp_path
):
    source_of, repeat_checks = sources.source_of, evidence._repeat_checks
    monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace("lighter[a] >= 2", "false"))
    monkeypatch.setattr(doctor, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(doctor, "_check", lambda *arguments: "ok")
    monkeypatch.setattr(evidence, "_repeat_checks", lambda findings, scale, _: repeat_checks(findings, scale, 1e99))
    assert cli("doctor", "--report", tmp_path / "r.md", "--scale", 1e-3)[0] == 1
    text = (tmp_path / "r.md").read_text()
    assert "| pruning | WRONG in 2 of 2 runs |" in text and "forest on grid was left out for lack of time" in text


def test_nothing_is_begun_after_the_time_limit(timed_gpu, launched, cli, cli_json, monkeypatch, tmp_path):
    code, out, err = cli("doctor", "--time-limit", 1e-9, "--report", tmp_path / "r.md", *TINY)
    checks = sum(bool(job.kernels) for job in JOBS)
    assert code == 1 and out.count("left out for lack of time") == checks and "raise --time-limit" in err
    assert "| pruning | left out for lack of time |" in (tmp_path / "r.md").read_text()
    monkeypatch.setattr(doctor, "_check", lambda *arguments: "ok")
    record = cli_json("doctor", "--time-limit", 1e-9, *TINY)
    assert "timings" not in record and "raise --time-limit" in record["notices"][0] and not launched
    assert cli("doctor", "--time-limit", "nan")[0] == 2


@pytest.mark.parametrize(
    ("ending", "target"), [(signal.SIGTERM, "r.md"), (signal.SIGKILL, "r.md"), (signal.SIGTERM, "-")]
)
@pytest.mark.parametrize(
    ("during", "kept"), [("check_and_time", "| Kernels for paths |"), ("compare_points", "| forest |")]
)
def test_a_signal_loses_nothing_that_was_found(tmp_path, ending, target, during, kept):
    program = f"""
import signal
from gpugraph.cli import main
from gpugraph.compare import evidence
evidence.{during} = lambda *arguments: signal.raise_signal({int(ending)})
main(["doctor", "--report", "{target}", "--scale", "1e-4"])
"""
    done = run_python("-c", program, cwd=tmp_path)
    text = done.stdout if target == "-" else (tmp_path / target).read_text()
    assert done.returncode == -ending and kept in text and text.endswith("did not get beyond this point.**\n")


def test_without_a_gpu_a_report_has_the_cpu_and_says_why(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    done = run_python("-m", "gpugraph", "doctor", "--report", "-", "--scale", 1e-4)
    assert done.returncode == 0 and "| GPU | none usable" in done.stdout and "| star | 199 | forest |" in done.stdout
    assert cli("doctor", "--report", tmp_path / "absent" / "r.md")[0] == 2


def test_text_stays_text_in_a_table():
    assert evidence.table(["a"], [["x|y\n<b>[z]"]]).splitlines()[-1] == r"| x\|y \<b>\[z] |"


def notebook_cells():
    cells = json.loads((ROOT / "examples" / "gpu.ipynb").read_text())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


@pytest.mark.parametrize(
    ("version", "is_outdated"), [("13.6.0", True), ("14.0.1", True), ("14.1.1", False), ("14.10.0rc1", False)]
)
def test_doctor_and_the_notebook_deal_with_an_older_cupy(cli, monkeypatch, version, is_outdated):
    requirement = f"cupy-cuda12x>={runtime.OLDEST_CUPY}"
    monkeypatch.setattr(runtime, "installed_cupy", lambda: {"cupy-cuda12x": version})
    code, out, _ = cli("doctor")
    assert code == 0 and (f"run pip install '{requirement}'" in out) == is_outdated

    installed = [SimpleNamespace(name="cupy-cuda12x", version=version), SimpleNamespace(name="cupyx", version="1")]
    monkeypatch.setattr("importlib.metadata.distributions", lambda: installed)
    notebook, asked_of_pip = {"sys": sys}, []
    exec(notebook_cells()[1].partition("\nupgrade_cupy()")[0], notebook)
    notebook["run"] = lambda *command: asked_of_pip.append(command[-1])
    notebook["upgrade_cupy"]()
    assert asked_of_pip == [requirement] * is_outdated


def test_the_oldest_cupy_is_the_one_that_the_extras_ask_for():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {extras[name][0].partition(">=")[2] for name in ("cuda12", "cuda13", "nvrtc")} == {runtime.OLDEST_CUPY}


def test_the_notebook_runs_and_finds_an_uploaded_clone(gpu_process, tmp_path):
    parameters, *rest = (cell.replace("\nupgrade_cupy()", "") for cell in notebook_cells())  # no test installs anything
    overrides = f"GPUGRAPH, SCALE = {[sys.executable, *gpu_process, 'gpugraph']!r}, 1e-4"
    shutil.copytree(ROOT / "kernels", tmp_path / "upload" / "gpugraph-main" / "kernels")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "upload" / "gpugraph-main")
    (folder := tmp_path / "content").mkdir()
    shutil.make_archive(folder / "gpugraph", "zip", tmp_path / "upload")
    last = "assert (find_clone() / 'pyproject.toml').exists()"
    done = run_python("-c", "\n".join([parameters, overrides, *rest, last]), cwd=folder)
    assert done.returncode == 0 and "Every check passed." in done.stdout, done.stdout + done.stderr
    assert "Each job ran 20 times on the GPU" in (folder / "gpugraph-report.md").read_text()


@pytest.mark.parametrize(
    ("version", "cache"), [("0.68.1", "gpugraph's own"), ("0.69.0rc1", "numba's"), ("1.0", "numba's")]
)
def test_it_says_whose_cache_keeps_the_compiled_code(version, cache):
    assert f"in {cache} cache" in doctor._describe_numba(version)
