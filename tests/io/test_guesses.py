"""The rules of guessing, by which files, frames, streams and Dask decide alike."""

import inspect
import io
import re
from functools import partial
from typing import get_args

import pandas as pd
import pytest

import gpugraph as gg
from gpugraph._edges.options import USER_OPTIONS, Format, ReadArguments
from gpugraph.io.formats import FORMATS, function_named
from tests.support.graphs import rows_of
from tests.support.notices import advised, outcome
from tests.support.ordinary_lists import ordinary_list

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
        ("a,b,km / 1,2,5", None, (1, 2, 5)),
        ("user,target,weight / 1,2,5", None, (1, 2, 5)),
        ("line,trip,to_stop,from_stop / 7,8,2,1", "took 'line' as the weight and not 'trip'", (1, 2, 7)),
        ("user,item_a,item_b / 7,1,2", "by their names; `source_column='user'`", (1, 2, 7)),
        ("firm,ticker,partner,amount / a,b,c,5", "by their place, and not 'partner'", ("a", "b", 1)),
        ("a,,b,cost / 1,,2,5", None, (1, 2, 5)),
        ("from,to,cost,speed / 1,2,5,6", None, (1, 2, 5)),
        ("u,v,key,oneway,length / 1,2,0,True,5", "`directed=True`", (1, 2, 5)),
        ("from,to,distance,cost / 1,2,5,6", "took 'cost' as the weight and not 'distance'", (1, 2, 6)),
        ("from,to,travel_time / 1,2,5", "`weight='travel_time'`", (1, 2, 1)),
        ("a,b,when / 1,2,1600000000000", "looks like timestamps", (1, 2, 1600000000000)),
        ("from,to / Ash,Bex / bex,Cob", "'Bex' and 'bex' differ only", ("Ash", "Bex", 1)),
        ("from,to / Ash,Zo\xeb / Zoe\u0308,Cob", "differ only", ("Ash", "Zo\xeb", 1)),
        ("set_l,set_r,id_l,id_r / a,b,p,q / a,b,q,r / a,b,s,t", None, ("p", "q", 1)),
        ("name_a,name_b,id_a,id_b,w / p,q,11,12,1 / q,r,12,13,1", None, ("p", "q", 1)),
        ("town_a,town_b,id_a,id_b,w / p,q,11,12,1 / q,r,14,13,1", "`source_column='id_a'`", ("p", "q", 1)),
        ("gene_a,gene_b,source / p,q,lab / q,r,lab", "`source_column='source'`", ("p", "q", 1)),
        ("source,gene_a,gene_b / p,q,r / q,r,s", "`source_column='gene_a'`", ("p", "q", 1)),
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
def test_the_values_refuse_nothing_but_name_the_columns_that_fit(saved, route, text):
    path = saved(text)
    graph, said = outcome(lambda: ROUTES[route](path, pd.read_csv(path)))
    assert isinstance(graph, gg.Graph) or "a vertex is an integer or a string" in str(graph)
    graph, said = outcome(lambda: gg.read(path, **advised(said or graph)))
    assert [row[:2] for row in rows_of(graph)[:2]] == [(1, 2), (2, 3)] and not said


