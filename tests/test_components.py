import pytest

import gpugraph as gg
from tests.support import components_contract
from tests.support.graphs import random_graph, rows_of
from tests.support.optional import optional

nx = optional("networkx")


class TestAuto(components_contract.ComponentsContract):
    algorithm = "auto"


@pytest.mark.parametrize("directed", [False, True])
def test_a_component_alone_keeps_its_labels_edges_and_direction(device, directed):
    for seed in range(8):
        made = random_graph(seed, lambda rng, m: rng.random(m), most_vertices=60)
        half = made.num_edges // 4 + 1
        graph = gg.Graph.from_edges(made.u[:half] * 7, made.v[:half] * 7, made.w[:half], directed=directed)
        groups = sorted(nx.connected_components(graph.to_networkx().to_undirected()), key=min)
        placed = graph.to_device() if device == "gpu" else graph
        found = gg.connected_components(placed)
        parts = [*map(found.subgraph, range(min(found.count, 3))), gg.largest_component(placed)]
        for part, group in zip(parts, [*groups[:3], max(groups, key=len, default=set())], strict=True):
            assert (part.labels.tolist(), part.directed, part.on_device) == (sorted(group), directed, device == "gpu")
            assert rows_of(part) == [row for row in rows_of(graph) if row[0] in group]


def test_a_streamed_component_takes_a_second_pass(saved):
    path = saved("# Directed graph / x y 1 / a b 2 / b c 2.5 / c a 9 / a a 1")
    found, clusters = gg.stream_components(path), gg.stream_spanning_tree(path).clusters(threshold=2)
    part = found.subgraph(0, path)
    assert rows_of(part) == rows_of(gg.largest_component(gg.read(path))) and part.directed and part.num_edges == 4
    assert rows_of(clusters.subgraph(0, path)) == [("a", "b", 2), ("a", "a", 1)]
    for arguments, message in [((0,), "pass the source"), ((2, path), "no component 2")]:
        with pytest.raises(gg.InputError, match=message):
            found.subgraph(*arguments)
