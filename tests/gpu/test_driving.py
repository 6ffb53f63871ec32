"""What the host code asks of the device: copies, memory, synchronisations, and what it does when they fail."""

import sys

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import devices, selfcheck
from gpugraph.arrays import is_on_device
from gpugraph.gpu import runtime, sources
from tests.support.graphs import from_rows, rows_of


@pytest.fixture(scope="module")
def dense():
    return gg.generate("livejournal", 0.01)


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "0")


def test_the_self_check_runs_every_kernel(launched):
    for module in sources.KERNELS:
        selfcheck.check_kernels(module, selfcheck.ALL_TYPES)
    assert set(launched) == {name for names in sources.KERNELS.values() for name in names}


def test_results_of_device_input_stay_there(gpu):
    host = from_rows("5 7 3, 7 9 1, 5 9 2, 11 12 4")
    graph = gg.Graph.from_edges(*map(runtime.upload, host.columns().values()))
    for device in ("auto", "gpu", "cpu"):
        forest, found = gg.minimum_spanning_tree(graph, device), gg.connected_components(graph, device)
        paths, pruned = gg.shortest_paths(graph, 5, device), gg.prune(graph, device=device)
        arrays = [graph.labels, forest.edge_ids, forest.component_sizes, forest.component_weights, found.labels]
        assert all(map(is_on_device, [*arrays, paths.distances, paths.predecessors, pruned.edge_ids, pruned.graph.u]))
        assert [x.tolist() for x in arrays] == [[5, 7, 9, 11, 12], [1, 2, 3], [3, 2], [3, 4], [0, 0, 0, 1, 1]]
        assert (forest.total_weight, paths.path_to(7)[-1], paths.max_distance) == (7, 7, 3)
        assert forest.stats["device"] == ("cpu" if device == "cpu" else "gpu")


@pytest.mark.parametrize("ids", [[0, 1, 2], [1, 3, 4], [-5, 2**40, 7], np.array([2**64 - 1, 0, 1], np.uint64)])
def test_labels_are_numbered_on_the_device(gpu, ids):
    u, v = np.asarray(ids), np.roll(ids, 1)
    assert rows_of(gg.Graph.from_edges(runtime.upload(u), runtime.upload(v))) == rows_of(gg.Graph.from_edges(u, v))


def test_bad_device_arrays_are_named(gpu):
    ids = runtime.upload(np.array([0, 1], np.int32))
    with pytest.raises(gg.InputError, match=r"w\[1\] is NaN"):
        gg.Graph.from_edges(ids, ids, runtime.upload(np.array([1, np.nan])))
    with pytest.raises(gg.InputError, match=r"u\[1\] is 1, out of range"):
        gg.Graph.from_edges(ids, ids, num_vertices=1)
    with pytest.raises(gg.InputError, match="one place"):
        gg.Graph.from_edges(ids, [0, 1])


def test_strided_device_arrays_are_made_contiguous(gpu):
    both = runtime.upload(np.array([0, 1, 1, 2, 2, 0], np.int32))
    assert gg.minimum_spanning_tree(gg.Graph.from_edges(both[::2], both[1::2]), gpu).edge_ids.tolist() == [0, 1]


def test_device_arrays_are_not_copied(emulator, dense):
    u, v, w = map(runtime.upload, (dense.u, dense.v, dense.w))
    emulator.uploaded_bytes = 0
    graph = gg.Graph.from_edges(u, v, w)
    gg.minimum_spanning_tree(graph, "gpu")
    assert graph.u is u and graph.v is v and graph.w is w
    assert emulator.uploaded_bytes < u.nbytes / 20


@pytest.mark.parametrize("name", ["youtube", "livejournal", "grid"])
def test_the_forest_is_frugal(emulator, launched, usage, name):
    graph = gg.generate(name, edges=200_000).to_device()
    emulator.synchronisations = 0
    stats = gg.minimum_spanning_tree(graph, "gpu").stats
    assert (stats["launches"], stats["synchronisations"]) == (len(launched), emulator.synchronisations)
    assert stats["synchronisations"] - 2 <= stats["rounds"]  # the sample before the rounds, and the result after
    assert usage.peak_bytes <= 48 * graph.num_edges


