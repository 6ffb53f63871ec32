"""The tree of points, their neighbours and HDBSCAN, each against the fastest peer on the same threads."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache, partial
from types import ModuleType
from typing import NamedTuple

import fast_hdbscan
import numpy as np
import quitefastmst
from scipy.spatial import cKDTree
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

import gpugraph as gg
from bench.harness import SCALE, against, print_table, race, require, run_parts, run_process
from bench.places import FOLDER, PUBLIC_GRAPHS
from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.report import format_seconds
from gpugraph.cpu.primitives.dot_products import multiplier
from gpugraph.generators.points import blobs

# Points, dimensions, and the least speed-up.
_CASES = [(1_000_000, 2, 1), (250_000, 5, 1), (50_000, 16, 3), (20_000, 128, 5), (10_000, 384, 5)]


def _ours(x: Array) -> gg.SpanningForest:
    return gg.minimum_spanning_tree(gg.Points(x), "cpu")


def _name(x: Array) -> str:
    return "{:,} x {}".format(*x.shape)


def _tree_rows() -> Iterator[list[str]]:
    quitefastmst.omp_set_num_threads(thread_count())
    for count, dimensions, least in _CASES:
        x = blobs(int(count * SCALE), dimensions)
        (ours, forest), (theirs, (weights, _)) = race(
            partial(_ours, x), partial(quitefastmst.mst_euclid, x), repeats=3, patience=8
        )
        require(
            math.isclose(forest.total_weight, weights.sum(dtype=np.float64), rel_tol=1e-5), f"the tree of {_name(x)}"
        )
        work = forest.stats["algorithm"], f"{forest.stats['evaluations_per_pair']:.2g}"
        times = format_seconds(ours), format_seconds(theirs)
        yield [_name(x), *work, *times, *against(theirs / ours, least)]


def trees() -> None:
    headings = ["points", "method", "evaluations per pair", "gpugraph", "quitefastmst", "speed-up"]
    print_table("The tree of 50 Gaussian blobs", [*headings, "target"], _tree_rows())


def _hdbscan_rows() -> Iterator[list[str]]:
    for count, dimensions in (200_000, 2), (100_000, 5):
        x = blobs(int(count * SCALE), dimensions)
        # fast_hdbscan does not count the point itself among its samples.
        (ours, labels), (theirs, their_labels) = race(
            partial(gg.estimators.HDBSCAN(25, 10, device="cpu").fit_predict, x),
            partial(fast_hdbscan.HDBSCAN(min_cluster_size=25, min_samples=9).fit_predict, x),
            repeats=3,
            patience=120,  # its first run compiles
        )
        agreement = adjusted_rand_score(labels, their_labels)
        require(agreement > 0.9, f"the clusters of {_name(x)}")
        yield [_name(x), f"{agreement:.3f}", format_seconds(ours), format_seconds(theirs), *against(theirs / ours, 3)]


def hdbscan() -> None:
    headings = ["points", "adjusted Rand index", "gpugraph", "fast_hdbscan", "speed-up", "target"]
    print_table("HDBSCAN of the blobs", headings, _hdbscan_rows())


def _shape_rows() -> Iterator[list[str]]:
    rng = np.random.default_rng(1)
    for count, dimensions, _ in _CASES:
        count = int(count * SCALE)
        usual = blobs(count, dimensions)
        others = [
            rng.random((count, dimensions), np.float32),
            usual[rng.zipf(1.2, count) % count],
            usual + np.float64(1e9) * rng.integers(0, 2, (count, 1)),
            blobs(10 * count, dimensions),
        ]
        ((seconds, _),) = race(partial(_ours, usual), repeats=3)
        ratios = [race(partial(_ours, x), repeats=1, patience=2)[0][0] / seconds for x in others]
        yield [_name(usual), format_seconds(seconds), *(f"{ratio:.2g}x" for ratio in ratios)]


def shapes() -> None:
    headings = ["points", "blobs", "uniform", "mostly copies", "two groups 10^9 apart", "ten times the blobs"]
    print_table("Our time on other shapes, over that on the blobs", headings, _shape_rows())


def embedding_sets() -> list[Array]:
    """Real ones if they are there, and four times as many that are mixed from them."""
    if not (path := PUBLIC_GRAPHS / "embeddings.npy").exists():
        return []
    real, rng = np.load(path).astype(np.float32), np.random.default_rng(0)
    real = real[: int(len(real) * min(SCALE, 1))]
    first, second, third = rng.integers(0, len(real), (3, 4 * len(real)))
    mixed = real[first] + 0.5 * real[second] + 0.25 * real[third]
    return [real, mixed / np.linalg.norm(mixed, axis=1, keepdims=True)]


@cache
def _faiss() -> ModuleType:
    """Its OpenBLAS is older than many processors that have AVX-512, and uses those instructions only if it is told."""
    if multiplier().name == "avx512vnni":
        os.environ["OPENBLAS_CORETYPE"] = "SkylakeX"
    import faiss

    faiss.omp_set_num_threads(thread_count())
    return faiss


def _by_faiss(x: Array, k: int) -> Array:
    (index := _faiss().IndexFlatL2(x.shape[1])).add(x)
    return np.sqrt(np.maximum(index.search(x, k + 1)[0][:, 1:], 0))


class EmbeddingTimes(NamedTuple):
    neighbours: float  # the 15 nearest
    tree: float
    faiss: float
    method: str


def race_with_faiss(x: Array) -> EmbeddingTimes:
    contenders = partial(gg.nearest_neighbors, x, 15, device="cpu"), partial(_ours, x), partial(_by_faiss, x, 15)
    (near, found), (tree, _), (theirs, distances) = race(*contenders, repeats=9)
    require(np.allclose(found.distances, distances, atol=2e-3), f"the neighbours of {_name(x)}")
    return EmbeddingTimes(near, tree, theirs, found.stats["algorithm"])


def _embedding_rows() -> Iterator[list[str]]:
    for x in embedding_sets():
        near, tree, theirs, method = race_with_faiss(x)
        ours = format_seconds(near), *against(theirs / near, 3), format_seconds(tree), *against(theirs / tree, 2.5)
        yield [_name(x), method, format_seconds(theirs), *ours]


def embeddings() -> None:
    headings = ["points", "method", "FAISS, 15 nearest", "ours", "speed-up", "target", "our tree", "speed-up", "target"]
    title = (
        f"Embeddings against FAISS's flat index, with {multiplier().name or 'no products'}; the targets are for VNNI"
    )
    print_table(title, headings, _embedding_rows())


def _timed_row(case: str, peer: str, ours: float, theirs: float, least: float) -> list[str]:
    return [case, format_seconds(ours), peer, format_seconds(theirs), *against(theirs / ours, least)]


def _thinned_by_scipy(x: Array, radius: float) -> int:
    """Count the rows that are kept. Each of them drops all that lie within the radius."""
    tree, is_dropped, kept = cKDTree(x), np.zeros(len(x), np.bool_), 0
    for row in range(len(x)):
        if not is_dropped[row]:
            is_dropped[tree.query_ball_point(x[row], radius)], kept = True, kept + 1
    return kept


def _near_copy_rows() -> Iterator[list[str]]:
    rng, count = np.random.default_rng(3), int(200_000 * SCALE)
    for groups, dimensions in (1, 384), (count // 100, 384), (count // 100, 3):
        x = rng.standard_normal((groups, dimensions), np.float32)[rng.integers(0, groups, count)]
        x += 1e-5 * rng.standard_normal(x.shape, np.float32)
        (ours, found), (theirs, kept) = race(
            partial(gg.deduplicate, x, 1e-3, device="cpu"), partial(_thinned_by_scipy, x, 1e-3), repeats=2, patience=5
        )
        require(found.count == kept, "the rows that are kept")
        yield _timed_row(f"{_name(x)}, near-copies of {groups:,}", "cKDTree", ours, theirs, 2)


def near_copies() -> None:
    print_table(
        "Removing near-copies", ["case", "gpugraph", "peer", "its time", "speed-up", "target"], _near_copy_rows()
    )


def _awkward_rows() -> Iterator[list[str]]:
    rng, count = np.random.default_rng(2), int(20_000 * SCALE)
    points = gg.Points(x := rng.random((count, 2)), min_samples=count // 20)
    (ours, _), (theirs, _) = race(
        partial(gg.minimum_spanning_tree, points, "cpu"),
        lambda: cKDTree(x).query(x, points.min_samples, workers=thread_count()),
        repeats=2,
    )
    yield _timed_row(f"{_name(x)}, min_samples={points.min_samples}", "cKDTree's query", ours, theirs, 0.5)

    flat = rng.random((int(250_000 * SCALE), 3)) @ rng.normal(size=(3, 16))
    by_tree = partial(gg.minimum_spanning_tree, gg.Points(flat), "cpu", algorithm="kd-tree")
    (ours, _), (theirs, _) = race(partial(_ours, flat), by_tree, repeats=2)
    yield _timed_row(f"{_name(flat)}, in a subspace of 3", "our k-d tree", ours, theirs, 0.67)

    places = np.radians(4 * blobs(int(10_000 * SCALE), 2), dtype=np.float64)
    places /= max(1, np.abs(places).max() / 1.5)
    (ours, labels), (theirs, their_labels) = race(
        partial(gg.estimators.HDBSCAN(15, metric="haversine", device="cpu").fit_predict, places),
        partial(HDBSCAN(15, metric="haversine", copy=True, n_jobs=thread_count()).fit_predict, places),
        repeats=2,
        patience=5,
    )
    require(adjusted_rand_score(labels, their_labels) > 0.9, "the clusters of the places")
    yield _timed_row(f"HDBSCAN of {len(places):,} places, by haversine", "scikit-learn", ours, theirs, 15)


def awkward() -> None:
    print_table("Other points", ["case", "gpugraph", "peer", "its time", "speed-up", "target"], _awkward_rows())


def _memory_rows() -> Iterator[list[str]]:
    """The peak of a process, less that of one which does the same with a few rows."""
    program = "import sys, numpy, gpugraph as gg; x = numpy.load(sys.argv[1]); "
    program += "gg.minimum_spanning_tree(gg.Points(x), 'cpu')"
    FOLDER.mkdir(parents=True, exist_ok=True)
    for x in embedding_sets():
        peaks = []
        for rows in x[:1000], x[:1000], x:  # the first may compile
            np.save(path := FOLDER / "embeddings.npy", rows)
            peaks.append(run_process([sys.executable, "-c", program, path])[1])
        yield [_name(x), *against((peaks[2] - peaks[1]) / max(x[1000:].nbytes, 1), most=3)]


def memory() -> None:
    print_table(
        "The peak memory of a tree, with its float32 input", ["points", "of the input", "target"], _memory_rows()
    )


if __name__ == "__main__":
    run_parts(trees, embeddings, awkward, near_copies, memory, hdbscan, shapes)
