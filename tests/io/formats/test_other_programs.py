"""Files written by the programs whose formats they are, against the graph that was written."""

import io
import sys
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpugraph as gg
from tests.support.graphs import rows_of

pytestmark = pytest.mark.filterwarnings("ignore:.*adjacency matrix")


def sample(directed):
    graph = nx.gnm_random_graph(12, 20, seed=1, directed=directed)
    for position, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = np.int64(position + 1).item()
    return graph


def edge_set(rows, directed):
    return {(*((u, v) if directed else sorted((u, v))), w) for u, v, w in rows}


def write_weighted_lists(graph, path):
    lines = (" ".join([str(u), *(f"{v},{e['weight']}" for v, e in graph[u].items())]) for u in graph)
    path.write_text("\n".join(lines))


def write_csr(graph, path):
    matrix = nx.to_scipy_sparse_array(graph)
    if path.suffix == ".egr":
        parts = [
            np.array([len(graph), matrix.nnz], "<i4"),
            *(x.astype("<i4") for x in (matrix.indptr, matrix.indices, matrix.data)),
        ]
    else:
        parts = [np.array(graph.is_directed(), "u1"), np.array([matrix.nnz, len(graph)], "<i8")]
        for side in [matrix, matrix.T.tocsr()][: 1 + graph.is_directed()]:
            parts += [side.indptr.astype("<i8"), np.stack([side.indices, side.data], axis=1).astype("<i4")]
    path.write_bytes(b"".join(part.tobytes() for part in parts))


def write_index(graph, path):
    u, v, w = zip(*graph.edges(data="weight"), strict=True)
    np.savez(path, edge_index=np.array([u, v]), edge_weight=np.array(w))


WRITERS = {
    "g.edgelist": nx.write_edgelist,
    "g.adjlist": write_weighted_lists,
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.net": nx.write_pajek,
    "g.egr": write_csr,
    "g.wsg": write_csr,
    "labelled.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "labelled.xlsx": lambda graph, path: nx.to_pandas_adjacency(graph).to_excel(path),
    "edges.xlsx": lambda graph, path: nx.to_pandas_edgelist(graph).to_excel(path),
    "dense.npy": lambda graph, path: np.save(path, nx.to_numpy_array(graph)),
    "rows.npy": lambda graph, path: np.save(path, np.array(list(graph.edges(data="weight")))),
    "records.npy": lambda graph, path: np.save(path, nx.to_pandas_edgelist(graph).to_records(index=False)),
    "sparse.npz": lambda graph, path: sp.save_npz(path, nx.to_scipy_sparse_array(graph)),
    "columns.npz": lambda graph, path: np.savez(path, **nx.to_pandas_edgelist(graph)),
    "index.npz": write_index,
}
KEEP_DIRECTION = ("g.graphml", "g.gml", "g.net", "g.egr", "g.wsg", "labelled.csv", "labelled.xlsx", "dense.npy")


@pytest.mark.filterwarnings("ignore:.*every arc was read as a directed")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_the_graph_that_was_written_is_read(tmp_path, monkeypatch, name, directed):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 64)
    expected, path = sample(directed), tmp_path / name
    WRITERS[name](expected, path)
    graph = gg.read(path)
    assert edge_set(rows_of(graph), directed) == edge_set(expected.edges(data="weight"), directed)
    if name in KEEP_DIRECTION:
        assert (graph.directed, graph.num_edges, graph.num_vertices) == (directed, 20, 12)
    for options in ({}, {"random_weights": 1}):
        whole = gg.minimum_spanning_tree(gg.read(path, **options))
        assert gg.stream_spanning_tree(path, **options).edge_ids.tolist() == whole.edge_ids.tolist()


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(("list", ".csv", ".net"))])
def test_a_cut_file_is_an_error(tmp_path, name):
    WRITERS[name](sample(False), path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 1])
    with pytest.raises(gg.InputError, match=name):
        gg.read(path)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("g.net", "igraph", "igraph"), ("edges.xlsx", "openpyxl", "excel")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](sample(False), tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(gg.MissingPackageError, match=f"'{extra}' extra"):
        gg.read(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "format", "rows", "vertices"),
    [
        ("a: b c / d", "adjlist", [("a", "b", 1), ("a", "c", 1)], 4),
        ("a,b,c / b,c", "adjlist", [("a", "b", 1), ("a", "c", 1), ("b", "c", 1)], 3),
        ("0 2 / 3 0", "matrix", [(0, 1, 2), (1, 0, 3)], 2),
        (";a;b;c / a;;1,5; / b;1,5;;inf / c;;inf;", None, [("a", "b", 1.5)], 3),
        ('"a" "b" / "b" 7 0 / "a" 0 7', None, [("a", "b", 7)], 2),
        ("a,b,c / 0,4,0 / 4,0,0 / 0,0,0", None, [("a", "b", 4)], 3),
        ("a b {} / b c {}", None, [("a", "b", 1), ("b", "c", 1)], 3),
        ("1 2 {'weight': np.float64(0.5), 'name': 'x y'}", None, [(1, 2, 0.5)], 2),
        ("*Vertices 3 / *Arcs / 2 1 4 / *Edges", None, [(2, 1, 4)], 3),
    ],
)
def test_variants_of_the_text_formats(saved, text, format, rows, vertices):
    graph = gg.read(saved(text), format=format)
    assert (rows_of(graph), graph.num_vertices) == (rows, vertices)


