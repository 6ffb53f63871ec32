"""Kernels and launches broken on purpose. Each must be caught."""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import selfcheck
from gpugraph.gpu import runtime, sources


@pytest.fixture
def break_kernel(stand_in, recompiled, monkeypatch):
    def replace(module, right, wrong):
        source = sources.source_of(module)
        assert right in source
        monkeypatch.setattr(sources, "source_of", lambda name: source.replace(right, wrong))

    return replace


@pytest.mark.parametrize(
    ("module", "right", "wrong"),
    [
        ("boruvka", "if (bid < held) atomicMin(best, bid);", "if (held == NO_BID) atomicMin(best, bid);"),
        ("boruvka", "ours < theirs : bid < held", "ours < theirs : bid > held"),
        ("components", "if (run) atomicAdd(sizes + current, run);", ""),
        ("pruning", "lighter[a] >= 2", "lighter[a] >= 1"),
        ("paths", "from < to || rank[tail] < rank[head]", "from <= to"),
    ],
)
def test_a_wrong_kernel_fails_the_self_check(break_kernel, module, right, wrong):
    break_kernel(module, right, wrong)
    with pytest.raises(gg.DeviceError, match="wrong answer"):
        selfcheck.check_kernels(module)


def test_auto_and_doctor_and_verify_notice_a_wrong_kernel(break_kernel, monkeypatch, cli, tmp_path):
    break_kernel("boruvka", "chosen[edge] = 1;", "chosen[edge] = edge > 9;")
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "0")
    graph = gg.generate("grid", vertices=100)
    with pytest.warns(gg.GraphWarning, match="using the CPU.*wrong answer"):
        assert gg.minimum_spanning_tree(graph).stats["device"] == "cpu"
    code, out, _ = cli("doctor")
    assert code == 1 and "wrong answer" in out
    gg.write(graph, tmp_path / "g.tsv")
    code, out, err = cli("mst", tmp_path / "g.tsv", "--device", "gpu", "--verify", "-o", tmp_path / "forest.tsv")
    assert (code, out) == (1, "") and "differs from heap Kruskal" in err
    assert not (tmp_path / "forest.tsv").exists()


def test_a_write_past_the_end_is_caught(break_kernel):
    break_kernel("components", "is_root[vertex] =", "is_root[vertex + 1] =")
    with pytest.raises(IndexError, match="read_roots wrote past an end of argument 3"):
        gg.connected_components(gg.Graph.from_edges([0], [1]), "gpu")


def test_wrong_launches_are_refused(stand_in):
    gpu = runtime.Launcher("components")
    ids = gpu.xp.arange(4, dtype=np.int32)
    for arguments, message in [
        ((ids, ids, 4), "takes 4 arguments, not 3"),
        ((ids, ids, np.int32(4), ids), "must be int64, not int32"),
        ((ids, ids, 4.0, ids), "must be int64, not float64"),
        ((ids.get(), ids, 4, ids), "must be a device array"),
        ((ids.astype(np.int64), ids, 4, ids), "must hold int32, not int64"),
        ((ids[::2], ids, 2, ids), "is strided"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            gpu.launch("propagate_labels", 4, *arguments)
    assert not stand_in.launches


def test_device_memory_is_poisoned_and_stays_on_the_device(stand_in):
    fresh = runtime.array_module().empty(4, np.uint8)
    assert fresh.tolist() == [0xA5] * 4
    with pytest.raises(TypeError, match="Implicit conversion"):
        np.asarray(fresh)
