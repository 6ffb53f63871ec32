from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse as sp

import gpugraph as gg
from gpugraph.gpu.transfer import upload
from tests.support.graphs import from_rows, rows_of
from tests.support.optional import optional

pd = optional("pandas")
pl = optional("polars")

pytestmark = pytest.mark.usefixtures("tier")


def test_sparse_arrays_keep_zero_weights_and_never_add_edges_up():
    forest = gg.minimum_spanning_tree(sp.coo_array(([0, 5, 2, 4], ([0, 1, 1, 0], [1, 2, 2, 2])), shape=(4, 4)))
    matrix = forest.to_scipy()
    assert (matrix.shape, matrix.data.tolist(), forest.num_components) == ((4, 4), [0, 2], 2)
    with pytest.warns(gg.GraphWarning, match="1 heavier"):
        assert from_rows("0 1 5, 0 1 3").to_scipy()[0, 1] == 3


@pytest.mark.parametrize("format", ["bsr", "dia", "csr", "csc", "coo", "dok", "lil"])
def test_padding_is_no_edge(format, tmp_path):
    path = sp.coo_array(([5, 7, 9], ([0, 1, 3], [1, 2, 2])), shape=(4, 4))
    matrix = path.tobsr((2, 2)) if format == "bsr" else path.asformat(format)
    assert sorted(rows_of(gg.as_graph(matrix))) == [(0, 1, 5), (1, 2, 7), (3, 2, 9)]
    assert gg.minimum_spanning_tree(matrix).total_weight == gg.stream_spanning_tree(matrix).total_weight == 21
    if format not in ("dok", "lil"):
        sp.save_npz(tmp_path / "g.npz", matrix)
        assert gg.minimum_spanning_tree(gg.read(tmp_path / "g.npz")).total_weight == 21


def test_blocks_of_one_entry_have_no_padding():
    assert rows_of(gg.as_graph(sp.coo_array(([0], ([0], [1])), shape=(2, 2)).tobsr((1, 1)))) == [(0, 1, 0)]


class OnlyArrowStream:
    def __init__(self, columns):
        self.__arrow_c_stream__ = pa.table(columns).__arrow_c_stream__


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, OnlyArrowStream])
def test_frames_go_in(make):
    assert rows_of(gg.as_graph(make({"note": ["x"], "Weight": [2**60 + 1], "dst": [7], "src": [2**62]}))) == [
        (2**62, 7, 2**60 + 1)
    ]
    columns = {"a": ["x", "y"], "b": ["y", "z"], "km": [0.0, 2.5]}
    assert rows_of(gg.as_graph(make(columns))) == [("x", "y", 0), ("y", "z", 2.5)]
    assert rows_of(gg.as_graph(make(columns), source_column="b", target_column="a", weight="none"))[0] == ("y", "x", 1)
    with pytest.raises(gg.InputError, match="row 2: 'km' is missing"):
        gg.as_graph(make(columns | {"km": [1.0, None]}))


def test_categorical_and_unnamed_columns():
    assert rows_of(gg.as_graph(pd.DataFrame([[1, 2, 3]]))) == [(1, 2, 3)]
    for frame in (
        pd.DataFrame({"u": ["a"], "v": ["b"]}, dtype="category"),
        pl.DataFrame({"u": ["a"], "v": ["b"]}).cast(pl.Categorical),
    ):
        assert rows_of(gg.as_graph(frame)) == [("a", "b", 1)]


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_results_go_out_exactly(backend):
    big = 2**60 + 1
    graph = from_rows(f"{big} 5 {big}, 8 9 0")
    assert pa.table(gg.minimum_spanning_tree(graph).to_frame(backend)).to_pydict() == {
        "source": [big, 8],
        "target": [5, 9],
        "weight": [big, 0],
    }
    found = pa.table(gg.shortest_paths(graph, big).to_frame(backend)).to_pydict()
    assert found == {"vertex": [5, 8, 9, big], "distance": [big, None, None, 0], "predecessor": [big, None, None, None]}


def test_dlpack_arrays_on_the_host():
    class Lent:
        def __init__(self, values):
            self._array = np.array(values)

        def __dlpack__(self, **options):
            return self._array.__dlpack__(**options)

        def __dlpack_device__(self):
            return self._array.__dlpack_device__()

    assert rows_of(gg.Graph.from_edges(Lent([1]), Lent([2]), Lent([0.5]))) == [(1, 2, 0.5)]


def test_device_arrays_of_other_libraries_are_shared(gpu):
    ids = upload(np.array([0, 1], np.int32))
    by_dlpack = SimpleNamespace(__dlpack__=ids.__dlpack__, __dlpack_device__=ids.__dlpack_device__)
    by_interface = SimpleNamespace(__cuda_array_interface__=ids.__cuda_array_interface__)
    graph = gg.Graph.from_edges(by_dlpack, by_interface)
    assert graph.u.data.ptr == graph.v.data.ptr == ids.data.ptr


def test_cupy_sparse_arrays(gpu):
    from cupyx.scipy.sparse import coo_matrix

    matrix = coo_matrix(sp.coo_matrix([[0, 2.0], [0, 0]]))
    assert gg.as_graph(matrix).w is matrix.data and gg.minimum_spanning_tree(matrix).total_weight == 2


@pytest.mark.hardware
def test_compressed_cupy_arrays(gpu):
    pytest.importorskip("cupy_backends.cuda.libs.cusparse", exc_type=ImportError)
    from cupyx.scipy.sparse import csr_matrix

    assert gg.minimum_spanning_tree(csr_matrix(sp.csr_matrix([[0, 2.0], [0, 0]]))).total_weight == 2


@pytest.mark.hardware
def test_cudf_frames(gpu):
    graph = gg.as_graph(pytest.importorskip("cudf").DataFrame({"src": [0], "dst": [1], "weight": [3]}))
    assert graph.on_device and gg.minimum_spanning_tree(graph).to_frame("cudf")["weight"].sum() == 3


def test_what_is_no_graph_is_named():
    with pytest.raises(gg.InputError, match=r"gpugraph\.read takes a path"):
        gg.minimum_spanning_tree("edges.txt")
    with pytest.raises(gg.InputError, match="must be square"):
        gg.as_graph(sp.csr_array((2, 3)))


def test_a_short_list_of_tuples_is_edges_too(device):
    edges = [(0, 1, 10), (1, 2, 20), (0, 2, 5), (2, 3, 1)]
    assert gg.minimum_spanning_tree(edges[:3], device).total_weight == 15
    assert gg.as_graph(edges[:3], source_column=1).num_edges == gg.as_graph([("a", "b", 1)] * 3).num_edges == 3
    assert rows_of(gg.as_graph(np.array([[0, 1, 2, 3], [1, 2, 3, 4]])))[-1] == (3, 4, 1)
    with pytest.raises(gg.InputError, match=r"edge 4 is \(1, 2\)"):
        gg.as_graph([*edges, (1, 2)])
