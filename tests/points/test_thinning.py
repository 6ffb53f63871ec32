import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gpugraph as gg
from gpugraph.points import crowds, methods, thinning

NAMES = {"manhattan": "cityblock"}


def by_definition(matrix, radius):
    kept, firsts = [], []
    for row, distances in enumerate(matrix):
        firsts.append(next((other for other in kept if distances[other] <= radius), row))
        kept += [row] * (firsts[-1] == row)
    return firsts


@pytest.fixture(params=[0, 40, 2**20], ids=["blocks", "both", "scan"])
def crowded(request, monkeypatch, compiled):
    """Makes a few hundred rows take the steps of a great crowd."""
    monkeypatch.setattr(thinning, "FEW_ROWS", 20)
    monkeypatch.setattr(thinning, "LEAST_PAIRS", 30)
    monkeypatch.setattr(thinning, "PAIRS_PER_ROW", 1)
    monkeypatch.setattr(crowds, "_MOST_ROWS", request.param)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "hamming"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_crowds_are_thinned_as_the_definition_says(crowded, metric, dtype):
    for seed, dimensions in enumerate([3, 20]):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(6, dimensions))[np.sort(rng.integers(0, 6, 300))[:: 1 - 2 * seed]]
        x = x + rng.normal(0, 0.3, x.shape)
        x = (x > 0 if metric == "hamming" else x).astype(dtype)
        matrix = cdist(x, x, NAMES.get(metric, metric))
        for share in 0.03, 0.3:
            radius = np.quantile(matrix, share) * 1.0001
            found = gg.deduplicate(gg.Points(x, metric), radius)
            assert found.representatives.tolist() == by_definition(matrix, radius)


@pytest.mark.parametrize("method", ["tiles", "products"])
def test_kept_rows_claim_later_ones_by_any_method(crowded, monkeypatch, method):
    monkeypatch.setattr(methods, "_choose", lambda *arguments: method)
    x = np.random.default_rng(1).normal(size=(700, 33))
    assert gg.deduplicate(x, 7).representatives.tolist() == by_definition(cdist(x, x), 7)


def test_a_gpu_thins_a_crowd_too(gpu, monkeypatch):
    monkeypatch.setattr(thinning, "LEAST_PAIRS", 30)
    x = np.random.default_rng(2).random((120, 2))
    found = gg.deduplicate(x, 0.5, device="gpu")
    assert found.representatives.tolist() == by_definition(cdist(x, x), 0.5) and found.stats["device"] == "gpu"


def test_a_distance_just_beyond_the_radius_is_not_within_it(crowded):
    places = gg.Points(np.random.default_rng(3).integers(0, 4, (200, 2)), "haversine")
    pairs, matrix = gg.pairs_within(places, np.inf), np.zeros((200, 200))
    matrix[pairs.u, pairs.v] = matrix[pairs.v, pairs.u] = pairs.w
    for apart in np.unique(pairs.w)[1:6]:
        for radius in apart, np.nextafter(apart, 0):
            assert gg.deduplicate(places, radius).representatives.tolist() == by_definition(matrix, radius)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_near_copies_are_compared_only_with_the_rows_that_are_kept(is_sorted):
    rng = np.random.default_rng(4)
    groups = rng.integers(0, 50, 100_000)
    groups = np.sort(groups) if is_sorted else groups
    found = gg.deduplicate(rng.normal(size=(50, 16))[groups] + rng.normal(0, 1e-3, (len(groups), 16)), 0.1)
    assert np.array_equal(found.representatives, np.unique(groups, return_index=True)[1][groups])
    assert found.stats["evaluations"] < 100 * len(groups)


def test_an_infinite_radius_is_checked():
    found = gg.deduplicate([[0], [1], [5]], np.inf)
    assert found.count == 1 and found.verify()
    vars(found).update(kept=np.ones(3, bool), representatives=np.arange(3))
    with pytest.raises(gg.VerificationError):
        found.verify()
