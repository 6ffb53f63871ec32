"""Forests and components on a Dask cluster.

Each partition is streamed where it lies. While there are more partitions than slots, neighbouring ones merge in pairs.
The shares that are left stay on their workers and agree on a pivot, so only the last forest reaches the client. Every
task can be rerun from its inputs, which is how the work of a lost worker is recovered.
"""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, cast

import numpy as np

from gpugraph import components, mst
from gpugraph._core.arrays import Array
from gpugraph._dispatch.job import check_request
from gpugraph._edges.labels import check_labels
from gpugraph._edges.options import ReadArguments, ReadOptions
from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import report
from gpugraph.components import Components, ComponentsAlgorithm
from gpugraph.errors import import_optional, notify
from gpugraph.graph import Graph
from gpugraph.io.read import with_vertex_options
from gpugraph.io.stream import Partition, Scheduler, connected, delayed_over, partitions_of
from gpugraph.mst import ForestAlgorithm, SpanningForest
from gpugraph.scale import pivot
from gpugraph.scale.partial import Method, PartialForest, as_components, as_forest, covering, offsets_of
from gpugraph.scale.streaming import unweighted, weighted_as
from gpugraph.scale.tasks import Tasks, on_threads

if TYPE_CHECKING:
    import dask.dataframe
    import distributed

FilePath: TypeAlias = str | os.PathLike[str]
ClusterSource: TypeAlias = "dask.dataframe.DataFrame | FilePath | Iterable[FilePath]"


def _slots_by_host(client: "distributed.Client | None") -> list[int]:
    """How many tasks each machine runs at once."""
    if client is None:
        return [1]
    slots: Counter[str] = Counter()
    for address, count in client.nthreads().items():
        slots[address.rpartition(":")[0]] += count
    return list(slots.values()) or [1]


def _merged_in_pairs(parts: list[Any], most: int, tasks: Tasks, idle_slots: int) -> list[Any]:
    """Until no more than `most` are left. A last merge runs alone, so it takes the threads of its machine's slots."""
    delayed = import_optional("dask", "dask").delayed
    while len(parts) > most:
        is_last = len(parts) == 2
        threads = tasks.threads * (idle_slots if is_last else 1)
        pairs = list(zip(parts[::2], parts[1::2], strict=False))[: len(parts) - most]
        parts = [delayed(tasks.merge)(list(pair), threads, is_last) for pair in pairs] + parts[2 * len(pairs) :]
    return parts


def _fetch(wanted: list[Any], client: "distributed.Client | None") -> tuple[Any, ...]:
    """Straight from a worker that is known to be within reach: passing through the scheduler is many times slower."""
    is_local = client and isinstance(client.cluster, import_optional("distributed", "dask").LocalCluster)
    return import_optional("dask", "dask").compute(*wanted, scheduler=client, **({"direct": True} if is_local else {}))


