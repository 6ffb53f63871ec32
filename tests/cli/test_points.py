"""The commands on points."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

import gpugraph as gg
from tests.support.optional import optional
from tests.support.paths import ROOT

pd = optional("pandas")

STARS = ROOT / "examples" / "stars.csv"


@pytest.fixture
def X():
    return pd.read_csv(STARS, index_col=0)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_tree(X, cli_json, tier, tmp_path, metric):
    files = "-o", tmp_path / "tree.csv", "--plot", tmp_path / "tree.png"
    record = cli_json("mst", STARS, "--points", "--metric", metric, "--verify", *files)
    assert record["total_weight"] == pytest.approx(minimum_spanning_tree(squareform(pdist(X, metric) + 1)).sum() - 399)
    assert (record["vertices"], record["dimensions"], record["label_column"], record["notices"]) == (400, 2, "name", [])
    assert set(pd.read_csv(tmp_path / "tree.csv")[["source", "target"]].stack()) == set(X.index)
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("more", "settings"), [([], {}), (["--min-samples", 3], {"min_samples": 3})])
def test_hdbscan_has_the_estimators_defaults(X, cli_json, tmp_path, more, settings):
    files = "-o", tmp_path / "clusters.csv", "--plot", tmp_path / "clusters.png"
    record = cli_json("cluster", STARS, "--points", "--min-cluster-size", 15, *more, *files)
    labels, written = gg.estimators.HDBSCAN(15, **settings).fit_predict(X), pd.read_csv(tmp_path / "clusters.csv")
    assert written["cluster"].tolist() == labels.tolist() and written["vertex"].tolist() == X.index.tolist()
    assert (record["clusters"], record["noise"]) == (labels.max() + 1, np.count_nonzero(labels < 0))


def test_hdbscan_of_a_graph(cli_json, saved):
    assert cli_json("cluster", saved("a b 1 / c d 1 / b c 9 / d e 50"), "--min-cluster-size", 2)["noise"] == 1


def test_a_cut_in_many_dimensions_is_drawn_as_a_dendrogram(cli_json, tmp_path):
    np.save(path := tmp_path / "x.npy", np.eye(5) * [1, 2, 3, 4, 5])
    assert cli_json("cluster", path, "--points", "--clusters", 2, "--plot", tmp_path / "x.png")["largest"] == 4
    assert (tmp_path / "x.png").exists()


def test_on_the_gpu_by_auto(cli_json, gpu, any_size, own_cache):
    assert cli_json("mst", STARS, "--points", "--verify")["device"] == "gpu"


def test_compare(cli_json, gpu, tmp_path):
    for source in ([STARS, "--points", "--plot", tmp_path / "times.png"], ["--workload", "blobs", "--scale", 0.005]):
        (entry,) = cli_json("compare", *source, "--repeats", 1, "--peers", "scipy")["graphs"]
        on_cpu, on_gpu, peer = entry["results"]
        assert on_cpu["job"] == "points" and on_cpu["speedup"] == 1 and "not points" in peer["skipped"]
        assert "seconds" in on_gpu or "the answer agrees" in on_gpu["skipped"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mst --metric cosine", "--metric needs --points"),
        ("mst --plot x.png", "--plot needs --points"),
        ("mst --points --random-weights 0", "--random-weights is for graphs"),
        ("mst --points --undirected", "--undirected is for graphs"),
        ("mst --points --max-memory 1G", "--max-memory is for graphs"),
        ("mst --points --columns x --plot x.png", "these have 1; --columns"),
        ("mst --points --min-samples 401", "--min-samples is 401, but there are only 400"),
        ("cluster --points --min-cluster-size 1", "--min-cluster-size must be"),
        ("cluster --points --clusters 2 --selection leaf", "needs --min-cluster-size"),
    ],
)
def test_options_that_do_not_go_together(cli, words, message):
    code, _, errors = cli(*words.split(), STARS)
    assert code == 2 and message in errors
