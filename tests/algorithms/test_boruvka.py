import numpy as np
import pytest

import gpugraph as gg
from tests.support import forest_contract


class TestBoruvka(forest_contract.LargeForestContract):
    algorithm = "boruvka"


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


def test_heavy_edges_with_no_giant_overflow_their_list(launched):
    rng = np.random.default_rng(0)
    u, v = rng.integers(0, 2000, (2, 20_000))
    v[:5000] = u[:5000] ^ 1  # the light edges only pair the vertices
    graph = gg.Graph.from_edges(u, v, np.arange(20_000) // 5000)
    ours, theirs = (gg.minimum_spanning_tree(graph, device).edge_ids for device in ("gpu", "cpu"))
    assert np.array_equal(ours, theirs) and sum(name.startswith("collect_heavy") for name in launched) == 2