class _AgreedPivot:
    """Runs the steps of `pivot` on a cluster."""

    def __init__(self, shares: list[Any], client: "distributed.Client", tasks: Tasks, idle_slots: int) -> None:
        self._client, self._tasks, self._idle_slots = client, tasks, idle_slots
        self._delayed = import_optional("dask", "dask").delayed
        self._persisted: list[Any] = []
        self.shares = self._persist(shares)
        self._summaries = _fetch(list(map(self._delayed(tasks.summarise), self.shares)), client)

    def _persist(self, tasks: list[Any]) -> list[Any]:
        """Dask forgets a result as soon as its handle is dropped, even if tasks that are not yet sent need it."""
        self._persisted += (handles := self._client.persist(tasks))
        return cast(list[Any], handles)

    def _task(self, step: Callable[..., Any], *arguments: Any, is_alone: bool = False) -> Any:
        return self._delayed(on_threads)(self._tasks.threads * (self._idle_slots if is_alone else 1), step, *arguments)

    def _has_room(self, num_vertices: int, more_bytes: int = 0) -> bool:
        return pivot.BYTES_PER_VERTEX * num_vertices + more_bytes <= min(each.spare_bytes for each in self._summaries)

    def _number_vertices(self) -> tuple[int, Callable[[], Array], list[Any]] | None:
        """Their count, a way to get their labels, and each share's numbers. None if no worker has the room."""
        bitmaps = [each.present for each in self._summaries]
        if all(bitmap is not None for bitmap in bitmaps):
            present = pivot.union_of(bitmaps)
            numbers = [self._task(partial(pivot.numbers_by_bitmap, present=present), share) for share in self.shares]
            return (
                int(np.bitwise_count(present).sum()),
                partial(pivot.labels_in, present),
                self._persist(numbers),
            )
        if not self._has_room(0, sum(each.numbering_bytes for each in self._summaries)):
            return None
        together = self._task(pivot.number_together, [share.graph.host_labels for share in self.shares], is_alone=True)
        labels, *numbers = self._persist([together[0], *(together[1][at] for at in range(len(self.shares)))])
        (count,) = _fetch([self._delayed(len)(labels)], self._client)
        return count, lambda: _fetch([labels], self._client)[0], numbers

    def _few_enough(self, parts: list[Any], num_vertices: int, solve: Callable[[list[Any]], Any]) -> list[Any]:
        """Where the light edges leave many components, the crossing ones are solved in pairs of shares first."""
        while True:
            parts = self._persist(parts)
            counts = _fetch([self._delayed(len)(part.u) for part in parts], self._client)
            if len(parts) <= 2 or sum(counts) <= pivot.MOST_CROSSING_EDGES * num_vertices:
                return parts
            parts = [solve(parts[at : at + 2]) for at in range(0, len(parts), 2)]

    def forest(self) -> PartialForest | None:
        """None if the shares have to be merged instead."""
        if not pivot.have_like_weights(self._summaries) or not (numbered := self._number_vertices()):
            return None
        (n, get_labels, numbers), method = numbered, self._tasks.method
        if not self._has_room(n):
            return None
        offsets = offsets_of(outlines := [each.outline for each in self._summaries])
        agreed = pivot.choose_pivot(self._summaries, offsets, n, method.maximum)
        shares = [(*each, agreed) for each in zip(self.shares, numbers, offsets, strict=True)]

        light_parts = [self._task(pivot.light_edges, *share, method.maximum) for share in shares]
        solved = self._task(pivot.solve_light, light_parts, n, method, is_alone=True)
        light, contraction = self._persist([solved[0], solved[1]])

        def solve(parts: list[Any], is_alone: bool = False) -> Any:
            return self._task(pivot.solve_crossing, parts, contraction, n, method, is_alone=is_alone)

        crossing_parts = [self._task(pivot.crossing_edges, *share, contraction, n, method) for share in shares]
        crossing = solve(self._few_enough(crossing_parts, n, solve), is_alone=True)
        (edges,) = _fetch([self._task(pivot.interleaved, light, crossing)], self._client)
        graph = Graph(edges.u, edges.v, edges.w, get_labels())
        whole = covering(outlines, graph, edges.positions, edges.solves)
        return whole._replace(notices=whole.notices + edges.notices)


def _forest_of(parts: list[Any], client: "distributed.Client | None", tasks: Tasks, slots: list[int]) -> PartialForest:
    parts = _merged_in_pairs(parts, sum(slots), tasks, min(slots))
    if client and len(parts) > 1:
        shares = _AgreedPivot(parts, client, tasks, min(slots))
        if (whole := shares.forest()) is not None:
            return whole
        thin_out = import_optional("dask", "dask").delayed(tasks.merge)
        parts = [thin_out([share], tasks.threads, False) for share in shares.shares]
    return cast(PartialForest, _fetch(_merged_in_pairs(parts, 1, tasks, min(slots)), client)[0])


def _check_edge_counts(whole: PartialForest, partitions: list[Partition]) -> None:
    for first, (partition, check) in enumerate(zip(partitions, whole.count_checks, strict=True)):
        if check and not partition.share[0]:
            check(sum(whole.partition_edges[first : first + partition.share[1]]))


