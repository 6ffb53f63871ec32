"""What is left of a stretch of the input, and the results that are made of the last such."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.origin import Origin, Streamed
from gpugraph._core.stats import ForestStats, Stats
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.devices import Device
from gpugraph._runtime.timer import Timer
from gpugraph.components import Components, ComponentsAlgorithm, connected_components
from gpugraph.graph import Graph
from gpugraph.mst import ForestAlgorithm, SpanningForest

# How far a stretch's edges are reduced: to their forest, to about two a vertex, or only as far as its budget demands.
Reduction: TypeAlias = Literal["forest", "sparse", "none"]


class Method(NamedTuple):
    maximum: bool
    device: Device
    algorithm: ForestAlgorithm


class PartialForest(NamedTuple):
    graph: Graph  # every vertex seen, and edges among which is their forest, in input order
    positions: Array  # of those edges, counted from the start of the stretch
    stats: Stats
    partition_edges: tuple[int, ...]  # how many each partition of the stretch had
    loops: int
    notices: tuple[str, ...] = ()  # from workers, for the client to pass on
    count_checks: tuple[Callable[[int], None] | None, ...] = (None,)  # by partition, for a file that was split
    trusts_labels: bool = False  # as in our own files

    def __sizeof__(self) -> int:
        """Dask adds the positions itself. It sends a task to where most of its input lies."""
        return sum(each.nbytes for each in (self.graph.u, self.graph.v, self.graph.w) if each is not None)


def combined_stats(parts: Sequence[Stats]) -> Stats:
    """With the place and the counters of the last solve, or of the last on a GPU."""
    timer = Timer()
    for part in parts:
        timer.add(part["seconds"])
    leader = next((part for part in reversed(parts) if part["device"] == "gpu"), parts[-1])
    return cast(Stats, leader | {"seconds": timer.seconds, "merges": sum(part.get("merges", 1) for part in parts)})


def offsets_of(parts: Sequence[PartialForest]) -> list[int]:
    """The position at which each of consecutive stretches starts."""
    return np.cumsum([0] + [sum(part.partition_edges) for part in parts[:-1]]).tolist()


def covering(parts: Sequence[PartialForest], graph: Graph, positions: Array, solves: Sequence[Stats]) -> PartialForest:
    """What is left of consecutive stretches, once those solves have chosen the graph's edges from theirs."""
    graph.info.update(parts[0].graph.info)
    graph._weighed_as(parts[0].graph._weighing)
    return PartialForest(
        graph,
        positions,
        combined_stats([*(part.stats for part in parts), *solves]),
        tuple(count for part in parts for count in part.partition_edges),
        sum(part.loops for part in parts),
        tuple(notice for part in parts for notice in part.notices),
        tuple(check for part in parts for check in part.count_checks),
        all(part.trusts_labels for part in parts),
    )


def _streamed(whole: PartialForest, options: ReadOptions, slots: int) -> Streamed:
    arguments = options.arguments | ({"unused": options.unused} if options.unused else {})
    return {"options": arguments, "partition_edges": list(whole.partition_edges), "slots": slots}


def _counts(whole: PartialForest) -> dict[str, int]:
    return {"edges": sum(whole.partition_edges), "loops": whole.loops}


def as_forest(whole: PartialForest, maximum: bool, options: ReadOptions, slots: int = 0) -> SpanningForest:
    stats = cast(ForestStats, whole.stats | _counts(whole))
    forest = SpanningForest(whole.graph, whole.positions, stats, np.arange(len(whole.positions)), maximum=maximum)
    forest.graph = whole.graph._with_input_ids(whole.positions)
    forest._origin = Origin(_streamed(whole, options, slots), maximum)
    return forest


def as_components(
    whole: PartialForest, device: Device, algorithm: ComponentsAlgorithm, options: ReadOptions, slots: int = 0
) -> Components:
    found = connected_components(whole.graph, device, algorithm)
    stats = {**combined_stats([whole.stats, found.stats | {"merges": 0}]), **_counts(whole)}
    stats |= {name: value for name, value in whole.stats.items() if name in ("partitions", "worker_seconds")}
    stats["algorithm"] = found.stats["algorithm"]
    graph, origin = whole.graph._with_input_ids(None), Origin(_streamed(whole, options, slots))
    return Components(graph, found.labels, found.sizes, cast(Stats, stats), _origin=origin)
