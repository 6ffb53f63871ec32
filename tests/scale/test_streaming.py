import ctypes
import io
import pickle
import re
import tracemalloc

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._convert.graphs import chunk_of
from gpugraph._core import edge_order
from gpugraph._core.arrays import read_only
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import run_tasks
from gpugraph.cpu import worklist
from gpugraph.generators.workloads import _SKEW, MAX_WEIGHT, _skewed_ranks
from gpugraph.scale import partial, streaming
from gpugraph.scale.accumulator import Accumulator
from gpugraph.scale.budget import Budget, estimate_distinct
from gpugraph.scale.tasks import merge_forests
from tests.support import oracles
from tests.support.graphs import WEIGHT_KINDS, from_rows, rows_of
from tests.support.optional import optional

nx = optional("networkx")
pd = optional("pandas")

LABELS = {
    "dense": lambda ids: ids,
    "sparse": lambda ids: (ids - 99) * 10**14,
    "text": lambda ids: np.char.add("v", ids.astype(str)),
}


def skewed_chunks(vertices, edges, chunk_edges):
    """Made as they are asked for. Loops and repeats may occur."""
    rng = np.random.default_rng(1)
    name = rng.permutation(vertices).astype(np.int32)
    for _ in range(edges // chunk_edges):
        u, v = (name[_skewed_ranks(rng, vertices, chunk_edges, _SKEW["livejournal"])] for _ in range(2))
        yield u, v, rng.integers(1, MAX_WEIGHT + 1, chunk_edges, dtype=np.int32)


def crowded(labels="dense", weights="ties", m=30_000):
    rng = np.random.default_rng(0)
    u, v = (rng.random((2, m)) ** 3 * 200).astype(np.int64)
    return LABELS[labels](u + 300 * (u % 3)), LABELS[labels](v + 300 * (u % 3)), WEIGHT_KINDS[weights](rng, m)


def in_chunks(columns, size):
    columns = [column for column in columns if column is not None]
    return (tuple(column[start : start + size] for column in columns) for start in range(0, len(columns[0]), size))


def assert_same_forest(streamed, graph, maximum=False):
    whole = (gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree)(graph)
    assert streamed.edge_ids.dtype == np.int64 and streamed.edge_ids.tolist() == oracles.forest_ids(graph, maximum)
    assert rows_of(streamed.graph) == rows_of(whole.graph)
    assert (streamed.total_weight, streamed.component_sizes.tolist()) == (
        whole.total_weight,
        whole.component_sizes.tolist(),
    )
    assert streamed.stats["edges"] == graph.num_edges


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("weights", ["none", "ties", "uint64", "last bits"])
def test_chunks_give_the_forest_of_the_whole(device, labels, weights):
    columns, maximum = crowded(labels, weights, 12_000), labels == "sparse"
    streamed = gg.stream_spanning_tree(in_chunks(columns, 977), "300K", maximum=maximum, device=device)
    assert streamed.stats["device"] == device and streamed.verify(in_chunks(columns, 5000))
    assert_same_forest(streamed, gg.Graph.from_edges(*columns), maximum)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("suffix", [".txt", ".csv.gz", ".parquet"])
def test_files_give_the_forest_and_components_of_the_whole(tmp_path, labels, suffix):
    path = tmp_path / f"g{suffix}"
    gg.write(gg.Graph.from_edges(*crowded(labels)), path)
    streamed = gg.stream_spanning_tree(path, "300K", random_weights=3)
    assert streamed.verify(path) == ["certificate", "kruskal"]
    assert_same_forest(streamed, gg.read(path, random_weights=3))
    found = gg.stream_components(io.BytesIO(path.read_bytes()), "1M")
    assert found.labels.tolist() == oracles.component_labels(gg.read(path))


@pytest.mark.filterwarnings("ignore::gpugraph.errors.GraphWarning")
@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("", "hub 3 0"),
        ("", "1 2 -0.5"),
        ("900 30000 9", ""),
        ("900 3 9", ""),
        ("900 30000", ""),
        ("", f"{2**40} 1 {2**40}"),
    ],
)
def test_what_shows_only_at_the_end_changes_nothing(saved, first, last):
    path = saved("\n".join([first, *(f"{a} {b} {w}" for a, b, w in zip(*crowded(), strict=True)), last]))
    for options in ({}, {"random_weights": 1}):
        assert_same_forest(gg.stream_spanning_tree(path, "300K", **options), gg.read(path, **options))


