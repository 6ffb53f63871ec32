"""What the measures share: running one, and results that have a score for each vertex."""

import numpy as np

from gpugraph import adjacency
from gpugraph._core.arrays import Array, Label, starts_a_run
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Tabular
from gpugraph._dispatch.job import Job, Solution, Solver, check_request
from gpugraph._dispatch.run import run_job
from gpugraph._runtime.devices import Device
from gpugraph._runtime.memory import available_memory, fits_in_memory, format_size
from gpugraph._runtime.timer import Timer
from gpugraph.components import connected_components
from gpugraph.errors import InputError, MemoryLimitError, advise, is_integral
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph


def bytes_needed(job: Job, graph: Graph) -> int:
    per_edge, per_vertex = job.memory
    per_edge += 0 if graph.w is None else job.memory_for_weights
    return per_edge * graph.num_edges + per_vertex * graph.num_vertices


def require_memory(name: str, size: int) -> None:
    if not fits_in_memory(size):
        free = format_size(available_memory())
        raise MemoryLimitError(f"the job {name!r} needs about {format_size(size)} beside the graph, and {free} is free")


def run_measure(
    job: Job, graph: Graph, device: Device, on_cpu: Solver, on_gpu: Solver | None = None
) -> tuple[Solution, Stats]:
    """A graph that will not fit in the host's memory is refused before the work starts."""

    def if_it_fits(host: Graph, timer: Timer) -> Solution:
        require_memory(job.name, bytes_needed(job, host))
        return on_cpu(host, timer)

    return run_job(job, graph, check_request(job, device, "auto"), if_it_fits, on_gpu or if_it_fits)


def prepare_simple_lists(graph: Graph, device: Device) -> object:
    return adjacency.simple_gpu_lists(graph, Timer()) if device == "gpu" else adjacency.simple_lists(graph)


def components_of(host: Graph) -> tuple[Array, Array]:
    """The labels and the sizes, which are kept with the graph."""

    def find() -> tuple[Array, Array]:
        found = connected_components(host, "cpu")
        return found.labels, found.sizes

    return host.derived("components", find)


def first_of_each(labels: Array) -> Array:
    """The first vertex of each component. They are numbered in the order in which they appear."""
    return np.flatnonzero(starts_a_run(np.maximum.accumulate(labels))).astype(np.int32)


def check_count(name: str, value: object, least: int = 0) -> None:
    if not is_integral(value) or int(value) < least:
        raise InputError(advise(name) + f" must be a whole number of {least} or more, not {value!r}")


def seeded_vertices(n: int, count: int | None, seed: int) -> Array:
    """That many, ascending; or all, if there are no more."""
    check_count("seed", seed)
    if count is None or count >= n:
        return np.arange(n, dtype=np.int32)
    return np.sort(np.random.default_rng(seed).choice(n, count, replace=False)).astype(np.int32)


def top_vertices(values: Array, k: int) -> Array:
    """Those of the greatest values, in order. Of equal ones, the smaller vertex comes first."""
    check_count("k", k)
    if not (k := min(k, len(values))):
        return np.empty(0, np.int64)
    least = np.partition(values, -k)[-k]
    vertices = np.r_[np.flatnonzero(values > least), np.flatnonzero(values == least)[:k]]
    return vertices[np.argsort(-values[vertices], kind="stable")[:k]]


class Ranked(Tabular):
    """A result by which the vertices can be ranked."""

    graph: Graph

    def _ranked_values(self) -> Array:
        raise NotImplementedError

    def top(self, k: int = 10) -> list[tuple[Label, float]]:
        """List the vertices that rank highest.

        Parameters
        ----------
        k
            How many.

        Returns
        -------
        list
            Pairs of a label and its value, from the greatest down. Where values tie, the smaller label comes first.

        Raises
        ------
        InputError
            If `k` is not a whole number of 0 or more.

        Examples
        --------
        >>> gg.betweenness((["a", "b"], ["b", "c"])).top(2)
        [('b', 1.0), ('a', 0.0)]
        """
        values = to_host(self._ranked_values())
        return [(self.graph._name_of(vertex), values.item(vertex)) for vertex in top_vertices(values, k).tolist()]