def test_more_rounds_allocate_nothing_more(usage):
    def counts(weights):
        ends = np.arange(len(weights), dtype=np.int32)
        graph = gg.Graph.from_edges(ends, ends + 1, weights).to_device()
        usage.allocations = 0
        return gg.minimum_spanning_tree(graph, "gpu").stats["rounds"], usage.allocations

    positions = np.arange(1, 2**14)
    (few, allocations), (many, more_allocations) = counts(positions), counts(positions & -positions)
    assert (few, many) == (1, 14)
    assert more_allocations == allocations


def test_a_hub_does_not_lengthen_the_search(emulator):
    leaves = np.arange(1, 100_000)
    stats = gg.shortest_paths(gg.Graph.from_edges(np.zeros_like(leaves), leaves, directed=True), 0, "gpu").stats
    assert (stats["rounds"], stats["edges_scanned"]) == (2, len(leaves))


@pytest.mark.parametrize("claims_more", [False, True])
def test_a_graph_beyond_the_device_goes_through_in_chunks(emulator, dense, claims_more):
    emulator.capacity = 11 * dense.num_edges
    emulator.reported_free = 2**40 if claims_more else -1
    for graph in (dense, dense.with_edges(dense.u, dense.v, dense.w % 3), dense.with_edges(dense.u, dense.v, None)):
        forest = gg.maximum_spanning_tree(graph, "gpu")
        assert np.array_equal(forest.edge_ids, gg.maximum_spanning_tree(graph, "cpu").edge_ids)
        assert forest.stats["chunks"] > 1


def test_components_go_through_in_chunks(emulator, dense):
    emulator.capacity = 3 * dense.num_edges
    found = gg.connected_components(dense, "gpu")
    assert found.count == 1 and found.stats["chunks"] > 1


def test_more_edges_than_one_pass_can_count_are_chunked(emulator, dense, monkeypatch):
    monkeypatch.setattr("gpugraph.gpu.forest.MOST_EDGES", dense.num_edges // 2)
    forest = gg.minimum_spanning_tree(dense.to_device(), "gpu")
    assert forest.stats["chunks"] > 1
    assert np.array_equal(forest.edge_ids.get(), gg.minimum_spanning_tree(dense, "cpu").edge_ids)


def test_auto_keeps_small_graphs_on_the_cpu(emulator, monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    assert gg.minimum_spanning_tree(graph).stats["device"] == "cpu" and not any(emulator.launches)
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "2")
    assert gg.minimum_spanning_tree(graph).stats["device"] == "gpu"
    assert gg.minimum_spanning_tree(graph, algorithm="kruskal").stats["device"] == "cpu"


def test_out_of_memory_falls_back_only_under_auto(emulator, dense, any_size):
    gg.minimum_spanning_tree(dense)
    runtime.array_module().get_default_memory_pool().free_all_blocks()
    emulator.capacity = 8 * dense.num_vertices
    with pytest.warns(gg.GraphWarning, match="using the CPU: the GPU is out of memory"):
        assert gg.minimum_spanning_tree(dense).stats["device"] == "cpu"
    with pytest.raises(gg.DeviceError, match="out of memory"):
        gg.minimum_spanning_tree(dense, "gpu")


def test_missing_headers_give_one_notice_with_the_remedy(emulator, recompiled, any_size, monkeypatch):
    monkeypatch.setattr(sources, "source_of", lambda module: '#include "absent/cuda_fp16.h"')
    with pytest.warns(gg.GraphWarning, match="cuda_fp16.h.*'cuda12' or 'cuda13'") as notices:
        for solve in (gg.minimum_spanning_tree, gg.minimum_spanning_tree, gg.connected_components):
            assert solve(from_rows("0 1 1")).stats["device"] == "cpu"
    assert len(notices) == 1


@pytest.mark.parametrize("present", [0, 1])
def test_without_cupy_only_a_machine_with_a_gpu_gets_a_notice(monkeypatch, any_size, recwarn, request, present):
    request.addfinalizer(devices.forget_devices)
    devices.forget_devices()
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(runtime, "driver_devices", lambda: present)
    assert gg.minimum_spanning_tree(from_rows("0 1 1")).stats["device"] == "cpu"
    assert ["'cuda12'" in str(notice.message) for notice in recwarn] == [True] * present
    with pytest.raises(gg.DeviceError, match="a GPU is present" if present else "no NVIDIA GPU"):
        gg.minimum_spanning_tree(from_rows("0 1 1"), "gpu")
