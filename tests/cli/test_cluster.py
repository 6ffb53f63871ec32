"""The command cluster, `components --largest`, and the pictures."""

import numpy as np
import pytest
from matplotlib.image import imread

import gpugraph as gg
from tests.support.graphs import rows_of
from tests.support.paths import ROOT

ROWS = "a b 1 / b c 4 / c d 4 / a d 9 / x y 2"


@pytest.mark.parametrize("more", [[], ["--max-memory", "1G"]])
def test_clusters_by_number_and_by_threshold(cli_json, saved, tmp_path, more):
    def run(*options):
        record = cli_json("cluster", saved(ROWS), *options, *more, "--verify", "-o", tmp_path / "out.csv")
        labels = "".join(line[-1] for line in (tmp_path / "out.csv").read_text().split()[1:])
        return labels, record["clusters"], record["threshold"], len(record["notices"])

    assert run("--clusters", 4) == run("--threshold", 2) == ("001233", 4, 2, 0)
    assert run("--clusters", 3) == ("000011", 2, 4, 1)
    assert run("--clusters", 3, "--split-ties") == ("000122", 3, 4, 0)
    assert run("--maximum", "--threshold", 4.5) == ("012034", 5, 4.5, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--clusters", "1"], "has 2 components"),
        ([], "give --clusters K or --threshold T"),
        (["--threshold", "nan"], "--threshold must be a number"),
        (["--clusters", "2", "--plot", "a.pdf"], "must end in .png"),
    ],
)
def test_mistakes_write_nothing(cli, saved, tmp_path, options, message):
    code, _, err = cli("cluster", saved(ROWS), *options, "-o", tmp_path / "out.csv")
    assert code == 2 and message in err and not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("more", [[], ["--max-memory", "1G"]])
def test_the_largest_components_edges_are_written(cli_json, saved, tmp_path, more):
    record = cli_json("components", saved(ROWS), "--largest", "-o", tmp_path / "out.csv", *more)
    assert (record["largest"], record["largest_edges"]) == (4, 4)
    assert rows_of(gg.read(tmp_path / "out.csv")) == rows_of(gg.read(saved(ROWS)))[:4]


def assert_drawn_and_not_clipped(path):
    is_ink = imread(path)[:, :, :3].min(axis=2) < 0.9
    assert is_ink.mean() > 0.001 and not np.r_[is_ink[0], is_ink[-1], is_ink[:, 0], is_ink[:, -1]].any()


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        (["cluster", "--clusters", "4"], ROWS),
        (["cluster", "--maximum"], "0 1 inf / 1 2 -inf / 2 3 1e308 / 3 4 0.5"),
        (["cluster"], "0 0 1"),
        (["components"], ROWS),
    ],
)
def test_pictures(cli, saved, tmp_path, command, rows):
    assert cli(command[0], saved(rows, "$a_{b.txt"), *command[1:], "--plot", tmp_path / "p.png")[0] == 0
    assert_drawn_and_not_clipped(tmp_path / "p.png")


def test_the_separators_title_is_whole(cli, tmp_path):
    cli("generate", "lattice", "--vertices", 400, "-o", tmp_path / "lattice.txt")
    assert cli("separator", tmp_path / "lattice.txt", "--plot", tmp_path / "p.png")[0] == 0
    assert_drawn_and_not_clipped(tmp_path / "p.png")


def test_the_dendrogram_names_its_vertices_and_the_cut_hides_no_merge(cli, monkeypatch, tmp_path):
    figures = []
    monkeypatch.setattr("gpugraph.hierarchy.plots.save_figure", lambda figure, path: figures.append(figure))
    cli("cluster", ROOT / "examples" / "towns.csv", "--clusters", 3, "--plot", tmp_path / "a.png")
    dendrogram = figures[0].axes[0]
    assert [each.get_text() for each in dendrogram.get_xticklabels()] == [
        "Birch",
        "Alder",
        "Cedar",
        "Fir",
        "Dogwood",
        "Elm",
    ]
    assert dendrogram.lines[-1].get_ydata() == [5.5, 5.5]


@pytest.mark.parametrize("more", [[], ["--max-memory", "1G"]])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_score_meets_its_own_threshold(cli_json, tmp_path, dtype, more):
    graph = gg.Graph.from_edges([0, 1, 2], [1, 2, 3], np.array([0.9, 0.7, 0.95], dtype))
    gg.write(graph, path := tmp_path / "scores.parquet")
    options = "cluster", path, "--verify", *more
    assert cli_json(*options, "--maximum", "--thresholds", "0.7,0.9")["cluster_counts"] == [1, 2]
    assert cli_json(*options, "--thresholds", "0.7,0.9,0.95,1e99")["cluster_counts"] == [3, 2, 1, 1]
    clusters = gg.maximum_spanning_tree(graph).clusters(threshold=0.7)
    assert clusters.count == 1 and clusters.verify()
    for threshold in (0.7, np.float64(0.7), np.float32(0.9)):
        assert gg.maximum_spanning_tree(graph).clusters(threshold=threshold).count == 4 - sum(graph.w >= threshold)


@pytest.mark.parametrize("more", [[], ["--max-memory", "1G"], ["--weight", "match_probability"]])
@pytest.mark.parametrize("cut", ["--threshold 0.9", "--thresholds 0.9", "--clusters 2"])
def test_scores_join_from_the_greatest_down(cli, saved, cut, more):
    path = saved("a,b,match_probability / x,y,0.95 / y,z,0.2", "pairs.csv")
    for flags, clusters in ([], "001"), (["--maximum"], "001"), (["--minimum"], "011"):
        out = cli("cluster", path, *cut.split(), *flags, *more, "--verify", "-o", "-")[1]
        assert "".join(out.split()[3::2]) == clusters


def test_hdbscan_refuses_scores(cli, saved):
    command = "cluster", saved("a,b,score / x,y,0.95 / y,z,0.2"), "--min-cluster-size", 2
    assert "--minimum says" in cli(*command)[2] and cli(*command, "--minimum")[0] == 0
