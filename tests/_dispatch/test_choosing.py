"""What `auto` picks, what starting a GPU costs, and what is remembered of it."""

import multiprocessing
import re
import sys
import threading
import time

import pytest

import gpugraph as gg
from gpugraph import components, mst
from gpugraph._dispatch import costs, self_check, startup, trust
from gpugraph.cli import steps
from gpugraph.gpu import driver, runtime, sources
from tests.support.cli import run_python, strict_json
from tests.support.graphs import from_rows
from tests.support.paths import ROOT

TOWNS = ROOT / "examples" / "towns.csv"


@pytest.fixture(autouse=True)
def compiled_code_is_loaded(monkeypatch):
    """Otherwise the CPU's expected time would depend on which tests have run."""
    monkeypatch.setattr(costs, "_LOAD_SECONDS", 0)


def device_taken(solve=gg.connected_components):
    return solve(from_rows("0 1 1, 1 2 2")).stats["device"]


@pytest.fixture
def checks(gpu, monkeypatch):
    """The self-checks that are run."""
    run, check = [], self_check.check_kernels
    monkeypatch.setattr(self_check, "check_kernels", lambda job, dtypes: (run.append(job.name), check(job, dtypes)))
    return run


def test_auto_keeps_small_graphs_on_the_cpu(has_launched, monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    assert gg.minimum_spanning_tree(graph).stats["device"] == "cpu" and not has_launched()
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "2")
    assert gg.minimum_spanning_tree(graph).stats["device"] == "gpu"
    assert gg.minimum_spanning_tree(graph, algorithm="kruskal").stats["device"] == "cpu"


def test_a_gpu_that_is_passed_over_is_named_with_both_estimates(has_launched, cli, cli_json, monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    for result in (gg.minimum_spanning_tree(graph), gg.prune(graph), gg.shortest_paths(graph, 0, cutoff=1)):
        said = result.stats["gpu_passed_over"]
        assert said["cpu_seconds"] < 0.001 and said["gpu_seconds"] > costs.SELF_CHECK_SECONDS and not said["measured"]
        assert "`device='gpu'`" in said["reason"] and "doctor" in said["reason"]
    assert re.search(
        r"(?m)^GPU +not used: .*0.000 s on the CPU, and 4.5\d+ s on the GPU .*--device gpu", cli("mst", TOWNS)[1]
    )
    assert "--device gpu" in cli_json("components", TOWNS)["stats"]["gpu_passed_over"]["reason"]
    assert not has_launched() and "gpu_passed_over" not in gg.minimum_spanning_tree(graph, "cpu").stats
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "9")
    assert "the 9 edges of GPUGRAPH_GPU_MIN_EDGES" in gg.connected_components(graph).stats["gpu_passed_over"]["reason"]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    startup.forget_devices()
    assert "gpu_passed_over" not in gg.minimum_spanning_tree(graph).stats


def test_saying_so_starts_no_driver(gpu, monkeypatch, tmp_path):
    (tmp_path / "nvidia0").touch()
    monkeypatch.setattr(driver, "_DEVICE_FILES", [str(tmp_path / "nvidia[0-9]*")])
    monkeypatch.setattr(driver, "query_driver", None)
    monkeypatch.setattr(runtime, "array_module", None)
    assert "gpu_passed_over" in gg.minimum_spanning_tree(from_rows("0 1 1")).stats


def test_measured_times_decide_and_a_damaged_record_does_not(gpu):
    def takes_gpu():
        startup.forget_devices()
        with gg.use_threads(64):
            return startup.would_pay(mst.JOB, costs.seconds_saved(mst.JOB, 35_000_000, True))

    assert device_taken(lambda graph: gg.minimum_spanning_tree(graph.to_device())) == "gpu" and not takes_gpu()
    record = costs.keep(
        costs.Costs(
            0.1,
            0.1,
            64,
            {"forest": costs.EdgeCosts(30, 9, 1, 1)},
            costs.known_costs().points,
        )
    )
    assert takes_gpu()
    record.write_text(record.read_text()[:50])
    assert not takes_gpu()


def test_start_up_counts_only_while_it_is_still_to_pay(has_launched):
    def takes_gpu(edges):
        with gg.use_threads(2):
            return startup.auto_takes_gpu(mst.JOB, costs.seconds_saved(mst.JOB, edges, True), None)

    assert not takes_gpu(14_000_000) and not takes_gpu(180_000_000) and not has_launched()
    assert takes_gpu(900_000_000)
    assert takes_gpu(14_000_000) and not takes_gpu(900_000)
    startup.forget_devices()  # as a new process, which finds the pass on disk
    assert not takes_gpu(14_000_000) and takes_gpu(180_000_000)
    startup.forget_devices()
    assert [takes_gpu(14_000_000) for _ in range(6)] == [False] * 4 + [True] * 2  # repeated losses add up


