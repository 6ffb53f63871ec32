"""The rules of guessing, by which files, frames, streams and Dask decide alike."""

import inspect
import io
import re
from typing import get_args

import pandas as pd
import pytest

import gpugraph as gg
from gpugraph._edges.options import USER_OPTIONS, Format, ReadArguments
from gpugraph.io.formats import FORMATS, function_named
from tests.support.graphs import rows_of
from tests.support.notices import outcome, readings_in
from tests.support.ordinary_lists import ordinary_list

ROUTES = {
    "file": lambda path, frame, **options: gg.read(path, **options),
    "frame": lambda path, frame, **options: gg.as_graph(frame, **options),
    "parquet": lambda path, frame, **options: gg.read(io.BytesIO(frame.to_parquet(index=False)), **options),
    "stream": lambda path, frame, **options: gg.stream_spanning_tree(frame, **options).graph,
    "dask": lambda path, frame, **options: gg.dask_spanning_tree(frame, **options).graph,
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("from,to,weight,km / 1,2,5,6", (1, 2, 5)),
        ("from,to,cost,timestamp / 1,2,5,1600000000", (1, 2, 5)),
        ("city_a,city_b,distance_km / 1,2,5", (1, 2, 5)),
        (":START_ID(Town),:END_ID(Town),cost:float / 1,2,5", (1, 2, 5)),
        ("from,to,road,totalCost / 1,2,M1,5", (1, 2, 5)),
        ("a,b,km / 1,2,5", (1, 2, 5)),
        ("from,to,lanes,km / 1,2,4,5", (1, 2, 5)),
        ("from,to,travel_time / 1,2,5", (1, 2, 5)),
        ("from,to,year / 1,2,2019", (1, 2, 1)),
        ("user,target,weight / 1,2,5", (1, 2, 5)),
        ("user,item_a,item_b,w / 7,1,2,5", (1, 2, 5)),
        ("cited,citing / 2,1", (1, 2, 1)),
        ("a,,b,cost / 1,,2,5", (1, 2, 5)),
        ("from,to,cost,speed / 1,2,5,6", (1, 2, 5)),
        ("u,v,key,oneway,length / 1,2,0,True,5", (1, 2, 5)),
        ("a,b,when / " + " / ".join(f"1,2,{1600000000000 + x**2}" for x in range(4)), (1, 2, 1)),
        ("from,to / Ash,Bex / bex,Cob", ("Ash", "Bex", 1)),
        ("set_l,set_r,id_l,id_r / a,b,p,q / a,b,q,r / a,b,s,t", ("p", "q", 1)),
        ("name_a,name_b,id_a,id_b,w / p,q,11,12,1 / q,r,12,13,1", ("p", "q", 1)),
        ("gene_a,gene_b,source / p,q,lab / q,r,lab", ("p", "q", 1)),
        ("day,buyer,seller / 2024-01-01,1,2 / 2024-01-02,2,3", (1, 2, 1)),
        ("month,p,q / 2024-01,x,y / 2024-02,y,z", ("x", "y", 1)),
        ("step,type,amount,nameOrig,nameDest / 1,PAY,9,C1,M1", ("C1", "M1", 9)),
        ("step,p,q / 0,1,2 / 0,2,3", (1, 2, 1)),
        ("p,q,from,to / 1,2,2020-01-01,2021-01-01", (1, 2, 1)),
        ("similarity,p,q / 0.5,1,2 / 0.25,2,3", (1, 2, 0.5)),
        ("count,friend_id,user_id / 3,1,2", (1, 2, 3)),
        ("edge_id,p,q / 1,1,2 / 2,2,3 / 3,4,1", (1, 2, 1)),
        ("year,p,q,value / 2020,1,2,7 / 2021,2,3,1", (1, 2, 7)),
        ("user,item,brand,shop / ann,tea,x,p / bob,jam,y,q", ("ann", "tea", 1)),
    ],
)
def test_what_the_columns_settle_is_read_in_silence(saved, route, text, first):
    path = saved(text)
    assert rows_of(ROUTES[route](path, pd.read_csv(path)))[0] == first


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("text", "cause", "firsts"),
    [
        ("from,to,distance,cost / 1,2,5,6", "could each be the weight", [(1, 2, 5), (1, 2, 6), (1, 2, 1)]),
        ("from,to,km,time / 1,2,5,6", "could each be the weight", [(1, 2, 5), (1, 2, 6), (1, 2, 1)]),
        ("from,to,lanes / 1,2,5", "may or may not be the weight", [(1, 2, 5), (1, 2, 1)]),
        ("a,b,x / 1,2,1999 / 2,3,2004 / 3,4,2001", "may hold times", [(1, 2, 1999), (1, 2, 1)]),
        ("line,trip,to_stop,from_stop / 7,8,2,1", "the weight", [(1, 2, 7), (1, 2, 8), (1, 2, 1)]),
        ("firm,ticker,partner,amount / a,b,c,5 / d,e,f,5", "does not say", [("a", "b", 5), ("a", "c", 5)]),
        ("town_a,town_b,id_a,id_b,w / p,q,11,12,1 / q,r,14,13,1", "finer", [(11, 12, 1), ("p", "q", 1)]),
        ("source,gene_a,gene_b / p,q,r / q,r,s", "named as an end", [("q", "r", 1), ("p", "q", 1)]),
        ("n,p_id,q_id / 1,5,6 / 2,6,7 / 3,8,5", "named as ids", [(5, 6, 1), (1, 5, 1)]),
        ("id,user,friend / 1,a,b / 2,b,c / 3,d,e", "counts the rows", [("a", "b", 1), ("1", "a", 1)]),
        ("id,name,boss_id / 1,a,3 / 2,b,1 / 3,c,1", "named as ids", [(1, 3, 1), ("1", "a", 1)]),
        ("name,x,y / a,1,2 / b,5,9", "named as coordinates", [("a", "1", 2)]),
        ("from,to / Ash,Zo\xeb / Zoe\u0308,Cob", "differ only", [("Ash", "Zo\xeb", 1)]),
        ("from,to / Ash,Bex / bex,Cob / Cob,Dov", "typed in two ways", [("Ash", "Bex", 1)]),
        ("from,to / Ash,NULL / Ash,Bex", "missing value", [("Ash", "Bex", 1), ("Ash", "NULL", 1)]),
    ],
)
def test_ambiguous_columns_are_refused_with_each_reading(saved, route, text, cause, firsts):
    path = saved(text)
    frame = pd.read_csv(path, keep_default_na=False)
    with pytest.raises(gg.InputError, match=cause) as refusal:
        gg.minimum_spanning_tree(ROUTES[route](path, frame))
    assert [rows_of(ROUTES[route](path, frame, **options))[0] for options in readings_in(refusal.value)] == firsts


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1 2 5 9 / 2 3 4 9 / 1 3 2 9 / 1 4 2 9 / 1 5 2 9", [(1, 2, 5)]),
        ("0 0 1 / 1 0 2 / 2 1 2 / 3 2 3", [(0, 0, 1)]),
        ("1600000005 1 2 / 1600000009 2 3 / 1600000010 3 1 / 1600000090 1 4", [(1, 2, 1)]),
        ("1600000005 1600000001 2 / 1600000009 1600000002 3", [(1600000005, 1600000001, 2)]),
        ("Jan 3 2024,ann,bo / 4 March 2024,bo,cy", [("ann", "bo", 1)]),
        ("1 2 2024-01-01 / 2 3 2024-03-05", [(1, 2, 1)]),
        ("Towns,,Values / from,to,km / a,b,4", [("a", "b", 4)]),
        ("0 1 1000000000 / 1 2 2000000000", [(0, 1, 10**9)]),
        ("4 3 / 3 2 / 2 1 / 1 0", [(4, 3, 1)]),
        ("user,item / ann,tea / bob,jam", [("ann", "tea", 1)]),
        ("ann,bob / cy,dan / dan,ed", [("ann", "bob", 1)]),
        ("n1,n2 / n3,n4 / n5,n6", [("n1", "n2", 1)]),
        ("x_a,x_b / y_a,y_b", [("x_a", "x_b", 1)]),
        ("sep=; / a,1;b,2;5", [("a,1", "b,2", 5)]),
        ("%22a%22 b / b c / %C3%89 c", [("%22a%22", "b", 1), ("b", "c", 1), ("%C3%89", "c", 1)]),
        ("source,target / Ash,ash", [("Ash", "ash", 1)]),
        (",4,9,7 / 4,0,3,8 / 9,3,0,5 / 7,8,5,0", [(4, 9, 3)]),
        ("0,4e0,9 / 4,0e0,3 / 9.0,3,0", [(0, 1, 4)]),
        ("0 1 1 0 0 / 0 0 1 0 0 / 0 0 0 1 0 / 1 0 0 0 1 / 0 0 0 0 0", [(0, 1, 1), (0, 2, 1)]),
        ("0 1 5 / 1 0 3 / 2 3 0", [(0, 1, 5)]),
        ("0 1 5 / 1 2 4 / 2 3 1 / 3 4 1", [(0, 1, 5)]),
        ("1 2 3 / 2 3 4 / 3 4 5", [(1, 2, 3)]),
        ("1 2 3 / 2 1 4 / 3 4 1", [(1, 2, 3)]),
        ("source,target,weight / 0,1,2 / 1,0,3 / 2,3,0", [(0, 1, 2)]),
        ("1 2 5 / 1 3 4 1300", [(1, 2, 5), (1, 3, 4)]),
        ("0,1,2 / 0,1,0.5 / 1,2,1.5", [(0, 1, 0.5)]),
        ("0,1,2 / 0,2,5 / 1,2,1 / 1,3,1", [(0, 1, 2)]),
        ("0,1 / 1,2", [(0, 1, 1)]),
        (",0,1 / 0,5,6 / 1,6,7", [(5, 6, 1)]),
        ("from\tto / 1\t5\t6 / 2\t6\t7", [(5, 6, 1)]),
        ("src dst / 1 2 / src dst / 2 3", [(1, 2, 1), (2, 3, 1)]),
        ("source,target / source,a / source,target", [("source", "a", 1), ("source", "target", 1)]),
        ("from,to / US,NA", [("US", "NA", 1)]),
        ("s 1 / 1 2 / 2 3 / 3 t / 3 4 / s t", [("s", "1", 1)]),
        ("#ai #ml / #ml py / py go", [("#ai", "#ml", 1), ("#ml", "py", 1)]),
        ("#ai\t#ml\t3", [("#ai", "#ml", 3)]),
        ("#my graph / a b / b c", [("a", "b", 1)]),
        ("from,to,cost / Total,b,1 / b,c,2 / Total,c,3", [("Total", "b", 1)]),
        (",Unnamed: 0,a,b / 0,0,5,6 / 1,1,6,7", [(5, 6, 1)]),
        ('a,b,shape / 1,2,"L (0 1, 2 3)" / 2, 3 , "L (0 1, 2 3)"', [(1, 2, 1), (2, 3, 1)]),
        ("source,target / #a,b", [("#a", "b", 1)]),
        ("from,to / a,b / # next, the north / # c,d / d,e", [("a", "b", 1), ("d", "e", 1)]),
        ("a;b;1,234 / b;c;5,678", [("a", "b", 1.234)]),
    ],
)
def test_what_the_text_settles_is_read_in_silence(saved, text, rows):
    assert rows_of(gg.read(saved(text), strict=True))[: len(rows)] == rows


