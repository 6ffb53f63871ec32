"""What a contender is, and gpugraph's own devices as contenders."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gpugraph import paths
from gpugraph._core.arrays import Array
from gpugraph._runtime.devices import Device
from gpugraph._runtime.tiers import forced
from gpugraph._runtime.timer import Timer
from gpugraph.components import connected_components
from gpugraph.cpu.totals import exact_sum
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.mst import minimum_spanning_tree
from gpugraph.points.data import Points
from gpugraph.pruning import prune

JOBS = ("forest", "components", "pruning", "paths")  # of a graph. Points have the one job "points"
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


def own_steps(job: str, graph: Graph, source: int, device: Device, algorithm: Any = "auto") -> Steps:
    """Answers are edge positions, component labels, or distances and what was reached."""

    def upload() -> Graph:
        fresh = graph.to_device() if device == "gpu" else graph.with_edges(graph.u, graph.v, graph.w)
        if job == "paths" and device == "gpu":
            paths.csr_on_gpu(fresh, Timer())
        elif job == "paths":
            paths.searcher_on_cpu(fresh)
        return fresh

    def solve(ready: Graph) -> Native:
        if job == "forest":
            return minimum_spanning_tree(ready, device, algorithm)
        if job == "components":
            return connected_components(ready, device, algorithm)
        if job == "pruning":
            return prune(ready, device=device)
        found = paths.shortest_paths(ready, graph._name_of(source), device, algorithm)
        _ = found.predecessors  # the CPU finds them only when they are read, and a GPU always
        return found

    def download(result: Native) -> Native:
        fields = {"components": ["labels"], "paths": ["distances", "reached"]}.get(job, ["edge_ids"])
        return [to_host(getattr(result, name)) for name in fields]

    if device == "gpu":
        runtime.require_gpu()
    return Steps(upload, solve, download, on_gpu=device == "gpu", session=lambda: forced("compiled"))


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


def reference_for_points(points: Points) -> list[Array]:
    steps = steps_for_points(points, "cpu")
    tree = steps.solve(points)
    if points.num_pairs <= _MOST_CERTIFIED_PAIRS:
        tree.verify()
    return steps.download(tree)


def reference_answer(job: str, graph: Graph, source: int) -> list[Array]:
    """Proved by its certificate, so that even a lone contender is checked."""
    steps = own_steps("forest" if job == "pruning" else job, graph, source, "cpu")
    result = steps.solve(graph.with_edges(graph.u, graph.v, graph.w))
    result.verify()
    return steps.download(result)


def own_answer_agrees(job: str, graph: Graph, answer: list[Array], reference: list[Array]) -> bool:
    if job == "pruning":
        answer = [answer[0][minimum_spanning_tree(graph.subgraph(answer[0]), "cpu").edge_ids]]
    return all(map(np.array_equal, answer, reference))


def peer_answer_agrees(job: str, graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """Peers break ties and number components their own way, so totals, partitions and distances are compared."""
    if job == "forest":
        weights = graph.weights_or_ones()[reference[0]]
        slack = 1e-9 * float(np.abs(weights).sum()) if weights.dtype.kind == "f" else 0
        return math.isclose(math.fsum(answer), exact_sum(weights), rel_tol=0, abs_tol=slack)
    if job == "components":
        (labels,), theirs = reference, np.asarray(answer)
        if theirs.shape != labels.shape:
            return False
        representative = np.zeros(labels.max(initial=-1) + 1, theirs.dtype)
        representative[labels] = theirs
        return np.array_equal(representative[labels], theirs) and len(np.unique(representative)) == len(representative)
    expected = np.where(reference[1], reference[0], np.inf)
    return np.shape(answer) == expected.shape and np.allclose(answer, expected, rtol=1e-12, atol=0)
