"""A read is silent only if nothing was guessed or dropped, and files, frames, streams and Dask decide alike."""

import io
import re
import warnings

import pandas as pd
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


def outcome(read):
    """The result or the error, and the notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read()
        except gg.InputError as error:
            result = error
    return result, " ".join(str(each.message) for each in caught if each.category is gg.GraphWarning)


ROUTES = {
    "file": lambda path, frame: gg.read(path),
    "frame": lambda path, frame: gg.as_graph(frame),
    "parquet": lambda path, frame: gg.read(io.BytesIO(frame.to_parquet(index=False))),
    "stream": lambda path, frame: gg.stream_spanning_tree(frame).graph,
    "dask": lambda path, frame: gg.dask_spanning_tree(frame).graph,
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("text", "notice", "first"),
    [
        ("from,to,weight,km / 1,2,5,6", None, (1, 2, 5)),
        ("from,to,cost,timestamp / 1,2,5,1600000000", None, (1, 2, 5)),
        ("city_a,city_b,distance_km / 1,2,5", None, (1, 2, 5)),
        (":START_ID(Town),:END_ID(Town),cost:float / 1,2,5", None, (1, 2, 5)),
        ("from,to,road,totalCost / 1,2,M1,5", None, (1, 2, 5)),
        ("a,b,km / 1,2,5", "'a' and 'b' as the source and target by their place", (1, 2, 5)),
        ("user,target,weight / 1,2,5", "'user' and 'target' as the source", (1, 2, 5)),
        ("line,trip,to_stop,from_stop / 7,8,2,1", "by their names", (1, 2, 7)),
        ("from,to,distance,cost / 1,2,5,6", "took 'cost' as the weight and not 'distance'", (1, 2, 6)),
        ("from,to,travel_time / 1,2,5", "`weight='travel_time'`", (1, 2, 1)),
        ("a,b,when / 1,2,1600000000000", "Unix time", (1, 2, 1600000000000)),
        ("from,to / Ash,Bex / bex,Cob", "'Bex' and 'bex' differ only", ("Ash", "Bex", 1)),
        ("from,to / Ash,Zo\xeb / Zoe\u0308,Cob", "differ only", ("Ash", "Zo\xeb", 1)),
        ("from,to,type / 1,2,Directed / 2,3,Undirected", "some edges directed", (1, 2, 1)),
    ],
)
def test_what_is_guessed_is_said(saved, route, text, notice, first):
    path = saved(text)
    graph, said = outcome(lambda: ROUTES[route](path, pd.read_csv(path)))
    assert rows_of(graph)[0] == first
    assert notice in said if notice else not said


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "text",
    [
        "day,buyer,seller / 2024-01-01,1,2 / 2024-01-02,2,3",
        "similarity,p,q / 0.5,1,2 / 0.25,2,3",
        "edge_id,p,q / 1,1,2 / 2,2,3 / 3,2,1",
        "year,p,q,value / 2020,1,2,1 / 2021,2,3,1",
    ],
)
def test_a_guess_against_the_evidence_is_refused_with_advice_that_works(saved, route, text):
    path = saved(text)
    error, _ = outcome(lambda: ROUTES[route](path, pd.read_csv(path)))
    advice = dict(re.findall(r"`(\w+_column)='(\w+)'`", str(error)))
    graph, _ = outcome(lambda: gg.read(path, **advice))
    assert [row[:2] for row in rows_of(graph)[:2]] == [(1, 2), (2, 3)] and len(advice) == 2


@pytest.mark.parametrize(
    ("text", "notice", "rows"),
    [
        ("1 2 5 9 / 2 3 4 9 / 1 3 2 9 / 1 4 2 9 / 1 5 2 9", "left out column 4", [(1, 2, 5)]),
        ("0 0 1 / 1 0 2 / 2 1 2 / 3 2 3", "counts the rows", [(0, 0, 1)]),
        ("0 1 5 / 1 2 4 / 2 3 1 / 3 4 1", None, [(0, 1, 5)]),
        ("1 2 3 / 2 3 4 / 3 4 5", None, [(1, 2, 3)]),
        ("1 2 3 / 2 1 4 / 3 4 1", None, [(1, 2, 3)]),
        ("source,target,weight / 0,1,2 / 1,0,3 / 2,3,0", None, [(0, 1, 2)]),
        ("1 2 5 / 1 3 4 1300", "line 2: this row has more fields", [(1, 2, 5), (1, 3, 4)]),
        ("0,1,2 / 0,1,0.5 / 1,2,1.5", "the header that pandas writes", [(0, 1, 0.5)]),
        ("0,1,2 / 0,2,5 / 1,2,1 / 1,3,1", "as an edge; if it is the header", [(0, 1, 2)]),
        ("0\t1\t2 / 10\t20\t4", "as an edge; if it is the header", [(0, 1, 2)]),
        ("p1,p2 / x,y / p1,p2 / y,z", "if it is a header", [("p1", "p2", 1)]),
        ("0,1 / 1,2", None, [(0, 1, 1)]),
        (",0,1 / 0,5,6 / 1,6,7", None, [(5, 6, 1)]),
        ("from\tto / 1\t5\t6 / 2\t6\t7", None, [(5, 6, 1)]),
        ("src dst / 1 2 / src dst / 2 3", "line 3: the header comes again", [(1, 2, 1), (2, 3, 1)]),
        ("source,target / source,a / source,target", None, [("source", "a", 1), ("source", "target", 1)]),
        ("from,to / US,NA", "'NA' was read as a vertex", [("US", "NA", 1)]),
        ("#ai #ml / #ml py / py go", None, [("#ai", "#ml", 1), ("#ml", "py", 1)]),
        ("#ai\t#ml\t3", None, [("#ai", "#ml", 3)]),
        ("a b / #c d / e f", "line 2: skipped as a comment", [("a", "b", 1), ("e", "f", 1)]),
        ("a;b;1,234 / b;c;5", "as a decimal mark", [("a", "b", 1.234)]),
    ],
)
def test_doubts_about_text(saved, text, notice, rows):
    graph, said = outcome(lambda: gg.read(saved(text)))
    assert rows_of(graph)[: len(rows)] == rows
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,2 / 2,3 / 3,NA", {}, r"line 3: a vertex is missing \(NA\)"),
        ("ann likes bob / bob likes cy / cy knows ann", {"weight": "none"}, "`target_column=3`"),
        ("0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", {}, "`format='matrix'`"),
        ("a b c d / 0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", {}, "`format='matrix'`"),
        ("1: 2 3 / 2: 1 3 / 3: 1 2", {}, "`format='adjlist'`"),
        ("a,b,km / x,y,NA / y,z,4", {"weight": 3}, "line 2"),
        ("[1, 2] / [2, 3]", {}, "JSON|tuples"),
        ("# a / b 1 / c 2 / # b / c 3", {}, "LGL"),
        ("<NUMBER OF ZONES> 24 / <END OF METADATA>", {}, "TNTP"),
    ],
)
def test_what_would_be_the_wrong_graph_is_refused(saved, text, options, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text), **options)


@pytest.mark.parametrize(
    ("first", "row", "last", "notice"),
    [
        ("from,to", "a{0},b{0}", "from,to", "line 20002: the header comes again"),
        ("1 2 3", "{0} 7 1", "1 2 3 4 5", "line 20002: this row has more fields"),
        ("a b", "a{0} b", "#tag b", "line 20002: skipped as a comment"),
        ("Source,Target,Type", "{0},1,Directed", "1,2,Undirected", "line 20002: this edge is called undirected"),
    ],
)
def test_a_doubt_far_down_is_said_with_its_line(saved, monkeypatch, first, row, last, notice):
    monkeypatch.setattr("gpugraph.io.reader.BLOCK_BYTES", 2**14)
    path = saved("\n".join([first, *(row.format(x * 7) for x in range(20_000)), last]))
    assert notice in outcome(lambda: gg.read(path))[1]


@pytest.mark.parametrize("options", [{}, {"header": True}, {"weight": "cost"}])
@pytest.mark.parametrize(
    "solve",
    [lambda *a, **k: gg.minimum_spanning_tree(gg.read(*a, **k)), gg.stream_spanning_tree, gg.dask_spanning_tree],
)
def test_a_part_without_a_header_has_the_columns_of_the_first(saved, tmp_path, solve, options):
    saved("cost,to,from / 4,b,a", "part-1.csv"), saved("2,c,b / 9,c,a", "part-2.csv")
    saved("from,to,cost / c,d,1", "part-3.csv")
    for source in (tmp_path, str(tmp_path / "part-*")):
        with pytest.warns(gg.GraphWarning) as caught:
            assert rows_of(solve(source, **options).graph) == [("a", "b", 4), ("b", "c", 2), ("c", "d", 1)]
        assert ["part-2.csv has no header" in str(each.message) for each in caught] == [True]


def test_the_summary_names_the_columns(saved, cli, cli_json):
    path = saved("Cost,Dst,Src / 4,1,2")
    assert re.search(r"source +Src\ntarget +Dst\nweights +Cost", cli("mst", path)[1])
    assert cli_json("mst", path, "--max-memory", "1G")["target_column"] == "Dst"
