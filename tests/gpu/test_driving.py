"""What the host code asks of the device: copies, allocations, launches and synchronisations."""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import selfcheck
from gpugraph.arrays import is_on_device
from gpugraph.gpu import sources
from gpugraph.gpu.transfer import upload
from tests.support.graphs import from_rows, rows_of


def test_the_self_check_runs_every_kernel(launched):
    for module in sources.KERNELS:
        selfcheck.check_kernels(module, selfcheck.ALL_TYPES)
    assert set(launched) == {name for names in sources.KERNELS.values() for name in names}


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


@pytest.mark.parametrize("ids", [[0, 1, 2], [1, 3, 4], [-5, 2**40, 7], np.array([2**64 - 1, 0, 1], np.uint64)])
def test_labels_are_numbered_on_the_device(gpu, ids):
    u, v = np.asarray(ids), np.roll(ids, 1)
    assert rows_of(gg.Graph.from_edges(upload(u), upload(v))) == rows_of(gg.Graph.from_edges(u, v))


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
