from decimal import Decimal

import numpy as np
import pytest
from scipy.sparse import csgraph

import gpugraph as gg
from tests.support.graphs import from_rows, rows_of
from tests.support.notices import readings_in
from tests.support.optional import optional

dd = optional("dask.dataframe")
igraph = optional("igraph")
nx = optional("networkx")
pd = optional("pandas")
pl = optional("polars")

EDGES = [(0, 1, 10), (1, 2, 20), (0, 2, 5), (2, 3, 1)]
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
NETWORK = nx.from_pandas_edgelist(FRAME, edge_attr=True)
FORMS = {
    "tuples": EDGES,
    "lists": list(map(list, EDGES)),
    "with attributes": list(NETWORK.edges(data=True)),
    "columns": list(zip(*EDGES, strict=True)),
    "rows of an array": np.array(EDGES, float),
    "matrix": nx.to_numpy_array(NETWORK),
    "labelled matrix": nx.to_pandas_adjacency(NETWORK),
    "lazy frame": lambda: pl.from_pandas(FRAME).lazy(),
    "Dask frame": lambda: dd.from_pandas(FRAME, npartitions=2),
    "ends in the index": FRAME.set_index(["source", "target"]),
    "unnamed index": FRAME.set_index(["source", "target"]).rename_axis([None, None]).assign(note="x"),
    "one end in the index": FRAME.set_index("source"),
    "series": FRAME.groupby(["source", "target"])["weight"].sum(),
    "decimals": FRAME.assign(weight=FRAME.weight.map(Decimal)),
    "mixed objects": FRAME.assign(weight=pd.Series([Decimal(10), 20.0, 5, "1"], dtype=object)),
    "igraph": lambda: igraph.Graph.TupleList(EDGES, weights=True),
    "forest": gg.minimum_spanning_tree(EDGES),
    "pruned": gg.prune(EDGES),
}


@pytest.mark.filterwarnings("ignore:the frame. it is square")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("solve", [gg.minimum_spanning_tree, gg.stream_spanning_tree])
def test_each_form_is_the_same_graph(form, solve):
    given = FORMS[form]() if callable(FORMS[form]) else FORMS[form]  # those of rarer packages are made only now
    assert sorted(rows_of(solve(given).graph)) == [(0, 1, 10), (0, 2, 5), (2, 3, 1)]


@pytest.mark.parametrize(
    ("source", "first"),
    [
        (np.array([[0, 1, 7], [1, 2, 8]]), (0, 1, 7)),
        (np.array([[0, 4, 9], [4, 0, 3], [9, 3, 0]]), (0, 1, 4)),
        *((nx.Graph([(1, 2, {name: 4})]), (1, 2, 4)) for name in ("length", "corr", "travel_time")),
        (nx.Graph([(1, 2, {"osmid": "7", "name": "A1", "length": "4.5"})]), (1, 2, 4.5)),
    ],
)
def test_what_an_object_settles_is_read_in_silence(source, first):
    assert rows_of(gg.as_graph(source))[0] == first


def test_durations_become_seconds():
    with pytest.warns(gg.GraphWarning, match="as seconds"):
        assert rows_of(gg.as_graph(FRAME.assign(weight=pd.to_timedelta(FRAME.weight, "min"))))[0] == (0, 1, 600)


@pytest.mark.parametrize(
    ("source", "cause", "firsts"),
    [
        ([[0, 1, 7], [1, 2, 8]], "a list of tuples", []),
        (np.array([[0, 4, 9], [5, 0, 3], [9, 3, 0]]), "an adjacency matrix or three edges", [(0, 1, 4), (0, 4, 9)]),
        (pd.DataFrame({"k": [9], "a": [1], "b": [2]}).set_index("k"), "reset_index", [(1, 2, 1)]),
        (nx.Graph([(1, 2, {"lanes": 4})]), "'lanes' may or may not", [(1, 2, 4), (1, 2, 1)]),
        (nx.Graph([(1, 2, {"length": 4}), (2, 3, {})]), "1 of the edges have no", [(1, 2, 4), (1, 2, 1)]),
    ],
)
def test_an_ambiguous_object_is_refused_with_options_for_as_graph(source, cause, firsts):
    with pytest.raises(gg.InputError, match=cause) as refusal:
        gg.minimum_spanning_tree(source)
    assert [rows_of(gg.as_graph(source, **options))[0] for options in readings_in(refusal.value)] == firsts
    assert not firsts or "gpugraph.as_graph" in str(refusal.value)


def test_attributes_held_as_text_are_numbers():
    network = nx.Graph([(1, 2, {"length": "4.5", "weight": str(2**60 + 1)}), (2, 3, {"length": "7"})])
    assert (gg.as_graph(network, weight="length").w.tolist(), gg.as_graph(network).w.tolist()) == (
        [4.5, 7],
        [2**60 + 1, 1],
    )


def test_a_number_that_is_a_name_and_a_place():
    with pytest.raises(gg.InputError, match=r"both a column's name and a place.*`weight='2'`"):
        gg.as_graph(pd.DataFrame(EDGES), weight=2)
    assert rows_of(gg.as_graph(pd.DataFrame(EDGES), weight="2")) == EDGES
    for first in (0, 1):  # only one reading fits all three
        assert (
            rows_of(gg.as_graph(pd.DataFrame(EDGES), source_column=first, target_column=first + 1, weight=first + 2))
            == EDGES
        )


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (NETWORK, {"weight": "cost"}, "no edge has the attribute 'cost'"),
        (pd.DataFrame([[1, 2, 3]], columns=["u", "v", "v"]), {}, "the frame"),
        (FRAME.assign(weight=[1, 2, "x", 4]), {}, "row 3: 'weight' holds 'x'"),
        (FRAME.assign(source=[(1, 2), 1, None, 3]), {}, "row 3: 'source' is missing"),
        (pl.from_pandas(FRAME).lazy().select("nothing"), {}, "the frame"),
        (np.zeros((3, 9)), {}, "Transpose"),
        (gg.connected_components(EDGES), {}, "a row for each vertex"),
    ],
)
def test_errors_are_our_own(source, options, message):
    with pytest.raises(gg.InputError, match=message):
        gg.as_graph(source, **options)


def test_editing_a_frame_changes_no_result():
    frame = FRAME.astype(np.int32)
    forests = [gg.minimum_spanning_tree(frame), gg.minimum_spanning_tree((frame.source, frame.target, frame.weight))]
    frame.iloc[:, :] = 0
    assert [(each.total_weight, rows_of(each.graph)[0]) for each in forests] == [(16, (0, 1, 10))] * 2


def test_a_symmetric_sparse_array_has_paths_both_ways():
    matrix = from_rows("0 1 1, 1 2 2, 2 2 7").to_scipy(symmetric=True)
    assert csgraph.dijkstra(matrix, indices=2).tolist() == [3, 2, 0] and matrix[2, 2] == 7
