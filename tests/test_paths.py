import math

import pytest

import gpugraph as gg
from tests.support.graphs import from_rows


def test_results_speak_in_labels(device):
    graph = gg.Graph.from_edges(["x", "y", "q"], ["y", "z", "x"], [2, 3, 1], directed=True)
    found = gg.shortest_paths(graph, "x", device)
    assert (found.path_to("z"), found.path_to("x"), found.path_to("q")) == (["x", "y", "z"], ["x"], [])
    assert (found.distance_to("z"), found.distance_to("q"), found.num_reached, found.max_distance) == (
        5,
        math.inf,
        3,
        5,
    )


def test_bad_input_is_named(device):
    with pytest.raises(gg.InputError, match=r"edge 1 \(20 to 30\) has the negative weight -3"):
        gg.shortest_paths(from_rows("10 20 1, 20 30 -3"), 10, device)
    for source in (15, "10", 2**70, 1.5):
        with pytest.raises(gg.InputError, match=f"no vertex {source!r}"):
            gg.shortest_paths(from_rows("10 20 1"), source, device)
    with pytest.raises(gg.InputError, match="at least one source"):
        gg.shortest_paths(from_rows("10 20 1"), [], device)


def test_sedgewicks_distances(device, public_graph):
    found = gg.shortest_paths(gg.read(public_graph("algs4/tinyEWD.txt"), directed=True), 0, device)
    assert found.distances == pytest.approx([0, 1.05, 0.26, 0.99, 0.38, 0.73, 1.51, 0.60])
