"""Describing what a version of gpugraph offers, and storing samples of what it writes.

To pin a release, check it out elsewhere and run this file on it:

    PYTHONPATH=path/to/checkout python tests/released/surface.py tests/released/COMMIT

Then do the same with replay.py.
"""

import argparse
import contextlib
import dataclasses
import gzip
import inspect
import io
import json
import os
import pickle
import re
import sys
import tomllib
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import gpugraph as gg
from gpugraph import csgraph
from gpugraph.cli import main
from gpugraph.cli.parser import build_parser
from gpugraph.interop.networkx_backend import Backend
from gpugraph.interop.networkx_info import get_info

CHECKOUT = Path(gg.__file__).parents[1]
SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".parquet", ".arrow")
SNAP_TEXT = b"# Directed graph\n# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n30\t7\n7\t12\n12\t99\n"
COMMANDS = [
    "mst {towns} --verify --per-component",
    "mst {towns} --prune paper --algorithm kruskal",
    "mst {towns} --max-memory 1G",
    "components {towns}",
    "components {towns} --largest",
    "cluster {towns} --clusters 3",
    "prune {towns}",
    "sssp {towns} --source Alder --cutoff 9",
    "convert {towns} {folder}/towns.arrow --max-memory 1G",
    "cache",
    "sssp {towns} --source Alder --target Fir",
    "info {towns}",
    "convert {towns} {folder}/towns.parquet",
    "generate lattice --vertices 100 -o {folder}/lattice.txt",
    "separator {folder}/lattice.txt --verify",
    "separator {folder}/lattice.txt --max-memory 700M",
    "mst {stars} --points --verify",
    "cluster {stars} --points --min-cluster-size 15",
    "cluster {towns} --thresholds 2,4",
    "components {towns} --bipartite",
    "steiner {towns} --terminals Alder,Fir",
    "compare {towns} --device cpu --repeats 1 --peers scipy",
]
ALGORITHMS = {
    "minimum_spanning_tree": ["auto", "boruvka", "filter-kruskal", "kruskal", "prim", "reverse-delete"],
    "connected_components": ["auto", "union-find", "label-propagation", "dfs"],
    "shortest_paths": ["auto", "dijkstra", "multi-heap", "few-lengths"],
}


def samples():
    """A graph of each kind, and a result of each kind."""
    text = gg.Graph.from_edges(
        ["=a", "b c", "=a", "é", "b c"], ["b c", "d,e", "d,e", "f", "g"], [1.5, 2.0, 9.0, 0.1, 3]
    )
    numbered = gg.Graph.from_edges([0, 1, 0, 2, 0], [1, 2, 2, 3, 3], [4, 2, 2**53 + 1, 1, 3], 6, directed=True)
    unweighted = gg.Graph.from_edges([10, 2**40], [2**40, -3])
    used = gg.minimum_spanning_tree(numbered)
    repr(used), used.component_weights  # pickled with its cached values
    points = gg.Points([[0, 0], [3, 4], [3, 5], [20, 5], [20, 6], [21, 6]], min_samples=2)
    return {
        "points": points,
        "tree of points": gg.minimum_spanning_tree(points),
        "density clusters": gg.minimum_spanning_tree(points).hdbscan(2),
        "estimator": gg.estimators.HDBSCAN(2).fit(points.coordinates),
        "Steiner tree": gg.steiner_tree(numbered, [0, 2]),
        "bipartite": gg.as_graph(([1, 2, 2], [1, 1, 3]), bipartite=True),
        "paths from two sources": gg.shortest_paths(numbered, [0, 2]),
        "text": text,
        "numbered": numbered,
        "unweighted": unweighted,
        "forest": gg.minimum_spanning_tree(text),
        "used forest": used,
        "tied forest": gg.minimum_spanning_tree(gg.Graph.from_edges([0, 1, 2], [1, 2, 0], [7, 7, 7])),
        "streamed forest": gg.stream_spanning_tree([([0, 1], [1, 2], [5, 4]), ([0], [2], [1])]),
        "streamed components": gg.stream_components([([0, 1], [1, 2], [5, 4]), ([7], [8], [1])]),
        "maximum forest": gg.maximum_spanning_tree(numbered),
        "clusters": gg.minimum_spanning_tree(text).clusters(3),
        "components": gg.connected_components(numbered),
        "nearby paths": gg.shortest_paths(numbered, 1, cutoff=2),
        "pagerank": gg.pagerank(text),
        "triangles": gg.triangles(text),
        "cores": gg.core_numbers(text),
        "diameter": gg.diameter(text),
        "bridges": gg.bridges(text),
        "betweenness": gg.betweenness(text),
        "communities": gg.communities(text),
        "neighbors": gg.nearest_neighbors(points.coordinates, 2),
        "pruned": gg.prune(numbered),
        "paths": gg.shortest_paths(numbered, 1),
        "separator": gg.cycle_separator([(0, 0), (1, 0), (1, 1), (0, 1)], [0, 1, 2, 3], [1, 2, 3, 0]),
    }


def public_names(owner):
    return [name for name in dir(owner) if not name.startswith("_")]


