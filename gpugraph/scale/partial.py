"""The forest of a stretch of the input, and merging those of neighbouring stretches.

An edge that is not in the forest of some edges is not in the forest of any more of them. A partial forest keeps its
edges in input order and always stands before later edges, so ties fall exactly as they do in one pass.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from gpugraph._convert.graphs import chunk_of
from gpugraph._core.arrays import Array, narrowed
from gpugraph._core.stats import ForestStats, Stats
from gpugraph._edges.buffer import EdgeBuffer
from gpugraph._edges.label_checks import notify_of_doubtful_labels
from gpugraph._runtime.devices import Device
from gpugraph._runtime.timer import Timer
from gpugraph.components import Components, ComponentsAlgorithm, connected_components
from gpugraph.errors import InputError
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.mst import ForestAlgorithm, SpanningForest, spanning_forest


class Method(NamedTuple):
    maximum: bool
    device: Device
    algorithm: ForestAlgorithm


class PartialForest(NamedTuple):
    graph: Graph  # every vertex seen, and the forest's edges
    positions: Array  # of those edges, counted from the start of the stretch
    edges_seen: int
    stats: Stats
    notices: tuple[str, ...] = ()  # from workers, for the client to pass on


def combined_stats(parts: Sequence[Stats]) -> Stats:
    timer = Timer()
    for part in parts:
        timer.add(part["seconds"])
    leader = next((part for part in parts if part["device"] == "gpu"), parts[-1])
    place = {name: value for name, value in leader.items() if name in ("device", "algorithm", "gpu_index", "emulated")}
    return cast(Stats, place | {"seconds": timer.seconds, "merges": sum(part.get("merges", 1) for part in parts)})


def reduce_to_forest(graph: Graph, kept_positions: Array, edges_seen: int, method: Method) -> PartialForest:
    """The graph's first edges have the given positions. The others are the last of the `edges_seen`."""
    forest = spanning_forest(graph, *method)
    rows = to_host(forest.edge_ids)
    split = np.searchsorted(rows, len(kept_positions))
    positions = np.concatenate([kept_positions[rows[:split]], rows[split:] + (edges_seen - graph.num_edges)])
    return PartialForest(forest.graph.to_host(), positions, edges_seen, combined_stats([forest.stats]))


def build_exactly(buffer: EdgeBuffer, name: str, after_merges: bool) -> Graph:
    if buffer.rounded_weights and after_merges:
        raise InputError(
            f"{name} mixes floats with integer weights beyond 2^53. Rounding those makes ties among edges that have "
            "already been dropped: write every weight as a float, or read the graph whole"
        )
    return Graph(*buffer.build())


def merge_forests(parts: list[PartialForest], method: Method) -> PartialForest:
    """The forest of consecutive stretches."""
    buffer = EdgeBuffer("the input", sum(part.graph.num_edges for part in parts))
    offsets = np.cumsum([0] + [part.edges_seen for part in parts]).tolist()
    for part in parts:
        add_graph(buffer, part.graph)
    positions = np.concatenate([part.positions + offset for part, offset in zip(parts, offsets, strict=False)])
    graph = build_exactly(buffer, "the input", after_merges=True)
    del buffer
    merged = reduce_to_forest(graph, positions, offsets[-1], method)
    merged.graph.info.update(parts[0].graph.info)
    notices = tuple(notice for part in parts for notice in part.notices)
    return merged._replace(stats=combined_stats([part.stats for part in (*parts, merged)]), notices=notices)


def as_forest(whole: PartialForest) -> SpanningForest:
    notify_of_doubtful_labels(whole.graph.info.get("file", "the input"), whole.graph.host_labels)
    stats = cast(ForestStats, whole.stats | {"edges": whole.edges_seen})
    forest = SpanningForest(whole.graph, whole.positions, stats, np.arange(len(whole.positions)))
    forest.graph = whole.graph
    return forest


def as_components(whole: PartialForest, device: Device, algorithm: ComponentsAlgorithm) -> Components:
    notify_of_doubtful_labels(whole.graph.info.get("file", "the input"), whole.graph.host_labels)
    timer = Timer()
    timer.add(whole.stats["seconds"])
    with timer.phase("solve"):
        found = connected_components(whole.graph, device, algorithm)
    stats = whole.stats | {"algorithm": found.stats["algorithm"], "seconds": timer.seconds, "edges": whole.edges_seen}
    return Components(whole.graph, found.labels, found.sizes, stats)


def add_graph(buffer: EdgeBuffer, graph: Graph) -> None:
    buffer.add(chunk_of(graph))
    buffer.add_vertices(graph.host_labels if graph.host_labels.dtype == object else narrowed(graph.host_labels))
