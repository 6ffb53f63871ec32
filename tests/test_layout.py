"""The rules of docs/architecture.md that import-linter does not hold."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from typing import get_args

import pytest

import gpugraph as gg
from gpugraph import components, mst, paths
from gpugraph._core import stats
from gpugraph.jobs import graph_jobs
from gpugraph.points import forest as points
from tests.support.graphs import from_rows
from tests.support.paths import ROOT

HEAVY = {"cuda", "cupy", "dask", "distributed", "isal", "matplotlib", "narwhals", "networkx", "numba", "platformdirs"}
HEAVY |= {"filelock", "psutil", "pyarrow", "rapidgzip", "requests", "urllib3", "scipy", "sklearn", "tqdm"}
OPTIONAL_IN_PYTHON = {"bz2"}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text())
    for path in (ROOT / "gpugraph").rglob("*.py")
}


def imports_of(node, is_delayed=False):
    """Pairs of a module and whether it is imported inside a function. Imports for the type checker do not count."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, is_delayed) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            yield (name if (name := f"{node.module}.{alias.name}") in SOURCES else node.module), is_delayed
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_of(child, is_delayed or isinstance(node, ast.FunctionDef))


@cache
def is_heavy(module):
    if module not in SOURCES:
        return module.partition(".")[0] in HEAVY
    return any(is_heavy(name) for name, is_delayed in imports_of(SOURCES[module]) if not is_delayed)


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: {name for name, _ in imports_of(tree) if name in SOURCES} for module, tree in SOURCES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_an_import_inside_a_function_delays_something_heavy():
    delayed = {(module, name) for module, tree in SOURCES.items() for name, inside in imports_of(tree) if inside}
    light = {(module, name) for module, name in delayed if not is_heavy(name) and name not in OPTIONAL_IN_PYTHON}
    assert len(delayed) > 20 and not light


def test_the_typed_choices_are_the_accepted_ones():
    for choices, job in [
        (mst.ForestAlgorithm, mst.JOB),
        (mst.PointsAlgorithm, points.JOB),
        (components.ComponentsAlgorithm, components.JOB),
        (paths.PathsAlgorithm, paths.JOB),
    ]:
        assert set(get_args(choices)) == set(job.algorithms)


def test_stats_have_the_keys_that_their_types_declare(device):
    graph = from_rows("0 1 1, 1 2 2, 0 2 3, 0 3 4, 0 1 9")

    def on_device(job):
        return [name for name, devices in job.algorithms.items() if device in devices]

    results = [gg.minimum_spanning_tree(graph, device, name, prune=True) for name in on_device(mst.JOB)]
    results += [gg.connected_components(graph, device, name) for name in on_device(components.JOB)]
    results += [gg.shortest_paths(graph, 0, device, name) for name in on_device(paths.JOB) if name != "bfs"]
    results += [gg.prune(graph, device=device), gg.stream_components([graph], device=device)]
    results += [gg.minimum_spanning_tree(gg.Points([[0], [1], [3]]), device)]
    declared = {gg.SpanningForest: stats.ForestStats, gg.Pruned: stats.PruningStats, gg.ShortestPaths: stats.PathsStats}
    for result in results:
        kind = declared.get(type(result), stats.Stats)
        assert kind.__required_keys__ <= set(result.stats) <= set(kind.__annotations__), result


@pytest.mark.parametrize("rows", ["0 1 1, 1 2 1", "0 1 1, 1 2 2"])
def test_the_algorithm_in_stats_can_be_asked_for(device, rows):
    jobs = [job for job in graph_jobs() if job.kernels or device == "cpu"]
    for solve in (*(job.run for job in jobs), gg.stream_components):
        name = solve(from_rows(rows), device=device).stats["algorithm"]
        assert solve(from_rows(rows), device=device, algorithm=name).stats["algorithm"] == name
