"""Forests and components on a Dask cluster.

Each partition is reduced to its forest where it lies, and neighbouring forests merge in pairs, so only the last forest
reaches the client. Every task can be rerun from its inputs, which is how the work of a lost worker is recovered.
"""

import glob
import os
import time
from contextlib import ExitStack
from typing import Any

import numpy as np

from gpugraph import components, mst
from gpugraph._dispatch.request import check_request
from gpugraph.components import Components
from gpugraph.errors import FileError, InputError, MissingFileError, collected_notices, import_optional, notify
from gpugraph.graph import Graph
from gpugraph.interop.convert import convert
from gpugraph.io.options import ReadOptions
from gpugraph.io.random_weights import apply_weight_options
from gpugraph.mst import SpanningForest
from gpugraph.progress import report
from gpugraph.scale.budget import default_budget
from gpugraph.scale.partial import Method, PartialForest, as_components, as_forest, merge_forests, reduce_to_forest
from gpugraph.scale.streaming import chunk_of, stream_forest, unweighted
from gpugraph.threads import use_threads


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

    def _run(self, function: Any, *arguments: Any) -> PartialForest:
        with use_threads(self.threads), collected_notices() as notices:
            part: PartialForest = function(*arguments)
        part.stats["notices"] += notices
        return part

    def forest_of_file(self, path: str, partitions: int) -> PartialForest:
        budget = _share_of_memory(partitions) if self.max_memory is None else self.max_memory
        return self._run(stream_forest, path, self.method, budget, self.options)

    def forest_of_frame(self, frame: Any, number: int) -> PartialForest:
        def solve() -> PartialForest:
            try:
                graph: Graph = convert(frame, self.options)
            except InputError as error:
                raise InputError(f"partition {number}: {error}") from None
            if self.options.random_weights is not None:
                weights = apply_weight_options(chunk_of(graph), self.options).w
                graph = graph.with_edges(graph.u, graph.v, graph.beside(weights))
            return reduce_to_forest(graph, np.empty(0, np.int64), graph.num_edges, self.method)

        return self._run(solve)

    def merge(self, first: PartialForest, second: PartialForest) -> PartialForest:
        return self._run(merge_forests, [first, second], self.method)


def _files_in(source: Any) -> list[str]:
    """Absolute paths, since workers have other working folders. A pattern's matches come in name order."""
    files: list[str] = []
    for item in [source] if isinstance(source, str | os.PathLike) else source:
        if not isinstance(item, str | os.PathLike) or item == "-":
            raise InputError(f"a cluster reads a Dask DataFrame, or files that its workers can open, not {item!r}")
        name = os.fspath(item)
        is_pattern = any(mark in name for mark in "*?[") and not os.path.exists(name)
        if not (matches := sorted(glob.glob(name)) if is_pattern else [name]):
            raise MissingFileError(f"no file matches {name}")
        files += [match if match.startswith("snap:") else os.path.abspath(match) for match in matches]
    if not files:
        raise InputError("no files were given")
    return files


def _cluster_forest(source: Any, client: Any, tasks: _Tasks) -> PartialForest:
    check_request(mst.JOB, tasks.method.device, tasks.method.algorithm)
    delayed = import_optional("dask", "dask").delayed
    if hasattr(source, "to_delayed"):
        parts = [delayed(tasks.forest_of_frame)(frame, number) for number, frame in enumerate(source.to_delayed())]
    else:
        files = _files_in(source)
        parts = [delayed(tasks.forest_of_file)(path, len(files)) for path in files]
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
    for notice in dict.fromkeys(whole.stats["notices"]):
        notify(notice)
    whole.stats.update(partitions=partitions, worker_seconds=whole.stats["seconds"])
    whole.stats["seconds"] = {"solve": time.perf_counter() - start}
    return whole


def dask_spanning_tree(
    source: Any,
    client: Any = None,
    *,
    maximum: bool = False,
    device: str = "auto",
    algorithm: str = "auto",
    max_memory: int | str | None = None,
    threads: int = 1,
    **read_options: Any,
) -> SpanningForest:
    """Find the spanning forest on a Dask cluster. `edge_ids` count through the partitions in order.

    Parameters
    ----------
    source : Dask DataFrame, path, pattern, or a list of paths and patterns
        Each file is one partition, streamed by its worker within `max_memory`. By default that is four fifths of the
        worker's memory limit, divided by its threads.
    client : distributed.Client or scheduler address, optional
        By default, the scheduler that Dask would use.
    device : str
        What each task uses. A dask-cuda worker sees its own GPU.
    threads : int
        CPU threads for each task.
    **read_options
        As for `read`.
    """
    tasks = _Tasks(Method(maximum, device, algorithm), ReadOptions(**read_options), max_memory, threads)
    return as_forest(_cluster_forest(source, client, tasks))


def dask_components(
    source: Any,
    client: Any = None,
    *,
    device: str = "auto",
    algorithm: str = "auto",
    max_memory: int | str | None = None,
    threads: int = 1,
    **read_options: Any,
) -> Components:
    """Find the components on a Dask cluster. The client labels them, from the forest that the workers return."""
    check_request(components.JOB, device, algorithm)
    tasks = _Tasks(Method(False, device, "auto"), unweighted(read_options), max_memory, threads)
    return as_components(_cluster_forest(source, client, tasks), "cpu", algorithm)
