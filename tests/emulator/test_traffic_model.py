"""The benchmarks' cache model, on kernels whose traffic can be worked out."""

import numpy as np
import pytest

import gpugraph as gg
from bench.traffic_model import SECTOR_BYTES, traffic_of
from gpugraph.gpu.transfer import upload


@pytest.mark.parametrize(("mebibytes", "fetches"), [(2, 1), (12, 2)])
def test_a_second_pass_is_free_only_within_the_cache(emulator, mebibytes, fetches):
    words = upload(np.zeros(mebibytes * 2**17, np.int64))
    (counts,) = traffic_of(lambda: (words.max(), words.max())).values()
    assert counts["sectors"] * SECTOR_BYTES == pytest.approx(fetches * words.nbytes, rel=0.02)


def test_threads_in_order_give_the_forest_with_no_volatile_load(emulator):
    graph, forests = gg.generate("youtube", edges=5000), []
    by_kernel = traffic_of(lambda: forests.append(gg.minimum_spanning_tree(graph, "gpu")))
    assert np.array_equal(forests[0].edge_ids, gg.minimum_spanning_tree(graph, "cpu").edge_ids)
    assert by_kernel["mark_giant"]["launches"] == 1 and by_kernel["collect_heavy"]["atomics"]
    assert not any(counts["volatile_loads"] for counts in by_kernel.values())
