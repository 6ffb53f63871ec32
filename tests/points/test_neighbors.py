"""Nearest neighbours, pairs within a radius and duplicates, against a sorted matrix of all the distances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, squareform
from sklearn.metrics.pairwise import haversine_distances

import gpugraph as gg
from gpugraph._core.arrays import is_on_device
from gpugraph.gpu import sources
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.points import index, methods
from tests.support.paths import ROOT
from tests.support.points import SHAPES, blobs, weights_of


def matrix_of(points):
    return squareform(weights_of(points))


def check_neighbors(found, matrix):
    if found.queries is None:
        matrix = np.where(np.eye(len(matrix)), np.nan, matrix)
    nearest = np.argsort(matrix, axis=1, kind="stable")[:, : found.indices.shape[1]]
    assert np.array_equal(to_host(found.indices), nearest)
    assert np.array_equal(to_host(found.distances), np.take_along_axis(matrix, nearest, 1))


def check_all(x, metric, device="cpu", ks=(1, 7)):
    matrix = matrix_of(points := gg.Points(x, metric))
    for k in ks:
        check_neighbors(found := gg.nearest_neighbors(points, k, device=device), matrix)
    assert found.verify()
    asked = gg.nearest_neighbors(gg.Points(x[20:], metric), 5, queries=x[:30], device=device)
    check_neighbors(asked, matrix[:30, 20:])
    for radius in 0, np.sort(matrix, axis=None)[6 * len(x)]:  # the distance of some pair, so it is on the edge
        pairs, (u, v) = gg.pairs_within(points, radius, device=device), np.nonzero(np.triu(matrix <= radius, 1))
        assert [each.tolist() for each in (pairs.u, pairs.v, pairs.w)] == [
            u.tolist(),
            v.tolist(),
            matrix[u, v].tolist(),
        ]
        kept, firsts = [], []
        for row in range(len(x)):
            firsts.append(next((other for other in kept if matrix[row, other] <= radius), row))
            kept += [row] * (firsts[-1] == row)
        unique = gg.deduplicate(points, radius, device=device)
        assert unique.representatives.tolist() == firsts and np.flatnonzero(unique.kept).tolist() == kept
    assert asked.verify() and unique.verify()
    return found


@pytest.mark.parametrize("shape", ["blobs", "uniform", "lattice", "copies", "one-hot", "tight and far apart"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "hamming", "jaccard"])
@pytest.mark.parametrize("dimensions", [3, 70])
def test_every_metric(tier, shape, metric, dimensions):
    check_all(SHAPES[shape](np.random.default_rng(1), 150, dimensions), metric)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["kd-tree", "tiles", "products", "scan"])
def test_every_method_with_long_lists_in_several_batches(compiled, monkeypatch, shape, method):
    monkeypatch.setattr(methods, "_choose", lambda *arguments: method)
    monkeypatch.setattr(index, "BATCH_CELLS", 1)
    found = check_all(SHAPES[shape](np.random.default_rng(2), 200, 33), "euclidean", ks=(3, 60, 199))
    assert found.stats["algorithm"] == method


@pytest.mark.parametrize(
    ("shape", "metric", "dimensions", "method"),
    [
        ("lattice", "euclidean", 2, "tiles"),
        ("uniform", "cosine", 40, "products"),
        ("one-hot", "euclidean", 40, "products"),
        ("blobs", "euclidean", 40, "products"),
    ],
)
def test_on_the_gpu(gpu, monkeypatch, shape, metric, dimensions, method):
    monkeypatch.setattr(methods, "_choose", lambda *arguments: method)
    found = check_all(SHAPES[shape](np.random.default_rng(3), 140, dimensions), metric, gpu, ks=(4, 70))
    assert (found.stats["device"], found.stats["algorithm"]) == ("gpu", method)


def test_a_full_pool_is_measured_and_a_pass_that_cannot_fit_is_taken_in_halves(gpu, launched, monkeypatch):
    """8 bits cannot tell these points apart, so half of all the pairs survive. Many tie with a list's last."""
    monkeypatch.setattr(methods, "_choose", lambda *arguments: "products")
    points = gg.Points(np.random.default_rng(3).integers(0, 2, (700, 24)) + np.arange(700)[:, None] % 2 * 10**6)
    check_neighbors(gg.nearest_neighbors(points, 3, device=gpu), matrix_of(points))
    assert launched.count("filter_pairs") > launched.count("sift_survivors") > 3
    assert sum("measure_survivors" in name for name in launched) > 2


