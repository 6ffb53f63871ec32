"""What `doctor` measures and reports. Where a test pretends that the emulator is hardware, its times go nowhere."""

import json
import math
import re
import shutil
import signal
import sys
import tomllib
from types import SimpleNamespace

import pytest

import gpugraph as gg
from gpugraph import jobs, mst
from gpugraph._dispatch import costs, startup
from gpugraph.cli import doctor
from gpugraph.compare import calibration, device_times, evidence
from gpugraph.generators.shapes import SHAPES
from gpugraph.gpu import runtime, sources
from gpugraph.jobs import JOBS, gpu_graph_jobs, job_named
from gpugraph.points import methods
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
    trials = [*calibration.Calibration(0.01).trials, *evidence.further_trials(0.01, 0.01)]
    sizes = {trial.input.name: trial.input.whole.num_vertices for trial in trials if trial.job == "forest"}
    assert min(sizes.values()) >= 0.01 * 14 * 132 * 2048, sizes  # for each thread that it holds at once


def test_every_job_is_timed_once_before_any_is_timed_again_and_has_work_to_do():
    trials = calibration.Calibration(0.05).trials
    names = [*(job.name for job in gpu_graph_jobs()), "points", "neighbors"]
    first = {trial.job: trial.input.whole for trial in trials[: len(names)]}
    assert list(first) == names
    assert gg.triangles(first["triangles"]).count > first["triangles"].num_edges / 2
    assert gg.core_numbers(first["cores"]).max_core > 15
    assert methods._choose(methods.Task(first["neighbors"], None, None), has_products=True) == "products"


def test_the_cpu_does_a_job_once_and_nothing_is_verified(timed_gpu, monkeypatch):
    solved, solve = [], mst.spanning_forest
    monkeypatch.setattr(mst, "spanning_forest", lambda *given, **more: solved.append(given) or solve(*given, **more))
    monkeypatch.setattr(gg.SpanningForest, "verify", None)
    measured, trial = device_times.DeviceTimes(["cpu", "gpu"], math.inf), calibration.Calibration(1e-3).trials[0]
    measured.measure([trial, trial], lambda: None)
    devices = [device for graph, _, device, *_ in solved if graph.num_edges == trial.input.whole.num_edges]
    assert devices.count("cpu") == 1 and measured.times["livejournal", "forest"].gpu.by_kernel["hook_vertices"]


def test_a_report_has_every_part(timed_gpu, cli_json, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylibcugraph", None)
    assert cli_json("doctor", "--report", tmp_path / "r.md", *TINY)["ok"]
    text = (tmp_path / "r.md").read_text()
    sections = ["Machine", "Software", "Times", "Kernels", "Calibration", "Repeated checks"]
    assert re.findall("(?m)^## (.*)", text) == sections
    rows = [(graph, job) for graph in ("youtube", "grid", "livejournal", *SHAPES) for job in ("forest", "pruning")]
    seconds = r"\| [\d.]+ m?s "
    for graph, job in [*rows, ("star", "paths"), ("rising path", "paths"), ("planted", "triangles")]:
        cells = rf"({seconds}){{2}}\| [\d.]+x ({seconds}){{4}}\| (not installed|it has no pruning)"
        assert re.search(rf"(?m)^\| {graph} \| [\d,]+ \| {job} {cells} \|$", text), (graph, job)
    assert "| blobs in a plane | points | search_tiles" in text and "| embeddings | neighbors | filter_pairs" in text
    assert "| youtube | forest | hook_vertices | 1 |" in text and "did not get beyond" not in text


def test_a_report_tells_of_wrong_answers(emulator, quick, recompiled, cli, monkeypatch, tmp_path):
    source_of = sources.source_of
    monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace("lighter[a] >= 2", "false"))
    monkeypatch.setattr(jobs, "JOBS", [job_named("pruning")])
    code, _, err = cli("doctor", "--report", tmp_path / "r.md", *TINY)
    text = (tmp_path / "r.md").read_text()
    assert code == 1 and "failed its check" in err and "| pruning | WRONG in 2 of 2 runs |" in text
    assert "pruning on grid FAILED: the GPU gave another answer" in text


def test_nothing_is_begun_after_the_time_limit(timed_gpu, launched, cli, cli_json, monkeypatch, tmp_path):
    code, out, err = cli("doctor", "--time-limit", 1e-9, "--report", tmp_path / "r.md", *TINY)
    checks = sum(bool(job.kernels) for job in JOBS)
    assert code == 1 and out.count("left out for lack of time") == checks and "raise --time-limit" in err
    assert "| pruning | left out for lack of time |" in (tmp_path / "r.md").read_text()
    monkeypatch.setattr(doctor, "_check", lambda *arguments: "ok")
    record = cli_json("doctor", "--time-limit", 1e-9, *TINY)
    assert "timings" not in record and "raise --time-limit" in record["notices"][0] and not launched
    assert cli("doctor", "--time-limit", "nan")[0] == 2


def test_a_report_that_left_out_a_timing_is_no_pass(cli, tmp_path):
    code, _, err = cli("doctor", "--time-limit", 1e-9, "--report", tmp_path / "r.md", *TINY)
    assert code == 1 and "raise --time-limit" in err
    assert "forest on grid was left out for lack of time" in (tmp_path / "r.md").read_text()


@pytest.mark.parametrize(
    ("ending", "target"), [(signal.SIGTERM, "r.md"), (signal.SIGKILL, "r.md"), (signal.SIGTERM, "-")]
)
@pytest.mark.parametrize(
    ("during", "kept"), [("sections_of", "| Kernels for paths |"), ("further_trials", "| forest |")]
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