def test_sources_can_be_mixed_and_empty(saved):
    frame = pd.DataFrame({"src": [2], "dst": [0], "cost": [1]})
    forest = gg.stream_spanning_tree(
        [saved("0 1 5 / 1 2 4"), ([], [], []), frame, gg.Graph.from_edges([], [], num_vertices=4)]
    )
    assert (forest.edge_ids.tolist(), forest.num_components) == ([1, 2], 2)
    assert gg.stream_components(iter([])).count == 0


def test_bad_chunks_are_named():
    with pytest.raises(gg.InputError, match=r"chunk 2: w\[0\] is NaN"):
        gg.stream_spanning_tree([([0], [1], [1.0]), ([0], [1], [np.nan])])
    with pytest.raises(gg.InputError, match="some edges have weights"):
        gg.stream_spanning_tree([([0], [1], [1.0]), ([0], [1])])
    with pytest.raises(gg.InputError, match=r"beyond 2\^53"):
        gg.stream_spanning_tree([crowded(weights="above 2^53"), ([0], [1], [0.5])], "200K")


@pytest.mark.parametrize("labels", LABELS)
def test_a_refusal_names_a_budget_that_works(labels):
    ids = np.arange(30_000)
    chunk = LABELS[labels](ids), LABELS[labels](ids + 1)
    with pytest.raises(gg.MemoryLimitError, match="too small") as caught:
        gg.stream_components([chunk], "1M")
    assert gg.stream_components([chunk], re.search(r"max_memory='(.+)'", str(caught.value))[1]).count == 1


def test_declared_vertices_are_refused_before_any_edge_is_read(saved):
    with pytest.raises(gg.MemoryLimitError, match="5,000,000 vertices"):
        gg.stream_spanning_tree(saved("p sp 5000000 1 / a 1 2 broken"), "10M")


