"""Exact spanning forests, components and shortest paths, on a GPU or a tuned CPU path.

Names are imported when first used, so importing the package loads neither NumPy, numba nor CuPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from gpugraph.components import Components, connected_components
    from gpugraph.errors import (
        DeviceError,
        DistanceOverflowError,
        FileError,
        GraphError,
        GraphWarning,
        InputError,
        MemoryLimitError,
        MissingPackageError,
        NoSeparatorError,
        VerificationError,
    )
    from gpugraph.graph import Graph
    from gpugraph.interop.convert import as_graph
    from gpugraph.io.reader import read
    from gpugraph.io.writer import write
    from gpugraph.mst import SpanningForest, maximum_spanning_tree, minimum_spanning_tree
    from gpugraph.paths import ShortestPaths, shortest_paths
    from gpugraph.pruning import Pruned, prune
    from gpugraph.scale.cluster import dask_components, dask_spanning_tree
    from gpugraph.scale.streaming import stream_components, stream_spanning_tree
    from gpugraph.separator.search import Separator, cycle_separator
    from gpugraph.threads import use_threads
    from gpugraph.workloads import generate

_HOMES = {
    "components": "Components connected_components",
    "errors": "DeviceError DistanceOverflowError FileError GraphError GraphWarning InputError MemoryLimitError "
    "MissingPackageError NoSeparatorError VerificationError",
    "graph": "Graph",
    "interop.convert": "as_graph",
    "io.reader": "read",
    "io.writer": "write",
    "mst": "SpanningForest maximum_spanning_tree minimum_spanning_tree",
    "paths": "ShortestPaths shortest_paths",
    "pruning": "Pruned prune",
    "scale.cluster": "dask_components dask_spanning_tree",
    "scale.streaming": "stream_components stream_spanning_tree",
    "separator.search": "Separator cycle_separator",
    "threads": "use_threads",
    "workloads": "generate",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = [
    "Components", "DeviceError", "DistanceOverflowError", "FileError", "Graph", "GraphError", "GraphWarning",
    "InputError", "MemoryLimitError", "MissingPackageError", "NoSeparatorError", "Pruned", "Separator",
    "ShortestPaths", "SpanningForest", "VerificationError", "as_graph", "connected_components", "cycle_separator",
    "dask_components", "dask_spanning_tree", "generate", "maximum_spanning_tree", "minimum_spanning_tree", "prune",
    "read", "shortest_paths", "stream_components", "stream_spanning_tree", "use_threads", "write",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "csgraph":
        return import_module("gpugraph.csgraph")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'gpugraph' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"gpugraph.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
