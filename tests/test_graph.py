import pickle

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import threads
from gpugraph.memory import format_size, parse_size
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


@pytest.mark.parametrize("name", ["youtube", "livejournal"])
def test_social_workloads_are_simple_connected_skewed_and_seeded(name):
    graph = gg.generate(name, vertices=5000, edges=20_000)
    pairs = [row[:2] for row in rows_of(graph)]
    assert (graph.num_vertices, len(set(pairs)), graph.num_loops) == (5000, 20_000, 0)
    assert pairs == sorted(pairs) and gg.connected_components(graph).count == 1
    assert np.bincount(np.r_[graph.u, graph.v]).max() > 15 * 8
    assert rows_of(gg.generate(name, vertices=5000, edges=20_000)) == rows_of(graph)
    assert gg.generate(name, edges=10).num_edges == 10 and gg.generate(name, vertices=1).num_vertices == 1


def test_sizes_are_read_and_rounded_up():
    assert [parse_size(text) for text in ("2G", "1.5 MiB", "512kb", 99)] == [2**31, 3 * 2**19, 2**19, 99]
    assert all(parse_size(format_size(size)) >= size for size in (1, 1023, 1025, 10**9, 10**13))
    with pytest.raises(gg.InputError, match="like 512M"):
        parse_size("lots")


def test_threads_follow_affinity_and_quota(monkeypatch, tmp_path, request):
    request.addfinalizer(threads._cpu_quota.cache_clear)
    monkeypatch.setattr(threads, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(6)), raising=False)
    for quota, expected in (("max 100000", 6), ("250000 100000", 3)):
        (tmp_path / "cpu.max").write_text(quota)
        threads._cpu_quota.cache_clear()
        assert threads.thread_count() == expected
    with gg.use_threads(9):
        assert threads.thread_count() == 9
