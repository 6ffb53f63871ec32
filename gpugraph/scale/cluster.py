"""Forests and components on a Dask cluster.

Each partition is reduced to its forest where it lies, and neighbouring forests merge in pairs, so only the last forest
reaches the client. Every task can be rerun from its inputs, which is how the work of a lost worker is recovered.
"""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np

from gpugraph import components, mst
from gpugraph._convert.graphs import GraphLike, chunk_of, convert, is_frame
from gpugraph._dispatch.job import check_request
from gpugraph._edges.options import ReadArguments, ReadOptions
from gpugraph._edges.random_weights import apply_weight_options
from gpugraph._edges.table import TABLE_ROWS
from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import use_threads
from gpugraph.components import Components, ComponentsAlgorithm
from gpugraph.errors import FileError, GraphError, InputError, collected_notices, import_optional, notify
from gpugraph.graph import Graph
from gpugraph.io.opening import files_of, open_edges
from gpugraph.io.reading import Reading
from gpugraph.mst import ForestAlgorithm, SpanningForest
from gpugraph.scale.budget import default_budget
from gpugraph.scale.partial import Method, PartialForest, as_components, as_forest, merge_forests, reduce_to_forest
from gpugraph.scale.streaming import stream_forest, unweighted

if TYPE_CHECKING:
    import dask.dataframe
    import distributed

FilePath: TypeAlias = str | os.PathLike[str]
ClusterSource: TypeAlias = "dask.dataframe.DataFrame | FilePath | Iterable[FilePath]"
Scheduler: TypeAlias = "distributed.Client | str | None"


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


class _Tasks:
    """What the workers run. A class, since Dask would take a tuple of settings apart."""

    def __init__(self, method: Method, options: ReadOptions, max_memory: int | str | None, threads: int) -> None:
        self.method, self.options, self.max_memory, self.threads = method, options, max_memory, threads

    def _run(self, function: Callable[..., PartialForest], *arguments: object) -> PartialForest:
        with use_threads(self.threads), collected_notices() as notices:
            part = function(*arguments)
        return part._replace(notices=(*part.notices, *notices))

    def following(self, first: Any) -> "_Tasks":
        """The tasks for later partitions, which keep to the columns of the first. That one gives the notices."""
        options = self.options.for_parts()
        with collected_notices(), suppress(GraphError):
            if isinstance(first, str):
                with open_edges(first, Reading(options, memory_bytes=0)):
                    pass
            else:
                convert(first.head(TABLE_ROWS) if hasattr(first, "head") else first, options)
        return _Tasks(self.method, options, self.max_memory, self.threads)

    def forest_of_file(self, path: str, partitions: int) -> PartialForest:
        budget = _share_of_memory(partitions) if self.max_memory is None else self.max_memory
        return self._run(stream_forest, path, self.method, budget, self.options)

    def forest_of_frame(self, frame: GraphLike, number: int) -> PartialForest:
        def solve() -> PartialForest:
            try:
                graph: Graph = convert(frame, self.options)
            except InputError as error:
                raise InputError(f"partition {number}: {error}") from None
            if self.options.random_weights is not None:
                weights = apply_weight_options(chunk_of(graph), self.options).w
                graph = graph.with_edges(graph.u, graph.v, graph.to_same_device(weights))
            return reduce_to_forest(graph, np.empty(0, np.int64), graph.num_edges, self.method)

        return self._run(solve)

    def merge(self, first: PartialForest, second: PartialForest) -> PartialForest:
        return self._run(merge_forests, [first, second], self.method)


def _files_in(source: Any, options: ReadOptions) -> tuple[list[str], ReadOptions]:
    """Absolute paths, since workers have other working folders."""
    files: list[str] = []
    for item in [source] if isinstance(source, str | os.PathLike) else source:
        if not isinstance(item, str | os.PathLike) or item == "-":
            raise InputError(f"a cluster reads a data frame, or files that its workers can open, not {item!r:.60}")
        parts, options = files_of(os.fspath(item), options)
        files += [part if part.startswith("snap:") else os.path.abspath(part) for part in map(str, parts)]
    if not files:
        raise InputError("no files were given")
    return files, options


def _partition_tasks(source: Any, tasks: _Tasks) -> list[Any]:
    delayed = import_optional("dask", "dask").delayed
    if hasattr(source, "to_delayed") or is_frame(source):
        frames = source.to_delayed() if hasattr(source, "to_delayed") else [delayed(source, traverse=False)]
        later = delayed(tasks.following)(frames[0])
        return [delayed(_Tasks.forest_of_frame)(later if n else tasks, frame, n) for n, frame in enumerate(frames)]
    files, tasks.options = _files_in(source, tasks.options)
    later = delayed(tasks.following)(files[0])
    return [delayed(_Tasks.forest_of_file)(later if n else tasks, path, len(files)) for n, path in enumerate(files)]


def _cluster_forest(source: ClusterSource, client: Scheduler, tasks: _Tasks) -> PartialForest:
    check_request(mst.JOB, tasks.method.device, tasks.method.algorithm)
    delayed = import_optional("dask", "dask").delayed
    parts = _partition_tasks(source, tasks)
    partitions = len(parts)
    while len(parts) > 1:
        merged = [delayed(tasks.merge)(*pair) for pair in zip(parts[::2], parts[1::2], strict=False)]
        parts = merged + parts[2 * len(merged) :]

    start = time.perf_counter()
    report("solve on the cluster")
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(
                    import_optional("distributed", "dask").Client(client, set_as_default=False)
                )
            except OSError as error:
                raise FileError(f"cannot reach the Dask scheduler at {client}: {error}") from error
            except ValueError as error:
                raise InputError(f"{client!r} is not the address of a Dask scheduler: {error}") from None
        whole: PartialForest = parts[0].compute(scheduler=client)
    for notice in dict.fromkeys(whole.notices):
        notify(notice)
    whole.stats.update({"partitions": partitions, "worker_seconds": whole.stats["seconds"]})
    whole.stats["seconds"] = {"solve": time.perf_counter() - start}
    return whole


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
        A Dask DataFrame, or paths and patterns of files that every worker can open. Each file is one partition.
    client
        A client, or a scheduler's address. By default, the scheduler that Dask would use.
    maximum
        Find the maximum spanning forest.
    device, algorithm
        What each task uses, as for `minimum_spanning_tree`. A dask-cuda worker sees its own GPU.
    max_memory
        For each task that streams a file. By default, four fifths of the worker's limit, divided by its threads.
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
    tasks = _Tasks(Method(maximum, device, algorithm), ReadOptions(**read_options), max_memory, threads)
    return as_forest(_cluster_forest(source, client, tasks))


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
    tasks = _Tasks(Method(False, device, "auto"), unweighted(read_options), max_memory, threads)
    return as_components(_cluster_forest(source, client, tasks), "cpu", algorithm)
