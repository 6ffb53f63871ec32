"""HDBSCAN against scikit-learn's where no edges tie, and against the paper's definition where they do."""

import inspect
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import gpugraph as gg
from gpugraph import mst
from gpugraph.hierarchy.hdbscan import least_densities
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


def by_definition(x, size, min_samples, selection):
    """Remove the heaviest edges of the complete graph, all that tie at once, and follow the components."""
    distances = cdist(x, x)
    cores = np.sort(distances)[:, min_samples - 1]
    reach = np.maximum(distances, np.maximum(cores[:, None], cores))
    levels = np.unique(gg.minimum_spanning_tree(gg.Points(x, min_samples=min_samples)).graph.w)[::-1]

    def best_in(members, birth, is_root=False):
        left, terms, parts = members, [], []
        for level in levels[levels < (1 / birth if birth else np.inf) * (1 - 1e-12)]:
            groups = connected_components(reach[np.ix_(left, left)] < level * (1 - 1e-12))[1]
            parts = [left[groups == each] for each in np.flatnonzero(np.bincount(groups) >= size)]
            density, staying = 1 / level if level else np.inf, parts[0] if len(parts) == 1 else left[:0]
            terms += [density - birth] * (len(left) - len(staying))
            if len(parts) != 1:
                break
            left = staying
        below = [best_in(part, density) for part in parts] if len(parts) > 1 else []
        total = math.fsum(stability for stability, _ in below)
        if is_root or (below and (selection == "leaf" or math.fsum(terms) < total)):
            return total, [cluster for _, clusters in below for cluster in clusters]
        return math.fsum(terms), [members]

    labels = np.full(len(x), -1)
    for number, cluster in enumerate(best_in(np.arange(len(x)), 0, is_root=True)[1]):
        labels[cluster] = number
    return renumbered(labels)


@pytest.mark.parametrize("shape", ["blobs", "uniform", "lattice", "copies"])
@pytest.mark.parametrize("selection", ["eom", "leaf"])
def test_edges_that_tie_are_one_level(shape, selection):
    for seed, size in enumerate([2, 5, 20, 60]):
        x = SHAPES[shape](np.random.default_rng(seed), 150, 2)
        ours = gg.hdbscan(x, size, 4, selection=selection)
        assert ours.labels.tolist() == by_definition(x, size, 4, selection) and ours.verify()
        assert ours.sizes.tolist() == np.bincount(ours.labels + 1)[1:].tolist()


@pytest.mark.parametrize(
    "options", [{}, {"allow_single_cluster": True}, {"selection": "leaf", "epsilon": 1.5}], ids=str
)
def test_the_clusters_do_not_depend_on_the_order_of_the_rows(options):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 40, (2000, 2))
    expected = gg.hdbscan(x, 10, **options)
    for order in (rng.permutation(len(x)) for _ in range(4)):
        found = gg.hdbscan(x[order], 10, **options)
        assert found.labels.tolist() == renumbered(expected.labels[order]) and found.count
        assert found.probabilities.tolist() == expected.probabilities[order].tolist()


def test_min_samples_is_the_cluster_size_by_every_route_unless_it_is_stated(cli_json, tmp_path, monkeypatch):
    x = np.random.default_rng(5).random((300, 2))
    graph = gg.as_graph(cdist(x, x), distances=True)
    np.save(tmp_path / "x.npy", x), gg.write(graph, tmp_path / "g.csv")
    expected = {stated: gg.estimators.HDBSCAN(8, stated).fit(x).labels_.tolist() for stated in (None, 1, 3)}
    assert len(set(map(tuple, expected.values()))) == 3
    for stated, labels in expected.items():
        routes = [
            *(gg.hdbscan(each, 8, stated) for each in (x, graph)),
            gg.hdbscan(gg.Points(x, min_samples=stated), 8),
            gg.minimum_spanning_tree(gg.Points(x, min_samples=stated)).hdbscan(8),
            *(gg.minimum_spanning_tree(each).hdbscan(8, min_samples=stated) for each in (gg.Points(x), graph)),
            gg.estimators.HDBSCAN(8, stated, metric="precomputed").fit(cdist(x, x)).forest_.hdbscan(8),
        ]
        assert [found.labels.tolist() for found in routes] == [labels] * len(routes)
        flags = "--min-cluster-size", 8, *(["--min-samples", stated] if stated else [])
        for given in ([tmp_path / "x.npy", "--points"], [tmp_path / "g.csv"]):
            record = cli_json("cluster", *given, *flags)
            assert (record["clusters"], record["noise"], record["notices"]) == (max(labels) + 1, labels.count(-1), [])
    trees, tree_of = [], mst.tree_of
    monkeypatch.setattr("gpugraph.mst.tree_of", lambda *given: trees.append(given) or tree_of(*given))
    assert gg.hdbscan(x, 8).stats["device"] == "cpu" and len(trees) == 1
    assert gg.hdbscan(x[:3], 8).noise == 3


