"""A graph's adjacency lists, on either device. Each kind is built on first use, and kept with the graph.

Plain lists have one arc for each edge and direction in which it can be followed. "out" lists the heads of the arcs that
leave a vertex, "in" the tails of those that enter it, and "all" ignores direction. In an undirected graph the three are
one. Simple lists are ascending, and have no loops and no repeats, so they do not depend on the order of the edges.
"""

from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from gpugraph._core.arrays import HostOrDeviceArray, Int32Array
from gpugraph._core.distances import as_lengths
from gpugraph._core.validation import first_true
from gpugraph._dispatch.run import on_host, uploaded
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, advise
from gpugraph.gpu import csr as gpu_csr
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.runtime import current_device, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.vectorised import csr as vectorised

if TYPE_CHECKING:
    from gpugraph.cpu.csr import Csr

Direction: TypeAlias = Literal["out", "in", "all"]
# What each arc carries of its edge. "lengths" are weights that are known not to be negative; without weights, nothing.
Carried: TypeAlias = Literal["nothing", "lengths", "positions"]


class _Kind(NamedTuple):
    direction: Direction
    carried: Carried

    @classmethod
    def of(cls, graph: Graph, direction: Direction, carried: Carried = "nothing") -> "_Kind":
        """Kinds that are the same for this graph get one name."""
        is_unweighted = carried == "lengths" and graph.w is None
        return cls(direction if graph.directed else "all", "nothing" if is_unweighted else carried)

    @property
    def is_directed(self) -> bool:
        return self.direction != "all"

    def ends(self, graph: Graph) -> tuple[Int32Array, Int32Array]:
        return (graph.v, graph.u) if self.direction == "in" else (graph.u, graph.v)

    def values(self, graph: Graph) -> HostOrDeviceArray | None:
        if self.carried == "positions":
            return graph.to_same_device(np.arange(graph.num_edges))
        return as_lengths(graph.w) if self.carried == "lengths" else None


def weight_range(graph: Graph, who_needs: str) -> tuple[float, float]:
    """The least and greatest weight, after refusing a negative one. `who_needs` is as in "shortest paths need"."""
    with device_of(graph.u):
        return graph.derived("weight range", lambda: _measure_weights(graph, who_needs))


def _measure_weights(graph: Graph, who_needs: str) -> tuple[float, float]:
    if graph.w is None or not graph.num_edges:
        return 1, 1
    weights = graph.w
    # A GPU takes subnormal floats for zero, so it gets their bits, which have the same order. -0.0 is the least int32.
    bits = weights.view(np.int32) if graph.on_device and weights.dtype == np.float32 else None
    position = first_true(weights < 0 if bits is None else (bits < 0) & (bits != -(2**31)))
    if position is not None:
        weight = to_host(weights[position : position + 1]).item()
        raise InputError(
            f"{graph.describe_edge(position)} has the negative weight {weight}: {who_needs} 0 or more; "
            + advise(weight="none")
            + " makes each edge weigh 1"
        )
    if bits is not None:
        least, greatest = np.array([bits.min().item(), bits.max().item()], np.int32).clip(0).view(np.float32).tolist()
        return least, greatest
    return weights.min().item(), weights.max().item()


def lists(graph: Graph, direction: Direction, carried: Carried = "nothing") -> "Csr":
    """Plain lists for the compiled code. A vertex's arcs are in the order of their edges."""
    from gpugraph.cpu.csr import build_csr

    kind, host = _Kind.of(graph, direction, carried), on_host(graph)
    return host.derived(
        f"lists {kind}", lambda: build_csr(*kind.ends(host), kind.values(host), host.num_vertices, kind.is_directed)
    )


def simple_lists(graph: Graph, direction: Direction = "all") -> "Csr":
    """Simple lists for the compiled code."""
    from gpugraph.cpu.csr import simple_csr

    kind, host = _Kind.of(graph, direction), on_host(graph)
    return host.derived(
        f"simple lists {kind}", lambda: simple_csr(*kind.ends(host), host.num_vertices, kind.is_directed)
    )


def numpy_lists(graph: Graph, direction: Direction, carried: Carried = "nothing") -> vectorised.Arcs:
    """Plain lists of a graph on the host, for a job that is too small to load compiled code."""
    kind, n = _Kind.of(graph, direction, carried), graph.num_vertices
    return graph.derived(
        f"NumPy lists {kind}", lambda: vectorised.build_csr(*kind.ends(graph), kind.values(graph), n, kind.is_directed)
    )


def simple_numpy_lists(graph: Graph) -> vectorised.Arcs:
    """Simple lists that ignore direction, likewise."""
    return graph.derived("simple NumPy lists", lambda: vectorised.simple_csr(graph.u, graph.v, graph.num_vertices))


def gpu_lists(graph: Graph, timer: Timer, direction: Direction, carried: Carried = "nothing") -> DeviceCsr:
    """Plain lists on the current GPU. A vertex's arcs are in no particular order."""
    kind = _Kind.of(graph, direction, carried)

    def build() -> DeviceCsr:
        there = uploaded(graph, timer)
        with timer.phase("adjacency"):
            return gpu_csr.build_csr(*kind.ends(there), kind.values(there), there.num_vertices, kind.is_directed)

    return graph.derived(f"lists {kind} on GPU {current_device()}", build)


def simple_gpu_lists(graph: Graph, timer: Timer, direction: Direction = "all") -> DeviceCsr:
    """Simple lists on the current GPU."""
    kind = _Kind.of(graph, direction)

    def build() -> DeviceCsr:
        there = uploaded(graph, timer)
        with timer.phase("adjacency"):
            return gpu_csr.simple_csr(*kind.ends(there), there.num_vertices, kind.is_directed)

    return graph.derived(f"simple lists {kind} on GPU {current_device()}", build)
