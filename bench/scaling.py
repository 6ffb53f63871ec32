"""How each job uses more threads: its time on 1, 2, 4 ... of this machine's cores, and what many threads cost."""

import hashlib
import math
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpugraph as gg
from bench.harness import SCALE, against, print_table, require, run_parts, workload, workload_file
from gpugraph._runtime.threads import run_tasks, thread_count
from gpugraph.compare.report import format_seconds
from gpugraph.generators.points import blobs
from gpugraph.jobs import graph_jobs

_FEW_THREADS, _MANY_THREADS = 2, 32
_PATIENCE_SECONDS = 2
_SLOW_JOBS = {"diameter", "betweenness", "communities"}  # on livejournal, they would outlast the GPU check's time
# The forest without weights has no target: it keeps a serial method until the parallel one must win.
_MOST_CPU_TIME = dict.fromkeys(["forest", "components", "paths", "verify"], 1.15)


class Job(NamedTuple):
    name: str
    run: Callable[[], Any]
    answer: Callable[[Any], Any] = lambda result: result.edge_ids  # which must not depend on the threads


# Its tasks share nothing and wait for nothing, so it shows the most that this machine's cores give at the moment.
CONTROL = Job(
    "control: hashing",
    lambda: run_tasks(hashlib.blake2b, [(bytes(int(2**22 * min(SCALE, 1))),)] * 64),
    lambda hashes: [each.digest() for each in hashes],
)


def input_files() -> tuple[Path, Path]:
    return workload_file("livejournal"), workload_file("livejournal", ".arrow")


def _solvers(graph: gg.Graph, has_slow_ones: bool = False) -> Iterator[Job]:
    """The forest comes first. The slow ones get no weights, which make betweenness some twenty times slower."""
    unweighted, forest = graph.with_edges(graph.u, graph.v, None), gg.minimum_spanning_tree(graph, "cpu")
    for job in graph_jobs():
        if has_slow_ones or job.name not in _SLOW_JOBS:
            run = partial(job.run, unweighted if job.name in _SLOW_JOBS else graph, "cpu")
            yield Job(job.name, run, attrgetter(job.answer[0]))
    yield Job("forest without weights", partial(gg.minimum_spanning_tree, unweighted, "cpu"))
    yield Job("verify", forest.verify, list)


def _every_job(folder: Path) -> Iterator[Job]:
    """The main job's three steps come first, in case the time runs out."""
    graph, (text, arrow), written = workload("livejournal"), input_files(), folder / "forest.tsv"
    of_forest, *other_solvers = _solvers(graph)
    yield CONTROL
    yield Job("reading text", partial(gg.read, text), lambda read: read.v)
    yield of_forest
    yield Job("writing the forest", partial(gg.write, of_forest.run(), written), lambda _: written.stat().st_size)
    yield from other_solvers
    yield Job("streamed forest", partial(gg.stream_spanning_tree, arrow, "4G", device="cpu"))
    for count, dimensions in (1_000_000, 2), (20_000, 128):
        points = gg.Points(blobs(int(count * SCALE) + 2, dimensions))
        yield Job(f"points in {dimensions} dimensions", partial(gg.minimum_spanning_tree, points, "cpu"))


def run_on(count: int, job: Job) -> Any:
    with gg.use_threads(count):
        return job.run()


def _best_seconds(count: int, job: Job, expected: Any) -> float:
    """Of three runs, or of fewer if they are slow. No result is kept, so that each run finds the same memory free."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < _PATIENCE_SECONDS:
        start = time.perf_counter()
        result = run_on(count, job)
        times.append(time.perf_counter() - start)
        require(np.array_equal(job.answer(result), expected), f"{job.name} on {count} threads")
        del result
    return min(times)


def _sweep(job: Job, counts: list[int]) -> list[str]:
    expected = job.answer(job.run())  # this also loads the code
    alone, *shared = (_best_seconds(count, job, expected) for count in counts)
    return [job.name, format_seconds(alone), *(f"{format_seconds(each)} ({alone / each:.1f}x)" for each in shared)]


def threads(deadline: float = math.inf) -> None:
    """No job is begun after the deadline, which is on `time.monotonic`. It is a failure if one is left out."""
    cores = thread_count()
    counts, left_out = sorted({cores, *(2**power for power in range(cores.bit_length()))}), []

    def rows(folder: Path) -> Iterator[list[str]]:
        for job in _every_job(folder):
            if time.monotonic() < deadline:
                yield _sweep(job, counts)
            else:
                left_out.append(job.name)

    with tempfile.TemporaryDirectory() as folder:
        headings = ["job", "1 thread", *(f"{count} threads" for count in counts[1:])]
        print_table("Time and speed-up on livejournal, by the number of threads", headings, rows(Path(folder)))
    if left_out:
        raise SystemExit(f"\nleft out for lack of time: {', '.join(left_out)}")


def _cpu_seconds(count: int, job: Job) -> float:
    start = time.process_time()
    run_on(count, job)
    return time.process_time() - start


def _cpu_time_row(graph_name: str, job: Job) -> list[str]:
    """The two counts take turns, and the first turn is a warm-up."""
    turns = [[_cpu_seconds(count, job) for count in (_FEW_THREADS, _MANY_THREADS)] for _ in range(8)]
    few, many = map(statistics.median, zip(*turns[1:], strict=True))
    ratio = against(many / few, most=_MOST_CPU_TIME.get(job.name))
    return [job.name, graph_name, format_seconds(few), format_seconds(many), *ratio]


def _cpu_time_rows() -> Iterator[list[str]]:
    yield _cpu_time_row("", CONTROL)
    for name in ("youtube", "livejournal"):
        yield from (_cpu_time_row(name, job) for job in _solvers(workload(name), has_slow_ones=name == "youtube"))


def cpu_time() -> None:
    """The extra work of sharing a job among many threads. Unlike a speed-up, two cores can measure it."""
    headings = ["job", "graph", f"{_FEW_THREADS} threads", f"{_MANY_THREADS} threads", "ratio", "target"]
    print_table("CPU time, summed over the threads", headings, _cpu_time_rows())


if __name__ == "__main__":
    run_parts(threads, cpu_time)
