"""Coordinates whose distances float64 would lose. The oracle is Kruskal's algorithm on exact fractions."""

import pickle
from fractions import Fraction
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

import gpugraph as gg
from tests.support.optional import needs

LINE, LATE = np.array([[0], [1], [3], [7]]), 1_700_000_000_000_000_000


def exact_tree(rows):
    pairs, trees, chosen = list(combinations(range(len(rows)), 2)), list(range(len(rows))), []
    squares = [sum((Fraction(a) - Fraction(b)) ** 2 for a, b in zip(rows[u], rows[v], strict=True)) for u, v in pairs]
    for position in sorted(range(len(pairs)), key=squares.__getitem__):
        a, b = (trees[end] for end in pairs[position])
        if a != b:
            trees, chosen = [b if tree == a else tree for tree in trees], [*chosen, position]
    return sorted(chosen)


@pytest.mark.parametrize(
    ("given", "unit"),
    [
        (LINE + LATE, 1),
        (LINE + -(2**63), 1),
        (LINE.astype(np.uint64) + np.uint64(2**64 - 8), 1),
        ([[10**20 + x] for x in (0, 1, 3, 7)], 1),
        ([[LATE + x, 0.5] for x in (0, 1, 3, 7)], 1),
        pytest.param(pa.table({"t": LINE[:, 0] + LATE, "y": [0.5] * 4}), 1, marks=needs("narwhals")),
        pytest.param(pa.table({"vector": (LINE + LATE).tolist()}), 1, marks=needs("narwhals")),
        (LINE * 1e-170, 1e-170),
        (np.c_[LINE * 1e-170, [1] * 4], 1e-170),
        (LINE * 5e-324, 5e-324),
    ],
)
def test_the_line_weighs_seven(tier, device, given, unit):
    forest = gg.minimum_spanning_tree(gg.Points(given), device)
    assert forest.edge_ids.tolist() == [0, 3, 5] and forest.total_weight == pytest.approx(7 * unit, rel=1e-15, abs=0)
    assert forest.verify() and pickle.loads(pickle.dumps(forest)).verify()


@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="long doubles are doubles here")
def test_long_doubles():
    assert gg.minimum_spanning_tree(gg.Points((LINE + LATE).astype(np.longdouble))).total_weight == 7


def test_files_and_the_estimator(saved):
    path = saved("t,y / " + " / ".join(f"{LATE + x},0.5" for x in (0, 1, 3, 7)), "times.csv")
    assert gg.minimum_spanning_tree(gg.read_points(path)).total_weight == 7
    assert gg.estimators.HDBSCAN(2, 1).fit(LINE + LATE).forest_.total_weight == 7


@pytest.mark.parametrize("method", ["auto", "kd-tree", "tiles"])
@pytest.mark.parametrize("kind", ["timestamps", "hashes", "tiny", "some tiny"])
def test_the_tree_is_that_of_the_exact_distances(tier, method, kind):
    rng = np.random.default_rng(0)
    x = {
        "timestamps": np.c_[LATE + rng.integers(0, 999, 50), rng.integers(0, 999, 50)],
        "hashes": rng.integers(-(2**63), 2**63, (50, 2)),
        "tiny": 1e-200 * rng.normal(size=(50, 2)),
        "some tiny": np.c_[rng.normal(size=(50, 2)), 10.0 ** rng.integers(-320, 0, 50)],
    }[kind]
    forest = gg.minimum_spanning_tree(gg.Points(x), "cpu", method)
    assert forest.edge_ids.tolist() == exact_tree(x.tolist()) and forest.verify()


@pytest.mark.parametrize(
    "rows",
    [
        [[0], [LATE], [LATE + 1]],
        [[0], [LATE], [LATE + 300]],
        [[1e140], [1e-170], [3e-170]],
        [[1, 1], [0, 0], [5e-324] * 2],
    ],
)
def test_a_distance_that_cannot_be_held_is_an_error_that_names_its_rows(tier, rows):
    with pytest.raises(gg.InputError, match=r"row 1, counted from 0, is so near to row 2"):
        gg.minimum_spanning_tree(gg.Points(rows))