@pytest.mark.parametrize("spread", [1, 10**12])
def test_arrays_stay_within_the_budget(spread):
    def run(edges):
        chunks = ((u * np.int64(spread), v * np.int64(spread), w) for u, v, w in skewed_chunks(30_000, edges, 5000))
        return gg.stream_spanning_tree(chunks, "32M")

    run(3_000_000)  # compiling allocates too
    tracemalloc.start()
    forest = run(3_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert forest.num_components == 1 and peak < 32 * 2**20  # this counts capacity that is never touched, too


@pytest.mark.parametrize("boundary", [2**31, 2**32, 2**40])
def test_positions_do_not_wrap(boundary, device):
    """The edges before the boundary are only counted."""
    method = partial.Method(False, device, "auto")
    accumulator = Accumulator("test", method, Budget("1G"))
    accumulator.edges_seen = boundary - 2
    accumulator.add(chunk_of(from_rows("0 1 5, 1 2 5, 0 2 5, 2 3 5")))
    first = accumulator.finish()
    assert first.positions.tolist() == [boundary - 2, boundary - 1, boundary + 1]
    second = streaming.stream_forest([from_rows("0 1 5, 3 4 1")], method, None, ReadOptions())
    merged = merge_forests([first, second], Accumulator("test", method, Budget("1G")), "forest")
    assert merged.positions.tolist()[-2:] == [boundary + 1, boundary + 3]


@pytest.mark.parametrize("seed", range(8))
def test_any_order_and_budget_give_the_same_forest(tiny_spans, seed):
    """Sorted by weight either way, the filter drops everything or nothing."""
    rng = np.random.default_rng(seed)
    kind, n = list(WEIGHT_KINDS)[seed % len(WEIGHT_KINDS)], int(rng.integers(300, 900))
    u, v = rng.integers(0, n, (2, 7000))
    v = v if seed % 2 else u // 10 * 10 + v % 10  # many small components, so that there is no hub
    w = WEIGHT_KINDS[kind](rng, len(u))
    for order in [np.argsort(u), *([] if w is None else [np.argsort(w), np.argsort(w)[::-1]])]:
        columns = u[order], v[order], None if w is None else w[order]
        for maximum in (False, True):
            with gg.use_threads(3):
                streamed = gg.stream_spanning_tree(in_chunks(columns, 3000), 260 * n, maximum=maximum, device="cpu")
            assert streamed.edge_ids.tolist() == oracles.forest_ids(gg.Graph.from_edges(*columns), maximum)


@pytest.mark.parametrize("weights", ["none", "ties"])
@pytest.mark.parametrize("last", [-1, 4000, 2**40, 2**63, "hub"])
def test_labels_stop_being_numbers_in_mid_stream(device, weights, last):
    u, v, w = crowded("dense", weights, 8000)
    parts = [(u, v, w), ([last], [3], None if w is None else w[:1]), (v + 1, u, w)]
    streamed = gg.stream_spanning_tree((part[: 2 + (w is not None)] for part in parts), "400K", device=device)
    ends = [[*u.tolist(), last, *(v + 1).tolist()], [*v.tolist(), 3, *u.tolist()]]
    assert_same_forest(streamed, gg.Graph.from_edges(*ends, None if w is None else np.r_[w, w[:1], w]))


def test_most_edges_are_dropped_as_they_arrive(device):
    accumulator = Accumulator("test", partial.Method(False, device, "auto"), Budget("1M"))
    kept = 0
    for u, v, w in skewed_chunks(3000, 200_000, 2000):
        before = len(accumulator._edges or ())
        accumulator.add(Chunk(u, v, w))
        kept += max(len(accumulator._edges) - before, 0)
    assert accumulator._edges.on_device == (device == "gpu")
    assert kept < 40_000 and accumulator.finish().stats["merges"] == 1


def test_a_gpu_that_fills_up_hands_the_stream_to_the_host(gpu, monkeypatch):
    def fail_later(*arguments, **options):
        monkeypatch.undo()
        raise MemoryError

    monkeypatch.setattr("gpugraph.gpu.bottleneck_filter.DeviceFilter.flag_needed", fail_later)
    with pytest.warns(gg.GraphWarning, match="held on the host"):
        streamed = gg.stream_spanning_tree(in_chunks(crowded(), 977), "200K", device="gpu")
    assert_same_forest(streamed, gg.Graph.from_edges(*crowded()))


def test_the_command_line_streams_what_does_not_fit(tmp_path, cli_json, monkeypatch):
    gg.write(gg.Graph.from_edges(*crowded()), path := tmp_path / "g.txt")
    whole = [cli_json(command, path) for command in ("mst", "components")]
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 2**14)
    monkeypatch.setattr("gpugraph.io.read.ALWAYS_FITS", 1000)
    monkeypatch.setattr("gpugraph.io.read.available_memory", lambda: 1000)
    for command, expected in zip(("mst", "components"), whole, strict=True):
        record = cli_json(command, path, "--verify")
        assert "so it is streamed" in record["notices"][0] and record.keys() == expected.keys()
        with path.open() as pipe:
            monkeypatch.setattr("sys.stdin", pipe)
            piped = cli_json(command, "-")
        assert "standard input does not fit" in piped["notices"][0] and piped.keys() == expected.keys()
        for key in ("edges", "loops", "vertices", "components", "total_weight"):
            assert record.get(key) == piped.get(key) == expected.get(key)