def _cluster_forest(source: Any, client: Scheduler, options: ReadOptions, tasks: Tasks) -> tuple[PartialForest, int]:
    """Also the slots for which the input was split."""
    check_request(mst.JOB, tasks.method.device, tasks.method.algorithm)
    start = time.perf_counter()
    report("solve on the cluster")
    with connected(client) as scheduler:
        slots = _slots_by_host(scheduler)
        partitions, options = partitions_of(source, options, sum(slots))
        tasks.partitions = len(partitions)
        if len(partitions) == 1:
            reduction = "forest"
        elif len(partitions) <= sum(slots):
            reduction = "none"
        else:
            reduction = "sparse"
        if options.bipartite:  # the steps of the pivot know only one kind of label
            parts = delayed_over(tasks.reduce, partitions, options, scheduler, reduction.replace("none", "sparse"))
            whole = _fetch(_merged_in_pairs(parts, 1, tasks, min(slots)), scheduler)[0]
        else:
            parts = delayed_over(tasks.reduce, partitions, options, scheduler, reduction)
            whole = _forest_of(parts, scheduler, tasks, slots)
    for notice in dict.fromkeys(whole.notices):
        notify(notice)
    _check_edge_counts(whole, partitions)
    if not whole.trusts_labels:
        for labels in whole.graph._labels_by_side():
            check_labels(whole.graph.info.get("file", "the input"), labels, options)
    whole = whole._replace(graph=with_vertex_options(whole.graph, options))
    whole.stats.update({"partitions": len(partitions), "worker_seconds": whole.stats["seconds"]})
    whole.stats["seconds"] = {"solve": time.perf_counter() - start}
    return whole, sum(slots)


def dask_spanning_tree(
    source: ClusterSource,
    client: Scheduler = None,
    *,
    maximum: bool = False,
    weighted: bool | None = None,
    device: Device = "auto",
    algorithm: ForestAlgorithm = "auto",
    max_memory: int | str | None = None,
    threads: int = 1,
    **read_options: Unpack[ReadArguments],
) -> SpanningForest:
    """Find the spanning forest on a Dask cluster.

    Parameters
    ----------
    source
        A data frame, or paths, folders and patterns of files that every worker can open. A large plain, Parquet or
        Arrow file is split among the workers.
    client
        A client, or a scheduler's address. By default, the scheduler that Dask would use.
    maximum
        Find the maximum spanning forest.
    weighted
        False makes each edge weigh 1.
    device, algorithm
        What each task uses, as for `minimum_spanning_tree`. A dask-cuda worker sees its own GPU.
    max_memory
        For each task that streams a partition. By default, four fifths of the worker's limit, divided by its threads.
    threads
        CPU threads for each task.
    **read_options
        As for `read`.

    Returns
    -------
    SpanningForest
        Its `edge_ids` count through the partitions in order.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read, or the scheduler cannot be reached.

    Examples
    --------
    >>> gg.dask_spanning_tree("examples/towns*.csv").total_weight
    22
    """
    options = weighted_as(weighted, read_options)
    tasks = Tasks(Method(maximum, device, algorithm), max_memory, threads, keeps_positions=True)
    whole, slots = _cluster_forest(source, client, options, tasks)
    return as_forest(whole, maximum, options, slots)


def dask_components(
    source: ClusterSource,
    client: Scheduler = None,
    *,
    device: Device = "auto",
    algorithm: ComponentsAlgorithm = "auto",
    max_memory: int | str | None = None,
    threads: int = 1,
    **read_options: Unpack[ReadArguments],
) -> Components:
    """Find the components on a Dask cluster. The client labels them, from the forest that the workers return.

    Parameters
    ----------
    source, client, device, max_memory, threads
        As for `dask_spanning_tree`.
    algorithm
        With which the client labels them, as for `connected_components`.
    **read_options
        As for `read`. Weights are not read.

    Returns
    -------
    Components
        With the labels that the whole graph would give.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read, or the scheduler cannot be reached.

    Examples
    --------
    >>> gg.dask_components("examples/towns*.csv").count
    2
    """
    check_request(components.JOB, device, algorithm)
    options = unweighted(read_options)
    tasks = Tasks(Method(False, device, "auto"), max_memory, threads, keeps_positions=False)
    whole, slots = _cluster_forest(source, client, options, tasks)
    return as_components(whole, "cpu", algorithm, options, slots)
