import math

import numpy as np
import pytest

import gpugraph as gg
from tests.support import paths_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestMultiHeap(paths_contract.LargePathsContract):
    algorithm = "multi-heap"


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestFewLengths(paths_contract.PathsContract):
    algorithm = "few-lengths"


def test_operation_counts_follow_the_bounds():
    n, m = 2000, 16_000
    rng = np.random.default_rng(0)
    u, v = np.r_[np.arange(n), rng.integers(0, n, m - n)], np.r_[np.arange(1, n + 1) % n, rng.integers(0, n, m - n)]
    counts = []
    for k in (1, 2, 8, 16, 64, 512, 4096, m):
        graph = gg.Graph.from_edges(u, v, 1 + rng.permutation(m) % k, directed=True)
        heaps, scan = (gg.shortest_paths(graph, 0, algorithm=name).stats for name in ("multi-heap", "few-lengths"))
        assert heaps["distinct_lengths"] == k
        assert n * k <= scan["operations"] <= 3 * m + n * k
        assert heaps["keys_compared"] <= m + n
        assert heaps["operations"] <= m * (4 + (0 if n * k <= 2 * m else 2 * math.log2(n * k / m)))
        counts.append(heaps["operations"])
    assert counts[-1] > 2 * counts[3]  # the logarithm does show


def test_few_lengths_refuses_hours_of_work():
    ends = np.arange(200_000)
    with pytest.raises(gg.InputError, match=r"200,000 distinct lengths.*'multi-heap'"):
        gg.shortest_paths(gg.Graph.from_edges(ends, ends + 1, ends), 0, algorithm="few-lengths")
