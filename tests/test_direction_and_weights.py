"""A graph knows its direction and what its weights mean, and each job takes what it needs of them."""

import io
import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of
from tests.support.optional import needs

SORTED = " / ".join(f"{x} {x + 1 + x % 3}" for x in range(20))
ROUTES = {
    "file": gg.read,
    "frame": lambda path, **options: gg.as_graph(pd.read_csv(path), **options),
    "parquet": lambda path, **options: gg.read(io.BytesIO(pd.read_csv(path).to_parquet(index=False)), **options),
}
by_route = pytest.mark.parametrize("read", ROUTES.values(), ids=ROUTES)


@by_route
@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("source,target / 1,2", "unstated"),
        ("from,to / 1,2", "unstated"),
        ("citing,cited / 1,2", "directed"),
        ("sender_id,receiver_id / 1,2", "directed"),
        (":START_ID,:END_ID / 1,2", "directed"),
        ("u,v,oneway / 1,2,no", "undirected"),
        ("u,v,oneway / 1,2,True", "directed"),
        ("Source,Target,Type / 1,2,Undirected", "undirected"),
        ("u,v / " + SORTED.replace(" / ", "|").replace(" ", ",").replace("|", " / "), "undirected"),
    ],
)
def test_the_direction_of_a_table(saved, read, text, direction):
    assert read(saved(text)).direction == direction
    assert [read(saved(text), directed=each).direction for each in (True, False)] == ["directed", "undirected"]


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        (SORTED, "undirected"),
        (SORTED.rpartition(" / ")[0], "unstated"),
        (SORTED + " / 9 3", "unstated"),
        ("# Undirected graph / 2 1", "undirected"),
        ("# Directed graph / " + SORTED, "directed"),
        ("% sym unweighted / 2 1", "undirected"),
        ("p edge 2 1 / e 2 1", "undirected"),
        ("0 1 1 0 / 1 0 1 0 / 1 1 0 1 / 0 0 1 0", "undirected"),
    ],
)
def test_the_direction_of_a_file(saved, text, direction):
    assert gg.read(saved(text)).direction == direction


def test_one_arc_among_many_sorted_edges_is_seen():
    u = np.arange(600_000)
    frame = pd.DataFrame({"u": u, "v": u + 1})
    assert gg.as_graph(frame).direction == gg.as_graph((u + 1, u)).direction == "undirected"
    frame.loc[300_001, "v"] = 0
    assert gg.as_graph(frame).direction == "unstated"


@by_route
@pytest.mark.parametrize("seed", range(5))
def test_each_row_has_its_own_direction(saved, read, seed):
    rng, expected, lines = random.Random(seed), nx.MultiDiGraph(), ["u,v,oneway,length"]
    for _ in range(25):
        (a, b), way, length = rng.sample(range(9), 2), rng.choice(["yes", "yes", "no", "-1"]), rng.randint(1, 99)
        lines.append(f"{a},{b},{way},{length}")
        expected.add_weighted_edges_from([(a, b, length)] * (way != "-1") + [(b, a, length)] * (way != "yes"))
    graph = read(saved(" / ".join(lines)))
    assert gg.distance_matrix(graph, None).tolist() == nx.floyd_warshall_numpy(expected, graph.labels).tolist()
    assert gg.minimum_spanning_tree(graph).edge_ids.max() < 25 and graph.input_edge_ids.max() == 24


def test_a_two_way_street_that_is_listed_both_ways_is_not_doubled(saved):
    graph = gg.read(saved("u,v,oneway,length / 1,2,True,1 / 2,3,False,0.3 / 3,2,False,0.30000000000000004"))
    assert (graph.num_edges, graph.directed) == (3, True)


@needs("igraph")
@pytest.mark.parametrize("sections", ["*Arcs / 1 2 / *Edges / 3 2", "*Edges / 3 2 / *Arcs / 1 2"])
def test_pajek_mixes_arcs_and_edges(saved, sections):
    assert sorted(rows_of(gg.read(saved("*Vertices 3 / " + sections)))) == [(1, 2, 1), (2, 3, 1), (3, 2, 1)]


def test_a_stream_does_not_convert_mixed_rows(saved, cli, tmp_path):
    path = saved("u,v,oneway / 1,2,yes / 2,3,no")
    assert "differ in direction" in cli("convert", path, tmp_path / "g.arrow", "--max-memory", "1G")[2]
    assert cli("convert", path, tmp_path / "g.arrow")[0] == 0 and gg.read(tmp_path / "g.arrow").num_edges == 3


