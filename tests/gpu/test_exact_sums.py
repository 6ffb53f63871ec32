import math
from fractions import Fraction

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.gpu.exact_sums import exact_sum, sums_by_group
from gpugraph.gpu.transfer import upload

LARGEST = np.finfo(np.float64).max


def rounded_sum(values):
    total = sum(map(Fraction, values))
    try:
        return float(total)
    except OverflowError:
        return math.inf if total > 0 else -math.inf


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("spread", ["narrow", "any bits"])
def test_float_groups_are_correctly_rounded(gpu, dtype, spread):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=8000).astype(dtype)
    if spread == "any bits":
        weights = np.frombuffer(rng.bytes(weights.nbytes), dtype)
        weights = weights[np.isfinite(weights)]
    groups = (rng.random(len(weights)) ** 3 * 2500).astype(np.int32)
    expected = [rounded_sum(weights[groups == group].tolist()) for group in range(2501)]
    assert sums_by_group(upload(weights), upload(groups), 2501).tolist() == expected


@pytest.mark.parametrize(
    "values",
    [
        [],
        [0.0, -0.0],
        [1.0, 2.0**-53],
        [1.0, 2.0**-53, 5e-324],
        [-1.0, -(2.0**-53), -(2.0**-70)],
        [1.0 + 2.0**-52, 2.0**-53],
        [1e300, 5e-324, -1e300],
        [3e-308, -2.9e-308],
        [LARGEST, LARGEST, -LARGEST],
        [-LARGEST, -(2.0**970)],
    ],
)
def test_ties_cancellation_and_overflow(gpu, values):
    assert exact_sum(upload(np.array(values, np.float64))) == rounded_sum(values)


def test_infinities_and_subnormal_float32(gpu):
    weights = np.array([np.inf, 1, -np.inf, 2, np.inf, -np.inf, 1e-45, 1e-45], np.float32)
    sums = sums_by_group(upload(weights), upload(np.arange(8, dtype=np.int32) // 2), 4).get()
    np.testing.assert_array_equal(sums, [np.inf, -np.inf, np.nan, 2.0**-148])


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.uint64])
def test_integer_sums_are_exact(gpu, dtype):
    limits = np.iinfo(dtype)
    weights = np.random.default_rng(0).integers(limits.min, limits.max, 3000, dtype, endpoint=True)
    weights[:2] = limits.min, limits.max
    groups = np.arange(3000, dtype=np.int32) % 7
    sums = sums_by_group(upload(weights), upload(groups), 7)
    assert sums.tolist() == [sum(weights[group::7].tolist()) for group in range(7)]
    assert sums.dtype == (np.int64 if dtype is np.int32 else object)


def test_a_device_forests_weights_stay_on_the_device(gpu, dense, monkeypatch):
    graph = dense.with_edges(dense.u, dense.v, dense.w / 7)
    forest, expected = gg.minimum_spanning_tree(graph.to_device()), gg.minimum_spanning_tree(graph, "cpu")
    assert forest.components.count == 1 and forest.stats["device"] == "gpu"
    sizes, array_type = [], type(forest.edge_ids)
    monkeypatch.setattr("gpugraph.gpu.launcher.to_host", lambda array: sizes.append(array.size) or array.get())
    monkeypatch.setattr("gpugraph.mst.to_host", None)
    assert forest.total_weight == expected.total_weight and isinstance(forest.component_weights, array_type)
    assert forest.component_weights.tolist() == [expected.total_weight] and max(sizes) <= 2
