import copy
import pickle
import pickletools
import random
from contextlib import suppress
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import gpugraph as gg
from gpugraph.interop.networkx_arrays import Arrays, cached_arrays
from tests.support.cli import run_python
from tests.support.optional import needs_installation

pytestmark = [pytest.mark.filterwarnings("ignore:(?s).*cached graph"), needs_installation()]


def awkward(kind, seed):
    rng = random.Random(seed)
    nodes = [*range(8), "a", "b", (0, 1), (1, 0), frozenset("x"), 2.5]
    graph = kind(name="awkward")
    graph.add_nodes_from(rng.sample(nodes, len(nodes)), colour="red")
    for number in range(rng.randrange(30)):
        graph.add_edge(
            rng.choice(nodes), rng.choice(nodes), number=number, **rng.choice([{}, {"cost": rng.randrange(4)}])
        )
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_forests_and_components_equal_networkx_with_all_attributes(kind):
    for seed in range(25):
        graph = awkward(kind, seed)
        for solve in (nx.minimum_spanning_tree, nx.maximum_spanning_tree):
            ours = solve(graph, "cost", backend="gpugraph")
            assert type(ours) is kind and nx.utils.graphs_equal(ours, solve(graph, "cost"))
        for solve in (nx.minimum_spanning_edges, nx.maximum_spanning_edges):
            for options in ({}, {"data": False}, {"keys": False}):
                assert list(solve(graph, weight="cost", backend="gpugraph", **options)) == list(
                    solve(graph, weight="cost", **options)
                )
        assert list(nx.connected_components(graph, backend="gpugraph")) == list(nx.connected_components(graph))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_dijkstra_equals_networkx(kind):
    for seed in range(25):
        graph, cutoff = awkward(kind, seed), [None, 2][seed % 2]
        lengths, paths = nx.single_source_dijkstra(graph, (0, 1), cutoff=cutoff, weight="cost", backend="gpugraph")
        assert lengths == nx.single_source_dijkstra_path_length(graph, (0, 1), cutoff, "cost")
        assert paths.keys() == lengths.keys()
        assert all(path[0] == (0, 1) and path[-1] == node and nx.is_path(graph, path) for node, path in paths.items())


@pytest.mark.parametrize(
    ("value", "weight"),
    [(Fraction(1, 3), "weight"), (np.float32(0.1), "weight"), (2**70, "weight"), (-1, "weight"), (1, lambda *edge: 1)],
)
def test_what_cannot_be_matched_is_declined(value, weight):
    with pytest.raises(NotImplementedError):
        nx.single_source_dijkstra_path(nx.Graph([(0, 1, {"weight": value})]), 0, weight=weight, backend="gpugraph")


def test_a_change_to_the_graph_is_seen():
    graph = nx.cycle_graph(3)
    assert not nx.minimum_spanning_tree(graph, backend="gpugraph").has_edge(1, 2)
    graph[1][2]["weight"] = 0
    assert nx.minimum_spanning_tree(graph, backend="gpugraph").has_edge(1, 2)


