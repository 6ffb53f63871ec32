"""The tree of points is that of the complete graph, by every method."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist, pdist

import gpugraph as gg
from gpugraph._runtime import progress, tiers
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher
from gpugraph.points import distinct, gpu_tiles, kd_tree, tiles
from tests.support.points import SHAPES, blobs, tree_of

SETTINGS = [("euclidean", 1), ("euclidean", 5), ("cosine", 1), ("cosine", 3)]


def assert_exact(points, *arguments):
    forest = gg.minimum_spanning_tree(points, *arguments)
    assert (forest.edge_ids.tolist(), forest.graph.w.tolist()) == tree_of(points), points
    return forest


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["kd-tree", "tiles", "products", "scan", "numpy"])
def test_each_method_on_the_cpu(method, shape, tiny_spans, monkeypatch):
    monkeypatch.setattr(tiers, "process_tier", "vectorised" if method == "numpy" else "compiled")
    rng = np.random.default_rng(0)
    for n, d in [(5, 1), (17, 2), (60, 40), (300, 2), (333, 7)]:
        for metric, min_samples in SETTINGS:
            points = gg.Points(SHAPES[shape](rng, n, d), metric, min_samples)
            with gg.use_threads(1 + min_samples % 4):
                forest = assert_exact(points, "cpu", method.replace("numpy", "auto"))
            assert forest.stats["algorithm"] == method.replace("numpy", "boruvka")


@pytest.mark.parametrize("shape", SHAPES)
def test_the_gpu(gpu, shape):
    rng, number = np.random.default_rng(1), list(SHAPES).index(shape)
    assert_exact(gg.Points(SHAPES[shape](rng, 150, 21), *SETTINGS[number % 4]), gpu, "products")
    for (n, d), setting in zip([(600, 2), (270, 67)], np.roll(range(4), number)[:2], strict=True):
        forest = assert_exact(gg.Points(SHAPES[shape](rng, n, d), *SETTINGS[setting]), gpu)
        assert forest.stats["device"] == "gpu" and forest.stats["launches"]


@pytest.mark.parametrize("has_gaps", [True, False])
def test_the_gpu_in_short_launches(gpu, monkeypatch, has_gaps):
    monkeypatch.setattr(gpu_tiles, "_LAUNCH_PRODUCTS", 1)
    monkeypatch.setattr(gpu_tiles, "SPARE_CELLS", 0)
    monkeypatch.setattr(gpu_tiles, "_GAPS_PER_POINT", int(has_gaps))
    stats = assert_exact(gg.Points(blobs(np.random.default_rng(0), 1100, 3)), gpu).stats
    assert stats["launches"] == 5 * stats["searches"] > 5


def test_the_tiles_allow_for_rounded_coordinates(device):
    """In each group all pairs nearly tie. They differ by less than float32 can tell, so far from the centre."""
    rng = np.random.default_rng(0)
    x = np.concatenate([np.eye(24) + 700 * rng.integers(-2, 3, 24) for _ in range(4)])
    assert_exact(gg.Points(x + 1e-5 * rng.normal(size=x.shape)), device, "tiles")


@pytest.mark.parametrize("batch", [1, 3])
def test_the_gpu_in_several_batches_of_tiles(gpu, monkeypatch, batch):
    monkeypatch.setattr(gpu_tiles, "BATCH_TILES", batch)
    assert_exact(gg.Points(blobs(np.random.default_rng(0), 1100, 3)), gpu)


@pytest.mark.parametrize("shape", ["blobs", "lattice"])
@pytest.mark.parametrize("min_samples", [1, 5])
def test_the_gpu_with_the_points_shared_among_blocks(emulator, recompiled, monkeypatch, shape, min_samples):
    emulator.processors, emulator.stale_percent = 3, 50
    monkeypatch.setattr(gpu_tiles, "_LAUNCH_PRODUCTS", 2**21)
    points = gg.Points(SHAPES[shape](np.random.default_rng(0), 1100, 3), min_samples=min_samples)
    assert_exact(points, "gpu", "tiles")


def test_the_gpu_searches_only_the_queries_and_a_few_fill_it(emulator, recompiled, monkeypatch):
    emulator.processors, grids, launch = 2, [], Launcher.launch

    def record(gpu, name, items, *arguments, **options):
        if name == "search_tiles":
            grids.append((items // BLOCK_THREADS, gpu.blocks_for(name, 2**31, options["of"])))
        launch(gpu, name, items, *arguments, **options)

    x, queries = np.split(np.random.default_rng(0).normal(size=(5040, 12)), [5000])
    gg.nearest_neighbors(x[:9], 3, device="gpu")  # so that the self-check is over
    monkeypatch.setattr(Launcher, "launch", record)
    found = gg.nearest_neighbors(x, 3, queries=queries, device="gpu")
    assert np.array_equal(found.indices, cdist(queries, x).argsort(axis=1)[:, :3])
    assert grids and all(blocks == resident > 8 for blocks, resident in grids)
    assert found.stats["algorithm"] == "tiles" and found.stats["evaluations"] < 1.1 * len(queries) * len(x)


@pytest.mark.parametrize("hash_bits", [1, 5])
def test_rows_that_only_share_a_hash_are_no_copies(monkeypatch, tiny_spans, hash_bits):
    monkeypatch.setattr(distinct, "HASH_BITS", hash_bits)
    assert_exact(gg.Points(SHAPES["copies"](np.random.default_rng(0), 300, 3)), "cpu", "kd-tree")


@pytest.mark.parametrize("min_samples", [1, 5])
@pytest.mark.parametrize("fill", [1e17, 1e20, -1e30])
def test_a_fill_value_leaves_the_search_in_a_plane_short(fill, min_samples):
    x = blobs(rng := np.random.default_rng(0), 20_000, 2)
    x[rng.random(len(x)) < 0.3, 0] = fill
    forest = gg.minimum_spanning_tree(gg.Points(x, min_samples=min_samples), "cpu", "kd-tree")
    assert forest.stats["evaluations_per_pair"] < 0.03


def test_zeros_of_either_sign_are_copies():
    x = np.random.default_rng(0).choice([0.0, -0.0], (3000, 12))
    assert gg.minimum_spanning_tree(gg.Points(x), "cpu", "tiles").stats["evaluations"] == 0


@pytest.mark.parametrize("shape", ["blobs", "lattice", "copies", "fill values"])
@pytest.mark.parametrize("min_samples", [1, 30])
def test_the_methods_agree_where_the_tree_is_deep_and_the_tasks_are_many(shape, min_samples, monkeypatch):
    monkeypatch.setattr(tiles, "_TASK_PRODUCTS", 2**19)
    points = gg.Points(
        SHAPES[shape](np.random.default_rng(0), 3 * kd_tree._CACHED_POINTS + 1, 3), min_samples=min_samples
    )
    first, second = (gg.minimum_spanning_tree(points, "cpu", method) for method in ("kd-tree", "tiles"))
    assert np.array_equal(first.edge_ids, second.edge_ids)


@pytest.mark.parametrize("method", ["auto", "kd-tree", "tiles", "products"])
@pytest.mark.parametrize("rows", [[], [[1]], [[1], [1]], [[1], [2]], [[3], [3], [3]], [[0.0], [-0.0], [0.0], [1]]])
def test_hardly_any_points(tier, method, rows):
    for min_samples in {1, max(len(rows), 1)}:
        forest = gg.minimum_spanning_tree(
            points := gg.Points(np.reshape(rows, (-1, 1)), min_samples=min_samples), "cpu", method
        )
        assert forest.edge_ids.tolist() == (tree_of(points)[0] if len(rows) > 1 else [])
        assert forest.verify() and forest.hdbscan(2).noise == len(rows)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_it_is_the_single_linkage_of_scipy(tier, metric):
    x = blobs(np.random.default_rng(0), 200, 5) * (1e300 if metric == "cosine" else 1)
    forest, distances = (
        gg.minimum_spanning_tree(gg.Points(x, metric)),
        pdist(x / np.abs(x).max() if metric == "cosine" else x, metric),
    )
    assert np.allclose(forest.graph.w, distances[forest.edge_ids], rtol=1e-9, atol=0)
    assert np.allclose(forest.linkage(), linkage(distances))


def test_the_usual_methods_work(tier, tmp_path):
    forest = gg.minimum_spanning_tree(gg.Points([[0, 0], [0, 1], [5, 0], [5, 1], [10, 0]]))
    assert (forest.total_weight, forest.bottleneck(0, 4), forest.path(1, 3)) == (12, 5, [1, 0, 2, 3])
    clusters = forest.clusters(2, split_ties=True)
    assert clusters.labels.tolist() == [0, 0, 0, 0, 1] and clusters.verify() and forest.components.verify()
    gg.write(forest, tmp_path / "tree.parquet")
    assert gg.read(tmp_path / "tree.parquet").w.tolist() == [1, 5, 1, 5]
    assert pickle.loads(pickle.dumps(forest)).verify()


def test_points_on_a_gpu_leave_their_tree_there(gpu):
    import cupy

    x = blobs(np.random.default_rng(0), 40, 3).astype(np.float32)
    forest = gg.minimum_spanning_tree(gg.Points(cupy.asarray(x.T).T))
    assert forest.graph.on_device and forest.edge_ids.get().tolist() == tree_of(gg.Points(x))[0]
    assert forest.verify() and forest.hdbscan(3).count and forest.clusters(2, split_ties=True).verify()


@pytest.mark.parametrize("min_samples", [1, 4])
@pytest.mark.parametrize("fault", ["another edge", "a later tie", "a weight", "a position", "a missing edge"])
def test_verify_rejects(tier, fault, min_samples):
    points = gg.Points(np.argwhere(np.ones((20, 20))), min_samples=min_samples)
    forest = gg.minimum_spanning_tree(points)
    assert forest.verify() == ["certificate"]
    u, v, w, ids = (each.copy() for each in (forest.graph.u, forest.graph.v, forest.graph.w, forest.edge_ids))
    if fault in ("another edge", "a later tie"):  # the last point is a leaf
        u[-1] = 398 if fault == "a later tie" else 397
        w[-1] = w[-1] if fault == "a later tie" else 2
        ids[-1] = points.num_pairs - (1 if fault == "a later tie" else 2)
    w[7] = np.nextafter(w[7], 0) if fault == "a weight" else w[7]
    ids[-1] += fault == "a position"
    kept = slice(fault == "a missing edge", None)
    forest.graph, forest.edge_ids = forest.graph.with_edges(u[kept], v[kept], w[kept]), ids[kept]
    with pytest.raises(gg.VerificationError, match="edge"):
        forest.verify()


@pytest.mark.parametrize("method", ["kd-tree", "tiles"])
def test_memory_follows_the_points(method):
    def peak(n):
        points = gg.Points(blobs(np.random.default_rng(0), n, 3), min_samples=3)
        tracemalloc.start()
        gg.minimum_spanning_tree(points, "cpu", method)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(500)
    assert peak(40_000) < 10 * peak(5_000)


@pytest.mark.parametrize(("dimensions", "method", "most"), [(2, "kd-tree", 0.02), (40, "tiles", 2)])
def test_the_method_is_chosen_and_its_work_is_counted_and_shown(dimensions, method, most):
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    try:
        with gg.use_threads(1):
            stats = gg.minimum_spanning_tree(gg.Points(blobs(np.random.default_rng(0), 20_000, dimensions))).stats
    finally:
        progress.display.reset(token)
    assert stats["algorithm"] == method and 0 < stats["evaluations_per_pair"] < most
    assert len({done for name, done, total, _ in reports if name == "search" and done <= total}) >= 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (gg.maximum_spanning_tree, "only a minimum"),
        (lambda points: gg.minimum_spanning_tree(points, prune=True), "no list of edges"),
        (
            lambda points: gg.minimum_spanning_tree(points, algorithm="prim"),
            "choose from auto, boruvka, kd-tree, tiles",
        ),
        (lambda points: gg.minimum_spanning_tree(points, "gpu", "kd-tree"), "only on the CPU"),
    ],
)
def test_what_points_cannot_do(call, message):
    with pytest.raises(gg.InputError, match=message):
        call(gg.Points([[0], [1]]))
