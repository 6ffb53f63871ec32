"""A stable sort on many threads, made of one that runs on a single thread."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import sample_positions
from gpugraph._runtime.threads import run_tasks, spans, thread_count

MIN_THREADS = 4  # everything is sorted twice, so fewer gain nothing


def order_on_threads(order: Callable[[Array, bool], Array], values: Array, descending: bool) -> Array:
    """What `order(values, descending)` gives: the positions by value, with equal values in their own order.

    Each thread sorts a stretch and cuts it at sampled values. The pieces between two cuts then go to one thread.
    """
    parts = min(thread_count(), len(spans(len(values))))
    if parts < MIN_THREADS:
        return order(values, descending)
    sample = np.sort(values[sample_positions(len(values))])
    splitters = sample[len(sample) * np.arange(1, parts) // parts]

    def cut_stretch(start: int, stop: int) -> list[Array]:
        positions = order(values[start:stop], descending) + np.int64(start)
        ranked = values.take(positions)
        cuts = (
            len(ranked) - ranked[::-1].searchsorted(splitters)[::-1] if descending else ranked.searchsorted(splitters)
        )
        return np.split(positions, cuts)

    bounds = [len(values) * part // parts for part in range(parts + 1)]
    buckets = list(zip(*run_tasks(cut_stretch, list(pairwise(bounds))), strict=True))
    ordered = np.empty(len(values), np.int64)
    targets = np.split(ordered, np.cumsum([sum(map(len, pieces)) for pieces in buckets[:-1]]))

    def sort_bucket(pieces: tuple[Array, ...], target: Array) -> None:
        positions = np.concatenate(pieces)
        np.copyto(target, positions.take(order(values.take(positions), descending)))

    run_tasks(sort_bucket, list(zip(buckets, targets, strict=True)))
    return ordered
