"""Objects that refuse the usual ways of reading them: cuDF's, and tensors that require a gradient.

The stand-ins refuse what the sources of cuDF 26.12 and of PyTorch do. The real ones are used too, where they can be.
"""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.gpu.transfer import upload
from tests.support.graphs import rows_of
from tests.support.optional import optional

pd = optional("pandas")


class LikeCudf:
    """A frame, a column or an index."""

    def __init__(self, pandas_object):
        self._held = pandas_object

    def to_pandas(self):
        return self._held.copy()

    def to_cupy(self):
        raise NotImplementedError

    def __len__(self):
        return len(self._held)

    def __getattr__(self, name):
        if name not in ("columns", "iloc", "index", "ndim", "shape", "reset_index"):
            raise AttributeError(name)
        return LikeCudf(self._held.index) if name == "index" else getattr(self._held, name)

    def _refuse(self, *arguments, **options):
        raise TypeError("implicit conversion to the host is not allowed")

    __iter__ = __array__ = tolist = _refuse


@pytest.fixture(params=["stand-in", pytest.param("cuDF", marks=[pytest.mark.hardware, pytest.mark.gpu])])
def as_cudf(request):
    if request.param == "stand-in":
        return LikeCudf
    request.getfixturevalue("gpu")
    return pytest.importorskip("cudf").from_pandas


def test_a_square_cudf_frame(as_cudf):
    matrix = pd.DataFrame([[0, 5, 0], [5, 0, 7], [0, 7, 0]], index=list("abc"), columns=list("abc"))
    assert rows_of(gg.as_graph(as_cudf(matrix))) == [("a", "b", 5), ("b", "c", 7)]


@pytest.mark.hardware
def test_a_square_cudf_frame_of_edges_stays_on_the_gpu(gpu):
    edges = {"source": [1, 2, 3], "target": [2, 3, 4], "weight": [7, 8, 9]}
    graph = gg.as_graph(pytest.importorskip("cudf").DataFrame(edges))
    assert graph.on_device and rows_of(graph) == [(1, 2, 7), (2, 3, 8), (3, 4, 9)]


def test_points_in_a_cudf_frame_with_a_text_index(as_cudf):
    frame = as_cudf(pd.DataFrame({"x": [0.0, 1, 20, 21], "y": 0.0}, index=list("abcd")))
    assert rows_of(gg.minimum_spanning_tree(gg.Points(frame))) == [("a", "b", 1), ("b", "c", 19), ("c", "d", 1)]
    assert gg.estimators.HDBSCAN(2).fit(frame).labels_.tolist() == [0, 0, 1, 1]


def test_cudf_columns_of_text(as_cudf):
    u, v, names = (as_cudf(pd.Series(list(letters))) for letters in ("ab", "bc", "abcz"))
    graph = gg.as_graph((u, v), vertices=names)
    assert graph.labels.tolist() == list("abcz") and gg.shortest_paths(graph, u).distance_to("c") == 1


class WithGradient:
    requires_grad = True

    def __init__(self, array):
        self._array, self.ndim, self.shape = array, array.ndim, array.shape

    def detach(self):
        return self._array

    def _refuse(self, *arguments, **options):
        raise RuntimeError("can't share the memory of a tensor that requires grad")

    __cuda_array_interface__ = property(_refuse)
    __array__ = __dlpack__ = _refuse


@pytest.mark.parametrize("library", ["stand-in", "torch"])
def test_tensors_that_require_a_gradient(device, library):
    def tensor(values):
        array = np.array(values, np.float32)
        if library == "stand-in":
            return WithGradient(upload(array) if device == "gpu" else array)
        torch = pytest.importorskip("torch")
        if device == "gpu" and not torch.cuda.is_available():
            pytest.skip("this PyTorch cannot use the GPU")
        return torch.tensor(array, device="cuda" if device == "gpu" else "cpu", requires_grad=True)

    points = [[0], [1], [20], [21]]
    assert gg.minimum_spanning_tree(gg.Points(tensor(points))).total_weight == 21
    assert (
        gg.minimum_spanning_tree((tensor([0, 1, 0, 2]), tensor([1, 2, 2, 3]), tensor([4, 2, 3, 1]))).total_weight == 6
    )
    assert gg.minimum_spanning_tree(tensor(np.diag([1, 2, 3], 1))).total_weight == 6
    assert gg.estimators.HDBSCAN(2).fit(tensor(points)).labels_.tolist() == [0, 0, 1, 1]
