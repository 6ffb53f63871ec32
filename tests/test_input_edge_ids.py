"""Tracing a result's edges back to the first input."""

import pickle

import numpy as np
import pyarrow as pa
import pytest

import gpugraph as gg
from gpugraph.gpu.transfer import to_host
from tests.support.graphs import rows_of
from tests.support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*leaves out .* with no edge")


@pytest.fixture(scope="module")
def roads():
    """Three components, whose edges are mixed. No two rows are alike."""
    rng = np.random.default_rng(0)
    u, v = rng.integers(0, 30, (2, 400)) + 100 * rng.choice([0, 1, 1, 1, 2], 400)
    return pa.table({"source": u, "target": np.where(u >= 100, v, u // 2), "weight": rng.permutation(400) + 1})


def assert_traced(derived, roads):
    ids = to_host(derived.input_edge_ids)
    assert 0 < len(ids) < len(roads) and ids.dtype == np.int64
    assert rows_of(derived) == [tuple(row.values()) for row in roads.take(ids).to_pylist()]


def test_any_chain_of_derived_graphs_leads_back(roads, device, tier):
    graph = gg.as_graph(roads).to_device() if device == "gpu" else gg.as_graph(roads)
    assert graph.input_edge_ids.tolist() == list(range(400))
    part = gg.largest_component(graph.subgraph(np.arange(399, 50, -1)))
    pruned = gg.prune(gg.as_graph(part, directed=True, vertices=range(300)))
    forest = gg.minimum_spanning_tree(pruned, prune=True)
    tree = gg.steiner_tree(forest, part.host_labels[:5])
    cluster = forest.clusters(threshold=40)
    streamed = gg.stream_spanning_tree(part)
    for derived in (part, part.to_host(), pruned, forest, forest.graph, tree, cluster.graph, streamed):
        assert_traced(derived, roads)
        assert_traced(pickle.loads(pickle.dumps(derived)), roads)
    assert_traced(cluster.subgraph(int(cluster.sizes.argmax())), roads)
    assert forest.graph.on_device == (not isinstance(forest.input_edge_ids, np.ndarray)) == (device == "gpu")
    assert rows_of(pruned.graph.subgraph(forest.edge_ids)) == rows_of(forest)  # which keep their meaning


@pytest.mark.parametrize("chosen", [[3, 1], [-1, 0], np.uint8([3, 1]), np.arange(400) % 7 == 1, slice(5, 9)])
def test_a_subgraph_takes_any_kind_of_index(roads, device, chosen):
    graph = gg.as_graph(roads).to_device() if device == "gpu" else gg.as_graph(roads)
    assert graph.subgraph(chosen).input_edge_ids.tolist() == np.arange(400)[chosen].tolist()
    assert_traced(graph.subgraph(chosen), roads)
    assert graph.subgraph([]).input_edge_ids.tolist() == []


def test_the_positions_that_were_given_may_change_afterwards(roads):
    part = gg.as_graph(roads).subgraph(positions := np.array([4, 2]))
    positions[:] = 0
    assert part.input_edge_ids.tolist() == [4, 2]


def test_only_the_same_edges_keep_their_positions(roads):
    part = gg.as_graph(roads).subgraph([4, 2])
    assert part.with_edges(part.v, part.u, None).input_edge_ids.tolist() == [4, 2]
    assert gg.as_graph(part, bipartite=True).input_edge_ids.tolist() == [4, 2]
    assert part.with_edges(part.u[:1], part.v[:1], None).input_edge_ids.tolist() == [0]


def test_streams_and_points(roads):
    parts = [roads.slice(0, 150), roads.slice(150)]
    assert_traced(forest := gg.stream_spanning_tree(parts), roads)
    assert_traced(gg.maximum_spanning_tree(gg.largest_component(forest)), roads)
    found = gg.stream_components(parts)
    assert_traced(found.subgraph(1, parts), roads)
    assert found.graph.input_edge_ids is gg.minimum_spanning_tree(found.graph).input_edge_ids is None
    tree = gg.minimum_spanning_tree(gg.Points([[0], [5], [1], [7]]))
    assert tree.input_edge_ids.tolist() == tree.edge_ids.tolist() == [1, 3, 4]


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".arrow"])
@pytest.mark.parametrize(
    "command",
    [
        *(f"{job} {more}" for job in ("mst", "components --largest") for more in ("", "--max-memory 1G")),
        "prune",
        "steiner --terminals 100,101,102",
    ],
)
def test_the_commands_write_them_as_a_last_column(roads, cli_json, tmp_path, command, suffix):
    gg.write(gg.as_graph(roads), tmp_path / "roads.csv")
    for name, more in (("plain", []), ("traced", ["--edge-ids"])):
        cli_json(*command.split(), tmp_path / "roads.csv", "-o", tmp_path / f"{name}{suffix}", *more)
    plain, traced = (gg.read(tmp_path / f"{name}{suffix}", strict=True) for name in ("plain", "traced"))
    ids = gg.read(tmp_path / f"traced{suffix}", weight="edge_id").w
    assert rows_of(plain) == rows_of(traced) == [tuple(row.values()) for row in roads.take(ids).to_pylist()]


def test_they_are_not_taken_for_the_weights_of_a_graph_that_has_none(cli, saved):
    out = cli("components", saved("5 6 / 1 2 / 2 3"), "--largest", "--edge-ids", "-o", "-")[1]
    assert out == "source\ttarget\tweight\tedge_id\n1\t2\t1\t1\n2\t3\t1\t2\n"


def test_they_are_refused_where_there_are_none(cli, tmp_path):
    towns = ROOT / "examples" / "towns.csv"
    assert "needs -o" in cli("mst", towns, "--edge-ids")[2]
    assert "needs --largest" in cli("components", towns, "--edge-ids", "-o", "-")[2]
    for content in (gg.connected_components(gg.read(towns)), gg.stream_components(towns).graph):
        with pytest.raises(gg.InputError, match="`edge_ids`"):
            gg.write(content, tmp_path / "out.csv", edge_ids=True)
    assert not list(tmp_path.iterdir())