def test_the_older_tensor_cores_give_the_same(emulator, recompiled, monkeypatch):
    source_of = sources.source_of
    assert "__CUDA_ARCH__ >= 800" in source_of("products")
    monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace("ARCH__ >= 800", "ARCH__ >= 9999"))
    points = gg.Points(np.random.default_rng(4).normal(size=(300, 70)))
    found = gg.nearest_neighbors(points, 3, device="gpu")
    assert found.stats["algorithm"] == "products"
    check_neighbors(found, matrix_of(points))


@pytest.mark.parametrize("skipped", [0, 1], ids=["aligned", "not aligned"])
def test_many_queries_and_groups_in_several_batches(gpu, monkeypatch, skipped):
    """The last pass has more than one run of groups."""
    monkeypatch.setattr("gpugraph.points.gpu_products.SURVIVORS", 15_000)
    x, queries = np.split(np.random.default_rng(5).normal(size=(2700, 32)).astype(np.float32), [2500])
    on_gpu = upload(np.r_[np.zeros(skipped, np.float32), x[:200].ravel()])[skipped:].reshape(200, -1)
    check_neighbors(gg.nearest_neighbors(gg.Points(on_gpu), 3, device=gpu), matrix_of(gg.Points(x[:200])))
    found = gg.nearest_neighbors(x, 3, queries=queries, device=gpu)
    expected = np.argsort(np.linalg.norm(queries[:, None] - x.astype(float), axis=2), axis=1)[:, :3]
    assert found.stats["algorithm"] == "products" and np.array_equal(found.indices, expected)


def test_embeddings_on_the_gpu_stay_there(gpu):
    x = np.random.default_rng(4).normal(size=(200, 48)).astype(np.float32)
    points = gg.Points(upload(x.ravel()).reshape(x.shape), "cosine")
    found = gg.nearest_neighbors(points, 3, device=gpu)
    assert is_on_device(found.indices) and found.stats["algorithm"] == "products" and "_x" not in vars(points)
    check_neighbors(found, matrix_of(gg.Points(x, "cosine")))


def test_haversine_is_scikit_learns_in_kilometres(tier):
    rng = np.random.default_rng(5)
    places = np.r_[
        rng.uniform([-90, -180], [90, 180], (200, 2)), [[10, 179.99], [10, -179.99], [89.99, 0], [89.99, 180]]
    ]
    matrix = 6371.0088 * haversine_distances(np.radians(places))
    found = gg.nearest_neighbors(points := gg.Points(places, "haversine"), 4)
    assert found.indices.tolist() == np.argsort(matrix)[:, 1:5].tolist() and found.verify()
    assert np.allclose(found.distances, np.sort(matrix)[:, 1:5], rtol=1e-7)
    assert gg.pairs_within(points, 900).num_edges == np.triu(matrix <= 900, 1).sum()
    assert gg.minimum_spanning_tree(points).verify()


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan"])
def test_the_distances_are_scipys(metric):
    x = blobs(np.random.default_rng(6), 80, 5)
    theirs = cdist(x, x, "cityblock" if metric == "manhattan" else metric)
    assert np.allclose(gg.nearest_neighbors(gg.Points(x, metric), 79).distances, np.sort(theirs)[:, 1:])


@pytest.mark.parametrize("dimensions", [2, 40])
def test_core_distances_of_many_samples(tier, dimensions):
    points = gg.Points(SHAPES["copies"](np.random.default_rng(7), 600, dimensions), min_samples=150)
    forest = gg.minimum_spanning_tree(points)
    assert np.array_equal(forest.graph.w, weights_of(points)[forest.edge_ids]) and forest.verify()


