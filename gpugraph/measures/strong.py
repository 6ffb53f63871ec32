"""Strong components."""

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._core.origin import Origin
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import CPU, Device
from gpugraph._runtime.timer import Timer
from gpugraph.components import Components, connected_components
from gpugraph.graph import Graph
from gpugraph.measures.common import run_measure


def strong_components(graph: GraphLike, *, device: Device = "auto") -> Components:
    """Find the groups of vertices that can all reach each other, following direction.

    In an undirected graph, these are the connected components. If the direction is unstated, the rows are arcs.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    device
        "auto" or "cpu". This has no GPU form.

    Returns
    -------
    Components
        Numbered by their smallest vertex. The arrays are where the graph is.

    Raises
    ------
    InputError
        If a GPU was asked for.
    MemoryLimitError
        If the work would not fit in the memory that is free.

    Examples
    --------
    >>> gg.strong_components(gg.Graph.from_edges([0, 1, 1], [1, 0, 2], directed=True)).labels.tolist()
    [0, 0, 1]
    """
    graph = ensure_unweighted_graph(graph)._as_arcs()
    solution, stats = run_measure(JOB, graph, device, _on_cpu)
    labels, sizes = solution.arrays
    return Components(graph, labels, sizes, stats, _origin=Origin(is_strong=graph.directed or None))


def _on_cpu(graph: Graph, timer: Timer) -> Solution:
    if not graph.directed:
        with timer.phase("solve"):
            found = connected_components(graph, "cpu")
        return Solution((found.labels, found.sizes), "union-find", {})
    from gpugraph.cpu import strong as compiled

    with timer.phase("adjacency"):
        outgoing, incoming = adjacency.lists(graph, "out"), adjacency.lists(graph, "in")
    with timer.phase("solve"):
        return Solution(compiled.strong_components(outgoing, incoming), "forward-backward", {})


def _prepare(graph: Graph, device: Device) -> object:
    return graph.directed and (adjacency.lists(graph, "out"), adjacency.lists(graph, "in"))


JOB = Job(
    "strong",
    (),
    dict.fromkeys(["auto", "forward-backward", "union-find"], CPU),
    solve=lambda graph, call: strong_components(graph, device=call.device),
    answer=("labels", "sizes"),
    prepare=_prepare,
    trial=lambda graph: strong_components(graph.with_edges(graph.u, graph.v, None, directed=True)).verify(),
    peers="components",
    follows_direction=True,
    uses_weights=False,
    memory=(10, 56),
)