@pytest.mark.parametrize("boundary", [2**31, 2**32])
def test_packed_keys_do_not_wrap(boundary):
    """Arrays that repeat one value stand for the edges, and only a few around the boundary are visited."""
    m = boundary + 9
    u, v, bits = (read_only(np.broadcast_to(value, m)) for value in (np.uint32(0), np.uint32(1), np.int32(7)))
    positions = edge_order.sample_positions(m)
    assert (np.diff(positions) > 0).all() and m * 0.99 < positions[-1] < m
    rules = edge_order.with_window(edge_order.order_of(bits.dtype, False), np.array([-(2**31), 2**31]), m)
    items, start = worklist.allocate_worklist(4), boundary - 2
    # A span fills the worklist from its own first row on, so this one begins that far before the real cells.
    shifted = np.ctypeslib.as_array(
        ctypes.cast(items.ctypes.data - 16 * start, ctypes.POINTER(ctypes.c_int64)), (2 * m,)
    )
    shared = u, v, bits, rules, edge_order.Pivot(7, boundary), np.empty(256, np.int64), shifted
    (stop,) = run_tasks(worklist._collect_light, [(start, boundary + 2)], *shared)
    packed_keys = items[1 : 2 * (stop - start) : 2]
    assert (packed_keys & (2**rules.position_bits - 1)).tolist() == [boundary - 2, boundary - 1, boundary]
    assert (packed_keys > 0).all() and (np.diff(packed_keys) == 1).all()


def test_counting_vertices_for_a_refusal_takes_little_memory():
    labels = np.arange(2_000_000)
    tracemalloc.start()
    count = estimate_distinct([labels])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == pytest.approx(len(labels), rel=0.06) and peak < labels.nbytes / 4


@pytest.mark.parametrize("options", [{"weight": "cost"}, {"random_weights": 3}, {"weight": "none"}, {"directed": True}])
def test_a_second_pass_reads_as_the_first_did(saved, options):
    path = saved("source,target,weight,cost / 1,2,5,50 / 2,3,6,40 / 1,3,7,30 / 8,9,1,10", "graph.csv")
    expected = gg.connected_components(gg.read(path, **options)).subgraph(0)
    forest = gg.stream_spanning_tree(path, **options)
    for found in (gg.stream_components(path, **options), forest.clusters(2), gg.dask_components(path, **options)):
        part = pickle.loads(pickle.dumps(found)).subgraph(0, path)
        assert (rows_of(part), part.w is None, part.directed) == (
            rows_of(expected),
            expected.w is None,
            expected.directed,
        )
        assert found.verify(path)
    assert forest.components.verify(path)


def test_a_second_pass_keeps_the_direction_of_parts_in_memory():
    arrays = [0, 1, 5], [1, 2, 6]
    for source, options, directed in [
        (gg.Graph.from_edges(*arrays, directed=True), {}, True),
        (gg.Graph.from_edges(*arrays, directed=True), {"directed": False}, False),
        ([nx.DiGraph([(0, 1)]), nx.DiGraph([(1, 2)])], {}, True),
        ([arrays], {"directed": True}, True),
        ([arrays], {}, False),
    ]:
        assert gg.stream_components(source, **options).subgraph(0, source).directed is directed


@pytest.mark.parametrize("in_parts", [False, True])
def test_networkx_nodes_that_print_alike_stay_apart(in_parts):
    parts = [nx.Graph([(1, 2)]), nx.Graph([("1", "b")]), nx.Graph([((0, 1), "(0, 1)"), (2, 3)])]
    whole = nx.compose_all(parts)
    with pytest.warns(gg.GraphWarning, match=r"'1' is named '1 \(str\)'") as notices:
        forest = gg.stream_spanning_tree(source := parts if in_parts else whole)
    assert (forest.graph.num_vertices, forest.num_components, len(notices)) == (7, 3, 1)
    assert forest.verify(source) and gg.minimum_spanning_tree(whole).verify(whole)


@pytest.mark.parametrize("stream", [gg.stream_components, gg.stream_spanning_tree])
@pytest.mark.parametrize("first_id", [0, 10**17])
def test_a_refusal_allows_for_what_comes_late(stream, first_id):
    ids = first_id + np.arange(30_000)
    parts = [(ids, ids + 1, np.ones(len(ids), np.int32)), (["a"], ["b"], [0.5])]
    with pytest.raises(gg.MemoryLimitError, match="too small") as caught:
        stream(parts, "1M")
    assert stream(parts, re.search(r"max_memory='(.+)'", str(caught.value))[1]).graph.num_vertices == 30_003
