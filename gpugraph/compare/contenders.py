"""What a contender is, and gpugraph's own devices as contenders."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from gpugraph._core.arrays import Array
from gpugraph._dispatch.job import Job, check_request
from gpugraph._runtime.devices import Device
from gpugraph._runtime.tiers import forced
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.mst import minimum_spanning_tree
from gpugraph.points.data import Points
from gpugraph.points.neighbors import nearest_neighbors

_NEIGHBORS = 15  # as UMAP and scanpy take
_MOST_CERTIFIED_PAIRS = 10**7  # beyond which the certificate of points takes far longer than the comparison


Native: TypeAlias = Any  # a contender's own graph or result, which only its own steps look into
Record: TypeAlias = dict[str, Any]  # a part of the comparison, as it goes into the JSON


class Unsuited(Exception):
    """A contender cannot take this graph or this job. The message says why."""


class Steps(NamedTuple):
    """One job on one contender, in the parts that are timed apart."""

    upload: Callable[[], Native]  # from host edge arrays to the contender's own graph, adjacency included
    solve: Callable[[Native], Native]
    download: Callable[[Native], Native]  # to an answer on the host
    on_gpu: bool = False
    repeat_upload: bool = True
    session: Callable[[], AbstractContextManager[None]] = nullcontext  # all its runs are made inside this
    setting: str | None = None  # where a contender has several


def own_steps(job: Job, graph: Graph, source: int, device: Device) -> Steps:
    def upload() -> Graph:
        fresh = graph.to_device() if device == "gpu" else graph.with_edges(graph.u, graph.v, graph.w)
        if job.prepare:
            job.prepare(fresh, device)
        return fresh

    check_request(job, device, "auto")
    if device == "gpu":
        runtime.require_gpu()
    solve = partial(job.run, device=device, source=source)
    return Steps(upload, solve, job.answer_of, on_gpu=device == "gpu", session=lambda: forced("compiled"))


def steps_for_points(points: Points, device: Device) -> Steps:
    """The host orders the points for either device, so the copies are part of the solve."""
    if device == "gpu":
        runtime.require_gpu()
    return Steps(
        lambda: points,
        lambda ready: minimum_spanning_tree(ready, device),
        lambda tree: [to_host(tree.edge_ids), to_host(tree.graph.w)],
        on_gpu=device == "gpu",
        session=lambda: forced("compiled"),
    )


def steps_for_neighbors(points: Points, device: Device) -> Steps:
    return steps_for_points(points, device)._replace(
        solve=lambda ready: nearest_neighbors(ready, _NEIGHBORS, device=device),
        download=lambda found: [found.indices, found.distances],
    )


def reference_for_points(points: Points) -> list[Array]:
    steps = steps_for_points(points, "cpu")
    tree = steps.solve(points)
    if points.num_pairs <= _MOST_CERTIFIED_PAIRS:
        tree.verify()
    return steps.download(tree)


def reference_answer(job: Job, graph: Graph, source: int) -> list[Array]:
    """The CPU's answer, proved by its certificate, so that even a lone contender is checked."""
    result = job.run(graph.with_edges(graph.u, graph.v, graph.w), "cpu", source=source)
    result.verify()
    return job.answer_of(result)
