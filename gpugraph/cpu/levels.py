"""Graphs with integer weights, and merging their vertices in groups, for the levels of Leiden."""

import math
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import PerThread, run_spans, run_tasks
from gpugraph.cpu import tally as tallies
from gpugraph.cpu.csr import Csr, build_csr
from gpugraph.cpu.primitives.intrinsics import load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, stage
from gpugraph.cpu.tally import Tally, tally_of_thread

_FETCHED_ARCS = 1024


class Level(NamedTuple):
    """Lists that may have gaps between them. Loops in them are passed over: only the volumes count those."""

    starts: Array
    ends: Array
    heads: Array
    weights: Array  # int64 above 0, or empty for 1 each
    volumes: Array  # the weight of all the original edges' ends in each vertex
    num_arcs: int
    most_arcs: int  # of one vertex


def fetched_of_thread(level: Level) -> PerThread:
    return PerThread(lambda: np.empty(level.most_arcs + _FETCHED_ARCS, np.uint32))


@inline
def fetch_groups(level: Level, order: Array, index: int, stop: int, groups: Array, fetched: Array) -> int:
    """Of the heads of some vertices' arcs, from that place in the order. Return the place after the last of those.

    In a loop of their own, the loads overlap. Beside a tally's stores, each would wait for the one before.
    """
    count = 0
    while index < stop and count < _FETCHED_ARCS:
        far, near = load(order, min(index + 12, stop - 1)), load(order, min(index + 6, stop - 1))
        prefetch(level.starts, far)
        prefetch(level.ends, far)
        prefetch(level.heads, load(level.starts, near))
        prefetch(level.heads, load(level.ends, near) - 1)
        vertex = load(order, index)
        prefetch(level.volumes, vertex)
        prefetch(groups, vertex)
        start, end = load(level.starts, vertex), load(level.ends, vertex)
        if len(level.weights):
            prefetch(level.weights, start)
            prefetch(level.weights, start + 8)
            prefetch(level.weights, end - 1)
        for arc in range(start, end):
            store(fetched, count + arc - start, load(groups, load(level.heads, arc)))
        index, count = index + 1, count + end - start
    return index


@stage
def _sum_weights(first: int, last: int, arcs: Csr, volumes: Array) -> None:
    for vertex in range(first, last):
        total = 0
        for arc in range(load(arcs.offsets, vertex), load(arcs.offsets, vertex + 1)):
            total += load(arcs.values, arc)
        store(volumes, vertex, total)


def first_level(arcs: Csr) -> Level:
    """Of lists that ignore direction, whose values are the weights."""
    volumes, weights = np.diff(arcs.offsets), arcs.values.astype(np.int64, copy=False)
    most = int(volumes.max(initial=0))
    if len(weights):
        arcs._replace(values=weights).run_on_vertices(_sum_weights, volumes)
    return Level(arcs.offsets[:-1], arcs.offsets[1:], arcs.heads, weights, volumes, len(arcs.heads), most)


@stage
def _count_arcs(first: int, last: int, members: Csr, level: Level, counts: Array) -> None:
    for group in range(first, last):
        total = 0
        for index in range(load(members.offsets, group), load(members.offsets, group + 1)):
            total += load(level.ends, load(members.heads, index)) - load(level.starts, load(members.heads, index))
        store(counts, group, min(total, len(counts)))


@stage
def _merge_lists(
    first: int,
    last: int,
    members: Csr,
    room: Array,
    level: Level,
    groups: Array,
    merged: Level,
    tally: Tally,
    fetched: Array,
) -> None:
    """`room` has the most arcs that can come before each group. A span of groups packs its lists from there on."""
    at, ready, stop, cursor = load(room, first), load(members.offsets, first), load(members.offsets, last), 0
    for group in range(first, last):
        bits, count = tallies.bits_for(load(room, group + 1) - load(room, group)), 0
        for index in range(load(members.offsets, group), load(members.offsets, group + 1)):
            if index == ready:
                ready, cursor = fetch_groups(level, members.heads, index, stop, groups, fetched), 0
            member = load(members.heads, index)
            for arc in range(load(level.starts, member), load(level.ends, member)):
                weight = load(level.weights, arc) if len(level.weights) else 1
                count, cursor = tallies.add(tally, bits, count, load(fetched, cursor), weight), cursor + 1
        store(merged.starts, group, at)
        for slot in range(count):
            other, weight = tallies.take(tally, slot)
            store(merged.heads, at, other)
            store(merged.weights, at, weight)
            at += other != group
        store(merged.ends, group, at)


def aggregate(level: Level, groups: Array, volumes: Array) -> Level:
    """Make one vertex of each group. They are numbered from 0, as uint32, and have those volumes."""
    count = len(volumes)
    members, room = (
        build_csr(groups, np.arange(len(groups), dtype=np.uint32), None, count, True),
        np.zeros(count + 1, np.int64),
    )
    members.run_on_vertices(_count_arcs, level, room[1:])
    most = int(room.max())
    np.cumsum(room, out=room)
    starts, ends = np.empty((2, count), np.int64)
    merged = Level(starts, ends, np.empty(room[-1], np.uint32), np.empty(room[-1], np.int64), volumes, 0, 0)
    parts, cost = Csr(room, merged.heads, merged.weights).vertex_spans(), 1 + 4 * level.num_arcs / max(count, 1)
    run_tasks(
        _merge_lists,
        parts,
        members,
        room,
        level,
        groups,
        merged,
        tally_of_thread(most),
        fetched_of_thread(level),
        cost=cost,
    )
    degrees = ends - starts
    return merged._replace(num_arcs=int(degrees.sum()), most_arcs=int(degrees.max(initial=0)))


@stage
def _sum_crossing(first: int, last: int, level: Level) -> int:
    total = 0
    for vertex in range(first, last):
        for arc in range(load(level.starts, vertex), load(level.ends, vertex)):
            if load(level.heads, arc) != vertex:
                total += load(level.weights, arc) if len(level.weights) else 1
    return total


def modularity_of(level: Level, resolution: float) -> float:
    """If each of its vertices is a community."""
    total = int(level.volumes.sum())
    if not total:
        return 0.0
    inside = total - sum(run_spans(_sum_crossing, len(level.volumes), level))
    return inside / total - resolution * math.fsum(np.square(level.volumes[level.volumes > 0] / total).tolist())
