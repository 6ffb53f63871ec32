import math

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from tests.support import oracles
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph


def lightest_arcs(graph):
    lightest = {}
    for a, b, weight in oracles.edges_of(graph):
        for arc in [(a, b)] if graph.directed else [(a, b), (b, a)]:
            lightest[arc] = min(weight, lightest.get(arc, math.inf))
    return lightest


def ruled_predecessors(graph, sources, distances):
    """The least nearer vertex on a shortest path; or else the least of those equally near and a hop closer to such."""
    tight = [
        (a, b)
        for (a, b), weight in lightest_arcs(graph).items()
        if a in distances and distances[a] + weight == distances.get(b)
    ]
    before = dict.fromkeys(sources, -1)
    for a, b in sorted(tight):
        if distances[a] < distances[b]:
            before.setdefault(b, a)
    while level := {b: a for a, b in sorted(tight, reverse=True) if a in before and b not in before}:
        before |= level
    return [before.get(vertex, -1) for vertex in range(graph.num_vertices)]


class PathsContract:
    """What every algorithm for shortest paths must do."""

    algorithm: str

    @pytest.mark.parametrize("kind", LENGTH_KINDS)
    def test_distances_match_networkx_and_paths_add_up(self, device, kind, tiny_spans):
        for seed in range(14):
            graph = random_graph(seed, LENGTH_KINDS[kind], directed=seed % 2 == 1)
            sources = [0] if seed % 3 else [0, graph.num_vertices // 2, 0]
            expected, lightest = oracles.distances(graph, sources), lightest_arcs(graph)
            found = gg.shortest_paths(graph, sources, device, self.algorithm)
            assert {x: found.distances[x].item() for x in np.flatnonzero(found.reached).tolist()} == expected
            assert found.verify(reference=False)
            assert found.predecessors.tolist() == ruled_predecessors(graph, sources, expected)
            for target in list(expected)[::5]:
                path, length = found.path_to(target), 0
                for arc in zip(path, path[1:], strict=False):  # noqa: RUF007
                    length += lightest[arc]
                assert (path[0] in sources, path[-1], length) == (True, target, expected[target])

    @pytest.mark.parametrize("kind", LENGTH_KINDS)
    def test_stopping_early_keeps_just_the_vertices_within_the_limit(self, device, kind):
        for seed in range(6):
            graph = random_graph(seed, LENGTH_KINDS[kind], directed=seed % 2 == 1)
            expected, target = oracles.distances(graph, [0]), seed * 7 % graph.num_vertices
            cutoff = sorted(expected.values())[len(expected) // 2]
            for options in ({"cutoff": cutoff}, {"target": target}, {"cutoff": cutoff, "target": target})[seed % 3 :]:
                limit = min(options.get("cutoff", math.inf), expected.get(options.get("target"), math.inf))
                within = {vertex: distance for vertex, distance in expected.items() if distance <= limit}
                found = gg.shortest_paths(graph, 0, device, self.algorithm, **options)
                assert {x: found.distances[x].item() for x in np.flatnonzero(found.reached).tolist()} == within
                assert found.predecessors.tolist() == ruled_predecessors(graph, [0], within) and found.verify()

    def test_only_a_shortest_distance_can_overflow(self, device):
        top = 2**63 - 1
        found = gg.shortest_paths(
            from_rows(f"0 1 {2**62}, 1 2 {2**62 - 1}, 2 3 0, 0 4 1, 3 4 {top}"), 0, device, self.algorithm
        )
        assert found.distances.tolist() == [0, 2**62, top, top, 1] and found.reached.all()
        assert gg.shortest_paths(from_rows(f"0 1 {2**64 - 1}, 0 1 4"), 0, device, self.algorithm).distance_to(1) == 4
        for weights in ([2**62, 2**62], [1, 2**64 - 1], [1e308, 1e308], [1e308, 1.1e308]):
            with pytest.raises(gg.DistanceOverflowError, match=r"edge 1 \(1 to 2\)"):
                gg.shortest_paths(gg.Graph.from_edges([0, 1], [1, 2], weights), 0, device, self.algorithm)

    @pytest.mark.parametrize(("name", "source"), [("example-directed", 1), ("example-undirected", 2)])
    def test_ldbc_outputs(self, device, public_graph, name, source):
        folder = public_graph("graphalytics")
        graph = gg.read(folder / f"{name}.e", directed=name == "example-directed")
        vertices, expected = np.loadtxt(folder / f"{name}-SSSP").T
        assert graph.labels.tolist() == vertices.tolist()
        assert gg.shortest_paths(graph, source, device, self.algorithm).distances == pytest.approx(expected, rel=1e-14)
        groups = np.unique(np.loadtxt(folder / f"{name}-WCC")[:, 1], return_inverse=True)[1]
        assert gg.connected_components(graph, device).labels.tolist() == groups.tolist()


class LargePathsContract(PathsContract):
    """For all but few-lengths, which takes hours where lengths are many."""

    @pytest.mark.parametrize(("name", "scale"), [("youtube", 0.1), ("livejournal", 0.01), ("grid", 0.02)])
    def test_workloads_match_scipy(self, device, name, scale):
        graph = gg.generate(name, scale)
        expected = csgraph.dijkstra(csr_array((graph.w, (graph.u, graph.v)), shape=(graph.num_vertices,) * 2), False, 5)
        found = gg.shortest_paths(graph, 5, device, self.algorithm)
        assert np.array_equal(found.distances, expected)
        assert found.verify(reference=False)
        target = int(np.argsort(expected)[len(expected) // 8])
        nearby = gg.shortest_paths(graph, 5, device, self.algorithm, target=target)
        assert np.array_equal(nearby.reached, expected <= expected[target])
        assert np.array_equal(nearby.predecessors, np.where(nearby.reached, found.predecessors, -1))
        assert nearby.stats["edges_scanned"] < 0.8 * found.stats["edges_scanned"]
