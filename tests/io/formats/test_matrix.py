"""Matrices of distances, against SciPy's single linkage, and matrices as spreadsheets save them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import gpugraph as gg
from tests.support.graphs import rows_of


def distances(size):
    """Of points of which some are identical."""
    points = np.random.default_rng(size).integers(0, 30, (size, 3))
    points[1], points[-1] = points[0], points[2]
    return pdist(points, "cityblock").astype(int)


def names(size):
    return [f"s{index:03}" for index in range(size)]


TRIANGLES = {
    "square": lambda row, index: row,
    "lower": lambda row, index: row[: index + 1],
    "lower without diagonal": lambda row, index: row[:index],
    "upper": lambda row, index: row[index:],
    "upper without diagonal": lambda row, index: row[index + 1 :],
    "lower with zeros above": lambda row, index: row[:index] + [0] * (len(row) - index),
    "upper with zeros below": lambda row, index: [0] * index + row[index:],
}
PADDED = {
    "lower with empty cells": lambda row, index: row[: index + 1] + [""] * (len(row) - index - 1),
    "upper with empty cells": lambda row, index: [""] * index + row[index:],
}


def as_text(condensed, cut, labels, gap):
    square = squareform(condensed).tolist()
    rows = [cut(row, index) for index, row in enumerate(square)]
    if labels != "none":
        rows = [[name, *row] for name, row in zip(names(len(rows)), rows, strict=True)]
    top = {"both": [["id", *names(len(rows))]], "phylip": [[len(rows)]]}.get(labels, [])
    return "\n".join(gap.join(map(str, row)) for row in top + rows)


def assert_is_the_complete_graph(graph, condensed):
    assert (graph.w.tolist(), graph.directed) == (condensed.tolist(), False)
    assert np.array_equal([graph.u, graph.v], np.triu_indices(graph.num_vertices, 1))
    found = gg.minimum_spanning_tree(graph).clusters(threshold=0).count
    assert found == hierarchy.fcluster(hierarchy.linkage(condensed), 0, "distance").max() < graph.num_vertices


@pytest.mark.parametrize("size", [6, 45])
@pytest.mark.parametrize("labels", ["none", "rows", "both", "phylip"])
@pytest.mark.parametrize("layout", TRIANGLES | PADDED)
def test_each_layout_of_distances_keeps_its_zeros(saved, monkeypatch, layout, labels, size):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 200)
    for gap in "\t," if layout in PADDED else "\t, ":
        path = saved(as_text(distances(size), (TRIANGLES | PADDED)[layout], labels, gap))
        graph = gg.read(path, format="distances", strict=True)
        assert_is_the_complete_graph(graph, distances(size))
        assert graph.labels.tolist() == (list(range(size)) if labels == "none" else names(size))


@pytest.mark.parametrize("gap", ["\n", " ", ","])
def test_a_condensed_vector_as_text_or_numpy(saved, tmp_path, gap):
    np.save(tmp_path / "d.npy", distances(9))
    for path in (saved(gap.join(map(str, distances(9)))), tmp_path / "d.npy"):
        assert_is_the_complete_graph(gg.read(path, format="distances"), distances(9))


def test_phylip_with_long_names_and_wrapped_rows(saved):
    text = "    3 / Homo sap  0.0 4.0 /   9.0 / Pan       4.0 0.0 /   0.0 / Zea mays  9.0 0.0 /   0.0"
    assert rows_of(gg.read(saved(text))) == [
        ("Homo sap", "Pan", 4),
        ("Homo sap", "Zea mays", 9),
        ("Pan", "Zea mays", 0),
    ]


def test_a_triangle_as_r_prints_it(saved):
    assert rows_of(gg.read(saved("a b / b 4 / c 9 0"), format="distances")) == [
        ("a", "b", 4),
        ("a", "c", 9),
        ("b", "c", 0),
    ]


@pytest.mark.parametrize(
    "form",
    [
        lambda condensed: condensed,
        lambda condensed: condensed.tolist(),
        squareform,
        lambda condensed: squareform(condensed).tolist(),
        lambda condensed: np.tril(squareform(condensed)),
        lambda condensed: pd.DataFrame(squareform(condensed)),
        lambda condensed: pd.DataFrame(squareform(condensed), names(8), names(8)),
        lambda condensed: pl.DataFrame({"id": names(8)} | dict(zip(names(8), squareform(condensed), strict=True))),
    ],
)
def test_distances_in_python(form):
    assert_is_the_complete_graph(gg.as_graph(form(distances(8)), distances=True), distances(8))


def test_zeros_between_identical_rows_are_distances(saved):
    square, text = squareform(distances(8)), as_text(distances(8), TRIANGLES["square"], "both", ",")
    for source in (square, np.triu(square), np.tril(square), pd.DataFrame(square, names(8), names(8))):
        assert (gg.as_graph(source).num_edges, gg.as_graph(source).weight_kind) == (28, "length")
    assert gg.read(saved(text)).num_edges == 28
    assert gg.as_graph(square, distances=False).num_edges == gg.read(saved(text), format="matrix").num_edges == 26
    assert gg.as_graph(square > 0).num_edges == 26 and gg.as_graph(square * (square > 35)).num_edges < 21


def test_zeros_between_rows_that_are_only_alike_are_in_doubt():
    square = squareform(distances(8))
    square[0, 7] = square[7, 0] = square[0, 7] + 1
    with pytest.raises(gg.InputError, match=r"`distances=True`.*`distances=False`"):
        gg.as_graph(square)
    assert gg.as_graph(np.array([[0, 8, 0, 3], [8, 0, 2, 5], [0, 2, 0, 6], [3, 5, 6, 0]])).num_edges == 5


def test_gaps_marks_and_asymmetry_among_distances(saved):
    assert rows_of(gg.read(saved("0 NA 0 / NA 0 inf / 0 inf 0"), format="distances")) == [(0, 2, 0)]
    with pytest.raises(gg.InputError, match="`no_edge=-1`"):
        gg.as_graph([0, -1, 7], distances=True)
    assert rows_of(gg.as_graph([0, -1, 7], distances=True, no_edge=-1)) == [(0, 1, 0), (1, 2, 7)]
    graph = gg.as_graph(np.array([[0, 0, 1], [3, 0, 1], [1, 1, 0]]), distances=True)
    assert graph.directed and rows_of(graph)[:3] == [(0, 1, 0), (0, 2, 1), (1, 0, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / 2 / 3 / 4", "4 distances"),
        ("a 0 / b 4 0 / c 9 3 0 / d 7 8", r"row 4 \('d'\) has 2 values, but in a triangle it would have 4"),
        ("4 / a 0 4 9 7 / b 4 0 3 8", "declares 4 rows, but has 2"),
        ("a 0 4 9 / b 4 0 / c 9 3 0", r"row 2 \('b'\) has 2 values"),
        ("id a b c / x 0 / b 4 0 / c 9 3 0", "different labels, such as 'x'"),
        ("a 0 / b 4 0 / c x 3 0", "line 3: the weight 'x'"),
    ],
)
def test_a_fault_in_distances_is_named(saved, text, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text), format="distances")


MATRICES = [",0,1,2,3 / 0,0,4,9,7 / 1,4,0,3,8 / 2,9,3,0,5 / 3,7,8,5,0", "0,4,9,7 / 4,0,3,8 / 9,3,0,5 / 7,8,5,0"]
MATRICES.append(",a,b,c,d / a,0,4,9,7 / b,4,0,3,8 / c,9,3,0,5 / d,7,8,5,0")


@pytest.mark.filterwarnings("ignore:.*(adjacency matrix|as a title)")
@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("format", [None, "matrix", "distances"])
def test_a_matrix_is_saved_as_a_table_is(saved, matrix, format):
    titled = [f"{title} / {matrix}" for title in ("Distances", "Road distances in km,,,, / ,,,,", "sep=,")]
    for text in [*titled, matrix + " / ,,,,", "sep=; / " + matrix.replace(",", ";")]:
        assert gg.read(saved(text), format=format).w.tolist() == [4, 9, 7, 3, 8, 5], text
    for cell, line in (("0,4", 1), ("9,3", 3), ("8,5", 4)):
        with pytest.raises(gg.InputError, match=f"line {line + matrix.startswith(',')}: the weight 'oops'"):
            gg.read(saved(matrix.replace(cell, cell[:2] + "oops", 1)), format=format)
