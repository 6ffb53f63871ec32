import numpy as np
import pytest
import scipy.io
from scipy.sparse import coo_array

import gpugraph as gg


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, dense):
    rng = np.random.default_rng(0)
    matrix = rng.random((9, 9)) * (rng.random((9, 9)) < 0.3)
    matrix = {"general": matrix, "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}[symmetry]
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix if dense else coo_array(matrix), symmetry=symmetry)
    graph = gg.read(tmp_path / "m.mtx")
    found = coo_array((graph.w, (graph.u, graph.v)), shape=(9, 9)).toarray()
    assert np.array_equal(found, np.tril(matrix) if symmetry == "symmetric" else matrix)
