"""Other libraries' communities. An answer is a label for each vertex, and it is judged by its modularity."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.compare.peers import for_igraph, networkit_steps, with_sums_of_parallels
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.graph import Graph
from gpugraph.verify.communities import modularity_of

_MARGIN = 0.05  # of modularity. On a small graph, two runs of one method can differ by half of this
_MOST_LEVELS = 100


def prepared(graph: Graph) -> Graph:
    return with_sums_of_parallels(graph, directed=False)


def quality(graph: Graph, answer: Native) -> dict[str, float]:
    """Ours is the job's answer, which has the labels first."""
    labels = answer[0] if isinstance(answer, list) else np.unique(answer, return_inverse=True)[1]
    return {"modularity": modularity_of(graph, labels)}


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    if np.shape(answer) != reference[0].shape:
        return False
    if (theirs := quality(graph, answer)["modularity"]) < reference[1] - _MARGIN:
        raise Unsuited(f"its modularity is only {theirs:.4f}, against {reference[1]:.4f}")
    return bool(theirs <= reference[1] + _MARGIN)


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    """Its Louvain is faster than its Leiden."""
    steps = networkit_steps(
        graph, nk, nk.community.PLM, lambda found: np.array(found.getPartition().getVector()), graph.w is not None
    )
    return [steps._replace(setting="Louvain")]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return ready[0].community_leiden("modularity", None if graph.w is None else ready[1], n_iterations=2).membership

    return [Steps(partial(for_igraph, graph, ig), solve, np.asarray, repeat_upload=False)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    def solve(handle: Native, ready: Native) -> Native:
        return plc.leiden(handle, 0, ready, _MOST_LEVELS, 1.0, 1.0, False)[:2]

    return cugraph_settings(graph, plc, solve, by_vertex, ["float32"])
