"""The forest of a stretch of the input, and merging those of neighbouring stretches.

An edge that is not in the forest of some edges is not in the forest of any more of them. A partial forest keeps its
edges in input order and always stands before later edges, so ties fall exactly as they do in one pass.
"""

from typing import NamedTuple

import numpy as np

from gpugraph.arrays import Array
from gpugraph.components import Components, connected_components
from gpugraph.errors import InputError
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.io.buffer import EdgeBuffer
from gpugraph.mst import SpanningForest, spanning_forest
from gpugraph.progress import Stats, phase


class Method(NamedTuple):
    maximum: bool
    device: str
    algorithm: str


class PartialForest(NamedTuple):
    graph: Graph  # every vertex seen, and the forest's edges
    positions: Array  # of those edges, counted from the start of the stretch
    edges_seen: int
    stats: Stats


def combined_stats(parts: list[Stats]) -> Stats:
    seconds: dict[str, float] = {}
    for part in parts:
        for name, spent in part["seconds"].items():
            seconds[name] = seconds.get(name, 0.0) + spent
    leader = next((part for part in parts if part["device"] == "gpu"), parts[-1])
    return {name: leader[name] for name in ("device", "algorithm", "gpu_index", "emulated") if name in leader} | {
        "seconds": seconds,
        "merges": sum(part.get("merges", 1) for part in parts),
        "notices": [notice for part in parts for notice in part.get("notices", [])],
    }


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
    return buffer.build()


def merge_forests(parts: list[PartialForest], method: Method) -> PartialForest:
    """The forest of consecutive stretches."""
    buffer = EdgeBuffer("the input", sum(part.graph.num_edges for part in parts))
    offsets = np.cumsum([0] + [part.edges_seen for part in parts]).tolist()
    for part in parts:
        buffer.add_graph(part.graph)
    positions = np.concatenate([part.positions + offset for part, offset in zip(parts, offsets, strict=False)])
    graph = build_exactly(buffer, "the input", after_merges=True)
    del buffer
    merged = reduce_to_forest(graph, positions, offsets[-1], method)
    merged.graph.info.update(parts[0].graph.info)
    return merged._replace(stats=combined_stats([part.stats for part in (*parts, merged)]))


def _public_stats(whole: PartialForest) -> Stats:
    return {name: value for name, value in whole.stats.items() if name != "notices"} | {"edges": whole.edges_seen}


def as_forest(whole: PartialForest) -> SpanningForest:
    forest = SpanningForest(whole.graph, whole.positions, _public_stats(whole), np.arange(len(whole.positions)))
    forest.graph = whole.graph
    return forest


def as_components(whole: PartialForest, device: str, algorithm: str) -> Components:
    stats = _public_stats(whole)
    with phase(stats, "solve"):
        found = connected_components(whole.graph, device, algorithm)
    return Components(whole.graph, found.labels, found.sizes, stats | {"algorithm": found.stats["algorithm"]})
