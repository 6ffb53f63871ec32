"""The measures' arguments, errors, checks, outputs and commands, and the methods of `Graph` that go with them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.measures import common
from tests.support.cli import run_python
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph, rows_of
from tests.support.optional import needs

ON_CPU = [gg.strong_components, gg.diameter, gg.bridges, gg.betweenness, gg.communities]
FUNCTIONS = [gg.pagerank, gg.triangles, gg.core_numbers, gg.describe, *ON_CPU]
COMMANDS = ["stats", "pagerank", "triangles", "cores", "diameter", "bridges", "betweenness", "components --strong"]
COMMANDS += ["communities", "communities --method label-propagation"]


@pytest.fixture
def kite():
    return gg.Graph.from_edges(list("abccde"), list("bcadef"), [1, 2, 3, 4, 5, 6], directed=True)


@pytest.fixture
def kite_file(kite, tmp_path):
    gg.write(kite, tmp_path / "kite.parquet")
    return tmp_path / "kite.parquet"


def test_degrees_reverse_simplify_and_induced(device):
    for seed in range(6):
        host = random_graph(seed, LENGTH_KINDS["zeros"], directed=seed % 2 == 1)
        graph, rows = host.to_device() if device == "gpu" else host, rows_of(host)
        ins, outs = ([sum(row[end] == vertex for row in rows) for vertex in range(host.num_vertices)] for end in (1, 0))
        both = np.add(ins, outs).tolist()
        degrees = [graph.degrees(direction).tolist() for direction in ("all", "in", "out")]
        assert degrees == ([both, ins, outs] if host.directed else [both] * 3)
        assert rows_of(graph.reverse()) == [(b, a, w) for a, b, w in rows]
        for directed in (False, True):
            lightest = {}
            for position, (a, b, _) in sorted(enumerate(rows), key=lambda item: item[1][2]):
                lightest.setdefault((a, b) if directed else frozenset((a, b)), position)
            kept = sorted(position for position in lightest.values() if rows[position][0] != rows[position][1])
            simple = graph.simplify(directed=directed)
            assert simple.input_edge_ids.tolist() == kept and simple.directed == directed
            assert rows_of(simple) == [rows[position] for position in kept] and simple.on_device == graph.on_device
        part = graph.induced(range(0, host.num_vertices, 2))
        assert rows_of(part) == [row for row in rows if row[0] % 2 == row[1] % 2 == 0]


@needs("igraph", "networkx")
def test_exports_of_a_file_that_lists_both_directions(saved):
    graph = gg.read(saved("a b 1 / b a 1 / b c 2 / c b 2"))
    assert graph.to_networkx().is_multigraph() and not graph.simplify().to_networkx().is_multigraph()
    for rows, bridges in ([0, 1, 2, 3], [0, 2]), ([0, 1, 2], [2]), ([0, 0], []):
        found = gg.bridges(graph.subgraph(rows))
        assert found.edge_ids.tolist() == bridges and found.verify()
    graph.directed = True
    assert gg.bridges(graph).edge_ids.tolist() == [0, 2]
    assert rows_of(gg.as_graph(graph.to_igraph())) == rows_of(graph)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_result_pickles_verifies_and_is_written(function, kite, tmp_path):
    found = pickle.loads(pickle.dumps(function(kite)))
    assert found.verify() and repr(found) and found.stats["device"] == "cpu"
    for suffix in (".csv", ".parquet"):
        gg.write(found, tmp_path / f"out{suffix}")
    assert (tmp_path / "out.csv").read_text().splitlines()[0].split(",") == found.to_frame("pyarrow").column_names


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_graph_on_a_gpu_gets_the_same_answer(function, kite, gpu):
    found = function(kite.to_device())
    assert found.verify() and found.to_frame("pyarrow") == function(kite, device="cpu").to_frame("pyarrow")


@pytest.mark.parametrize("function", ON_CPU)
def test_a_job_without_a_gpu_form_says_so(function, kite):
    with pytest.raises(gg.InputError, match="has no GPU form"):
        function(kite, device="gpu")


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_graph_that_will_not_fit_is_refused_before_the_work(function, kite, monkeypatch):
    monkeypatch.setattr(common, "fits_in_memory", lambda size: size < 100)
    with pytest.raises(gg.MemoryLimitError, match="needs about"):
        function(kite)
    assert not kite._derived


def changed(values, place, by=1):
    values = values.copy()
    values[place] += by
    return values


def test_verify_finds_a_fault_at_any_vertex(kite):
    cases = [
        (gg.pagerank(kite), "scores", 1e-8),
        (gg.pagerank(kite, iterations=3, personalization="a"), "scores", 1e-8),
        (gg.triangles(kite), "per_vertex", 1),
        (gg.triangles(kite), "degrees", 1),
        (gg.core_numbers(kite), "cores", -1),
        (gg.strong_components(kite), "labels", 1),
        (gg.betweenness(kite), "scores", 1e-6),
    ]
    wrong = [
        replace(found, **{name: changed(getattr(found, name), at, by)}) for found, name, by in cases for at in range(6)
    ]
    arcs, cuts, longest, table = (
        gg.triangles(kite, directed=True),
        gg.bridges(kite),
        gg.diameter(kite),
        gg.describe(kite),
    )
    wrong += [replace(arcs, arcs_among_neighbors=changed(arcs.arcs_among_neighbors, 0))]
    wrong += [replace(cuts, edge_ids=cuts.edge_ids[1:]), replace(cuts, edge_ids=np.r_[0, cuts.edge_ids])]
    wrong += [replace(cuts, cut_vertices=cuts.cut_vertices[1:]), replace(longest, diameter=5, upper_bound=5)]
    wrong += [
        replace(longest, diameter=3, upper_bound=3, ends=("a", "e"), searched=each)
        for each in (np.arange(6), np.arange(0))
    ]
    wrong += [replace(table, bridges=2), replace(table, effective_diameter=table.effective_diameter + 0.01)]
    for found in wrong:
        with pytest.raises(gg.VerificationError):
            found.verify()


def test_the_forms_of_a_personalization_agree(kite):
    forms = [
        {"a": 2, "c": 2},
        ["a", "c"],
        {"c", "a"},
        np.array(["a", "c"]),
        [1.0, 0, 1, 0, 0, 0],
        np.isin(range(6), [0, 2]),
    ]
    assert len({gg.pagerank(kite, personalization=form).scores.tobytes() for form in forms}) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.pagerank(from_rows("0 1 1, 1 2 -1")), r"edge 1 \(1 to 2\) has the negative weight -1: PageRank"),
        (lambda: gg.pagerank(([0], [1], [np.inf])), "leave 0 add up to infinity"),
        (lambda: gg.pagerank(([0, 0, 0], [1, 2, 3], [1e308] * 3)), "leave 0 add up to infinity"),
        (lambda: gg.pagerank(([0], [1]), damping=1), "may never settle"),
        (lambda: gg.pagerank(([0], [1]), damping=np.nan), "from 0 to 1"),
        (lambda: gg.pagerank(([0], [1]), iterations=-1), "whole number"),
        (lambda: gg.pagerank(([0], [1]), tolerance=0), "above 0"),
        (lambda: gg.pagerank(([0], [1]), personalization={0: 0}), "no vertex a weight"),
        (lambda: gg.pagerank(([0], [1]), personalization={0: -1}), "gives 0 the weight -1"),
        (lambda: gg.pagerank(([0], [1]), personalization={7: 1}), "7"),
        (lambda: gg.pagerank(([0, 1], [1, 2]), personalization=[1, 0, 0]), "3 floats"),
        (lambda: gg.betweenness(from_rows("0 1 1, 1 2 0")), r"edge 1 \(1 to 2\) has the weight 0"),
        (lambda: gg.betweenness(from_rows("0 1 1, 1 2 -1")), "betweenness needs 0 or more"),
        (lambda: gg.betweenness(([0, 1], [1, 2], [2**62, 2**62 + 1])), "might overflow"),
        (lambda: gg.betweenness(([0], [1]), samples=0), "1 or more"),
        (lambda: gg.core_numbers(([0], [1])).top(-1), "0 or more"),
        (lambda: from_rows("0 1 1").degrees("both"), "direction"),
    ],
)
def test_bad_input_is_named(tier, call, message):
    with pytest.raises(gg.InputError, match=message):
        call()


def test_an_infinite_length_is_impassable():
    assert gg.betweenness(([0, 1, 0, 2], [1, 2, 2, 3], [1, 1, np.inf, np.inf])).top(2) == [(1, 1 / 3), (0, 0)]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_verifies_and_writes(cli, cli_json, kite_file, tmp_path, command):
    record = cli_json(*command.split(), kite_file, "--verify", "-o", tmp_path / "out.csv")
    assert record["verified"] and record["checks"] and not record["notices"] and (tmp_path / "out.csv").read_text()
    gg.write(gg.Graph.from_edges([], []), empty := tmp_path / "empty.parquet")
    assert cli(*command.split(), empty, "--verify", "-o", "-")[0] == 0


def test_the_commands_options(cli, cli_json, kite, kite_file):
    def rows(*arguments):
        return cli(arguments[0], kite_file, *arguments[1:], "-o", "-")[1].splitlines()[1:]

    top = cli_json("pagerank", kite_file, "--personalize", "a,b", "--damping", 0.5, "--top", 2)["top"]
    expected = gg.pagerank(kite, personalization=["a", "b"], damping=0.5).top(2)
    assert top == [{"vertex": label, "pagerank": score} for label, score in expected]
    assert cli("betweenness", kite_file)[1].count("top ") == 6
    assert rows("cores", "--k-core", 2, "--edge-ids") == ["a\tb\t1\t0", "b\tc\t2\t1", "c\ta\t3\t2"]
    assert rows("bridges", "--cut-vertices") == ["c", "d", "e"] and len(rows("bridges")) == 3
    assert rows("triangles", "--directed-clustering")[0] == "a\t1\t0.5"
    assert len(rows("components", "--strong", "--largest")) == 3
    towards = cli_json("sssp", kite_file, "--source", "d", "--target", "a", "--reverse", "--verify")
    assert (towards["distance"], towards["path"], towards["reached"]) == (7, ["a", "b", "c", "d"], 4)
    code, _, err = cli("bridges", kite_file, "--device", "gpu")
    assert code == 2 and "has no GPU form" in err and "--device auto" in err


@needs("matplotlib")
def test_stats_gives_bounds_where_the_diameter_would_take_too_long(cli, cli_json, tmp_path):
    gg.write(gg.Graph.from_edges(np.arange(400), np.arange(1, 401) % 400), ring := tmp_path / "$r_.txt")
    record = cli_json("stats", ring, "--max-searches", 4, "--plot", tmp_path / "degrees.png", "--verify")
    assert record["diameter"] == 200 < record["diameter_upper_bound"] and not record["diameter_is_exact"]
    assert "--max-searches 800" in record["notices"][0] and (tmp_path / "degrees.png").read_bytes()[1:4] == b"PNG"
    assert cli_json("stats", ring, "--max-searches", 800)["diameter_is_exact"]


def test_small_jobs_with_a_numpy_form_compile_nothing():
    program = "import gpugraph as gg, sys; graph = gg.generate('planted', 0.01)\n"
    program += "gg.pagerank(graph).verify(), gg.triangles(graph), gg.core_numbers(graph), graph.simplify().degrees()\n"
    assert run_python("-c", program + "print('numba' in sys.modules)").stdout == "False\n"
