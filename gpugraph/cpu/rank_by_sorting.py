"""Numbering ids that are spread evenly and seldom repeat, as the hashes of records are.

A hash table of them would miss the cache at every insertion, on one thread, and its labels would still have to be
sorted. Here the ids are dealt into parts by their leading bits, and each part is sorted in cache. A directory on the
leading bits then leads from an id to within a few places of its rank. Every step runs on all threads.

Ids are handled as offsets from the least, which are unsigned but travel as int64.
"""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import run_spans, run_tasks, spans
from gpugraph.cpu.integer_numbering import check_vertex_count
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, shift_right, store
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.keys import mix

MIN_IDS = 2**20  # a table of fewer stays in cache
_PART_BITS = 8
_SAMPLE_ONE_IN = 256
_MAX_REPEATS = 6  # of the average id, beyond which sorting every copy costs more than a table does
_MAX_CROWDING = 8  # ids that share a cell of the directory with the average id


@jit
def _sample_by_value(start: int, stop: int, column: Array, low: int, sample: Array) -> int:
    """Every copy of an id is taken or none, so the sample repeats as much as the whole does."""
    count = 0
    for index in range(start, stop):
        if mix(load(column, index)) & (_SAMPLE_ONE_IN - 1) == 0 and count < len(sample):
            store(sample, count, load(column, index) - low)
            count += 1
    return count


@jit
def _deal(start: int, stop: int, column: Array, low: int, shift: int, places: Array, dealt: Array) -> None:
    """Put each offset at its part's place, and advance that. If `dealt` is empty, this only counts."""
    for index in range(start, stop):
        offset = load(column, index) - low
        part = shift_right(offset, shift)
        if len(dealt):
            store(dealt, load(places, part), offset)
        store(places, part, load(places, part) + 1)


@jit
def _drop_repeats(offsets: Array) -> int:
    count = min(len(offsets), 1)
    for index in range(1, len(offsets)):
        store(offsets, count, load(offsets, index))
        count += load(offsets, count) != load(offsets, count - 1)
    return count


@jit
def _index_part(offsets: Array, first_rank: int, low: int, shift: int, cells: Array, labels: Array) -> None:
    """Write the part's labels, and its stretch of the directory: the first rank in each cell."""
    cells[:] = 0
    for index in range(len(offsets)):
        store(labels, first_rank + index, load(offsets, index) + low)
        cell = shift_right(load(offsets, index), shift) & (len(cells) - 1)
        store(cells, cell, load(cells, cell) + 1)
    rank = first_rank
    for cell in range(len(cells)):
        size = load(cells, cell)
        store(cells, cell, rank)
        rank += size


@jit
def _find_ranks(
    start: int, stop: int, column: Array, low: int, shift: int, directory: Array, labels: Array, ranks: Array
) -> None:
    for index in range(start, stop):
        prefetch(directory, shift_right(load(column, min(index + 2 * AHEAD, stop - 1)) - low, shift))
        prefetch(labels, load(directory, shift_right(load(column, min(index + AHEAD, stop - 1)) - low, shift)))
        offset = load(column, index) - low
        rank = load(directory, shift_right(offset, shift))
        count = load(directory, shift_right(offset, shift) + 1) - rank
        while count > 1:
            half = count >> 1
            rank += half * (np.uint64(load(labels, rank + half) - low) <= np.uint64(offset))
            count -= half
        store(ranks, index, rank)


def _signed(columns: list[Array], low: int) -> tuple[list[Array], int]:
    """The same bits, as the compiled loops take them."""
    views = [read_only(np.ascontiguousarray(each), np.int64 if each.dtype == np.uint64 else None) for each in columns]
    return views, low if low < 2**63 else low - 2**64


def suits_sorting(columns: list[Array], low: int, high: int) -> bool:
    total, width = sum(map(len, columns)), (high - low).bit_length()
    if total < MIN_IDS:
        return False
    columns, low = _signed(columns, low)

    def sample_span(start: int, stop: int, column: Array) -> Array:
        sample = np.empty(_MAX_REPEATS * (stop - start) // _SAMPLE_ONE_IN + 1, np.int64)
        return sample[: _sample_by_value(start, stop, column, low, sample)]

    tasks = [(*span, column) for column in columns for span in spans(len(column))]
    sample = np.sort(np.concatenate(run_tasks(sample_span, tasks)).view(np.uint64))
    distinct = sample[: _drop_repeats(sample.view(np.int64))]
    if len(distinct) * _SAMPLE_ONE_IN * _MAX_REPEATS < total:
        return False
    sizes = np.bincount((distinct >> max(width - len(distinct).bit_length(), 0)).astype(np.int64))
    return bool(sizes @ sizes <= _MAX_CROWDING * len(distinct))


def _sorted_parts(columns: list[Array], low: int, shift: int) -> list[Array]:
    """The distinct offsets of each part."""
    stretches = [(*span, column, low, shift) for column in columns for span in spans(len(column))]
    places = np.zeros((len(stretches), 2**_PART_BITS), np.int64)
    tasks = [(*stretch, own) for stretch, own in zip(stretches, places, strict=True)]
    run_tasks(_deal, tasks, np.empty(0, np.int64))
    ends = places.T.cumsum().reshape(places.T.shape).T
    places[:] = ends - places
    run_tasks(_deal, tasks, dealt := np.empty(ends[-1, -1], np.int64))

    def sort_part(part: Array) -> Array:
        part.view(np.uint64).sort()
        return part[: _drop_repeats(part)]

    return run_tasks(sort_part, [(part,) for part in np.split(dealt, ends[-1, :-1])])


def rank_by_sorting(columns: list[Array], low: int, high: int) -> tuple[list[Array], Array]:
    """Each column as int32 ranks, and the sorted labels. `low` and `high` are the least id and the greatest."""
    label_type = np.uint64 if columns[0].dtype == np.uint64 else np.int64
    width = max((high - low).bit_length(), _PART_BITS)
    columns, low = _signed(columns, low)
    parts = _sorted_parts(columns, low, width - _PART_BITS)
    *first_ranks, count = np.cumsum([0, *map(len, parts)]).tolist()
    check_vertex_count(count)

    cell_bits = min(max(count.bit_length() - 2, _PART_BITS), width)
    directory, labels, shift = np.empty(2**cell_bits + 1, np.int32), np.empty(count, np.int64), width - cell_bits
    directory[-1], stretches = count, directory[:-1].reshape(len(parts), -1)
    tasks = [(part, rank, low, shift, cells) for part, rank, cells in zip(parts, first_ranks, stretches, strict=True)]
    run_tasks(_index_part, tasks, labels)
    del parts, tasks

    numbered = [np.empty(len(column), np.int32) for column in columns]
    for column, ranks in zip(columns, numbered, strict=True):
        run_spans(_find_ranks, len(column), column, low, shift, directory, labels, ranks)
    return numbered, labels.view(label_type)
