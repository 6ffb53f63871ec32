"""Whether a call that NetworkX offers the backend would be quicker there. Finding that out must itself be quick."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import networkx as nx

from gpugraph._runtime.tiers import must_load_compiled_code
from gpugraph.interop.networkx_arrays import Node, cached_arrays

MIN_ARCS = 10_000
MIN_ARCS_TO_START = 2_000_000  # to repay importing numba and loading the compiled code
_MAX_DEGREE = 20  # for components: NetworkX stops once it has seen every node, which is soon in a dense graph
_MIN_LEVEL = 20  # nodes on average, or following the levels costs as much as the search
_SAMPLE_NODES = 64

_WHOLE_COMPONENTS = {f"{prefix}{kind}connected_components" for prefix in ("", "number_") for kind in ("", "weakly_")}
# NetworkX's other functions for paths end in these two, so each call is looked at once.
_SEARCHES = {
    "multi_source_dijkstra": ("G", "sources", "target", "cutoff", "weight"),
    "multi_source_dijkstra_path_length": ("G", "sources", "cutoff", "weight"),
}
_MEASURES = {"pagerank", "triangles", "clustering", "average_clustering", "transitivity", "core_number"}
# These have no NumPy form. Each figure is about how often NetworkX visits an arc; None is once for each node.
_ALWAYS_COMPILED: dict[str, int | None] = {
    "strongly_connected_components": 1,
    "number_strongly_connected_components": 1,
    "bridges": 10,
}
_ALWAYS_COMPILED |= {"has_bridges": 10, "articulation_points": 2, "diameter": None, "betweenness_centrality": None}


def _mean_degree(graph: nx.Graph) -> float:
    """Of nodes spread through the graph."""
    sample = list(islice(graph._adj.values(), 0, None, len(graph) // _SAMPLE_NODES + 1))
    return sum(map(len, sample)) / max(len(sample), 1)


def _reaches_most(graph: nx.Graph, sources: Iterable[Node]) -> bool:
    """By sets, in about a tenth of the time of NetworkX's Dijkstra over the same nodes."""
    adjacency, levels = graph._adj, 0
    seen = level = {source for source in sources if source in graph}
    while level and 2 * len(seen) < len(graph) and _MIN_LEVEL * levels <= len(seen) + _MIN_LEVEL**2:
        level, levels = set().union(*map(adjacency.__getitem__, level)) - seen, levels + 1
        seen |= level
    return 2 * len(seen) >= len(graph)


def _is_large(graph: nx.Graph) -> bool:
    if len(graph) ** 2 < MIN_ARCS:
        return False
    arcs = int(len(graph) * _mean_degree(graph))
    edges = arcs if graph.is_directed() else arcs // 2
    return arcs >= (MIN_ARCS_TO_START if must_load_compiled_code(max(edges, len(graph))) else MIN_ARCS)


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """True, or the reason why not."""
    graph = args[0] if args else kwargs["G"]
    if not isinstance(graph, nx.Graph) or name == "leiden_communities":  # which NetworkX before 3.7 cannot run
        return True
    if name in _SEARCHES:
        call = dict(zip(_SEARCHES[name], args, strict=False)) | dict(kwargs)
        if call.get("target") is not None or call.get("cutoff") is not None or callable(call.get("weight")):
            return "NetworkX may stop early, and converting the graph cannot"
        if not isinstance(call.get("sources"), set | frozenset | list | tuple) or not _reaches_most(
            graph, call["sources"]
        ):
            return "the sources reach too little of the graph"
    elif name in _WHOLE_COMPONENTS:
        if cached_arrays(graph) is None or _mean_degree(graph) > _MAX_DEGREE:
            return "NetworkX finds the components sooner than the graph is converted"
    elif name in _ALWAYS_COMPILED:
        visits = len(graph) * _mean_degree(graph) * (_ALWAYS_COMPILED[name] or len(graph))
        return visits >= (MIN_ARCS if "numba" in sys.modules else MIN_ARCS_TO_START) or "the graph is small"
    elif "spanning" not in name and name not in _MEASURES:
        return "NetworkX may stop early, or ends in a function that is looked at itself"
    return _is_large(graph) or "the graph is small"