def values_of(value):
    """The public attributes of a graph or result, as JSON."""
    if isinstance(value, gg.estimators.HDBSCAN):
        fitted = {name: each for name, each in vars(value).items() if name.endswith("_")}
        return values_of(value.get_params() | fitted)
    if hasattr(value, "columns") or isinstance(value, gg.Points):
        attributes = {name: getattr(value, name) for name in public_names(value) if name != "stats"}
        found = {name: values_of(each) for name, each in attributes.items() if not callable(each)}
        rows = {"columns": values_of(value.columns())} if hasattr(value, "columns") else {}
        return found | rows | {"repr": repr(value)}
    if isinstance(value, dict):
        return {name: values_of(each) for name, each in value.items()}
    return {"dtype": value.dtype.name, "values": value.tolist()} if isinstance(value, np.ndarray) else value


def parameters_of(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _signatures():
    found = {f"csgraph.{name}": getattr(csgraph, name) for name in csgraph.__all__}
    found |= {f"backend.{name}": getattr(Backend, name) for name in get_info()["functions"]}
    found["estimators.HDBSCAN"] = gg.estimators.HDBSCAN
    for name in gg.__all__:
        value = getattr(gg, name)
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            found[name] = value
            members = {each: getattr(value, each) for each in public_names(value)} if inspect.isclass(value) else {}
            found |= {f"{name}.{each}": member for each, member in members.items() if callable(member)}
    return {name: parameters_of(function) for name, function in found.items()}


def _flags():
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {"values": action.nargs, "default": action.default, "required": action.required}
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _keys(value):
    if isinstance(value, list):
        return {key: inner for item in value if isinstance(item, dict) for key, inner in _keys(item).items()}
    return {key: _keys(each) for key, each in value.items()} if isinstance(value, dict) else {}


def _json_keys(folder):
    found = {}
    for command in [*COMMANDS, "doctor"]:
        towns, stars = CHECKOUT / "examples" / "towns.csv", CHECKOUT / "examples" / "stars.csv"
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*command.format(towns=towns, stars=stars, folder=folder).split(), "--json", "--quiet"])
        record = json.loads(printed.getvalue())
        for machine in (record, record.get("machine", {})):  # these follow the machine
            machine.pop("no_gpu", None)
            machine.get("versions", {}).clear()
        found[command] = _keys(record)
    return found


def _stats_keys():
    graph = samples()["numbered"]
    return {
        f"{name} {algorithm}": _keys(getattr(gg, name)(graph, *[0] * ("paths" in name), "cpu", algorithm).stats)
        for name, algorithms in ALGORITHMS.items()
        for algorithm in algorithms
    } | {name: _keys(sample.stats) for name, sample in samples().items() if hasattr(sample, "stats")}


def describe(scratch_folder):
    """Nested dictionaries. A later version must have all that an earlier one has."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    source = "".join(path.read_text() for path in (CHECKOUT / "gpugraph").rglob("*.py"))
    errors = [each for name in gg.__all__ if inspect.isclass(each := getattr(gg, name)) and issubclass(each, Exception)]
    return {
        "names": dict.fromkeys(gg.__all__, True),
        "signatures": _signatures(),
        "errors": {error.__name__: {base.__name__: True for base in error.__mro__} for error in errors},
        "fields": {
            name: [field.name for field in dataclasses.fields(getattr(gg, name))]
            for name in gg.__all__
            if dataclasses.is_dataclass(getattr(gg, name))
        },
        "flags": _flags(),
        "json keys": _json_keys(scratch_folder),
        "stats keys": _stats_keys(),
        "environment": dict.fromkeys(re.findall(r'"(GPUGRAPH_[A-Z_]+)"', source), True),
        "entry points": {"scripts": project["scripts"]} | project["entry-points"],
        "extras": dict.fromkeys(project["optional-dependencies"], True),
    }


def _record_cache(folder):
    """A download, and what reading it leaves beside it."""
    folder.mkdir()
    (folder / "wiki-Vote.txt.gz").write_bytes(gzip.compress(SNAP_TEXT))
    os.utime(folder / "wiki-Vote.txt.gz", (0, 0))
    with mock.patch.dict(os.environ, GPUGRAPH_CACHE=str(folder)):
        gg.read("snap:wiki-Vote")


def record(folder):
    import tempfile

    warnings.simplefilter("ignore", gg.GraphWarning)
    folder.mkdir()
    (folder / "samples.pickle").write_bytes(pickle.dumps(stored := samples()))
    for name in ("text", "numbered", "forest", "components", "paths", "separator"):
        for suffix in SUFFIXES if name in ("text", "numbered") else (".csv", ".parquet", ".arrow"):
            gg.write(samples()[name], folder / f"{name}{suffix}")
    _record_cache(folder / "cache")
    with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, GPUGRAPH_CACHE=scratch):
        pinned = describe(scratch)
    pinned["values"] = values_of(stored)
    pinned["read back"] = {
        f"{name}{suffix}": values_of(gg.read(folder / f"{name}{suffix}")) | {"info": {}}
        for name in ("text", "numbered")
        for suffix in SUFFIXES
    }
    rows = ",\n".join(
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        + "\n}"
        for part, items in pinned.items()
    )
    (folder / "surface.json").write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
