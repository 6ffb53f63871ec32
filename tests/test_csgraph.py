import inspect

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse import csgraph as theirs

from gpugraph import csgraph as ours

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


def matrices(ties):
    for seed, form in enumerate(FORMS * 3):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 30), rng.integers(0, 70)
        yield form(
            sp.coo_array(
                (rng.integers(0, 4, m) if ties else rng.random(m), rng.integers(0, n, (2, m))), shape=(n, n)
            ).tocsr()
        )


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif sp.issparse(expected):
        assert found.nnz == expected.nnz
        assert_same(found.toarray(), expected.toarray())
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
