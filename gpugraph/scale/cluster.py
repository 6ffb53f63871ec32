"""Forests and components on a Dask cluster.

Each partition is streamed where it lies, and what is left of neighbouring ones merges in pairs through the same stream,
so only the last forest reaches the client. Every task can be rerun from its inputs, which is how the work of a lost
worker is recovered.
"""

import os
import time
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, cast

import numpy as np

from gpugraph import components, mst
from gpugraph._convert.graphs import chunk_of
from gpugraph._dispatch.job import check_request
from gpugraph._edges.labels import check_labels
from gpugraph._edges.options import ReadArguments, ReadOptions
from gpugraph._runtime.devices import Device
from gpugraph._runtime.memory import parse_size
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import use_threads
from gpugraph.components import Components, ComponentsAlgorithm
from gpugraph.errors import InputError, collected_notices, import_optional, notify
from gpugraph.io.stream import Partition, Scheduler, connected, delayed_over, partitions_of, pieces_of
from gpugraph.mst import ForestAlgorithm, SpanningForest
from gpugraph.scale.accumulator import Accumulator, rounding_refusal
from gpugraph.scale.budget import Budget, default_budget
from gpugraph.scale.footprint import TooManyVertices
from gpugraph.scale.partial import Method, PartialForest, as_components, as_forest, combined_stats
from gpugraph.scale.streaming import stream_forest, unweighted

if TYPE_CHECKING:
    import dask.dataframe
    import distributed

FilePath: TypeAlias = str | os.PathLike[str]
ClusterSource: TypeAlias = "dask.dataframe.DataFrame | FilePath | Iterable[FilePath]"


def _share_of_memory(partitions: int) -> int:
    """The budget of one task: its worker's memory limit, split among the tasks that the worker runs at once."""
    import dask.system

    try:
        from distributed import get_worker

        worker = get_worker()
    except (ImportError, ValueError):  # one of Dask's local schedulers
        limit, slots = None, dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    else:
        limit, slots = worker.memory_manager.memory_limit, worker.state.nthreads
    return default_budget(limit) // min(slots, partitions)


def _feed(accumulator: Accumulator, part: PartialForest) -> None:
    accumulator.declare(part.graph.host_labels)
    for piece in pieces_of(chunk_of(part.graph), accumulator.budget.piece_edges):
        accumulator.add(piece)


def merge_forests(parts: list[PartialForest], accumulator: Accumulator, may_leave_cycles: bool) -> PartialForest:
    """Of consecutive stretches. Their edges stand in input order, so ties fall exactly as they do in one pass."""
    accumulator.expect(sum(part.graph.num_edges for part in parts))
    try:
        for part in parts:
            _feed(accumulator, part)
    except TooManyVertices:
        count, text_bytes = sum(part.graph.num_vertices for part in parts), accumulator.numbering.text_bytes
        needed = accumulator.footprint.bytes_needed(count, text_bytes and len(parts) * text_bytes)
        raise accumulator.budget.refusal("the input", f"up to {count:,}", needed) from None
    if accumulator.rounds_weights and any(part.graph.num_edges < sum(part.partition_edges) for part in parts):
        raise rounding_refusal("the input")
    merged = accumulator.finish(may_leave_cycles)
    merged.graph.info.update(parts[0].graph.info)
    offsets = np.cumsum([0] + [sum(part.partition_edges) for part in parts]).tolist()
    positions = np.concatenate([part.positions + offset for part, offset in zip(parts, offsets, strict=False)])
    return PartialForest(
        merged.graph,
        positions[merged.positions] if accumulator.keeps_positions else positions[:0],
        combined_stats([part.stats for part in (*parts, merged)]),
        tuple(count for part in parts for count in part.partition_edges),
        sum(part.loops for part in parts),
        tuple(notice for part in parts for notice in part.notices),
        tuple(check for part in parts for check in part.count_checks),
        all(part.trusts_labels for part in parts),
    )