@pytest.mark.parametrize(
    ("text", "notice", "rows"),
    [
        ("1 2 5 9 / 2 3 4 9 / 1 3 2 9 / 1 4 2 9 / 1 5 2 9", "and not column 4; `weight=4`", [(1, 2, 5)]),
        ("0 0 1 / 1 0 2 / 2 1 2 / 3 2 3", None, [(0, 0, 1)]),
        (" / ".join(f"{x} {x // 2} {x // 2 + 1 + x % 2}" for x in range(40)), "counts the rows", [(0, 0, 1)]),
        ("1600000005 1 2 / 1600000009 2 3 / 1600000010 3 1 / 1600000090 1 4", "Unix time", [(1600000005, 1, 2)]),
        ("1600000005 1600000001 2 / 1600000009 1600000002 3", None, [(1600000005, 1600000001, 2)]),
        ("4 3 / 3 2 / 2 1 / 1 0", None, [(4, 3, 1)]),
        ("user,item / ann,tea / bob,jam", None, [("ann", "tea", 1)]),
        ("n1,n2 / n3,n4 / n5,n6", None, [("n1", "n2", 1)]),
        ("x_a,x_b / y_a,y_b", None, [("x_a", "x_b", 1)]),
        ("sep=; / a,1;b,2;5", None, [("a,1", "b,2", 5)]),
        ("%22a%22 b / b c / %C3%89 c", None, [("%22a%22", "b", 1), ("b", "c", 1), ("%C3%89", "c", 1)]),
        ("source,target / Ash,ash", "differ only", [("Ash", "ash", 1)]),
        (",4,9,7 / 4,0,3,8 / 9,3,0,5 / 7,8,5,0", "`header=False`", [(4, 9, 3)]),
        ("0,4e0,9 / 4,0e0,3 / 9.0,3,0", "adjacency matrix", [(0, 1, 4)]),
        ("count,friend_id,user_id / 3,1,2", "`source_column='friend_id'`", [(3, 1, 1)]),
        ("0 1 5 / 1 2 4 / 2 3 1 / 3 4 1", None, [(0, 1, 5)]),
        ("1 2 3 / 2 3 4 / 3 4 5", None, [(1, 2, 3)]),
        ("1 2 3 / 2 1 4 / 3 4 1", None, [(1, 2, 3)]),
        ("source,target,weight / 0,1,2 / 1,0,3 / 2,3,0", None, [(0, 1, 2)]),
        ("1 2 5 / 1 3 4 1300", "line 2: this row has more fields", [(1, 2, 5), (1, 3, 4)]),
        ("0,1,2 / 0,1,0.5 / 1,2,1.5", "the header that pandas writes", [(0, 1, 0.5)]),
        ("0,1,2 / 0,2,5 / 1,2,1 / 1,3,1", None, [(0, 1, 2)]),
        ("0,1,2 / 0,1,5 / 1,2,1 / 1,3,1", "as an edge, though pandas", [(0, 1, 2)]),
        ("0\t1\t2 / 10\t20\t4", "as an edge, though pandas", [(0, 1, 2)]),
        ("pa,pb / x,y / pa,pb / y,z", "`header=True` reads it as a header", [("pa", "pb", 1)]),
        ("0,1 / 1,2", None, [(0, 1, 1)]),
        (",0,1 / 0,5,6 / 1,6,7", None, [(5, 6, 1)]),
        ("from\tto / 1\t5\t6 / 2\t6\t7", None, [(5, 6, 1)]),
        ("src dst / 1 2 / src dst / 2 3", "line 3: the header comes again", [(1, 2, 1), (2, 3, 1)]),
        ("source,target / source,a / source,target", None, [("source", "a", 1), ("source", "target", 1)]),
        ("from,to / US,NA", "'NA' was read as a vertex", [("US", "NA", 1)]),
        ("#ai #ml / #ml py / py go", None, [("#ai", "#ml", 1), ("#ml", "py", 1)]),
        ("#ai\t#ml\t3", None, [("#ai", "#ml", 3)]),
        ("a b / #c d / e f", "line 2: skipped as a comment", [("a", "b", 1), ("e", "f", 1)]),
        ("1 2 5 9 / 2 3 4 9 / 1 3 2 9 / 1 4 2 9 / 1 5 2 9", "`source_column=1` `target_column=2`", [(1, 2, 5)]),
        ('from,to / a,"b / c,d / e,f" / g,h', "line 2: a quote joins 3 lines", [("a", "b\nc,d\ne,f", 1)]),
        ("from,to,km / a,b,1 / b,c,2 / Total,Total,3", "line 4: a row of totals", [("a", "b", 1)]),
        ("from,to,cost / Total,b,1 / b,c,2", None, [("Total", "b", 1)]),
        ("id,x,y / 1,0.5,2.5 / 2,1.5,3.5", "`read_points`", [("1", "0.5", 2.5)]),
        (",Unnamed: 0,a,b / 0,0,5,6 / 1,1,6,7", None, [(5, 6, 1)]),
        ('a,b,shape / 1,2,"L (0 1, 2 3)" / 2, 3 , "L (0 1, 2 3)"', None, [(1, 2, 1), (2, 3, 1)]),
        ("source,target / #a,b", None, [("#a", "b", 1)]),
        ("from,to / a,b / % urban,c", "line 3: a line that has the shape of an edge", [("a", "b", 1)]),
        ("% urban,c,2 / a,b,1 / b,c,1", "line 1: a line that has the shape of an edge", [("a", "b", 1)]),
        ("from,to / a,b / # next, the north", None, [("a", "b", 1)]),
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
        ("ann likes bob / bob likes cy / cy knows ann", {}, "`target_column=3` `weight='none'`"),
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


@pytest.mark.parametrize(
    ("text", "vertices", "edges"),
    [
        ("0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", 4, 5),
        ("a b c d / 0 1 1 0 / 0 0 1 0 / 0 0 0 1 / 1 0 0 0", 4, 5),
        ("1: 2 3 / 2: 1 3 / 3: 1 2", 3, 6),
        ("a\tb, c, d / b\ta / c\ta / d\ta", 4, 6),
        ("0 1 2 3 4 / 1 2 3 4 5 / 9 8 7 6 0.5", 6, 5),
        ("#python java / java go", 3, 2),
        ("a b / #c d / e f", 6, 3),
        ("3 2 9 / 0 1 3 / 1 7 4", 3, 2),
    ],
)
def test_another_layout_gets_one_notice_whose_advice_works(saved, text, vertices, edges):
    with pytest.warns(gg.GraphWarning) as notices:
        gg.read(saved(text))
    (notice,) = notices
    graph = gg.read(saved(text), **advised(notice.message))
    assert (graph.num_vertices, graph.num_edges) == (vertices, edges)


def test_ordinary_lists_are_read_rightly_and_seldom_get_a_notice():
    lists, noticed = list(map(ordinary_list, range(1000))), 0
    for each in lists:
        graph, said = outcome(partial(gg.read, io.StringIO(each.text)))
        assert isinstance(graph, gg.Graph) and rows_of(graph) == each.edges, each.text
        noticed += bool(said) and each.width < 4
    assert noticed <= 0.02 * sum(each.width < 4 for each in lists)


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
    "read",
    [
        gg.read,
        gg.stream_spanning_tree,
        gg.dask_spanning_tree,
        lambda path, **options: gg.as_graph(pd.read_csv(path, keep_default_na=False), **options),
    ],
)
@pytest.mark.parametrize("text", ["from,to,km / 1,2,5", "from,to / Ash,NA"])
def test_strict_refuses_a_doubt_on_every_route(saved, read, text):
    with pytest.raises(gg.InputError, match="strict") as refusal:
        read(saved(text), strict=True)
    read(saved(text), strict=True, **advised(str(refusal.value).splitlines()[-1]))


def test_a_strict_refusal_covers_every_doubt_at_once(saved):
    path = saved("Roads / from;to;distance;cost / Ash;NA;3;1,200")
    with pytest.raises(gg.InputError) as refusal:
        gg.read(path, strict=True)
    assert rows_of(gg.read(path, strict=True, **advised(str(refusal.value).splitlines()[-1]))) == [("Ash", "NA", 1.2)]


def test_a_doubt_that_no_option_settles_says_so(saved):
    with pytest.raises(gg.InputError, match=r"(?s)declares 5 edges.*No option settles it"):
        gg.read(saved("# Nodes: 3 Edges: 5 / 0 1 / 1 2"), strict=True)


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
        with pytest.warns(gg.GraphWarning, match="the weights were left out"):
            assert gg.connected_components(source).largest == 3
    assert gg.connected_components(frame.fillna(5)).subgraph(0).w.tolist() == [4, 5]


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
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 2**14)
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
        assert ["part-2.csv: it has no header" in str(each.message) for each in caught] == [True]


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
