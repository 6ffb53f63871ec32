import inspect
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse import csgraph as theirs

from gpugraph import csgraph as ours
from tests.support.cli import run_python

FORMS = [
    sp.csr_array,
    sp.csr_matrix,
    sp.csc_array,
    sp.coo_matrix,
    sp.lil_array,
    lambda m: m.toarray(),
    lambda m: np.ma.masked_equal(m.toarray(), 0),
]


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(ours, "MIN_SIZE", dict.fromkeys(ours.MIN_SIZE, 0))


def untidy_matrices(dtype):
    """With duplicates, stored zeros and unsorted indices, in each format that can hold those."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(2, 12), rng.integers(1, 60)
        rows, columns = np.sort(rng.integers(0, n, m)), rng.integers(0, n, m).astype(np.int32)
        data = rng.choice([0, 1, 2, 100], m).astype(dtype)  # two of 100 overflow int8
        compressed = data, columns, rows.searchsorted(np.arange(n + 1)).astype(np.int32)
        for kind in (sp.csr_array, sp.csc_array, sp.csr_matrix, sp.csc_matrix):
            yield kind(compressed, shape=(n, n))
        yield sp.bsr_array((data[:, None, None], *compressed[1:]), shape=(n, n))
        listed = sp.coo_array((data, (rows.astype(np.int32), columns)), shape=(n, n))
        yield from (listed.copy().asformat(name) for name in ("coo", "lil", "dok", "dia"))


def matrices(ties):
    for seed, form in enumerate(FORMS * 3):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 30), rng.integers(0, 70)
        yield form(
            sp.coo_array(
                (rng.integers(0, 4, m) if ties else rng.random(m), rng.integers(0, n, (2, m), np.int32)), shape=(n, n)
            ).tocsr()
        )


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif sp.issparse(expected):
        for part in ("data", "indices", "indptr"):
            np.testing.assert_array_equal(getattr(found, part), getattr(expected, part))
        assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


def test_forests_and_components_are_scipys():
    for matrix in matrices(ties=True):
        assert_same(ours.minimum_spanning_tree(matrix), theirs.minimum_spanning_tree(matrix))
        for options in ({}, {"directed": False}, {"connection": "strong"}, {"return_labels": False}):
            assert_same(ours.connected_components(matrix, **options), theirs.connected_components(matrix, **options))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"indices": 0},
        {"indices": [[0], [-1]], "directed": False},
        {"indices": [0, -1], "min_only": True},
        {"limit": 0.7},
        {"limit": 1, "indices": [0]},
        {"limit": 0.7, "indices": [0, -1], "min_only": True, "directed": False},
    ],
)
def test_dijkstra_is_scipys(options):
    for matrix in matrices(ties=False):
        for more in ({"return_predecessors": True}, {"unweighted": True}):
            assert_same(ours.dijkstra(matrix, **options, **more), theirs.dijkstra(matrix, **options, **more))


def test_signatures_are_scipys():
    for name in ours.__all__:
        documented = getattr(theirs, name).__doc__.split(")")[0].partition("(")[2]
        assert list(inspect.signature(getattr(ours, name)).parameters) == [
            part.split("=")[0].strip() for part in documented.split(",")
        ]


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int32, np.int64, np.float32, np.float64, np.longdouble])
def test_untidy_matrices_give_scipys_answers_and_stay_as_they_are(dtype):
    for matrix in untidy_matrices(dtype):
        before = pickle.dumps(matrix)
        for name, options in [
            ("minimum_spanning_tree", {}),
            ("connected_components", {}),
            ("dijkstra", {"indices": 0}),
            ("dijkstra", {"directed": False}),
        ]:
            if name != "dijkstra" or pickle.loads(before).tocsr().data.min(initial=0) >= 0:
                expected = getattr(theirs, name)(pickle.loads(before), **options)
                assert_same(getattr(ours, name)(matrix, **options), expected)
        if matrix.format in ("csr", "csc"):
            assert_same(matrix, pickle.loads(before))


@pytest.mark.parametrize(("dtype", "expected"), [(int, 7), (float, 3)])
@pytest.mark.parametrize("n", [2, 1_000_000])
def test_duplicates_count_alike_on_both_sides_of_the_hand_over(monkeypatch, n, dtype, expected):
    monkeypatch.undo()
    matrix = sp.csr_array(
        (np.array([3, 4], dtype), np.ones(2, "i4"), np.r_[0, np.full(n, 2)].astype("i4")), shape=(n, n)
    )
    assert ours.minimum_spanning_tree(matrix).sum() == ours.dijkstra(matrix, indices=0)[1] == expected


@pytest.mark.parametrize("format", ["bsr", "dia"])
def test_padding_means_what_it_does_to_the_installed_scipy(format):
    ends = np.array([[0, 1, 3], [1, 2, 2]], np.int32)  # SciPy 1.15 takes no other type
    for matrix in (sp.eye_array(8), sp.coo_array(([5.0, 7, 9], tuple(ends)), shape=(4, 4))):
        matrix = matrix.tobsr((2, 2)) if format == "bsr" else matrix.todia()
        for name in ours.__all__:
            assert_same(getattr(ours, name)(matrix), getattr(theirs, name)(matrix))


def test_a_middling_search_loads_no_numba():
    code = """import sys, gpugraph as gg
distances = gg.csgraph.dijkstra(gg.generate("grid", vertices=90_000).to_scipy(), False, 0)
print(distances[0], "numba" in sys.modules)"""
    assert run_python("-c", code).stdout.split() == ["0.0", "False"]