class _Tasks:
    """What the workers run. A class, since Dask would take a tuple of settings apart."""

    def __init__(self, method: Method, max_memory: int | str | None, threads: int, keeps_positions: bool) -> None:
        self.method, self.max_memory, self.threads, self.keeps_positions = method, max_memory, threads, keeps_positions
        self.partitions = 1

    def reduce(self, number: int, item: Any, share: tuple[int, int], options: ReadOptions) -> PartialForest:
        budget = _share_of_memory(self.partitions) if self.max_memory is None else self.max_memory
        with use_threads(self.threads), collected_notices() as notices:
            try:
                part = stream_forest(
                    [item], self.method, budget, options, self.keeps_positions, share, self.partitions > 1
                )
            except InputError as error:
                place = "" if isinstance(item, str) else f"partition {number}: "
                # The notices would be lost with the task, and may say what to do.
                raise type(error)("\n".join([f"{place}{error}", *notices])) from None
        return part._replace(notices=tuple(notices))

    def merge(self, first: PartialForest, second: PartialForest, threads: int, is_last: bool) -> PartialForest:
        asked = 0 if self.max_memory is None else parse_size(self.max_memory)
        budget = Budget(max(_share_of_memory(1 if is_last else self.partitions), asked))
        with use_threads(threads), collected_notices() as notices:
            accumulator = Accumulator("the input", self.method, budget, self.keeps_positions)
            merged = merge_forests([first, second], accumulator, may_leave_cycles=not is_last)
        return merged._replace(notices=(*merged.notices, *notices))


def _slots_by_host(client: "distributed.Client | None") -> list[int]:
    """How many tasks each machine runs at once."""
    slots: Counter[str] = Counter()
    for address, count in client.nthreads().items() if client else ():
        slots[address.rpartition(":")[0]] += count
    return list(slots.values()) or [1]


def _merge_tree(parts: list[Any], tasks: _Tasks, least_slots: int) -> Any:
    """The last merge runs while every other slot is idle, so it takes the threads of its machine's slots."""
    delayed = import_optional("dask", "dask").delayed
    while len(parts) > 1:
        is_last = len(parts) == 2
        threads = tasks.threads * (least_slots if is_last else 1)
        merged = [delayed(tasks.merge)(*pair, threads, is_last) for pair in zip(parts[::2], parts[1::2], strict=False)]
        parts = merged + parts[2 * len(merged) :]
    return parts[0]


def _fetch(last: Any, client: "distributed.Client | None") -> PartialForest:
    """Straight from a worker that is known to be within reach: passing through the scheduler is many times slower."""
    is_local = client and isinstance(client.cluster, import_optional("distributed", "dask").LocalCluster)
    return cast(PartialForest, last.compute(scheduler=client, **({"direct": True} if is_local else {})))


def _check_edge_counts(whole: PartialForest, partitions: list[Partition]) -> None:
    for first, (partition, check) in enumerate(zip(partitions, whole.count_checks, strict=True)):
        if check and not partition.share[0]:
            check(sum(whole.partition_edges[first : first + partition.share[1]]))


def _cluster_forest(source: Any, client: Scheduler, options: ReadOptions, tasks: _Tasks) -> tuple[PartialForest, int]:
    """Also the slots for which the input was split."""
    check_request(mst.JOB, tasks.method.device, tasks.method.algorithm)
    start = time.perf_counter()
    report("solve on the cluster")
    with connected(client) as scheduler:
        slots = _slots_by_host(scheduler)
        partitions, options = partitions_of(source, options, sum(slots))
        tasks.partitions = len(partitions)
        last = _merge_tree(delayed_over(tasks.reduce, partitions, options), tasks, min(slots))
        whole = _fetch(last, scheduler)
    for notice in dict.fromkeys(whole.notices):
        notify(notice)
    _check_edge_counts(whole, partitions)
    if not whole.trusts_labels:
        check_labels(whole.graph.info.get("file", "the input"), whole.graph.host_labels, options)
    whole.stats.update({"partitions": len(partitions), "worker_seconds": whole.stats["seconds"]})
    whole.stats["seconds"] = {"solve": time.perf_counter() - start}
    return whole, sum(slots)


def dask_spanning_tree(
    source: ClusterSource,
    client: Scheduler = None,
    *,
    maximum: bool = False,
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
    >>> gg.dask_spanning_tree("examples/*.csv").total_weight
    22
    """
    options = ReadOptions(**read_options)
    tasks = _Tasks(Method(maximum, device, algorithm), max_memory, threads, keeps_positions=True)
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
    >>> gg.dask_components("examples/*.csv").count
    2
    """
    check_request(components.JOB, device, algorithm)
    options = unweighted(read_options)
    tasks = _Tasks(Method(False, device, "auto"), max_memory, threads, keeps_positions=False)
    whole, slots = _cluster_forest(source, client, options, tasks)
    return as_components(whole, "cpu", algorithm, options, slots)
