"""The tree of points against quitefastmst, and HDBSCAN against fast_hdbscan, on the same threads."""

import math
from collections.abc import Iterator
from functools import partial

import fast_hdbscan
import numpy as np
import quitefastmst
from sklearn.metrics import adjusted_rand_score

import gpugraph as gg
from bench.harness import SCALE, against, print_table, race, require, run_parts
from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.report import format_seconds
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


if __name__ == "__main__":
    run_parts(trees, hdbscan, shapes)
