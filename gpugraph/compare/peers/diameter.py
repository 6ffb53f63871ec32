"""Other libraries' exact diameter. igraph searches from every vertex, so it gets only small graphs."""

from functools import partial
from types import ModuleType

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.compare.peers import for_igraph, networkit_steps
from gpugraph.graph import Graph

_MOST_SCANNED_BY_IGRAPH = 10**9


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    if reference[0] != reference[1]:
        raise Unsuited("gpugraph stopped at two bounds, so the times would be for different work")
    return bool(answer == reference[0])


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    if not graph.num_edges:
        raise Unsuited("it needs an edge")
    algorithm = partial(nk.distance.Diameter, algo=nk.distance.DiameterAlgo.EXACT)
    return [networkit_steps(graph, nk, algorithm, lambda found: found.getDiameter()[0], weighted=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    if not 0 < graph.num_vertices * graph.num_edges <= _MOST_SCANNED_BY_IGRAPH:
        raise Unsuited("it would search from every vertex" if graph.num_edges else "it needs an edge")
    return [Steps(partial(for_igraph, graph, ig), lambda ready: ready[0].diameter(), int, repeat_upload=False)]
