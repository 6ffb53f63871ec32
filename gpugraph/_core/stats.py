"""What a result says of the work behind it. This is only ever output: nothing is decided by it."""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

Counters: TypeAlias = dict[str, Any]  # what one algorithm counts, under keys of the classes below


class GpuPassedOver(TypedDict):
    """The seconds that `auto` expected of each device, whether `doctor` had measured them, and a sentence to show."""

    cpu_seconds: float
    gpu_seconds: float
    measured: bool
    reason: str


class Stats(TypedDict):
    """The keys that every result's `stats` may have.

    Attributes
    ----------
    device
        Where the job ran.
    algorithm
        The one that ran.
    seconds
        By phase. They add up to the whole call.
    gpu_index, launches, synchronisations, chunks
        On a GPU: which one, the kernels launched, the waits for them, and the pieces in which the edges went there.
    emulated
        Present if the GPU is no real one, so that its seconds mean nothing.
    gpu_passed_over
        Present if "auto" took the CPU though a GPU seems usable: `cpu_seconds`, `gpu_seconds`, `measured` and `reason`.
    rounds, edges_scanned
        Counts of the work, where the algorithm has them.
    edges, loops, merges
        For a stream or a cluster: the edges read, the loops among them, and how often a forest was solved.
    partitions, worker_seconds
        For a cluster: its parts, and the seconds of all their tasks by phase.
    """

    device: Literal["cpu", "gpu"]
    algorithm: str
    seconds: dict[str, float]
    gpu_index: NotRequired[int]
    launches: NotRequired[int]
    synchronisations: NotRequired[int]
    chunks: NotRequired[int]
    emulated: NotRequired[bool]
    gpu_passed_over: NotRequired[GpuPassedOver]
    rounds: NotRequired[int]
    edges_scanned: NotRequired[int]
    edges: NotRequired[int]
    loops: NotRequired[int]
    merges: NotRequired[int]
    partitions: NotRequired[int]
    worker_seconds: NotRequired[dict[str, float]]


class ForestStats(Stats, total=False):
    """A forest's `stats`. `rule`, `exact`, `warning` and `edges_pruned` come with pruning.

    A tree of points counts its `searches` for near points, and the `evaluations` of a distance in them.
    """

    searches: int
    evaluations: int
    evaluations_per_pair: float
    equal_weights: bool
    edges_scanned_by_component: NDArray[np.int64]
    edges_queued: int
    edges_deleted: int
    arcs_searched: int
    rule: str
    exact: bool
    warning: str
    edges_pruned: int


class PruningStats(Stats):
    """Pruning's `stats`: the edges that were marked and deleted, and whether the rule keeps the forest."""

    rule: str
    exact: bool
    marked: int
    deleted: int
    warning: NotRequired[str]


class PathsStats(Stats, total=False):
    """The `stats` of shortest paths. `operations` is the sum of the other counts."""

    operations: int
    heap_steps: int
    keys_compared: int
    distinct_lengths: int
    heaps: int
    heap_size: int


class CommunitiesStats(Stats, total=False):
    """The `stats` of communities. Leiden counts the most `levels` of an iteration, and all its `sweeps`."""

    levels: int
    sweeps: int
    weighted: bool  # whether weights were used


class SeparatorStats(Stats):
    """A separator's `stats`: the case of the method that gave the cycle, and the cycles tried."""

    case: str
    attempts: int
    tile_side: NotRequired[int]
    summary_points: NotRequired[int]
    used_whole_graph: NotRequired[bool]
    bytes_moved: NotRequired[int]
