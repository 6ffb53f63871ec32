import numpy as np
import pytest

import gpugraph as gg
from gpugraph._edges.numbering import LabelNumbering
from gpugraph.cpu.rank_by_sorting import MIN_IDS, rank_by_sorting, suits_sorting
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


def test_an_outdated_cupy_is_not_asked_to_sort(gpu, monkeypatch):
    monkeypatch.setattr("cupy.__version__", "14.0.1")
    monkeypatch.setattr("cupy.unique", None)
    graph = gg.Graph.from_edges(upload(np.array([2**40, -5])), upload(np.array([7, 2**40])))
    assert graph.on_device and rows_of(graph) == [(2**40, 7, 1), (-5, 2**40, 1)]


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


@pytest.mark.parametrize("threads", [1, 5])
@pytest.mark.parametrize("spread", ["even", "two clusters", "few", "one"])
@pytest.mark.parametrize("dtype", ["i4", "i8", "u8"])
def test_sorting_ranks_ids_of_any_spread(dtype, spread, threads, tiny_spans):
    rng, limits = np.random.default_rng(0), np.iinfo(dtype)
    ids = rng.integers(limits.min, limits.max, 4000, dtype)
    if spread == "two clusters":
        ids = np.r_[limits.min + np.arange(2000, dtype=dtype), limits.max - np.arange(2000, dtype=dtype)]
    columns = [rng.choice(ids[: {"few": 3, "one": 1}.get(spread)], size) for size in (5000, 0, 3001)]
    labels, ranks = np.unique(np.concatenate(columns), return_inverse=True)
    with gg.use_threads(threads):
        numbered, found = rank_by_sorting(columns, int(labels[0]), int(labels[-1]))
    assert found.tolist() == labels.tolist() and np.array_equal(np.concatenate(numbered), ranks)


@pytest.mark.parametrize(("kind", "is_sorted"), [("hashes", True), ("repeated", False), ("clustered", False)])
@pytest.mark.parametrize("dtype", ["i8", "u8"])
def test_many_ids_are_sorted_only_if_they_are_spread_and_seldom_repeat(kind, is_sorted, dtype):
    rng = np.random.default_rng(0)
    ids = rng.integers(0, 2**64, 20_000 if kind == "repeated" else MIN_IDS, np.uint64).view(dtype)
    if kind == "clustered":
        ids[9:] >>= 30
    ends = rng.choice(ids, (2, MIN_IDS // 2))
    assert suits_sorting(list(ends), int(ends.min()), int(ends.max())) == is_sorted
    graph = gg.Graph.from_edges(*ends)
    assert np.array_equal(graph.labels[[graph.u, graph.v]], ends) and (graph.labels[1:] > graph.labels[:-1]).all()
