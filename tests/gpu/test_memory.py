"""A device that runs out of memory, under each allocator that CuPy may have."""

from contextlib import suppress

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import components
from gpugraph._dispatch import trust
from gpugraph.gpu import runtime


def limited_allocator(cupy, most_bytes, refuse):
    """It takes its memory at once and hides that from CuPy, as RMM's pool does. Beyond that, it calls `refuse`."""
    pool = cupy.cuda.MemoryPool()
    pool.set_limit(most_bytes)
    pool.malloc(most_bytes)

    def allocate(size):
        with suppress(cupy.cuda.memory.OutOfMemoryError):
            return pool.malloc(size)
        refuse()

    return allocate


def refuse_as_rmm():
    raise MemoryError("std::bad_alloc: out_of_memory: RMM failure: Maximum pool size exceeded")


def refuse_as_cuda():
    runtime.array_module().cuda.Memory(2 * runtime.total_bytes())


@pytest.fixture(params=["CuPy's pool", "RMM's pool", "no pool"])
def limit_memory(request, instruments):
    """Leave that many bytes, on a device that is much larger. A real one is shared, so it gets a limit on its pool."""
    cupy, held = runtime.array_module(), []

    def limit(size):
        size = size // 512 * 512
        runtime.release_unused_memory()
        if instruments:
            instruments.capacity = instruments.allocated[0] + size + 2**25
            held.append(cupy.cuda.Memory(2**25))
        if request.param == "RMM's pool":
            cupy.cuda.set_allocator(limited_allocator(cupy, size, refuse_as_rmm))
        elif request.param == "no pool":
            cupy.cuda.set_allocator(None if instruments else limited_allocator(cupy, size, refuse_as_cuda))
        elif not instruments:
            pool = cupy.cuda.MemoryPool()  # the default one may have free space beside an earlier test's array
            pool.set_limit(size)
            cupy.cuda.set_allocator(pool.malloc)

    return limit


def test_a_graph_beyond_the_device_goes_through_in_chunks(limit_memory, dense):
    limit_memory(11 * dense.num_edges)
    for weights in (dense.w, dense.w % 3, None):
        graph = dense.with_edges(dense.u, dense.v, weights)
        forest = gg.maximum_spanning_tree(graph, "gpu")
        assert np.array_equal(forest.edge_ids, gg.maximum_spanning_tree(graph, "cpu").edge_ids)
        assert forest.stats["chunks"] > 1


def test_a_graph_far_beyond_the_whole_device_is_not_tried_whole(instruments, dense, monkeypatch):
    monkeypatch.setattr("gpugraph.gpu.boruvka.total_bytes", lambda: 11 * dense.num_edges)
    if instruments:
        instruments.capacity = instruments.allocated[0] + 11 * dense.num_edges
        instruments.reported_free = 2**40
    forest = gg.minimum_spanning_tree(dense, "gpu")
    assert np.array_equal(forest.edge_ids, gg.minimum_spanning_tree(dense, "cpu").edge_ids)
    assert "upload" not in forest.stats["seconds"]


def test_components_go_through_in_chunks(limit_memory, dense):
    limit_memory(3 * dense.num_edges)
    found = gg.connected_components(dense, "gpu")
    assert found.count == 1 and 1 < found.stats["chunks"] <= 8


def test_a_graph_that_fits_is_not_chunked_though_no_memory_shows_as_free(instruments, limit_memory, dense):
    limit_memory(24 * dense.num_edges)
    if instruments:
        instruments.reported_free = 0
    assert gg.minimum_spanning_tree(dense, "gpu").stats["chunks"] == 1
    assert gg.connected_components(dense, "gpu").stats["chunks"] == 1


@pytest.mark.parametrize(
    "solve",
    [
        gg.minimum_spanning_tree,
        gg.connected_components,
        gg.prune,
        lambda graph, **on: gg.shortest_paths(graph, 0, **on),
    ],
)
def test_out_of_memory_falls_back_only_under_auto(limit_memory, dense, any_size, solve):
    assert solve(gg.generate("grid", vertices=9)).stats["device"] == "gpu"
    limit_memory(8 * dense.num_vertices)
    with pytest.warns(gg.GraphWarning, match="using the CPU: the GPU is out of memory"):
        stats = solve(dense).stats
    assert stats["device"] == "cpu" and "gpu_attempt" in stats["seconds"]
    with pytest.raises(gg.DeviceError, match="out of memory"):
        solve(dense, device="gpu")


def test_more_edges_than_one_pass_can_count_are_chunked(gpu, dense, monkeypatch):
    monkeypatch.setattr("gpugraph.gpu.boruvka.MAX_EDGES", dense.num_edges // 2)
    forest = gg.minimum_spanning_tree(dense.to_device(), "gpu")
    assert forest.stats["chunks"] > 1
    assert np.array_equal(forest.edge_ids.get(), gg.minimum_spanning_tree(dense, "cpu").edge_ids)


def test_edges_that_do_not_fit_stay_on_the_host_and_go_in_chunks(limit_memory, cli_json, dense, tmp_path):
    gg.write(dense, tmp_path / "g.arrow")
    limit_memory(11 * dense.num_edges)
    record = cli_json("mst", tmp_path / "g.arrow", "--device", "gpu")
    assert record["stats"]["chunks"] > 1
    assert record["total_weight"] == gg.minimum_spanning_tree(dense, "cpu").total_weight


def test_a_self_check_that_ran_out_of_memory_is_tried_again(limit_memory, any_size):
    limit_memory(4096)
    with pytest.warns(gg.GraphWarning, match="using the CPU: the GPU is out of memory"):
        assert gg.connected_components(([0], [1])).stats["device"] == "cpu"
    assert not trust.has_passed(components.JOB, 0)
    limit_memory(2**27)
    assert gg.connected_components(([0], [1])).stats["device"] == "gpu" and trust.has_passed(components.JOB, 0)