def test_pickles_and_bad_indices_are_refused(tmp_path, saved):
    np.save(tmp_path / "objects.npy", np.array([[object(), 1]] * 4))
    np.savez(tmp_path / "bad.npz", format="csr", shape=(2, 2), data=[1], indices=[9], indptr=[0, 1, 1])
    for path in (
        tmp_path / "objects.npy",
        tmp_path / "bad.npz",
        saved(np.array([2, 1, 0, 1, 1, 9], "<i4").tobytes(), "g.egr"),
    ):
        with pytest.raises(gg.InputError, match=path.name):
            gg.read(path)


def test_a_workbook_of_several_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"from": [1, 2], "to": [2, None]}).to_excel(book, sheet_name="2023", index=False)
        pd.DataFrame({"from": [3], "to": [4]}).to_excel(book, sheet_name="2024", index=False)
    assert rows_of(gg.read(path, member="2024")) == [(3, 4, 1)]
    for member, message in ((None, "2 sheets: 2023, 2024"), ("2023", "line 3")):
        with pytest.raises(gg.InputError, match=message):
            gg.read(path, member=member)


@pytest.mark.parametrize("name", ["g.graphml", "g.gml"])
def test_labels_and_numbers_as_networkx_writes_them(tmp_path, name):
    edges = [("A&B", "Zoë", 5), ("Zoë", 'say "<日本>"', 1e-05), ("&amp;", "A&B", 2.5e20), ("x", "y", float("inf"))]
    WRITERS[name](nx.DiGraph([(u, v, {"weight": w}) for u, v, w in edges]), tmp_path / name)
    assert sorted(rows_of(gg.read(tmp_path / name))) == sorted(edges)
    WRITERS[name](nx.MultiGraph([(1, 2, {"weight": 2**60 + 1}), (1, 2, {"weight": 3})]), tmp_path / name)
    assert rows_of(gg.read(tmp_path / name)) == [(1, 2, 2**60 + 1), (1, 2, 3)]


def test_graphml_defaults_nesting_and_numbers_held_as_text(saved):
    text = """<graphml xmlns:y="y">
    <key id="k" for="edge" attr.name="length" attr.type="string"><default>7</default></key>
    <graph edgedefault="directed"><node id="g"><data key="n"><y:edge source="q" target="q"/></data>
    <graph edgedefault="directed"><edge source="b" target="a"><data key="k"> 2.5 </data></edge></graph></node>
    <edge source="g" target="a"/></graph></graphml>"""
    for data in (text.encode(), ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16")):
        graph = gg.read(saved(data))
        assert (rows_of(graph), graph.directed, graph.num_vertices) == ([("b", "a", 2.5), ("g", "a", 7)], True, 3)
    mixed = gg.read(saved(text.replace('source="g"', 'directed="false" source="g"')))
    assert (rows_of(mixed), mixed.directed) == ([("b", "a", 2.5), ("g", "a", 7), ("a", "g", 7)], True)
    with pytest.raises(gg.InputError, match=r"line 5: .* lacks its 'source'"):
        gg.read(saved(text.replace('source="g"', "")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [ / node [ id 1 ] / edge [ source 1 target 2 ] ]", "edge 1 leads to '2'"),
        ("graph [ / node [ id 1 ] / node [ id 1 ] ]", "the same id"),
        ("graph [ / node [ id 1 ] / 7 ]", "line 3: .*expected a key"),
    ],
)
def test_a_fault_in_gml_is_named(saved, text, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text))


@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_array_that_declares_more_than_it_holds_is_refused(saved, is_zipped):
    np.lib.format.write_array_header_1_0(
        array := io.BytesIO(), {"descr": "<i8", "fortran_order": False, "shape": (10**12, 2)}
    )
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("edges.npy", array.getvalue())
    with pytest.raises(gg.InputError, match="declares 16,000,000,000,000 bytes of values, but has 0"):
        gg.read(saved((archive if is_zipped else array).getvalue()))
