import csv
import random

import numpy as np
import pandas as pd
import pytest

import gpugraph as gg
from gpugraph._runtime import progress
from tests.support.graphs import WEIGHT_KINDS, from_rows, random_graph, rows_of

pytestmark = pytest.mark.usefixtures("tier")

SUFFIXES = [".tsv", ".csv", ".txt", ".csv.gz", ".parquet"]
AWKWARD = [
    "=1+1",
    "+1",
    "-x",
    "@a",
    "'=1",
    "'",
    "it's",
    "#tag",
    "%",
    "a,b",
    "a;b",
    'say "hi"',
    " pad ",
    "a\nb",
    "a\tb",
    "\r",
    "",
    "007",
    "NaN",
    "source",
    "日本",
    "a # b",
]


@pytest.mark.filterwarnings("ignore:.*with no edge")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_weights_read_back_unchanged(tmp_path, suffix):
    for seed, weights in enumerate(WEIGHT_KINDS.values()):
        graph = random_graph(seed, weights)
        gg.write(graph, tmp_path / f"g{suffix}")
        again = gg.read(tmp_path / f"g{suffix}")
        assert rows_of(again) == rows_of(graph)
        assert again.weights_or_ones().dtype.kind == graph.weights_or_ones().dtype.kind


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_labels_read_back_unchanged(tmp_path, suffix):
    rng = random.Random(0)
    cases = [(AWKWARD, AWKWARD[::-1]), ([2**53, 2**64 - 1], [2**53 + 1, 0]), ([-(2**63)], [-1])]
    cases += [([label, "z"], ["z", label]) for label in AWKWARD]
    cases += [[["x" + "".join(rng.choices("a1 ,\t\"'#\n;", k=3)) for _ in range(3)] for _ in "uv"] for _ in range(60)]
    for u, v in cases:
        for w in (None, list(range(len(u)))):
            graph = gg.Graph.from_edges(u, v, w)
            gg.write(graph, tmp_path / f"g{suffix}")
            assert rows_of(gg.read(tmp_path / f"g{suffix}")) == rows_of(graph)


def test_a_label_that_spans_lines_survives_the_cut_between_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 50)
    graph = gg.Graph.from_edges([f'first\n"line"\nof {x}' for x in range(99)], ["hub"] * 99)
    gg.write(graph, tmp_path / "g.csv")
    assert rows_of(gg.read(tmp_path / "g.csv")) == rows_of(graph)


def test_no_cell_runs_as_a_formula(tmp_path):
    gg.write(gg.Graph.from_edges(AWKWARD, AWKWARD), tmp_path / "g.csv")
    with (tmp_path / "g.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@", "\t", "\r"))]


@pytest.mark.parametrize("labels", [range(6), np.array([-9, 0, 1, 2, 7, 2**62]), np.array(list("abcdef"), object)])
def test_parquet_keeps_direction_and_isolated_vertices(tmp_path, labels):
    graph = gg.Graph(np.array([3], np.int32), np.array([1], np.int32), None, labels, directed=True)
    gg.write(graph, tmp_path / "g.parquet")
    again = gg.read(tmp_path / "g.parquet")
    assert (again.labels.tolist(), again.directed, again.w, rows_of(again)) == (
        list(labels),
        True,
        None,
        rows_of(graph),
    )


def test_text_says_what_it_leaves_out(tmp_path):
    with pytest.warns(gg.GraphWarning, match="leaves out 1 vertex with"):
        gg.write(gg.Graph.from_edges([0], [1], num_vertices=3), tmp_path / "g.tsv")
    with pytest.warns(gg.GraphWarning, match="cannot record that the graph is directed"):
        gg.write(gg.Graph.from_edges([0], [1], directed=True), tmp_path / "g.csv")
    gg.write(gg.Graph.from_edges([0], [1], directed=True), tmp_path / "g.txt")
    assert gg.read(tmp_path / "g.txt").directed


def test_results_have_the_documented_columns(tmp_path):
    graph = from_rows(f"10 20 {2**53 + 1}, 30 40 1")
    gg.write(gg.shortest_paths(graph, 10), tmp_path / "p.csv")
    assert (
        tmp_path / "p.csv"
    ).read_text() == f"vertex,distance,predecessor\n10,0,\n20,{2**53 + 1},10\n30,inf,\n40,inf,\n"
    gg.write(gg.connected_components(graph), tmp_path / "c.parquet")
    assert pd.read_parquet(tmp_path / "c.parquet").to_dict("list") == {
        "vertex": [10, 20, 30, 40],
        "component": [0, 0, 1, 1],
    }


def test_a_failed_write_leaves_the_old_file_alone(tmp_path, monkeypatch):
    def fill_the_disk(file, *arguments):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "g.csv").write_text("old")
    monkeypatch.setattr("gpugraph.io.write.write_text", fill_the_disk)
    with pytest.raises(gg.FileError, match="No space left"):
        gg.write(from_rows("0 1 1"), tmp_path / "g.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("g.csv", "old")]


def test_integers_of_every_length_are_written_as_python_writes_them(tmp_path):
    values = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
    values += [2**63 - 1, -(2**63), 10**16 + 10**8, *np.random.default_rng(0).integers(0, 10**9, 200_000).tolist()]
    gg.write(gg.Graph.from_edges(values, values[::-1], values), tmp_path / "g.csv")
    expected = [f"{a},{b},{a}" for a, b in zip(values, values[::-1], strict=True)]
    assert (tmp_path / "g.csv").read_text().splitlines()[1:] == expected


@pytest.mark.parametrize("is_edges", [True, False])
@pytest.mark.parametrize("suffix", [".arrow", ".parquet", ".csv"])
def test_writing_reports_how_far_it_is(tmp_path, monkeypatch, suffix, is_edges):
    monkeypatch.setattr("gpugraph.io.formats.arrow_checksums.PIECE_BYTES", 1000)
    monkeypatch.setattr("gpugraph.io.write._ROW_GROUP", 500)
    monkeypatch.setattr("gpugraph.io.text.write._BATCH_ROWS", 500)
    graph = gg.Graph.from_edges(np.arange(2000), np.arange(2000) + 1, np.arange(2000))
    content = graph if is_edges else gg.connected_components(graph)
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    gg.write(content, path := tmp_path / f"written{suffix}")
    progress.display.reset(token)
    shares = [done / total for activity, done, total, _ in reports if activity == "write" and total]
    assert len(set(shares)) > 3 and shares == sorted(shares) and shares[0] < 0.1 and 0.7 < shares[-1] <= 1
    if suffix == ".arrow":
        assert reports[-1][2] == pytest.approx(path.stat().st_size, rel=0.1)