def test_a_mid_size_run_does_not_even_import_cupy(gpu_process, tmp_path):
    gg.write(gg.generate("grid", edges=1_200_000), tmp_path / "g.txt")
    done = run_python("-X", "importtime", *gpu_process, "gpugraph", "mst", tmp_path / "g.txt", "--json")
    assert strict_json(done.stdout)["device"] == "cpu" and "numpy" in done.stderr and "cupy" not in done.stderr


def test_a_machine_without_a_gpu_never_imports_cupy():
    code = "import sys, gpugraph as gg; gg.connected_components(([0], [1])); print('cupy' in sys.modules)"
    done = run_python("-c", code, env={"GPUGRAPH_GPU_MIN_EDGES": "0", "CUDA_VISIBLE_DEVICES": ""})
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_the_self_check_and_a_gpu_solve_need_no_numba(gpu_process, tmp_path):
    (tmp_path / "solve.py").write_text(
        "import sys, gpugraph as gg\n"
        "graph = gg.Graph.from_edges([0], [1], num_vertices=2)\n"
        "print(gg.connected_components(graph).stats['device'], 'numba' in sys.modules)"
    )
    env = {"GPUGRAPH_GPU_MIN_EDGES": "0", "PYTHONPATH": str(tmp_path)}
    assert [run_python(*gpu_process, "solve", env=env).stdout for _ in range(2)] == ["gpu False\n"] * 2


@pytest.mark.parametrize("change", [None, "gpu", "driver", "cupy", "kernels", "code"])
def test_a_pass_holds_for_one_gpu_driver_cupy_and_kernel_text(checks, any_size, monkeypatch, change):
    assert device_taken() == "gpu"
    startup.forget_devices()
    machine = driver.query_driver()
    if change == "gpu":
        monkeypatch.setattr(driver, "query_driver", lambda: machine._replace(gpus=(driver.Gpu("another", (8, 6)),)))
    elif change == "driver":
        monkeypatch.setattr(driver, "query_driver", lambda: machine._replace(version=machine.version + 10))
    elif change == "cupy":
        monkeypatch.setattr(runtime, "installed_cupy", lambda: {"cupy-cuda12x": "99"})
    elif change == "code":
        monkeypatch.setattr(trust, "code_fingerprint", lambda: "other")
    elif change == "kernels":
        monkeypatch.setattr(sources, "source_of", lambda name, text=sources.source_of: text(name) + "\n")
    assert device_taken() == "gpu" and checks == ["components"] * (2 if change else 1)


def test_a_wrong_answer_is_not_kept_on_disk_and_withdraws_a_pass(checks, any_size, monkeypatch, own_cache):
    assert device_taken() == "gpu"
    monkeypatch.setattr(self_check.np, "array_equal", lambda *arrays: False)
    with pytest.raises(gg.DeviceError, match="wrong answer"):
        startup.run_self_check(components.JOB)
    with pytest.warns(gg.GraphWarning, match="wrong answer"):
        assert device_taken() == "cpu"
    assert len(checks) == 2 and not list(own_cache.glob("*/*"))


def test_a_cache_that_cannot_be_written_costs_only_the_check(checks, any_size, monkeypatch):
    monkeypatch.setenv("GPUGRAPH_CACHE", str(TOWNS))
    assert [device_taken(), device_taken()] == ["gpu", "gpu"] and checks == ["components"]


@pytest.mark.parametrize("asked", ["auto", "gpu"])
def test_the_command_line_starts_the_gpu_while_it_reads(checks, any_size, cli_json, monkeypatch, asked):
    reading, loaded, load, read = threading.Event(), threading.Event(), startup.load_kernels, steps.read_with_options

    def load_during_the_read(job):
        assert reading.wait(30)
        load(job)
        loaded.set()

    def read_during_the_load(*arguments, **options):
        reading.set()
        assert loaded.wait(30)
        return read(*arguments, **options)

    monkeypatch.setattr(startup, "load_kernels", load_during_the_read)
    monkeypatch.setattr(steps, "read_with_options", read_during_the_load)
    assert cli_json("components", TOWNS, "--device", asked)["device"] == "gpu"
    assert checks == ["components"] * (asked == "auto")


@pytest.mark.parametrize(("name", "is_started"), [("g.txt", False), ("g.arrow", True)])
def test_sparing_numba_starts_the_gpu_only_if_the_reader_does_not_load_it(cli, monkeypatch, tmp_path, name, is_started):
    savings = []
    monkeypatch.setattr(costs, "_LOAD_SECONDS", 9)
    monkeypatch.setattr(costs, "must_load_compiled_code", lambda size: size > 100)
    monkeypatch.setattr(steps, "guess_edge_count", lambda name: 2_000_000)
    monkeypatch.setattr(steps, "start_in_background", lambda job, request, saved, free: savings.append(saved))
    gg.write(from_rows("0 1 1, 1 2 2"), tmp_path / name)
    assert cli("mst", tmp_path / name)[0] == 0 and [saved > costs.OVERLAP_SECONDS for saved in savings] == [is_started]


