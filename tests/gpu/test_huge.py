"""Graphs whose edges cannot be counted in 32 bits. They are made on the device, and their answers are known.

A small size of each runs on the emulator too, so that these tests are known to be right.
"""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.gpu import runtime
from tests.support.devices import require_memory

pytestmark = pytest.mark.xdist_group("much memory")

HEAD, TAIL = 4096, 16  # edges of the path
BEYOND_INT32 = 2**31 + 2**20


def sizes(*huge):
    return pytest.mark.parametrize("m", [50_000, *(pytest.param(m, marks=pytest.mark.hardware) for m in huge)])


def path_with_a_late_tail(m):
    """A path. Its head is listed over and over, and its tail only in the last positions."""
    xp = runtime.array_module()
    u = xp.empty(m, np.int32)
    whole = m // HEAD * HEAD
    u[:whole].reshape(-1, HEAD)[:] = xp.arange(HEAD, dtype=np.int32)
    u[whole:] = 0
    u[-TAIL:] = xp.arange(HEAD, HEAD + TAIL, dtype=np.int32)
    return gg.Graph(u, u + np.int32(1), None, range(HEAD + TAIL + 1))


@sizes(2**31 - 1, BEYOND_INT32)
def test_the_forest_takes_the_first_copies_and_the_tail(gpu, m):
    """The most edges that one pass takes, and then more, which go in chunks by way of the host."""
    is_chunked = m > 2**31 - 1
    require_memory(on_device=(16 if is_chunked else 11) * m, on_host=9 * m * is_chunked)
    forest = gg.minimum_spanning_tree(path_with_a_late_tail(m), gpu)
    assert forest.edge_ids.tolist() == [*range(HEAD), *range(m - TAIL, m)]
    assert (forest.stats["chunks"] > 1) == is_chunked


@sizes(BEYOND_INT32)
def test_the_tail_joins_the_one_component(gpu, m):
    require_memory(on_device=9 * m)
    assert gg.connected_components(path_with_a_late_tail(m), gpu).sizes.tolist() == [HEAD + TAIL + 1]


@sizes(BEYOND_INT32)
def test_a_search_follows_more_arcs_than_32_bits_can_count(gpu, m):
    """From both ends, and only so far, since each step along the head scans a million arcs."""
    require_memory(on_device=17 * m)
    last, steps = HEAD + TAIL, 2 * TAIL
    paths = gg.shortest_paths(path_with_a_late_tail(m), [0, last], gpu, cutoff=steps)
    distances = paths.distances.get()
    assert distances[: steps + 1].tolist() == distances[::-1][: steps + 1].tolist() == list(range(steps + 1))
    assert paths.num_reached == 2 * (steps + 1) and paths.path_to(last - steps) == list(
        range(last, last - steps - 1, -1)
    )


@pytest.mark.parametrize("version", ["14.0.1", runtime.OLDEST_CUPY])
def test_an_outdated_cupy_never_sums_more_edges_than_it_can(gpu, any_size, monkeypatch, version):
    graph = gg.generate("youtube", edges=3000)
    assert gg.prune(graph).stats["device"] == "gpu"
    monkeypatch.setattr("cupy.__version__", version)
    monkeypatch.setattr(runtime, "LONGEST_FOR_OLD_CUPY", graph.num_edges)
    assert gg.prune(graph).stats["device"] == "gpu"
    monkeypatch.setattr(runtime, "LONGEST_FOR_OLD_CUPY", 100)
    if version == runtime.OLDEST_CUPY:
        assert gg.prune(graph).stats["device"] == "gpu"
        return
    with pytest.warns(gg.GraphWarning, match="using the CPU: CuPy 14.0.1 can give wrong answers .* upgrade it"):
        assert gg.prune(graph).stats["device"] == "cpu"
    for work in (graph.to_device, lambda: gg.stream_spanning_tree([graph] * 3, 300_000, device=gpu)):
        with pytest.raises(gg.DeviceError, match="upgrade it"):
            work()
