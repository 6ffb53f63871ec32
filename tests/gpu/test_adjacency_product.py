import numpy as np
import pytest
from scipy.sparse import csr_array

from gpugraph.gpu.adjacency_product import multiply, tiled
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload

DEGREES = {
    "no arcs": [0] * 500,
    "one vertex": [1000],
    "lists that end with their tiles": [223] * 3,
    "lists whose ends begin the next tiles": [224, 223, 223],
    "hubs among empty lists": [0] * 700 + [3000, 1] + [0] * 700 + [900],
    "dense": [40] * 301,
    "skewed": np.random.default_rng(0).zipf(1.8, 2000).clip(max=5000) - 1,
}


@pytest.mark.parametrize("has_factors", [False, True])
@pytest.mark.parametrize("shape", DEGREES)
@pytest.mark.parametrize("cache_bytes", [100, 2**30], ids=["sliced", "whole"])
def test_the_product_is_scipys(gpu, monkeypatch, shape, has_factors, cache_bytes):
    monkeypatch.setattr("gpugraph.gpu.adjacency_product.cache_bytes", lambda: cache_bytes)
    rng, offsets = np.random.default_rng(0), np.r_[0, np.cumsum(DEGREES[shape])]
    n, arcs = len(offsets) - 1, offsets[-1]
    heads, vector = rng.integers(0, n, arcs, np.int32), rng.integers(-(2**40), 2**40, n)
    factors = rng.integers(0, 9, arcs) if has_factors else np.ones(arcs, np.int64)
    lengths = upload(factors.astype(np.float64)) if has_factors else None
    lists = tiled(DeviceCsr(upload(offsets.astype(np.uint64)), upload(heads), lengths, 1.0))
    assert (lists.num_lists > n) == (cache_bytes == 100 and n > 5 and arcs >= 12 * n)
    sums, total = upload(np.zeros(n, np.int64)), upload(np.array([7]))
    multiply(Launcher("adjacency_product"), lists, upload(vector), sums, total)
    expected = csr_array((factors, heads, offsets), (n, n)) @ vector
    assert np.array_equal(sums.get(), expected) and total.item() == 7 + expected.sum()


def test_lists_stay_whole_if_their_slices_do_not_fit(gpu, monkeypatch):
    def refuse(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("gpugraph.gpu.adjacency_product.cache_bytes", lambda: 100)
    lists = DeviceCsr(upload(np.arange(0, 2001, 40, np.uint64)), upload(np.zeros(2000, np.int32)), None, 1.0)
    assert tiled(lists).num_lists > 50
    monkeypatch.setattr("gpugraph.gpu.adjacency_product.build_csr", refuse)
    assert tiled(lists).num_lists == 50
