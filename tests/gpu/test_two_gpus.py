"""The graph is on GPU 1 and GPU 0 is current. Nothing may run on GPU 0, or be copied there."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._core.arrays import is_on_device
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from tests.support.graphs import from_rows, g1, rows_of
from tests.support.paths import ROOT

pytestmark = pytest.mark.usefixtures("two_gpus")

ROWS = "5 7 3, 7 9 1, 5 9 2, 9 9 8, 5 9 7, 9 13 6, 11 12 4"
SOLVERS = {
    "graph": lambda graph, device: graph,
    "forest": gg.minimum_spanning_tree,
    "pruned forest": lambda graph, device: gg.maximum_spanning_tree(graph, device, prune=True),
    "components": gg.connected_components,
    "pruning": lambda graph, device: gg.prune(graph, device=device),
    "paths": lambda graph, device: gg.shortest_paths(graph, 5, device),
}


@pytest.fixture
def gpu_0_stays_idle(instruments):
    held = instruments and instruments.allocated[0]
    yield
    assert runtime.current_device() == 0
    assert not instruments or (instruments.launches[0], instruments.allocated[0]) == (0, held)


def on_gpu(index, values):
    with runtime.using_gpu(index):
        return upload(np.asarray(values))


def plain(value):
    """As Python values, after checking that any device array is on GPU 1."""
    if is_on_device(value):
        assert value.device.id == 1
    if hasattr(value, "columns"):
        return {name: column.tolist() for name, column in value.columns().items()}
    return value.tolist() if hasattr(value, "tolist") else value


def attributes_of(result):
    names = [name for name in dir(result) if name[0] != "_" and name not in ("stats", "on_device")]
    return {name: plain(getattr(result, name)) for name in names if not callable(getattr(result, name))}


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("device", ["auto", "gpu", "gpu:1", "cpu"])
@pytest.mark.parametrize("name", SOLVERS)
def test_everything_about_a_result_is_computed_where_it_lives(gpu_0_stays_idle, tmp_path, name, device, weighted):
    columns = list(from_rows(ROWS).columns().values())[: 2 + weighted]
    expected = SOLVERS[name](gg.Graph.from_edges(*columns), "cpu")
    result = SOLVERS[name](gg.Graph.from_edges(*(on_gpu(1, column) for column in columns)), device)
    assert attributes_of(result) == attributes_of(expected) and plain(result) == plain(expected)
    assert repr(result)[:20] == repr(expected)[:20] and result.to_frame().equals(expected.to_frame())
    for each, path in ((result, tmp_path / "a.csv"), (expected, tmp_path / "b.csv")):
        gg.write(each, path)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_methods_checks_and_errors_too(gpu_0_stays_idle):
    graph = from_rows(ROWS).to_device(device="gpu:1")
    paths = gg.shortest_paths(graph, on_gpu(1, [5]))
    assert (paths.distance_to(13), paths.path_to(13)) == (8, [5, 9, 13])
    assert rows_of(graph.subgraph(np.array([1]))) == [(7, 9, 1)]
    assert plain(graph.with_edges(graph.u, graph.v, None).weights_or_ones()) == [1] * 7
    assert gg.minimum_spanning_tree(graph).to_scipy().sum() == 13 == gg.stream_spanning_tree([graph]).total_weight
    results = paths, gg.prune(graph), gg.minimum_spanning_tree(graph), gg.connected_components(graph)
    assert all(result.verify() for result in results)


@pytest.mark.parametrize("num_vertices", [None, 4])
def test_arrays_are_taken_and_converted_where_they_are(gpu_0_stays_idle, num_vertices):
    ids, wide = on_gpu(1, np.int32([0, 1])), on_gpu(1, [0.0, 9, 1, 9])
    by_dlpack = SimpleNamespace(__dlpack__=ids.__dlpack__, __dlpack_device__=ids.__dlpack_device__)
    by_interface = SimpleNamespace(__cuda_array_interface__=ids.__cuda_array_interface__)
    graph = gg.Graph.from_edges(by_dlpack, by_interface, ids, num_vertices)
    assert graph.u.data.ptr == graph.v.data.ptr == graph.w.data.ptr == ids.data.ptr
    graph = gg.Graph.from_edges(wide[::2], ids, on_gpu(1, np.float16([1, 2])), num_vertices)
    assert [plain(column) for column in (graph.u, graph.v, graph.w)] == [[0, 1], [0, 1], [1, 2]]


@pytest.mark.parametrize("name", list(SOLVERS)[1:])
def test_a_host_graph_is_solved_on_the_gpu_that_is_named(gpu_0_stays_idle, name):
    result = SOLVERS[name](from_rows(ROWS), "gpu:1")
    assert plain(result) == plain(SOLVERS[name](from_rows(ROWS), "cpu"))
    assert (result.stats["device"], result.stats["gpu_index"]) == ("gpu", 1)


@pytest.mark.parametrize("command", [["mst"], ["mst", "--max-memory", "1G"], ["sssp", "--source", "Fir"], ["compare"]])
def test_the_command_line_names_a_gpu(gpu_0_stays_idle, has_launched, cli_json, command):
    cli_json(*command, ROOT / "examples" / "towns.csv", "--device", "gpu:1")
    assert has_launched()


def test_doctor_names_a_gpu(gpu_0_stays_idle, emulator, cli_json):
    assert cli_json("doctor", "--device", "gpu:1")["gpu"]["name"] == "emulated GPU 1"


@pytest.mark.parametrize("name", list(SOLVERS)[1:])
def test_results_return_to_the_graph_from_another_gpu(instruments, name):
    result = SOLVERS[name](from_rows(ROWS).to_device(device="gpu:1"), "gpu:0")
    assert result.stats["gpu_index"] == 0 and (not instruments or instruments.launches[0])
    assert attributes_of(result) == attributes_of(SOLVERS[name](from_rows(ROWS), "cpu"))


def test_a_graph_moves_between_gpus_with_its_labels():
    first = gg.Graph.from_edges(on_gpu(0, [5, 7]), on_gpu(0, [7, 9]))
    second = first.to_device(device="gpu:1")
    assert plain(second.labels) == [5, 7, 9] and second.to_device() is second
    assert rows_of(pickle.loads(pickle.dumps(second))) == rows_of(first)
    assert to_host(g1().to_device(device="gpu:1").u).tolist() == g1().u.tolist()


def test_columns_on_different_gpus_are_gathered_with_a_notice():
    with pytest.warns(gg.GraphWarning, match="v was copied from GPU 0 to GPU 1"):
        graph = gg.Graph.from_edges(on_gpu(1, [0]), on_gpu(0, [1]))
    assert plain(graph.v) == [1]
