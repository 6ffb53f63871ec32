"""Connected components."""

from dataclasses import dataclass

from gpugraph._dispatch.jobs import deliver, run_job
from gpugraph._dispatch.request import BOTH, CPU, Job
from gpugraph.arrays import AnyArray, Array
from gpugraph.gpu.runtime import device_of, synchronize
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph, ensure_graph
from gpugraph.progress import Stats, phase
from gpugraph.tables import Tabular

JOB = Job("components", {"auto": BOTH, "label-propagation": BOTH, "union-find": CPU, "dfs": CPU})


@dataclass(frozen=True, eq=False, repr=False)
class Components(Tabular):
    """The components of a graph, numbered from 0 by their smallest vertex.

    Attributes
    ----------
    labels : int32 array
        The component of each vertex.
    sizes : int64 array
        The number of vertices in each component.
    """

    source: Graph
    labels: AnyArray
    sizes: AnyArray
    stats: Stats

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def largest(self) -> int:
        """The number of vertices in the largest component."""
        with device_of(self.sizes):
            return int(self.sizes.max()) if self.count else 0

    def columns(self) -> dict[str, Array]:
        return {"vertex": self.source.host_labels, "component": to_host(self.labels)}

    def __repr__(self) -> str:
        return f"<Components: {self.count:,}, the largest with {self.largest:,} of {len(self.labels):,} vertices>"


def connected_components(graph: Graph, device: str = "auto", algorithm: str = "auto") -> Components:
    """Find the connected components, ignoring direction.

    Parameters
    ----------
    device : "auto", "gpu", "gpu:N" or "cpu"
    algorithm : "auto", "label-propagation", "union-find" or "dfs"
        Only label propagation runs on a GPU.

    >>> connected_components(Graph.from_edges([0, 3], [2, 4], num_vertices=5)).labels.tolist()
    [0, 1, 0, 2, 2]
    """
    graph = ensure_graph(graph)
    (labels, sizes), stats = run_job(JOB, graph, device, algorithm, _on_cpu, _on_gpu)
    return Components(graph, labels, sizes, stats)


def _on_cpu(graph: Graph, stats: Stats) -> tuple[Array, Array]:
    from gpugraph.cpu.components import propagate_labels, union_find_components
    from gpugraph.cpu.reference.dfs import dfs_components

    edges = graph.u, graph.v, graph.num_vertices
    with phase(stats, "solve"):
        if stats["algorithm"] == "label-propagation":
            labels, sizes, stats["rounds"] = propagate_labels(*edges)
            return labels, sizes
        if stats["algorithm"] == "dfs":
            return dfs_components(*edges)
        stats["algorithm"] = "union-find"
        return union_find_components(*edges)


def _on_gpu(graph: Graph, stats: Stats) -> tuple[AnyArray, AnyArray]:
    from gpugraph.gpu.components import propagate_labels

    with phase(stats, "solve"):
        labels, sizes, counters = propagate_labels(graph.u, graph.v, graph.num_vertices)
        synchronize()
    stats.update(counters, algorithm="label-propagation")
    return deliver(graph, stats, (labels, sizes))
