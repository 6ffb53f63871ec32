"""HDBSCAN against scikit-learn's, which is given the same order of tied merges wherever there are ties."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist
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


@pytest.mark.parametrize(
    "options",
    [
        {"cluster_selection_epsilon": 0.5},
        {"cluster_selection_epsilon": 0.5, "cluster_selection_method": "leaf"},
        {"max_cluster_size": 30},
        {"metric": "manhattan"},
        {"metric": "chebyshev"},
        {"metric": "haversine"},
        {"metric": "minkowski", "metric_params": {"p": 3}},
        {"alpha": 1.5, "cluster_selection_epsilon": 0.3},
    ],
    ids=str,
)
def test_the_other_arguments_mean_what_they_do_in_scikit_learn(options):
    x = blobs(np.random.default_rng(1), 300, 2) / (10 if options.get("metric") == "haversine" else 1)
    forest = (ours := gg.estimators.HDBSCAN(6, 1, store_centers="both", **options).fit(x)).forest_
    try:
        theirs = HDBSCAN(6, 1, store_centers="both", copy=True, **options).fit(x)
    except TypeError:
        pytest.skip("this scikit-learn cannot use an epsilon with this NumPy")
    assert ours.labels_.tolist() == renumbered(theirs.labels_) and forest.verify()
    assert np.allclose(ours.probabilities_, theirs.probabilities_)
    assert np.allclose(np.sort(ours.centroids_, 0), np.sort(theirs.centroids_, 0))
    assert np.allclose(np.sort(ours.medoids_, 0), np.sort(theirs.medoids_, 0))


@pytest.mark.parametrize("epsilon", [0.0, 0.6])
def test_epsilon_and_outlier_scores_are_the_hdbscan_packages(epsilon):
    x, options = blobs(np.random.default_rng(2), 300, 2), {"cluster_selection_epsilon": epsilon}
    theirs = pytest.importorskip("hdbscan").HDBSCAN(6, 1, algorithm="generic", **options).fit(x)
    ours = gg.estimators.HDBSCAN(6, 2, prediction_data=True, **options).fit(x)
    assert adjusted_rand_score(ours.labels_, theirs.labels_) == 1
    assert np.allclose(ours.outlier_scores_, theirs.outlier_scores_)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "haversine", "chebyshev", "precomputed"])
def test_predict(tier, metric):
    rng = np.random.default_rng(3)
    centres = np.array([[0.6, 0], [0.5, 0.5], [0, 0.6]])
    x, new = centres.repeat(50, 0) + rng.normal(0, 0.02, (150, 2)), np.r_[centres, [[-1, -2]]]
    if metric == "precomputed":
        x, new = cdist(x, x), cdist(new, x)
    model = pickle.loads(pickle.dumps(gg.estimators.HDBSCAN(20, 5, metric=metric).fit(x)))
    assert model.predict(x).tolist() == model.labels_.tolist()
    assert model.predict(new).tolist() == [0, 1, 2, -1]


def test_a_matrix_of_distances_takes_min_samples(cli_json, tmp_path):
    matrix = cdist(*[blobs(np.random.default_rng(4), 90, 2, 4)] * 2)
    names = [f"s{row}" for row in range(90)]
    lines = [
        "\t".join(["", *names]),
        *("\t".join([name, *map(str, row)]) for name, row in zip(names, matrix, strict=True)),
    ]
    (path := tmp_path / "matrix.tsv").write_text("\n".join(lines))
    assert any("--min-samples 4" in each for each in cli_json("cluster", path, "--min-cluster-size", 4)["notices"])
    record = cli_json("cluster", path, "--min-cluster-size", 4, "--min-samples", 4, "--plot", tmp_path / "p.png")
    theirs = HDBSCAN(4, metric="precomputed", copy=True).fit(matrix)
    assert record["clusters"] == theirs.labels_.max() + 1 and not record["notices"] and (tmp_path / "p.png").exists()
