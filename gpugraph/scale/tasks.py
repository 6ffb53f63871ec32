"""What the workers of a Dask cluster run, each within its share of the memory and the threads."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from gpugraph._convert.graphs import chunk_of
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.memory import parse_size
from gpugraph._runtime.threads import use_threads
from gpugraph._runtime.tiers import forced
from gpugraph.errors import InputError, collected_notices, joined
from gpugraph.io.stream import pieces_of, vertices_of
from gpugraph.scale import pivot
from gpugraph.scale.accumulator import Accumulator, rounding_refusal
from gpugraph.scale.budget import Budget, default_budget
from gpugraph.scale.footprint import TooManyVertices
from gpugraph.scale.partial import Method, PartialForest, Reduction, covering, offsets_of
from gpugraph.scale.streaming import stream_forest

R = TypeVar("R")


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
    for declared in vertices_of(part.graph):
        accumulator.declare(*declared)
    for piece in pieces_of(chunk_of(part.graph), accumulator.budget.piece_edges):
        accumulator.add(piece)


def merge_forests(parts: list[PartialForest], accumulator: Accumulator, reduction: Reduction) -> PartialForest:
    """Of consecutive stretches. Their edges stand in input order, so ties fall exactly as they do in one pass."""
    accumulator.expect(sum(part.graph.num_edges for part in parts))
    try:
        for part in parts:
            _feed(accumulator, part)
    except TooManyVertices:
        count, text_bytes = sum(part.graph.num_vertices for part in parts), accumulator.numbering.text_bytes
        needed = accumulator.footprint.bytes_needed(count, text_bytes and len(parts) * text_bytes)
        needed += len(parts) * accumulator.footprint.for_sides
        raise accumulator.budget.refusal("the input", f"up to {count:,}", needed) from None
    if accumulator.rounds_weights and any(part.graph.num_edges < sum(part.partition_edges) for part in parts):
        raise rounding_refusal("the input")
    merged = accumulator.finish(reduction)
    positions = np.concatenate([part.positions + at for part, at in zip(parts, offsets_of(parts), strict=True)])
    kept = positions[merged.positions] if accumulator.keeps_positions else positions[:0]
    return covering(parts, merged.graph, kept, [merged.stats])


def on_threads(threads: int, step: Callable[..., R], *arguments: Any) -> R:
    with use_threads(threads), forced("compiled"):
        return step(*arguments)


class Tasks:
    """A class, since Dask would take a tuple of settings apart."""

    def __init__(self, method: Method, max_memory: int | str | None, threads: int, keeps_positions: bool) -> None:
        self.method, self.max_memory, self.threads, self.keeps_positions = method, max_memory, threads, keeps_positions
        self.partitions = 1

    def reduce(
        self, number: int, item: Any, share: tuple[int, int], options: ReadOptions, reduction: Reduction
    ) -> PartialForest:
        budget = _share_of_memory(self.partitions) if self.max_memory is None else self.max_memory
        with use_threads(self.threads), collected_notices() as notices:
            try:
                part = stream_forest([item], self.method, budget, options, self.keeps_positions, share, reduction)
            except InputError as error:
                place = "" if isinstance(item, str) else f"partition {number}: "
                # The notices would be lost with the task, and may say what to do.
                raise type(error)(joined("\n", [place + str(error), *notices])) from None
        return part._replace(notices=tuple(notices))

    def _merging_budget(self, is_alone: bool) -> Budget:
        asked = 0 if self.max_memory is None else parse_size(self.max_memory)
        return Budget(max(_share_of_memory(1 if is_alone else self.partitions), asked))

    def merge(self, parts: list[PartialForest], threads: int, is_last: bool) -> PartialForest:
        with use_threads(threads), collected_notices() as notices:
            budget, is_bipartite = self._merging_budget(is_last), parts[0].graph.sides is not None
            accumulator = Accumulator("the input", self.method, budget, self.keeps_positions, is_bipartite)
            merged = merge_forests(parts, accumulator, "forest" if is_last else "sparse")
        return merged._replace(notices=(*merged.notices, *notices))

    def summarise(self, share: PartialForest) -> pivot.Summary:
        return pivot.summarise(share, self._merging_budget(is_alone=False).for_arrays)