@by_route
def test_pagerank_needs_a_direction(saved, read):
    graph = read(saved("source,target / b,a / c,a / a,d"))
    with pytest.raises(gg.InputError, match=r"`directed=True`.*`directed=False`"):
        gg.pagerank(graph)
    for kind in (nx.DiGraph, nx.Graph):
        expected = nx.pagerank(kind(["ba", "ca", "ad"]), tol=1e-13, max_iter=999)
        assert dict(gg.pagerank(graph, directed=kind is nx.DiGraph).top()) == pytest.approx(expected)


def test_a_list_with_every_edge_both_ways_needs_none(saved):
    text, expected = "a b 1 / b a 1 / b c 3 / c b 3 / c c 2", nx.Graph()
    expected.add_weighted_edges_from([("a", "b", 1), ("b", "c", 3), ("c", "c", 2)])
    assert dict(gg.pagerank(gg.read(saved(text))).top()) == pytest.approx(
        nx.pagerank(expected, tol=1e-13, max_iter=999)
    )
    assert gg.describe(gg.read(saved(text))).strong_components == 1
    with pytest.raises(gg.InputError, match="does not say"):
        gg.pagerank(gg.read(saved(text.replace("c b 3", "c b 4"))))


def test_what_needs_arcs_takes_unstated_rows_as_arcs(saved, cli, cli_json):
    graph = gg.read(path := saved("a b / b c / a c"))
    assert gg.strong_components(graph).count == cli_json("components", path, "--strong", "--verify")["components"] == 3
    assert gg.triangles(graph, directed=True).average_clustering == 0.5
    assert cli_json("triangles", path, "--directed-clustering")["average_clustering"] == 0.5
    assert gg.shortest_paths(graph.reverse(), "b").num_reached == 2 and graph.degrees("in").tolist() == [0, 1, 2]
    assert [cli_json("sssp", path, "--source", "b", *more)["reached"] for more in ([], ["--reverse"])] == [3, 2]
    assert cli_json("stats", path, "--verify", "-o", path.with_suffix(".csv"))["strong_components"] is None
    assert "--directed finds them" in cli("stats", path)[1]


@by_route
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "length") for name in ("distance", "Length (m)", "km", "cost", "travelTime", "cosine_distance")),
        *((name, "strength") for name in ("combined_score", "similarity", "count", "trips_per_hour", "Amount")),
        *((name, None) for name in ("weight", "value", "w")),
    ],
)
def test_the_kind_of_weight_comes_from_its_name(saved, read, name, kind):
    graph = read(saved(f"from,to,{name} / 1,2,5"))
    assert (graph.weight_kind, graph.w.tolist()) == (kind, [5])


def test_formats_and_points_have_lengths(saved):
    points = gg.Points([[0], [1], [3]])
    graphs = gg.minimum_spanning_tree(points).graph, gg.nearest_neighbors(points, 1).graph, gg.pairs_within(points, 1)
    others = gg.read(saved("p sp 2 1 / a 1 2 5")), gg.as_graph([1, 2, 3], distances=True)
    assert {graph.weight_kind for graph in (*graphs, *others)} == {"length"}


