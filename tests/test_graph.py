import pickle

import numpy as np
import pytest

import gpugraph as gg
from tests.support.graphs import from_rows, rows_of

pytestmark = pytest.mark.usefixtures("tier")


def test_mixed_types_keep_their_values():
    graph = gg.Graph.from_edges(np.array([2**64 - 1], np.uint64), np.array([3]), [True])
    assert rows_of(graph) == [(2**64 - 1, 3, 1)]
    assert rows_of(gg.Graph.from_edges(["a", 1], [2, 1], np.array([1, 2], ">i8"))) == [("a", "2", 1), ("1", "1", 2)]
    assert rows_of(gg.Graph.from_edges([1.0], [2.0], np.array([2**32 - 1], np.uint32))) == [(1, 2, 2**32 - 1)]


def test_inputs_are_used_in_place_and_never_changed():
    u, v, w = np.array([[0, 1, 2], [1, 2, 0], [3, 1, 2]], np.int32)
    graph = gg.Graph.from_edges(u, v, w)
    for solve in (gg.maximum_spanning_tree, gg.prune, gg.connected_components, lambda g: gg.shortest_paths(g, 0)):
        solve(graph)
    assert np.shares_memory(graph.u, u) and u.flags.writeable
    assert [u.tolist(), v.tolist(), w.tolist()] == [[0, 1, 2], [1, 2, 0], [3, 1, 2]]
    assert rows_of(pickle.loads(pickle.dumps(graph))) == rows_of(graph)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [1]), "u has 2, v has 1"),
        (([0], [1], [1, 2]), "w has 2"),
        (([0, 1], [1, 3], None, 3), r"v\[1\] is 3, out of range for num_vertices=3"),
        (([-1], [1], None, 3), r"u\[0\] is -1"),
        (([2**32], [1], None, 3), r"u\[0\] is 4294967296"),
        (([0], [1], None, 2**31), "num_vertices must be"),
        ((["a"], ["b"], None, 2), "holds strings"),
        (([0, 1], [1, 2], [1.0, np.nan]), r"w\[1\] is NaN"),
        (([0], [1], ["heavy"]), "holds text"),
        (([0], [1], np.array([1j])), "holds complex"),
        (([0], [1], [2**64]), "64-bit"),
        (([0, 1], [1, 2], [2**53 + 1, 0.5]), "would be rounded"),
        (([0], [1], np.ma.masked_array([1], [True])), "masked"),
        (([0.5], [1]), r"u\[0\] is 0.5"),
        (([0, None], [1, 2]), r"u\[1\] is None"),
        (([-1], [2**63]), "negative and above"),
        ((np.zeros((2, 2)), [1, 2]), "one-dimensional"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(gg.InputError, match=message):
        gg.Graph.from_edges(*arguments)


@pytest.mark.parametrize(
    "labels",
    [range(5), range(1, 6), np.array([-7, 0, 2, 3, 2**62]), np.array([9, 4, 7, 1, 8]), np.arange(5, dtype=np.uint64)],
    ids=["from 0", "from 1", "gaps", "unordered", "unsigned"],
)
def test_integer_labels_are_found_singly_and_as_an_array(labels):
    graph = gg.Graph(np.zeros(0, np.int32), np.zeros(0, np.int32), None, labels)
    values = [int(label) for label in labels]
    assert [graph.index_of(value) for value in values] == [0, 1, 2, 3, 4]
    assert graph.indices_of(np.array(values)[[4, 1, 4]]).tolist() == [1, 4]
    assert graph.indices_of(np.zeros(0, np.int64)).tolist() == []
    for absent in (min(values) - 1, max(values) + 1, 2**63 - 1):
        with pytest.raises(gg.InputError, match=f"no vertex {absent}$"):
            graph.indices_of(np.array([values[0], absent]))
    for absent in (True, str(values[0]), 2**70):
        with pytest.raises(gg.InputError, match="no vertex"):
            graph.index_of(absent)


def test_direction_can_be_set_after_a_solve(device):
    graph = from_rows("0 1 1, 1 2 2")
    for directed in (False, True, False):
        graph.directed = directed
        assert gg.shortest_paths(graph, 2, device).num_reached == (1 if directed else 3)