def test_the_kept_arrays_follow_every_change():
    graph = nx.path_graph(4)
    view = graph.subgraph([0, 1, 2])

    def lengths(of):
        return nx.single_source_dijkstra_path_length(of, 0, backend="gpugraph")

    assert lengths(graph)[3] == 3 and lengths(view)[2] == 2
    kept = cached_arrays(graph)
    graph[0][1]["weight"] = 5
    assert lengths(graph)[3] == 7 and cached_arrays(graph) is kept is not None
    for other in (copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        other[0][1]["weight"] = 2
        assert lengths(other)[3] == 4
    graph.add_edge(0, 2)
    assert lengths(graph)[3] == 2 and lengths(view)[2] == 1


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_the_general_path_functions_and_weak_components_equal_networkx(kind):
    def both(function, *arguments):
        return function(graph, *arguments, backend="gpugraph"), function(graph, *arguments)

    for seed in range(12):
        graph = awkward(kind, seed)
        pairs = [both(nx.multi_source_dijkstra_path_length, {"a", 3}, cutoff, "cost") for cutoff in (None, 1, -1)]
        pairs += [
            both(nx.shortest_path_length, *ends, weight)
            for ends in (("a", None), (None, 3))
            for weight in (None, "cost")
        ]
        pairs += [tuple(map(dict, both(nx.shortest_path_length)))]
        pairs += [both(nx.is_weakly_connected if graph.is_directed() else nx.is_connected)]
        pairs += [tuple(map(list, both(nx.weakly_connected_components)))] if graph.is_directed() else []
        assert all(ours == theirs for ours, theirs in pairs)
        ours, theirs = both(nx.shortest_path, None, 3)
        assert {node: len(path) for node, path in ours.items()} == {node: len(path) for node, path in theirs.items()}
        assert all(nx.is_path(graph, path) and path[-1] == 3 for path in ours.values())


def test_automatic_dispatch_takes_only_what_is_quicker(monkeypatch):
    graph, converted, convert = gg.generate("youtube", edges=12_000).to_networkx(), [], Arrays.__init__
    graph.add_edge("alone", "too")
    monkeypatch.setattr(Arrays, "__init__", lambda *arguments: converted.append(convert(*arguments)))

    def is_taken(call, *arguments, of=graph, **options):
        of.__networkx_cache__.clear(), converted.clear()
        call(of, *arguments, **options)
        return bool(converted)

    with nx.config.backend_priority(algos=["gpugraph"], generators=["gpugraph"]):
        assert is_taken(nx.minimum_spanning_tree) and is_taken(nx.single_source_dijkstra_path_length, 0)
        assert not is_taken(nx.dijkstra_path, 0, 1) and not is_taken(nx.single_source_dijkstra, 0, cutoff=5)
        assert not is_taken(nx.single_source_dijkstra, "alone") and not is_taken(nx.number_connected_components)
        assert not is_taken(nx.minimum_spanning_tree, of=nx.path_graph(50))


def test_importing_networkx_loads_nothing_heavy():
    done = run_python(
        "-c",
        "import sys, networkx; print(sorted(m for m in sys.modules if m.startswith(('gpugraph', 'numpy', 'numba'))"
        " and m not in ('gpugraph._core', 'gpugraph._core.version')))",
    )
    assert done.stdout.strip() == "['gpugraph', 'gpugraph.interop', 'gpugraph.interop.networkx_info']"


def test_graphs_go_in_and_out_in_their_own_labels():
    graph = nx.grid_2d_graph(3, 3)
    graph.add_node("alone")
    nx.set_edge_attributes(graph, 0, "weight")
    tree = gg.minimum_spanning_tree(graph).to_networkx()
    assert nx.utils.graphs_equal(tree, nx.minimum_spanning_tree(graph))
    assert gg.shortest_paths(graph, (0, 0)).path_to((0, 0)) == [(0, 0)]
    assert type(gg.Graph.from_edges([0, 1], [1, 0]).to_networkx()) is nx.MultiGraph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_changes_that_fail_half_way_are_seen(kind):
    rng, graph = random.Random(0), kind(nx.path_graph(5))

    def then_fails(*items):
        yield from items
        raise KeyError

    for _ in range(150):
        for _ in range(rng.randrange(1, 4)):
            a, b = rng.sample(range(6), 2)
            with suppress(KeyError):
                rng.choice(
                    [
                        lambda a=a, b=b: graph.add_edges_from(then_fails((a, b, {"weight": rng.randrange(9)}))),
                        lambda a=a, b=b: graph.remove_edges_from(then_fails((a, b))),
                        lambda a=a: graph.add_nodes_from(then_fails(a)),
                        lambda a=a: graph.remove_nodes_from(then_fails(a or 1)),
                    ]
                )()
        search = nx.single_source_dijkstra_path_length
        assert search(graph, 0, backend="gpugraph") == search(graph, 0)


def test_a_graph_pickled_after_a_call_needs_no_gpugraph():
    graph = nx.path_graph(3)
    nx.minimum_spanning_tree(graph, backend="gpugraph")
    assert graph.__networkx_cache__["backends"]["gpugraph"]
    named = [word for code, word, _ in pickletools.genops(pickle.dumps(graph)) if "UNICODE" in code.name]
    assert not [word for word in named if word.startswith("gpugraph.")]
    again = pickle.loads(pickle.dumps(graph))
    assert list(nx.connected_components(again, backend="gpugraph")) == [{0, 1, 2}]


def test_a_middling_graph_is_taken_without_numba():
    code = """import sys, networkx as nx
from gpugraph.interop.networkx_choice import should_run
graph = nx.gnm_random_graph(4000, 12_000, seed=0)
print(should_run("minimum_spanning_tree", [graph], {}))
print(len(nx.minimum_spanning_tree(graph, backend="gpugraph")), "numba" in sys.modules)"""
    assert run_python("-c", code).stdout.split() == ["True", "4000", "False"]
