"""HDBSCAN against scikit-learn's, which is given the same order of tied merges wherever there are ties."""

import numpy as np
import pytest
from sklearn.cluster import HDBSCAN
from sklearn.cluster._hdbscan._tree import HIERARCHY_dtype, _condense_tree, tree_to_labels
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import gpugraph as gg
from tests.support.graphs import from_rows
from tests.support.points import SHAPES, blobs


def renumbered(labels):
    numbers = {-1: -1}
    return [numbers.setdefault(label, len(numbers) - 1) for label in labels.tolist()]


def scikit_learn(x, *arguments, **options):
    return HDBSCAN(*arguments, copy=True, algorithm="kd_tree", **options).fit(x)


@pytest.mark.parametrize("selection", ["eom", "leaf"])
@pytest.mark.parametrize("seed", range(6))
def test_without_ties_it_is_scikit_learn(tier, seed, selection):
    x, size = blobs(np.random.default_rng(seed), 400, 2 + seed), 2 + 5 * seed
    theirs = scikit_learn(x, size, 1, cluster_selection_method=selection)
    ours = gg.estimators.HDBSCAN(size, 1, cluster_selection_method=selection).fit(x)
    assert ours.labels_.tolist() == renumbered(theirs.labels_) and ours.labels_.max() > 0
    assert np.allclose(ours.probabilities_, theirs.probabilities_)


@pytest.mark.parametrize("shape", ["blobs", "uniform", "lattice", "copies"])
@pytest.mark.parametrize(("selection", "may_be_one"), [("eom", False), ("eom", True), ("leaf", False)])
def test_with_ties_it_is_scikit_learn_on_the_same_merges(shape, selection, may_be_one):
    for seed, size in enumerate([2, 5, 20, 120]):
        forest = gg.minimum_spanning_tree(gg.Points(SHAPES[shape](np.random.default_rng(seed), 300, 2), min_samples=4))
        merges = np.array(list(map(tuple, forest.linkage())), HIERARCHY_dtype)
        labels, probabilities = tree_to_labels(merges, size, selection, may_be_one)
        ours = forest.hdbscan(size, selection=selection, allow_single_cluster=may_be_one)
        assert ours.labels.tolist() == renumbered(labels) and np.allclose(ours.probabilities, probabilities)
        assert ours.sizes.tolist() == np.bincount(ours.labels + 1)[1:].tolist()
        theirs = _condense_tree(merges, size)
        assert sorted(ours.condensed_tree[["lambda_val", "child_size"]].tolist()) == sorted(
            theirs[["value", "cluster_size"]].tolist()
        )


def test_min_samples_counts_as_in_scikit_learn():
    x = blobs(np.random.default_rng(0), 1000, 3)
    ours, theirs = gg.estimators.HDBSCAN(25).fit(x), scikit_learn(x, 25)
    assert np.allclose(np.sort(ours.forest_.graph.w), theirs._single_linkage_tree_["value"], rtol=1e-12)
    assert adjusted_rand_score(ours.labels_, theirs.labels_) > 0.99


def test_a_graph_in_several_components(tier):
    """Small components are noise, however many they are."""
    graph = gg.Graph.from_edges(u := np.array([0, 1, 3, 5, 7, 9, 10, 11, 12]), u + 1, [1, 2, 1, 1, 1, 4, 4, 8, np.inf])
    found = gg.minimum_spanning_tree(graph).hdbscan(3)
    assert found.labels.tolist() == [0] * 3 + [-1] * 6 + [1] * 4 + [-1]
    assert found.stabilities.tolist() == [3 / 2, 3 / 4 + 1 / 8] and (found.count, found.noise) == (2, 7)
    assert found.to_frame().iloc[12].to_dict() == {"vertex": 12, "cluster": 1, "probability": 0.5}
    streamed = gg.stream_spanning_tree([graph]).hdbscan(3)
    assert streamed.labels.tolist() == found.labels.tolist()


def test_zero_weights_that_split():
    found = gg.minimum_spanning_tree(from_rows("0 1 0, 2 3 0, 1 2 0, 4 5 1, 3 4 9")).hdbscan(2)
    assert found.labels.tolist() == [0, 0, 0, 0, 1, 1] and found.probabilities.tolist() == [1] * 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.maximum_spanning_tree(from_rows("0 1 1")).hdbscan(2), "maximum forest"),
        (lambda: gg.minimum_spanning_tree(from_rows("0 1 -1")).hdbscan(2), "least weight is -1"),
        (lambda: gg.minimum_spanning_tree(from_rows("0 1 1")).hdbscan(1), "at least 2"),
        (lambda: gg.minimum_spanning_tree(from_rows("0 1 1")).hdbscan(2, selection="top"), "eom, leaf"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(gg.InputError, match=message):
        call()


@parametrize_with_checks([gg.estimators.HDBSCAN()])
def test_the_estimator_keeps_scikit_learns_rules(estimator, check):
    check(estimator)