CONTACTS = " / ".join(f"{20 * (1 + x // 2)} {11 + x % 5} {11 + (x + 2) % 5}" for x in range(20))


@pytest.mark.parametrize(
    ("text", "cause", "sizes"),
    [
        (" / ".join(f"{x} {x // 2} {x // 2 + 1 + x % 2}" for x in range(40)), "counts the rows", [(22, 40), (40, 40)]),
        (CONTACTS, "time steps", [(5, 20), (15, 20)]),
        ("0,1,2 / 0,1,5 / 1,2,1 / 1,3,1", "a header or an edge", [(4, 3), (4, 4)]),
        ("0\t1\t2 / 10\t20\t4 / 20\t30\t4", "a header or an edge", [(3, 2), (5, 3)]),
        ("person,knows / ann,bob / bob,cy", "a header or an edge", [(3, 2), (5, 3)]),
        ("owner,pet / Ann,Rex / Bob,Rex", "a header or an edge", [(3, 2), (5, 3)]),
        ("a b / #c d / e f", "line 2: this may be a comment", [(6, 3), (4, 2)]),
        ("#python java / java go", "line 1: this may be a comment", [(3, 2), (2, 1)]),
        ("from,to / a,b / % urban,c", "line 3: this may be a comment", [(2, 1)]),
        ("% urban,c,2 / a,b,1 / b,c,1", "line 1: this may be a comment", [(3, 2)]),
        ('from,to / a,"b / c,d / e,f" / g,h', "line 2: a quote joins 3 lines", [(4, 2)]),
        ("from,to,km / a,b,1 / b,c,2 / Total,Total,3", "line 4: this may be a row of totals", [(4, 3)]),
        ("1 2 / 2 3 / 3 4 / 4 5 / the end", "line 5: this row has words", [(7, 5)]),
        ("1,2 / 2,3 / 3,NA", r"line 3: a vertex is missing \(NA\)", [(3, 2), (4, 3)]),
        ("from,to / 1.0,2.0 / 2.0, / 3.0,1.0", "line 3: the target is empty", [(3, 2)]),
        ("id,parent_id / 1, / 2,1 / 3,1", "line 2: the source is empty", [(3, 2)]),
        ("id,x,y / 1,0.5,2.5 / 2,1.5,3.5", "`read_points`", [(4, 2)]),
        ("a;b;1,234 / b;c;5", "may be a decimal mark", [(3, 2), (3, 2)]),
        ("ann likes bob / bob likes cy / cy knows ann", "share no label", [(3, 3), (5, 3)]),
        ("0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", "square", [(4, 5), (2, 4)]),
        ("a b c d / 0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", "square", [(4, 5), (2, 4)]),
        ("0 1 2 3 4 / 1 2 3 4 5 / 9 8 7 6 0.5", "few rows", [(6, 5), (5, 3)]),
        ("3 2 9 / 0 1 3 / 1 7 4", "exactly 2 edges", [(3, 2), (5, 3)]),
    ],
)
def test_ambiguous_text_is_refused_with_each_reading(saved, text, cause, sizes):
    with pytest.raises(gg.InputError, match=cause) as refusal:
        gg.read(saved(text))
    graphs = [gg.read(saved(text), **options) for options in readings_in(refusal.value)]
    assert [(graph.num_vertices, graph.num_edges) for graph in graphs] == sizes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1: 2 3 / 2: 1 3 / 3: 1 2", {}, "`format='adjlist'`"),
        ("a\tb, c, d / b\ta / c\ta / d\ta", {}, "`format='adjlist'`"),
        ("0 1 2 3 / 1 4 / 2 5 / 3 / 4 / 5", {}, "`format='adjlist'`"),
        ("4 / 9.5 3 / 7 8 5", {}, "`format='distances'`"),
        ("a,b,km / x,y,NA / y,z,4", {"weight": 3}, "line 2"),
        ("[1, 2] / [2, 3]", {}, "JSON|tuples"),
        ("<NUMBER OF ZONES> 24 / <END OF METADATA>", {}, "TNTP"),
    ],
)
def test_what_would_be_the_wrong_graph_is_refused(saved, text, options, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text), **options)