def test_the_graph_feeds_communities():
    x = np.random.default_rng(8).normal(size=(60, 3)) + 50 * (np.arange(60) // 20)[:, None]
    graph = gg.nearest_neighbors(x, 19).graph
    assert gg.connected_components(graph).labels.tolist() == (np.arange(60) // 20).tolist()
    assert gg.communities(graph).count == 3


def test_a_radius_with_too_many_pairs_is_refused_with_an_estimate(compiled):
    x = np.random.default_rng(9).random((1_000_000, 1))
    with pytest.raises(gg.MemoryLimitError, match=r"about [\d,]+ pairs") as raised:
        gg.pairs_within(x, 0.5)
    estimate = int(str(raised.value).split("about ")[1].split()[0].replace(",", ""))
    assert estimate == pytest.approx(0.75 * 1e12 / 2, rel=0.15)


def test_verify_notices_wrong_answers():
    found = gg.nearest_neighbors([[0], [1], [3], [7]], 1)
    unique = gg.deduplicate([[0], [1], [2], [3]], 1)
    for wrong in [
        replace(found, distances=found.distances * 1.001),
        replace(found, indices=np.array([[2], [0], [1], [2]]), distances=np.array([[3.0], [1], [2], [4]])),
        replace(found, indices=np.array([[0], [0], [1], [2]]), distances=np.array([[0.0], [1], [2], [4]])),
        replace(unique, kept=np.arange(4) == 0, representatives=np.zeros(4, int)),
        replace(unique, kept=np.ones(4, bool), representatives=np.arange(4)),
    ]:
        with pytest.raises(gg.VerificationError):
            wrong.verify()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.nearest_neighbors([[0], [1]], 2), "from 1 to the 1 point that"),
        (lambda: gg.nearest_neighbors([[0], [1]], 1, queries=[[0, 1]]), "1 dimension, and the queries 2"),
        (lambda: gg.pairs_within([[0]], np.nan), "0 or more"),
        (lambda: gg.deduplicate([[0]], -1), "0 or more"),
        (lambda: gg.Points([[91, 0]], "haversine"), "row 0.*latitude"),
        (lambda: gg.deduplicate(gg.Points([[0]], "hamming"), 1, device="gpu"), "no GPU form"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(gg.InputError, match=message):
        call()


def test_no_points_and_no_queries():
    none = np.empty((0, 2))
    assert gg.pairs_within(none, 1).num_vertices == gg.deduplicate(none, 1).count == 0
    assert gg.nearest_neighbors([[0, 1]], 1, queries=none).indices.shape == (0, 1)


def test_the_commands(saved, cli, cli_json):
    path, other = saved("name,x / a,0 / b,1 / c,2 / d,9", "p.csv"), saved("name,x / q,8", "q.csv")

    def rows(*arguments):
        code, out, err = cli(*arguments, "--verify", "-o", "-")
        assert code == 0, err
        return [line.split()[:2] for line in out.splitlines() if not line.startswith("#")]

    assert rows("neighbors", path, "-k", 1)[-4:] == [["a", "b"], ["b", "a"], ["c", "b"], ["d", "c"]]
    assert rows("neighbors", path, "-k", 1, "--queries", other)[-1] == ["q", "d"]
    assert rows("neighbors", path, "--radius", 1)[-2:] == [["a", "b"], ["b", "c"]]
    assert rows("deduplicate", path, "--radius", 1)[-4:] == [["a", "a"], ["b", "a"], ["c", "c"], ["d", "d"]]
    assert rows("deduplicate", path, "--radius", 1, "--kept-only")[-3:] == [["a"], ["c"], ["d"]]
    assert cli_json("neighbors", ROOT / "examples/stars.csv", "-k", 3)["pairs"] == 1200


@pytest.mark.parametrize("text", ["city,lat,lon / A,60,0 / B,60,2", "city,Longitude,Latitude / A,0,60 / B,2,60"])
def test_places_are_measured_on_the_globe_unless_a_metric_is_stated(saved, cli_json, text):
    path = saved(text, "places.csv")
    for flags, weight in ([], 111.19), (["--metric", "haversine"], 111.19), (["--metric", "euclidean"], 2):
        record = cli_json("mst", path, "--points", *flags)
        assert not record["notices"] and record["total_weight"] == pytest.approx(weight, abs=0.01)
