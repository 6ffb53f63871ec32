"""What the host code asks of the device: copies, allocations, launches and synchronisations."""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._core.arrays import is_on_device
from gpugraph._dispatch import self_check
from gpugraph.gpu import runtime, sources
from gpugraph.gpu.transfer import upload
from gpugraph.jobs import JOBS
from tests.support.graphs import from_rows, g1


def test_the_self_check_runs_every_kernel(launched):
    for job in (job for job in JOBS if job.kernels):
        self_check.check_kernels(job, self_check.ALL_TYPES)
    assert set(launched) == {
        name for each in sources.modules() for name in sources.entry_names(sources.source_of(each))
    }


def test_results_of_device_input_stay_there(gpu):
    host = from_rows("5 7 3, 7 9 1, 5 9 2, 11 12 4")
    graph = gg.Graph.from_edges(*map(upload, host.columns().values()))
    for device in ("auto", "gpu", "cpu"):
        forest, found = gg.minimum_spanning_tree(graph, device), gg.connected_components(graph, device)
        paths, pruned = gg.shortest_paths(graph, 5, device), gg.prune(graph, device=device)
        arrays = [graph.labels, forest.edge_ids, forest.component_sizes, forest.component_weights, found.labels]
        assert all(map(is_on_device, [*arrays, paths.distances, paths.predecessors, pruned.edge_ids, pruned.graph.u]))
        assert [x.tolist() for x in arrays] == [[5, 7, 9, 11, 12], [1, 2, 3], [3, 2], [3, 4], [0, 0, 0, 1, 1]]
        assert (forest.total_weight, paths.path_to(7)[-1], paths.max_distance) == (7, 7, 3)
        assert forest.stats["device"] == ("cpu" if device == "cpu" else "gpu")


def test_bad_device_arrays_are_named(gpu):
    ids = upload(np.array([0, 1], np.int32))
    with pytest.raises(gg.InputError, match=r"w\[1\] is NaN"):
        gg.Graph.from_edges(ids, ids, upload(np.array([1, np.nan])))
    with pytest.raises(gg.InputError, match=r"u\[1\] is 1, out of range"):
        gg.Graph.from_edges(ids, ids, num_vertices=1)
    with pytest.raises(gg.InputError, match="one place"):
        gg.Graph.from_edges(ids, [0, 1])


def test_strided_device_arrays_are_made_contiguous(gpu):
    both = upload(np.array([0, 1, 1, 2, 2, 0], np.int32))
    assert gg.minimum_spanning_tree(gg.Graph.from_edges(both[::2], both[1::2]), gpu).edge_ids.tolist() == [0, 1]


def test_device_arrays_are_not_copied(emulator, dense):
    u, v, w = map(upload, (dense.u, dense.v, dense.w))
    emulator.uploaded_bytes = 0
    graph = gg.Graph.from_edges(u, v, w)
    gg.minimum_spanning_tree(graph, "gpu")
    assert graph.u is u and graph.v is v and graph.w is w
    assert emulator.uploaded_bytes < u.nbytes / 20


def test_an_unweighted_graph_gets_no_array_of_weights(emulator, usage, dense):
    plain = dense.with_edges(dense.u, dense.v, None)
    tied = dense.with_edges(dense.u, dense.v, np.ones_like(dense.w))
    m = dense.num_edges

    def peak_and_upload(solve, graph):
        usage.peak_bytes = emulator.uploaded_bytes = 0
        solve(graph.with_edges(graph.u, graph.v, graph.w))
        return usage.peak_bytes, emulator.uploaded_bytes

    for solve, weight_arrays in [
        (lambda graph: gg.minimum_spanning_tree(graph, "gpu"), 1),
        (lambda graph: gg.shortest_paths(graph, 0, "gpu"), 3),  # the edges' and, in both directions, the arcs'
    ]:
        (peak, uploaded), (tied_peak, _) = peak_and_upload(solve, plain), peak_and_upload(solve, tied)
        assert uploaded < 8.5 * m and tied_peak - peak > 0.99 * 4 * m * weight_arrays
    assert peak_and_upload(lambda graph: gg.prune(graph, device="gpu"), plain) == (0, 0)

    on_device = plain.to_device()
    forest = gg.minimum_spanning_tree(on_device)
    assert forest.num_components == len(forest.component_sizes)
    emulator.uploaded_bytes = usage.allocations = 0
    assert on_device.columns()["weight"].sum() == m and not usage.allocations
    assert forest.component_weights.tolist() == [dense.num_vertices - 1] and not emulator.uploaded_bytes


def test_a_blocks_own_frontier_overflows_into_the_shared_one(gpu):
    spokes = np.arange(1, 6001)
    graph = gg.Graph.from_edges(np.r_[0 * spokes, spokes], np.r_[spokes, spokes + 6000], np.zeros(12_000, np.int32))
    assert gg.shortest_paths(graph, 0, gpu).num_reached == 12_001


def test_a_long_path_takes_far_fewer_launches_than_hops(gpu):
    ends = np.arange(3000)
    paths = gg.shortest_paths(gg.Graph.from_edges(ends, ends + 1), 0, gpu)
    assert paths.max_distance == 3000 and paths.stats["launches"] < 1000


def test_pruning_visits_an_edge_at_most_eight_times(gpu, dense):
    assert gg.prune(dense, device=gpu).stats["edges_scanned"] <= 8 * dense.num_edges


def test_a_gpu_that_is_not_there_is_named(gpu, cli):
    count = runtime.array_module().cuda.runtime.getDeviceCount()
    known = "only gpu:0" if count == 1 else f"gpu:0 to gpu:{count - 1}"
    with pytest.raises(gg.DeviceError, match=f"there is no gpu:{count}: this process sees {known}"):
        gg.minimum_spanning_tree(g1(), f"gpu:{count}")
    for wrong in ("gpu:", "gpu:-1", "cpu:0", "gpu:one", 1):
        with pytest.raises(gg.InputError, match="unknown device"):
            gg.minimum_spanning_tree(g1(), wrong)
        assert cli("mst", "absent.txt", "--device", wrong)[0] == 2
    with pytest.raises(gg.InputError, match="to_device takes"):
        g1().to_device(device="cpu")
    code, _, err = cli("mst", "absent.txt", "--device", "gpu:77")
    assert code == 1 and "there is no gpu:77" in err
