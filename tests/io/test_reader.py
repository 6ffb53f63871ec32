import csv
from pathlib import Path

import pytest

import gpugraph as gg
from tests.support.graphs import rows_of, summary

pytestmark = pytest.mark.usefixtures("tier")

with Path(__file__).with_name("public_graphs.tsv").open() as table:
    PUBLIC_GRAPHS = list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize("row", PUBLIC_GRAPHS, ids=lambda row: row["file"])
def test_a_public_graph_gives_its_expected_values(public_graph, device, cli_json, row):
    path = public_graph(row["file"])
    found = cli_json("mst", path, "--verify", "--strict", "--per-component", "--device", device)
    expected = [int(row[key]) for key in ("vertices", "components", "largest")]
    assert [found["vertices"], found["components"], max(found["component_sizes"])] == expected
    assert found["verified"] and found["weighted"] == bool(row["forest_weight"])
    total = float(row["forest_weight"] or expected[0] - expected[1])
    assert found["total_weight"] == pytest.approx(total, rel=1e-12)
    components = gg.connected_components(gg.read(path), device)
    assert [components.count, components.largest] == expected[1:]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("C# Java / Java F# / Go Rust", (5, 2, 3)),
        ("10 20 / 20 9000000000000", (3, 1, 2)),
        ("9007199254740992 1 0.5 / 9007199254740993 2 0.25", (4, 2, 0.75)),
        ("0 1 4 / 0 1 3 / 0 1 9 / 1 2 2 / 0 2 8", (3, 1, 5)),
        ("p sp 5 2 / a 1 2 3 / a 2 4 6", (5, 3, 9)),
        ("c note / p edge 4 2 / e 1 2 / c more / e 2 3", (4, 2, 2)),
        ("p min 3 1 / n 1 5 / n 2 -5 / a 1 2 0 10 7", (3, 2, 7)),
        ("5 2 / 0 1 3 / 1 2 4", (5, 3, 7)),
        ("5 2 / 5 1 3 / 1 2 4", (5, 3, 7)),
        ("4 / 1 / 0 1 0.5", (4, 3, 0.5)),
        ("4 / 0", (4, 4, 0)),
        ("4 4 2 / 1 2 / 2 4", (4, 2, 2)),
        ("% sym unweighted / % 2 5 5 / 1 2 / 2 3", (5, 3, 2)),
        ("% asym weighted / 1 2 -1 1300000000 / 2 3 4 1300000001", (3, 1, 3)),
        ("%MatrixMarket matrix coordinate real symmetric / % 4 4 2 / 2 1 5 / 3 1 6", (4, 2, 11)),
        ("%%MatrixMarket matrix coordinate pattern symmetric / 4 4 2 / 2 1 5 / 3 1 6", (4, 2, 11)),
        ("-1 -9223372036854775808 / 9223372036854775807 -1", (3, 1, 2)),
        ("18446744073709551615 5 / 18446744073709551614 5", (3, 1, 2)),
        ("1.000000000000000000e+00 2.0 3.5e+00 / 2.000000000000000000e+00 1 1.5e+00", (2, 1, 1.5)),
        ("1.1 1.10 / 1.10 1.2", (3, 1, 2)),
        ("node1 node2 / node2 node3", (3, 1, 2)),
        ("u v 1 / v w 2", (3, 1, 3)),
        ("0 1 2 # near / 1 2 3 # far", (3, 1, 5)),
        ("0 1 # near / 1 2", (3, 1, 2)),
        ("source,target / #python,#java / # a note / #java,%go", (3, 1, 2)),
        ('"from" "to" "weight" / "New York" "Los Angeles" 4 / "Boston" "New York" 1', (3, 1, 5)),
        ("New York\tLos Angeles\t4 / Boston\tNew York\t1", (3, 1, 5)),
        ("a;b;1.234,5 / b;c;2,5", (3, 1, 1237)),
        ('a,b,"1,234.5" / b,c,2.5', (3, 1, 1237)),
        ("0 1 / #Note / 1 2", (3, 1, 2)),
        ("99999,1e+05 / 100000,3", (3, 1, 2)),
        ("nd nw / 0 1 / 1 2", (3, 1, 2)),
        ("p ds 4 2 / c note / 1 2 / 2 3", (4, 2, 2)),
        ("% sym dynamic / 1 2 +1 / 2 1 -1 / 1 2 +1", (2, 1, 1)),
        ("# only a comment", (0, 0, 0)),
        ("source,target,weight", (0, 0, 0)),
    ],
)
def test_text_is_read_without_options(saved, text, expected):
    assert summary(gg.read(saved(text))) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5 2 9 / 0 1 3 / 1 2 4", (5, 3, 7)),
        ("5 2 9 / 5 1 3 / 1 2 4", (5, 3, 7)),
        ("5 2 / 0 1 / 1 2", (5, 3, 2)),
        ("5 0 9", (5, 5, 0)),
        ("5 6 / 1 2 / 2 3", (5, 2, 3)),
        ("100 200 / 1 2 / 2 3", (5, 2, 3)),
        ("nd nw / 0 1", (2, 1, 1)),
        ("% asym dynamic / 1 2 -1 9 / 1 2 +1 5 / 2 1 +1 6 / 3 2 -1 1 / 3 2 +1 2", (3, 1, 2)),
        ("Ferry routes / port,next port,minutes / a,b,4 / b,c,5", (3, 1, 9)),
        ("source,target,km / 1,2,30", (2, 1, 30)),
        ("007 1 / 7 9 / 1 9", (4, 1, 3)),
        ("%%MatrixMarket matrix coordinate pattern general / 1 2 / 2 3", (3, 1, 2)),
        ("4 4 / 2 4 / 1 3 / 2 4 / 1 3", (4, 1, 3)),
    ],
)
def test_what_the_file_settles_is_read_in_silence(saved, text, expected):
    assert summary(gg.read(saved(text))) == expected


