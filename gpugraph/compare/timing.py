"""Running each contender on each job, checking its answer, and only then timing it."""

import ctypes
import re
import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._dispatch.job import Job
from gpugraph._runtime.devices import Device
from gpugraph._runtime.progress import silently
from gpugraph.compare.contenders import (
    Native,
    Record,
    Steps,
    Unsuited,
    own_steps,
    reference_answer,
    reference_for_points,
    steps_for_points,
)
from gpugraph.compare.peers import peer_answer_agrees, peer_settings, quality_of
from gpugraph.errors import DeviceError, InputError, VerificationError
from gpugraph.gpu import runtime
from gpugraph.graph import Graph
from gpugraph.jobs import job_named
from gpugraph.points.data import Points

# It raises if the answer is wrong, and returns any figures of its quality.
Check: TypeAlias = Callable[[Native], dict[str, float]]

PHASES = ("upload", "solve", "download")
_WRONG_ANSWER = "its answer is WRONG"
_STATUS = Path("/proc/self/status")


def _timed(work: Callable[[], Native], on_gpu: bool) -> tuple[Native, float]:
    if on_gpu:
        return runtime.time_on_device(work)
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def run_steps(steps: Steps, ready: Native = None) -> tuple[Native, Native, dict[str, float]]:
    """Return the contender's graph if that may be used again, its answer, and the seconds of each phase."""
    seconds = {}
    if ready is None:
        ready, seconds["upload"] = _timed(steps.upload, steps.on_gpu)
    result, seconds["solve"] = _timed(lambda: steps.solve(ready), steps.on_gpu)
    answer, seconds["download"] = _timed(lambda: steps.download(result), steps.on_gpu)
    return None if steps.repeat_upload else ready, answer, seconds


def resident_bytes(field: str = "VmHWM") -> int:
    """From Linux: `VmRSS` now, or its high-water mark."""
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", _STATUS.read_text())[0])