def test_a_failed_read_does_not_wait_for_the_gpu_or_crash_beside_it(gpu_process, saved):
    done = run_python(*gpu_process, "gpugraph", "mst", saved("0 1 1 / 1 2 x"), "--device", "gpu")
    assert done.returncode == 2 and done.stderr.splitlines()[-1].startswith("gpugraph: error:")


def test_seconds_account_for_the_whole_call_and_the_whole_command(device, any_size, cli_json, monkeypatch, tmp_path):
    now = [0.0]

    def taking(seconds, function):
        def slowed(*arguments, **options):
            now[0] += seconds
            return function(*arguments, **options)

        return slowed

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(startup, "judge_gpu", taking(3, lambda *arguments: "taken" if device == "gpu" else "slower"))
    monkeypatch.setattr(startup, "_seconds_to_check", lambda job: costs.SELF_CHECK_SECONDS * 1e999)
    monkeypatch.setattr(mst, "sum_at", taking(5, mst.sum_at))
    monkeypatch.setattr(steps, "read_with_options", taking(7, steps.read_with_options))
    assert sum(gg.minimum_spanning_tree(from_rows("0 1 1")).stats["seconds"].values()) == 3
    seconds = cli_json("mst", TOWNS)["seconds"]
    assert {name: spent for name, spent in seconds.items() if spent} == {"startup": 3, "read": 7, "other": 5}


def test_an_emulators_seconds_are_not_passed_off_as_a_gpus(emulator, cli, cli_json):
    assert "seconds       not shown for an emulated GPU" in cli("mst", TOWNS, "--device", "gpu")[1]
    record = cli_json("mst", TOWNS, "--device", "gpu", "--max-memory", "1G")
    assert record["stats"]["emulated"] and "the GPU is emulated" in record["notices"][-1]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_falls_back(gpu, any_size):
    assert device_taken() == "gpu"

    def solve():
        with pytest.warns(gg.GraphWarning, match="using the CPU: .*forked.*'spawn'") as notices:
            assert [device_taken(), device_taken(gg.minimum_spanning_tree)] == ["cpu", "cpu"]
        assert len(notices) == 1
        with pytest.raises(gg.DeviceError, match="forked"):
            gg.connected_components(from_rows("0 1 1"), "gpu")

    child = multiprocessing.get_context("fork").Process(target=solve, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0 and device_taken() == "gpu"


def test_missing_headers_give_one_notice_with_the_remedy(gpu, recompiled, any_size, monkeypatch):
    monkeypatch.setattr(sources, "source_of", lambda module: '#include "absent/cuda_fp16.h"')
    with pytest.warns(gg.GraphWarning, match="cuda_fp16.h.*'cuda1[23]' extra") as notices:
        for solve in (gg.minimum_spanning_tree, gg.minimum_spanning_tree, gg.connected_components):
            assert device_taken(solve) == "cpu"
    assert len(notices) == 1


@pytest.mark.parametrize("present", [0, 1])
def test_without_cupy_only_a_machine_with_a_gpu_gets_a_notice(monkeypatch, any_size, recwarn, request, present):
    request.addfinalizer(startup.forget_devices)
    startup.forget_devices()
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(driver, "query_driver", lambda: driver.Driver(12090, (driver.Gpu("A100", (8, 0)),) * present))
    assert device_taken() == "cpu"
    assert ["'cuda12'" in str(notice.message) for notice in recwarn] == [True] * present
    with pytest.raises(gg.DeviceError, match="a GPU is present" if present else "no NVIDIA GPU"):
        gg.minimum_spanning_tree(from_rows("0 1 1"), "gpu")


@pytest.mark.parametrize("threads", [1, 2, 16])
def test_auto_expects_the_gpu_to_win_on_points_only_in_many_dimensions(threads, monkeypatch):
    flattering = costs.known_costs()._replace(points=costs.known_costs().points._replace(gpu_few=1))
    for known in (costs.known_costs(), flattering):
        monkeypatch.setattr(costs, "known_costs", lambda known=known: known)
        with gg.use_threads(threads):
            cases = [(10**8, 2, True), (10**6, 384, False), (900, 384, False)]
            few, many, small = (costs.expectation_for_points(*case) for case in cases)
        assert few.seconds_saved == small.seconds_saved == 0 and many.seconds_saved > 60