EDGES = "a,b,9 / b,c,1 / c,a,1 / c,d,9 / d,e,1 / e,f,1 / f,d,30"
JOBS = {
    "pagerank": ("strength", lambda graph, **how: gg.pagerank(graph, directed=False, **how), "scores"),
    "communities": ("strength", gg.communities, "modularity"),
    "betweenness": ("length", gg.betweenness, "scores"),
    "paths": ("length", lambda graph, **how: gg.shortest_paths(graph, "a", **how), "distances"),
    "steiner": ("length", lambda graph, **how: gg.steiner_tree(graph, ["a", "f"], **how), "total_weight"),
    "forest": (None, gg.minimum_spanning_tree, "total_weight"),
    "heaviest": (None, gg.maximum_spanning_tree, "total_weight"),
    "stream": (None, gg.stream_spanning_tree, "total_weight"),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(("column", "kind"), [("km", "length"), ("score", "strength"), ("weight", None)])
def test_a_job_leaves_out_weights_of_the_other_kind(saved, job, column, kind):
    takes, solve, field = JOBS[job]

    def answer(graph, **how):
        found = solve(graph, **how)
        assert job == "stream" or found.verify()
        return np.asarray(getattr(found, field)).tolist()

    plain = gg.read(saved("from,to,weight / " + EDGES))
    weighted, unweighted = answer(plain), answer(plain.with_edges(plain.u, plain.v, None))
    graph = gg.read(path := saved(f"from,to,{column} / {EDGES}"))
    assert weighted != unweighted and answer(graph) == (
        weighted if None in (takes, kind) or takes == kind else unweighted
    )
    assert answer(graph, weighted=True) == answer(gg.read(path, weight=column)) == weighted
    assert answer(graph, weighted=False) == unweighted


def test_the_summary_says_what_was_done(saved, cli, cli_json):
    command = "pagerank", saved("from,to,distance / " + EDGES), "--undirected"
    assert "distance, left out, since PageRank takes strengths" in cli(*command)[1]
    used = [cli_json(*command, *more)["weights_used"] for more in ([], ["--weighted"], ["--weight", "distance"])]
    assert used == [False, True, True]


def test_a_community_keeps_the_lengths_that_were_left_out(saved):
    assert gg.communities(gg.read(saved("from,to,km / " + EDGES))).subgraph(0).w.tolist() == [9, 1, 1]


def test_weights_in_doubt_stop_only_what_needs_them(saved, cli, tmp_path):
    graph = gg.read(path := saved("from,to,length,cost / a,b,1,2 / b,c,3,4"))
    assert gg.connected_components(graph).count == gg.communities(graph).count == 1
    assert gg.minimum_spanning_tree(graph, weighted=False).total_weight == 2 and cli("communities", path)[0] == 0
    derived = pickle.loads(pickle.dumps(gg.largest_component(graph).simplify()))
    for use in (
        gg.betweenness,
        gg.prune,
        gg.Graph.to_scipy,
        gg.Graph.to_frame,
        lambda x: gg.write(x, tmp_path / "g.csv"),
    ):
        with pytest.raises(gg.InputError, match="could each be the weight"):
            use(derived)


def test_asking_for_weights_that_are_not_there_is_an_error():
    with pytest.raises(gg.InputError, match="has none"):
        gg.pagerank([(0, 1)], weighted=True)


def test_a_minimum_forest_of_strengths_is_not_cut(saved):
    graph = gg.read(saved("from,to,score / " + EDGES))
    for cut in (lambda x: x.clusters(2), lambda x: x.linkage(), lambda x: x.hdbscan(2), lambda x: x.cluster_table([1])):
        with pytest.raises(gg.InputError, match="maximum_spanning_tree"):
            cut(gg.minimum_spanning_tree(graph))
    with pytest.raises(gg.InputError, match="needs distances"):
        gg.hdbscan(graph, 2)
    assert (
        gg.maximum_spanning_tree(graph).clusters(threshold=9).count == 3
        and gg.hdbscan(graph, 2, weighted=True).verify()
    )
    graph.weight_kind = "length"
    assert gg.minimum_spanning_tree(graph).clusters(threshold=1).count == 2


@pytest.mark.parametrize("column", ["km", "score", "weight"])
@pytest.mark.parametrize("directed", [None, False, True])
def test_both_facts_survive(saved, cli_json, tmp_path, device, column, directed):
    graph = gg.read(path := saved(f"from,to,{column} / {EDGES}"), directed=directed)

    def stored(name):
        gg.write(graph, tmp_path / name)
        return gg.read(tmp_path / name)

    flags = {None: [], False: ["--undirected"], True: ["--directed"]}[directed]
    cli_json("convert", path, tmp_path / "streamed.arrow", "--max-memory", "1G", *flags)
    copies = [
        graph.subgraph([0]),
        graph.induced(["a"]),
        graph.simplify(),
        gg.largest_component(graph),
        gg.prune(graph).graph,
    ]
    copies += [
        gg.core_numbers(graph).k_core(2),
        pickle.loads(pickle.dumps(graph)),
        stored("g.parquet"),
        stored("g.arrow"),
    ]
    copies += [gg.read(tmp_path / "streamed.arrow"), gg.stream_components(path, directed=directed).subgraph(0, path)]
    copies += [gg.as_graph(graph, bipartite=True), graph.to_device().to_host() if device == "gpu" else graph]
    assert {(each.direction, each.weight_kind) for each in copies} == {(graph.direction, graph.weight_kind)}
    assert gg.minimum_spanning_tree(graph).graph.weight_kind == graph.weight_kind
    assert graph.with_edges(graph.u, graph.v, 1 / graph.w).weight_kind is None


@pytest.mark.parametrize("command", ["components", "triangles", "cores"])
def test_a_stated_option_is_not_ignored_in_silence(saved, cli, cli_json, command):
    path = saved("from,to,km / " + EDGES)
    for flags in (["--directed"], ["--weight", "km"]):
        assert f"ignores {flags[0]}" in cli_json(command, path, *flags)["notices"][0]
        assert f"leave out {flags[0]}" in cli("diameter", path, *flags)[2]
    assert not cli_json(command, path, "--undirected", "--weight", "none")["notices"]


# The habits of other libraries


def test_a_series_of_seeds():
    graph = gg.Graph.from_edges([0, 1, 2, 3], [1, 2, 3, 4])

    def jumps(personalization, of=graph):
        return gg.pagerank(of, personalization=personalization).personalization.tolist()

    assert jumps(pd.Series([3, 4])) == jumps(pd.Series([3, 4, 4], [70, 80, 90])) == [0, 0, 0, 0.5, 0.5]
    assert jumps(pd.Series([1.0, 3.0], [3, 4])) == jumps(pd.Series([10, 30], [3, 4])) == [0, 0, 0, 0.25, 0.75]
    named = gg.Graph.from_edges(["a"], ["b"])
    assert jumps(pd.Series(["b"]), named) == jumps(pd.Series({"b": 2}), named) == [0, 1]
    for either in (pd.Series([1, 2], [3, 4]), pd.Series([0, 0, 1, 1, 2]), [4, 3, 2, 1, 0]):
        with pytest.raises(gg.InputError, match="labels"):
            jumps(either)


@needs("igraph")
def test_weights_beside_a_graph_of_another_library():
    import igraph

    ring = igraph.Graph([(0, 1), (1, 2), (2, 0)], edge_attrs={"weight": [7, 8, 9]})
    assert gg.as_graph(ring, weight=[3, 1, 2]).w.tolist() == [3, 1, 2]
    with pytest.raises(gg.InputError, match="2 values"):
        gg.as_graph(ring, weight=[3, 1])
    for source in (ring, ring.to_networkx()):
        assert gg.as_graph(source, weight=None).w is None and gg.as_graph(source).w.sum() == 24


def test_an_undirected_graph_is_a_symmetric_array():
    graph = gg.Graph.from_edges([0, 1], [1, 2], [4, 5])
    assert graph.to_scipy().toarray().tolist() == [[0, 4, 0], [4, 0, 5], [0, 5, 0]]
    assert gg.Graph.from_edges([0, 1], [1, 0], [4, 4]).to_scipy().toarray().tolist() == [[0, 4], [4, 0]]
    with pytest.warns(gg.GraphWarning, match="lacks 1 heavier"):
        assert gg.Graph.from_edges([0, 1], [1, 0], [5, 4]).to_scipy().toarray().tolist() == [[0, 4], [4, 0]]
    once = gg.minimum_spanning_tree(graph).to_scipy(), graph.to_scipy(symmetric=False)
    assert [each.nnz for each in (*once, gg.as_graph(graph, directed=True).to_scipy())] == [2, 2, 2]


@needs("igraph")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(5))
def test_betweenness_ties_lengths_that_differ_by_rounding(seed, dtype):
    u, v = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)).edges).T
    tenths = np.random.default_rng(seed).integers(1, 4, len(u))
    graph = gg.Graph.from_edges(u, v, (tenths / 10).astype(dtype))
    expected = np.array(graph.to_igraph().betweenness(weights=(tenths / 10).tolist())) / (24 * 23 / 2)
    found = gg.betweenness(graph)
    assert found.scores == pytest.approx(expected) and found.verify()
    assert found.scores == pytest.approx(gg.betweenness((u, v, tenths)).scores)


def test_the_networkx_backend_ties_only_equal_lengths():
    square = nx.Graph()
    square.add_weighted_edges_from([(0, 1, 0.1), (1, 2, 0.2), (0, 3, 0.15), (3, 2, 0.15)])
    ours = nx.betweenness_centrality(square, weight="weight", backend="gpugraph")
    assert ours == pytest.approx(nx.betweenness_centrality(square, weight="weight"))
    assert list(ours.values()) != pytest.approx(gg.betweenness(square).scores.tolist())