@pytest.mark.parametrize(("names", "is_refused"), [(1998, True), (1999, False)])
def test_capitals_are_meant_among_more_names_than_anyone_types(saved, names, is_refused):
    path = saved(" / ".join(["from,to", *(f"Aids,Page{x}" for x in range(names)), "Aids,AIDS"]))
    assert isinstance(outcome(lambda: gg.read(path))[0], gg.InputError) == is_refused


def test_ordinary_lists_are_read_rightly_with_no_refusal_or_notice():
    for each in map(ordinary_list, range(1000)):
        assert rows_of(gg.read(io.StringIO(each.text))) == each.edges, each.text


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".parquet", ".arrow"])
def test_our_own_output_raises_no_doubt(tmp_path, suffix):
    odd = [[("Ash", "ash"), ("NA", "Ash")], [("007", "7"), ("7", "null")], [("#a", "%b"), ("source", "target")]]
    times = [(1, 2, 1_600_000_000 + x**2) for x in range(9)]
    for edges in [*(ordinary_list(seed).edges for seed in range(40)), *odd, times]:
        graph = gg.Graph.from_edges(*zip(*edges, strict=True))
        gg.write(graph, path := tmp_path / f"g{suffix}")
        assert rows_of(gg.read(path, strict=True)) == rows_of(graph)
        assert gg.stream_components(path, strict=True).count == gg.connected_components(graph).count


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("0 1 1 0 / 1 0 1 0 / 1 1 0 1 / 0 0 1 0", {"format": "edgelist", "weight": 3}, 4),
        ("4 4 / 2 4 / 1 3 / 2 4 / 1 3", {"source_column": 1, "format": "edgelist"}, 5),
        ("year,a,b / 2020,1,2", {"source_column": "year", "target_column": "a", "weight": "b"}, 1),
        ("1 2 1600000000", {"weight": 3}, 1),
        ("1 2 / 3 NA / 4 007", {"trust_labels": True}, 3),
        ("7 8 9 10 / 1 2", {"skip_lines": 1}, 1),
        ("! a b c / 1 2 / !3 4", {"comment": "!"}, 1),
        ("%a b / #c d / # note / e f", {"comment": "none"}, 3),
    ],
)
def test_what_the_user_states_is_not_second_guessed(saved, text, options, rows):
    assert gg.read(saved(text), strict=True, **options).num_edges == rows