def _host_peak_of(work: Callable[[], object]) -> int | None:
    """How far resident memory rose. None where the system cannot reset the mark."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or memory freed earlier would be reused unseen
    try:
        _STATUS.with_name("clear_refs").write_text("5")
        before = resident_bytes("VmRSS")
    except OSError:
        work()
        return None
    work()
    return max(resident_bytes() - before, 0)


def _measure(steps: Steps, repeats: int, is_own: bool, check: Check) -> Record:
    ready, answer, first = run_steps(steps)
    quality = check(answer)
    if steps.on_gpu and not runtime.is_hardware():
        return {"skipped": "the answer agrees, but the device is not real hardware, so it is not timed"}

    def solve_once() -> None:
        steps.solve(steps.upload() if ready is None else ready)

    peak: int | None
    if not steps.on_gpu:
        peak = _host_peak_of(solve_once)
    elif is_own:
        peak = runtime.peak_bytes_of(solve_once)
    else:
        peak = None  # cuGraph has an allocator of its own, which CuPy's pool does not see
    runs = [run_steps(steps, ready)[2] for _ in range(repeats)]
    samples = {name: [run.get(name, first[name]) for run in runs] for name in PHASES}
    seconds = {name: statistics.median(values) for name, values in samples.items()}
    return {
        "seconds": {"compile": max(sum(first.values()) - sum(seconds.values()), 0.0)} | seconds,
        "spread": {name: [min(values), max(values)] for name, values in samples.items()},
        "peak_bytes": peak,
        **quality,
    }


def _row_of(work: Callable[[], Record], is_own: bool) -> Record:
    """A contender that cannot run, or a peer that raises anything at all, gets a row that says so."""
    try:
        return work()
    except VerificationError:
        raise
    except (Unsuited, DeviceError, InputError, MemoryError) as error:
        return {"skipped": str(error) or "out of memory"}
    except Exception as error:
        if is_own:
            raise
        return {"skipped": f"it raised {type(error).__name__}: {runtime.first_line(error)}"}


def _measure_best(settings: list[Steps], repeats: int, is_own: bool, check: Check) -> Record:
    """The setting with the fastest solve. If none could be timed, why the last could not."""
    rows = []
    for steps in settings:
        # An error is dropped inside the session, since its frames may hold memory of the session's pool.
        with steps.session():
            row = _row_of(partial(_measure, steps, repeats, is_own, check), is_own)
        rows.append(row | {"setting": steps.setting} if steps.setting else row)
    return min((row for row in rows if "seconds" in row), key=lambda row: row["seconds"]["solve"], default=rows[-1])


def peer_row(
    name: str, job: Job, graph: Graph, source: int, reference: Callable[[], list[Array]], repeats: int
) -> Record:
    """Time another library. If its answer is wrong, its row says so instead."""

    def check(answer: Native) -> dict[str, float]:
        if not peer_answer_agrees(job, graph, answer, reference()):
            raise Unsuited(_WRONG_ANSWER)
        return quality_of(job, graph, answer)

    return _row_of(lambda: _measure_best(peer_settings(name, job, graph, source), repeats, False, check), False)


def _compare_job(job: Job, graph: Graph, source: int, contenders: Sequence[str], repeats: int) -> list[Record]:
    # Made after the first contender has run, so that its compile time is its own.
    reference = cache(partial(reference_answer, job, graph, source))

    def check(name: str, answer: Native) -> dict[str, float]:
        if not all(map(np.array_equal, answer, reference())):
            raise VerificationError(f"{name} gave another answer than the rest for {job.name}, so no times are shown")
        return quality_of(job, graph, answer)

    def measure(name: str, is_own: bool) -> Record:
        if job.is_search and not graph.num_vertices:
            raise Unsuited("the graph has no vertex to start from")
        if not is_own:
            return peer_row(name, job, graph, source, reference, repeats)
        return _measure_best([own_steps(job, graph, source, cast(Device, name))], repeats, is_own, partial(check, name))

    rows: list[Record] = []
    for name in contenders:
        rows.append({"job": job.name, "contender": name} | (row := _quiet_row(job.name, name, partial(measure, name))))
        if name == "cpu" and "skipped" in row:  # as for a negative weight, which a peer may loop on
            return [{"job": job.name, "contender": each} | row for each in contenders]
    return _with_speedups(rows, graph.num_edges)


def compare_points(points: Points, contenders: Sequence[str], repeats: int) -> list[Record]:
    """A row for each contender. Its edges are the pairs of points."""
    reference = cache(partial(reference_for_points, points))

    def measure(name: str, is_own: bool) -> Record:
        def check(answer: Native) -> dict[str, float]:
            if not all(map(np.array_equal, answer, reference())):
                raise VerificationError(f"{name} gave another tree of the points, so no times are shown")
            return {}

        if not is_own:
            raise Unsuited("it takes graphs, not points")
        return _measure_best([steps_for_points(points, cast(Device, name))], repeats, is_own, check)

    rows = [
        {"job": "points", "contender": each} | _quiet_row("points", each, partial(measure, each)) for each in contenders
    ]
    return _with_speedups(rows, points.num_pairs)


def _quiet_row(job: str, name: str, measure: Callable[[bool], Record]) -> Record:
    is_own = name in ("cpu", "gpu")
    with silently(f"time {job} on {name}"):
        return _row_of(partial(measure, is_own), is_own)


def _with_speedups(rows: list[Record], num_edges: int) -> list[Record]:
    timed = [row for row in rows if "seconds" in row]
    baseline = next((row["seconds"] for row in timed if row["contender"] == "cpu"), None)
    for row in timed:
        solve = max(row["seconds"]["solve"], 1e-9)
        row["edges_per_second"] = num_edges / solve
        row["speedup"] = baseline["solve"] / solve if baseline else None
        whole = sum(row["seconds"][name] for name in PHASES)
        row["speedup_with_transfers"] = sum(baseline[name] for name in PHASES) / whole if baseline else None
    return rows


def compare_graph(
    graph: Graph, jobs: Sequence[str], contenders: Sequence[str], repeats: int, source: int | None
) -> list[Record]:
    """A row for each job and contender. Paths start from the vertex `source`, or else from the first edge."""
    if source is None:
        source = int(graph.u[0]) if graph.num_edges else 0
    return [row for job in jobs for row in _compare_job(job_named(job), graph, source, contenders, repeats)]