@pytest.mark.parametrize(
    ("text", "notice", "expected"),
    [
        ("% bip unweighted / % 2 2 3 / 1 1 / 2 1", "two sides", (5, 3, 2)),
        ("% bip unweighted / 1 1 / 2 1", "labelled -j", (3, 1, 2)),
        ("%%MatrixMarket matrix coordinate real general / 2 3 2 / 1 1 4 / 2 3 5", "two sides", (5, 3, 9)),
        ("p sp 3 1 / a 1 2 1 / a 2 3 1", "all were read", (3, 1, 2)),
        (f"0 1 {2**70} / 1 2 {2**71}", "beyond 64 bits", (3, 1, 3.0 * 2**70)),
    ],
)
def test_a_notice_says_how_labels_or_numbers_were_stored(saved, text, notice, expected):
    with pytest.warns(gg.GraphWarning, match=notice):
        assert summary(gg.read(saved(text))) == expected


def test_options_settle_a_guess(saved):
    assert summary(gg.read(saved("5 2 9 / 0 1 3 / 1 2 4"), format="edgelist")) == (4, 1, 16)
    assert summary(gg.read(saved("3 2 1 / 0 1 3 / 1 2 4"), format="counts")) == (3, 1, 7)
    assert summary(gg.read(saved("0,1,2 / 7,8,4"), header=True)) == (2, 1, 4)
    assert summary(gg.read(saved("nd nw / a b"), header=True)) == (2, 1, 1)
    assert summary(gg.read(saved("source target / a b"), header=False)) == (4, 2, 2)
    assert summary(gg.read(saved("source,target,km / 1,2,30"), weight="KM")) == (2, 1, 30)
    assert summary(gg.read(saved("1 2 friend / 2 3 foe"), weight="none")) == (3, 1, 2)
    assert rows_of(gg.read(saved("9:1:2:0.5"), delimiter=":", source_column=3, target_column=2, weight=4)) == [
        (2, 1, 0.5)
    ]


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        ("# Directed graph: x / 0 1", True),
        ("# Undirected graph: x / 0 1", False),
        ("p sp 2 1 / a 1 2 1", True),
        ("% asym unweighted / 1 2", True),
        ("% sym unweighted / 1 2", False),
        ("%%MatrixMarket matrix coordinate pattern general / 2 2 1 / 1 2", True),
        ("%%MatrixMarket matrix coordinate pattern symmetric / 2 2 1 / 2 1", False),
    ],
)
def test_direction_follows_the_file_unless_the_user_says(saved, text, directed):
    assert gg.read(saved(text)).directed is directed
    assert gg.read(saved(text), directed=not directed).directed is not directed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 2 / # note /  / 1 2 abc", r"graph.txt, line 4: the weight 'abc' is not a number.*'1 2 abc'"),
        ("0 1 / 7", "line 2: expected 2 fields: '7'"),
        ("0 1 2 / 1 2", "line 2: expected 3 fields"),
        ("0 1 / 1 2 5", "line 2: more fields"),
        ("0 1 2 / 1 2 NaN", "line 2: the weight is NaN"),
        ("0 1 2.5 / 1 2 1_0", "line 2: the weight '1_0' is not a number"),
        ("# Nodes: 3 Edges: 5 / 0 1 / 1 2", "declares 5 edges, but the file has 2; it may be cut short"),
        ("5 3 9 / 0 1 3 / 1 2 4", "cut short"),
        ("# a / b 1 / c 2 / # b / c 3", "looks like LGL"),
        ("0,1,2 / 1,,3", "line 2: the target is empty"),
        ("0\t1\t2\t9 / 1\t2\t\t9", "line 2: the weight is empty"),
        ("source,target,weight / a,b,1,5", "line 2: more fields"),
        ('source,target / a,b / "c,d / e,f', "line 3: the quotes do not pair up"),
        ("a\tb\t1,234 / b\tc\t5", "line 1: the comma in '1,234'.*`decimal="),
        ("0 1 2 / #N/A 2 3", "line 2: the row starts with a spreadsheet's error"),
        ("#DIV/0!,2,3 / 0,1,2", "line 1: the row starts with a spreadsheet's error"),
        ("a,b,n/a / b,c,2", "line 1: the weight 'n/a'"),
        ("target,weight / a,1", "needs two different columns"),
        ("p sp 3 2 / a 1 2 1", "declares 2 edges, but the file has 1"),
        ("p sp 3 1 / a 1 4 1", r"line 2: vertex 4 is outside the declared range 1\.\.3"),
        ("p sp 3 2 / a 1 2 1 / x 1 2 1", "line 3: expected a line that starts with 'a'"),
        ("p sp 3 1 / a 1 x 1", "line 2: the vertex 'x' is not an integer"),
        ("a 1 2 3 / a 2 3 4", "expected a DIMACS problem line"),
        ("5 3 / 0 1 3 / 1 2 4", "declares 3 edges, but the file has 2"),
        ("3 / 1 / 0 3 1", "line 3: vertex 3 is outside"),
        ("%%MatrixMarket matrix coordinate real general / 3 3 2 / 1 2 1", "declares 2 edges"),
        ("%%MatrixMarket matrix coordinate real general / 3 3 1 / 0 2 1", "vertex 0 is outside"),
        ("%%MatrixMarket matrix coordinate complex general / 3 3 1 / 1 2 1 1", "complex values"),
        ("%%MatrixMarket matrix array real general / 2 2 / 1 / 2", "has 2 values, not 4"),
        ("p sp 99999999999999 1 / a 1 2 1", "over the limit"),
        ("p sp 3 99999999999999999999 / a 1 2 1", "over the limit"),
        ('<?xml version="1.0"?> / <svg>', "looks like XML"),
        ("*Vertices 2 / *Edges / 1 3", "cannot be read as Pajek"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, text, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text))


def test_declared_vertices_must_fit_in_memory(saved, monkeypatch):
    monkeypatch.setattr("gpugraph._runtime.memory.available_memory", lambda: 2**30)
    with pytest.raises(gg.MemoryLimitError, match="2,000,000,000 vertices, which need"):
        gg.read(saved("p sp 2000000000 1 / a 1 2 1"))


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("1 2 3 4 / #REF! 4 5 / 5 1", "adjlist"),
        ("0,1,2 / #N/A,0,3 / 2,3,0", "matrix"),
        ("1 2 {'weight': 3} / #N/A 2 {'weight': 4}", "auto"),
    ],
)
def test_no_format_takes_a_spreadsheets_error_for_a_comment(saved, text, format):
    with pytest.raises(gg.InputError, match="line 2: the row starts with a spreadsheet's error"):
        gg.read(saved(text), format=format)