def test_each_option_and_format_is_declared_alike_everywhere():
    names = {option.name for option in USER_OPTIONS}
    assert names == set(ReadArguments.__annotations__) == set(inspect.signature(gg.read).parameters) - {"source"}
    assert set(FORMATS) == set(get_args(Format)) - {"auto", "snap"}
    assert all(callable(function_named(x)) for each in FORMATS.values() for x in (each.opener, each.test) if x)


@pytest.mark.parametrize("more", [[], ["--max-memory", "1G"], ["--largest"], ["--verify"]])
@pytest.mark.parametrize("text", ["from,to,cost / 1,2,x / 2,3,", "1 2 friend / 2 3 foe", "1 2 1600000000 / 2 3 NaN"])
def test_components_do_not_read_the_weights(saved, cli_json, text, more):
    found = cli_json("components", saved(text), *more)
    assert (found["largest"], found["weighted"], found["notices"]) == (3, True, [])


def test_components_of_objects_go_on_without_bad_weights():
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 3], "cost": [4, None]})
    for source in (frame, (frame["from"], frame["to"], frame["cost"])):
        found = gg.connected_components(source)
        assert found.largest == 3
        with pytest.raises(gg.InputError, match="NaN"):
            gg.minimum_spanning_tree(found.subgraph(0))
    assert gg.connected_components(frame.fillna(5)).subgraph(0).w.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("first", "row", "last", "cause"),
    [
        ("1 2 3", "{0} 7 1", "1 2 3 4 5", "more fields"),
        ("a b 3", "a{0} b 1", "a New York 3", "more fields"),
        ("a b", "a{0} b", "#tag b", "this may be a comment"),
        ("u,v,oneway", "{0},1,yes", "1,2,reversible", "its direction is neither"),
    ],
)
def test_a_doubt_far_down_is_refused_with_its_line(saved, monkeypatch, first, row, last, cause):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 2**14)
    with pytest.raises(gg.InputError, match=f"line 20002: {cause}"):
        gg.read(saved("\n".join([first, *(row.format(x * 7) for x in range(20_000)), last])))