def test_a_wrong_cluster_fails_the_check():
    found = gg.hdbscan(blobs(np.random.default_rng(5), 300, 2), 8)
    for label in (1, -1):
        wrong = found.labels.copy()
        wrong[np.argmax((wrong == 0) * found.probabilities)] = label
        with pytest.raises(gg.VerificationError, match="no whole group"):
            replace(found, labels=wrong, sizes=np.bincount(wrong + 1)[1:]).verify()


def test_the_estimator_refuses_degrees():
    with pytest.raises(gg.InputError, match=r"row 1 .* looks like degrees.*np.radians"):
        gg.estimators.HDBSCAN(2, metric="haversine").fit([[0.1, 0.2], [52.1, 4.3], [0.3, 0.1]])


def test_min_samples_counts_as_in_scikit_learn():
    x = blobs(np.random.default_rng(0), 1000, 3)
    ours, theirs = gg.estimators.HDBSCAN(25).fit(x), scikit_learn(x, 25)
    assert np.allclose(np.sort(ours.forest_.graph.w), theirs._single_linkage_tree_["value"], rtol=1e-12)
    assert adjusted_rand_score(ours.labels_, theirs.labels_) > 0.99


def test_a_graph_in_several_components(tier):
    """Small components are noise, however many they are."""
    graph = gg.Graph.from_edges(u := np.array([0, 1, 3, 5, 7, 9, 10, 11, 12]), u + 1, [1, 2, 1, 1, 1, 4, 4, 8, np.inf])
    found = gg.minimum_spanning_tree(graph).hdbscan(3, min_samples=1)
    assert found.labels.tolist() == [0] * 3 + [-1] * 6 + [1] * 4 + [-1]
    assert found.stabilities.tolist() == [3 / 2, 3 / 4 + 1 / 8] and (found.count, found.noise) == (2, 7)
    assert found.to_frame().iloc[12].to_dict() == {"vertex": 12, "cluster": 1, "probability": 0.5}
    with pytest.raises(gg.InputError, match="min_samples=1"):
        gg.stream_spanning_tree([graph]).hdbscan(3)
    streamed = gg.stream_spanning_tree([graph]).hdbscan(3, min_samples=1)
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
    record = cli_json("cluster", path, "--min-cluster-size", 4, "--plot", tmp_path / "p.png")
    theirs = HDBSCAN(4, metric="precomputed", copy=True).fit(matrix)
    assert record["clusters"] == theirs.labels_.max() + 1 and not record["notices"] and (tmp_path / "p.png").exists()


@pytest.mark.parametrize("may_be_one", [False, True])
def test_an_old_estimators_thresholds_follow_from_what_it_stored(may_be_one):
    for x in (blobs(np.random.default_rng(6), 300, 2), np.random.default_rng(6).normal(size=(200, 2))):
        model = gg.estimators.HDBSCAN(9, allow_single_cluster=may_be_one).fit(x)
        assert least_densities(model.condensed_tree_, model.labels_).tolist() == model._fitted.thresholds.tolist()


def test_the_estimator_takes_scikit_learns_arguments_by_position():
    theirs = inspect.signature(pytest.importorskip("sklearn.cluster").HDBSCAN).parameters
    from gpugraph.estimators import HDBSCAN

    ours = [name for name, each in inspect.signature(HDBSCAN).parameters.items() if each.kind != each.KEYWORD_ONLY]
    assert ours == list(theirs)
