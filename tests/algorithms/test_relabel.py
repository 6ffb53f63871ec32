import numpy as np
import pytest

import gpugraph as gg
from gpugraph._edges.numbering import LabelNumbering
from gpugraph.gpu.transfer import upload
from tests.support.graphs import rows_of


@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [
        (0, 50, "i4"),
        (-999, 999, "i2"),
        (7, 10**5, "u4"),
        (-(2**63), 2**63, "i8"),
        (2**63 - 9, 2**64, "u8"),
        (2**63 - 99, 2**63, "i8"),
    ],
)
def test_vertices_are_numbered_in_label_order(low, high, dtype, tiny_spans):
    u, v = np.random.default_rng(0).integers(low, high, (2, 5000), dtype)
    graph = gg.Graph.from_edges(u, v)
    assert graph.labels.tolist() == sorted({*u.tolist(), *v.tolist()})
    assert [row[:2] for row in rows_of(graph)] == list(zip(u.tolist(), v.tolist(), strict=True))
    assert graph.index_of(u[7]) == graph.u[7]


@pytest.mark.parametrize("ids", [[0, 1, 2], [1, 3, 4], [-5, 2**40, 7], np.array([2**64 - 1, 0, 1], np.uint64)])
def test_labels_are_numbered_on_the_device(gpu, ids):
    u, v = np.asarray(ids), np.roll(ids, 1)
    assert rows_of(gg.Graph.from_edges(upload(u), upload(v))) == rows_of(gg.Graph.from_edges(u, v))


@pytest.mark.parametrize("direct_limit", [0, 3000, 2**22])
def test_a_streams_numbers_last_through_growth_and_a_change_to_text(direct_limit, tiny_spans):
    rng, numbering, seen = np.random.default_rng(0), LabelNumbering("test", direct_limit), {}
    columns = [rng.integers(0, 10**power, 20_000) for power in (2, 4, 6, 12)]
    columns += [np.array([f"é{x}" * (x % 5) for x in range(70_000)], object), columns[1]]
    for column in columns:
        expected = [seen.setdefault(str(label), len(seen)) for label in column.tolist()]
        assert numbering.number_labels(column).tolist() == expected
    labels, ranks = numbering.finish()
    assert labels.tolist() == sorted(seen) and labels[ranks].tolist() == list(seen)