@pytest.mark.parametrize("options", [{}, {"header": True}, {"weight": "cost"}])
@pytest.mark.parametrize(
    "solve",
    [lambda *a, **k: gg.minimum_spanning_tree(gg.read(*a, **k)), gg.stream_spanning_tree, gg.dask_spanning_tree],
)
def test_a_part_without_a_header_has_the_columns_of_the_first(saved, tmp_path, solve, options):
    saved("cost,to,from / 4,b,a", "part-1.csv"), saved("2,c,b / 9,c,a", "part-2.csv")
    saved("from,to,cost / c,d,1", "part-3.csv")
    for source in (tmp_path, str(tmp_path / "part-*")):
        assert rows_of(solve(source, **options).graph) == [("a", "b", 4), ("b", "c", 2), ("c", "d", 1)]


def test_the_summary_names_the_columns(saved, cli, cli_json):
    path = saved("Cost,Dst,Src / 4,1,2")
    assert re.search(r"source +Src\ntarget +Dst\nweights +Cost", cli("mst", path)[1])
    assert cli_json("mst", path, "--max-memory", "1G")["target_column"] == "Dst"


@pytest.mark.parametrize("names", [None, ["id", "id"], ["rec_1", "rec_2"]])
def test_pairs_in_a_multi_index_are_the_edges(names):
    pairs = pd.MultiIndex.from_tuples([(14, 3), (22, 14), (31, 8)], names=names)
    scores = pd.DataFrame({"town": [1, 1, 0], "born": [0.0, 0.5, 1.0]}, pairs)
    for source in (pairs, scores, scores["born"]):
        assert rows_of(gg.as_graph(source, weight="none")) == [(14, 3, 1), (22, 14, 1), (31, 8, 1)]


def test_a_declared_direction_is_not_questioned(saved):
    assert gg.read(saved("# Directed graph / u,v,oneway / 1,2,True"), strict=True).directed


PACE = (
    "SECTION Graph / Nodes 4 / Edges 2 / E 1 2 4 / e 2 3 3 / END /  / SECTION Terminals / Terminals 2 / T 3 / T 1 / END"
)


def test_a_steiner_problem_has_its_terminals(saved):
    graph = gg.read(saved(PACE + " / SECTION Tree Decomposition / s td 1 2 4 / 1 2 / END / EOF"))
    assert (graph.num_vertices, rows_of(graph), graph.info["terminals"]) == (4, [(1, 2, 4), (2, 3, 3)], [3, 1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Edges 2", "Edges 3", "line 3 declares 3 edges"),
        ("e 2 3 3", "E 2 9 3", "line 5: vertex 9 is outside"),
        ("T 3 / ", "", "declares 2 terminals, but lists 1"),
        ("T 3", "T 5", "the terminal 5 is not among"),
        ("T 1 / END", "T 1", "Terminals has no END"),
        ("Nodes 4 / ", "", "numbers of its nodes"),
    ],
)
def test_a_damaged_steiner_problem(saved, old, new, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(PACE.replace(old, new)))
