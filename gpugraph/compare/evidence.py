"""The sections of `gpugraph doctor --report`, as Markdown: what someone without this GPU needs in order to judge it."""

import shutil
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np

from gpugraph._dispatch.job import Job
from gpugraph._runtime.progress import report
from gpugraph.compare.calibration import LEAST_CARD_SHARE, card_share, embeddings
from gpugraph.compare.contenders import Record, Steps, own_steps, reference_answer, steps_for_points
from gpugraph.compare.report import format_seconds
from gpugraph.compare.timing import compare_graph, compare_points
from gpugraph.errors import GraphError
from gpugraph.generators.shapes import SHAPES
from gpugraph.generators.workloads import generate
from gpugraph.gpu import runtime
from gpugraph.gpu.launcher import timed_launches
from gpugraph.graph import Graph
from gpugraph.io.output import cleaned_up, is_stream, replacing
from gpugraph.jobs import gpu_graph_jobs, job_named
from gpugraph.points.data import Points

REPEATS = 20
OUT_OF_TIME = "left out for lack of time"
_SHAPE_VERTICES = 8_000_000  # for a large card, whose threads then get about 30 each
_SEARCHED_PATH_VERTICES = 100_000  # a search takes a launch for every few, however large the card is
_PACKAGES = ("cuda", "cupy", "cugraph", "rmm", "nvidia", "numba", "llvmlite", "numpy", "pyarrow")
_TIME_HEADINGS = ("graph", "edges", "job", "CPU", "GPU", "in our kernels", "the rest", "GPU's copies", "cuGraph")
_TIMES_EXPLAINED = (
    "Solves alone, with the graph ready on the device; the median of two runs after a warm-up. The GPU's time is split "
    "by one more run, with an event around each of our kernels. The rest is the host's work and waits, and CuPy's own "
    "kernels. Every answer was checked first."
)


def _cell(text: object) -> str:
    """Messages and names may hold anything."""
    line = " ".join(str(text).split())
    return "".join(f"\\{mark}" if mark in "\\|<[*`" else mark for mark in line)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *([_cell(each) for each in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


class Report:
    """Sections of Markdown. A file is brought up to date with each, so that even a kill loses only the last."""

    def __init__(self, path: str | None) -> None:
        self._path, self._sections, self.is_finished = path, dict[str, str](), False

    def put(self, sections: dict[str, str]) -> None:
        """Add these, or replace those that have their titles."""
        self._sections |= sections
        if self._path and not is_stream(self._path):
            self.write()

    def write(self) -> None:
        if self._path and self._sections:
            text = "".join(f"\n## {title}\n\n{body}\n" for title, body in self._sections.items())
            ending = "" if self.is_finished else "\n**The run did not get beyond this point.**\n"
            with replacing(self._path) as file:
                file.write(f"# gpugraph on this machine\n{text}{ending}".encode())


@contextmanager
def reporting(path: str | None) -> Iterator[Report]:
    """A report that keeps what was found, however the block ends. With no path, it goes nowhere."""
    findings = Report(path)
    # A pipe can be written only once, so it has to wait for the end, or for a signal.
    with cleaned_up(findings.write) if path and is_stream(path) else nullcontext():
        yield findings
        findings.is_finished = True
        findings.put({})


def software() -> str:
    found = {f"{each.name} {each.version}" for each in metadata.distributions()}
    text = _cell(", ".join(sorted(each for each in found if any(name in each.lower() for name in _PACKAGES))))
    if shutil.which("nvidia-smi"):
        fields = "name,driver_version,memory.total,memory.used,clocks.max.sm,pcie.link.gen.max,pcie.link.width.max"
        done = subprocess.run(["nvidia-smi", f"--query-gpu={fields}", "--format=csv"], capture_output=True, text=True)
        text += "\n\n" + "\n".join(f"    {line}" for line in (done.stdout or done.stderr).splitlines())
    return text


def _wrong_runs(job: Job, graph: Graph) -> int:
    steps, expected = own_steps(job, graph, 0, "gpu"), reference_answer(job, graph, 0)
    answers = (steps.download(steps.solve(steps.upload())) for _ in range(REPEATS))
    return sum(not all(map(np.array_equal, answer, expected)) for answer in answers)


def _outcome_of_repeats(job: Job, graph: Graph) -> str:
    report(f"check {job.name} {REPEATS} times")
    try:
        wrong = _wrong_runs(job, graph)
    except GraphError as error:
        return f"FAILED: {error}"
    return f"WRONG in {wrong} of {REPEATS} runs" if wrong else "the same"


def _repeat_checks(findings: Report, scale: float, deadline: float) -> bool:
    """Return whether all were right. A race may show only now and then, and only on a graph that fills the device."""
    graph, outcomes = generate("youtube", scale), {}
    about = f"Each job ran {REPEATS} times on the GPU, on a graph of {graph.num_edges:,} edges."
    for job in gpu_graph_jobs():
        outcomes[job.name] = OUT_OF_TIME if time.perf_counter() > deadline else _outcome_of_repeats(job, graph)
        findings.put({"Repeated checks": f"{about}\n\n{table(('job', 'compared with the CPU'), outcomes.items())}"})
    return set(outcomes.values()) <= {"the same", OUT_OF_TIME}


def _kernel_seconds(steps: Steps) -> tuple[float, dict[str, list[float]]]:
    """Of one whole solve, and of each launch by kernel."""
    ready, by_kernel = steps.upload(), defaultdict(list)
    with timed_launches() as launches:
        _, whole = runtime.time_on_device(partial(steps.solve, ready))
    for launch in launches:
        by_kernel[launch.kernel].append(runtime.array_module().cuda.get_elapsed_time(launch.start, launch.end) / 1000)
    return whole, by_kernel


def _trials(scale: float, has_gpu: bool) -> Iterator[tuple[str, Callable[[], Graph | Points], Sequence[str]]]:
    """The most telling first. Each but the last gives every thread of the GPU work to do."""
    size = scale * (card_share() if has_gpu else LEAST_CARD_SHARE)
    every, searches = (
        [job.name for job in gpu_graph_jobs()],
        [job.name for job in gpu_graph_jobs() if job.goes_by_steps],
    )
    yield "livejournal", partial(generate, "livejournal", size), every
    yield "blobs", partial(embeddings, scale, fills_gpu=has_gpu), ["points"]
    for name, shape in SHAPES.items():
        jobs = [job for job in every if job not in searches or "path" not in name]
        yield name, partial(shape, max(int(_SHAPE_VERTICES * size), 100)), jobs
    yield "youtube", partial(generate, "youtube", 4 * size), every
    yield "grid", partial(generate, "grid", 2 * size), every
    yield "rising path", partial(SHAPES["rising path"], max(int(_SEARCHED_PATH_VERTICES * scale), 100)), searches


class _Timings:
    def __init__(self, contenders: Sequence[str]) -> None:
        self._contenders, self.is_right = contenders, True
        self._rows: list[list[Any]] = []
        self._kernel_rows: list[list[Any]] = []
        self._remarks: dict[str, None] = {}

    def _solve_cell(self, row: Record | None) -> str:
        if row is not None and "skipped" in row:
            self._remarks[f"{row['contender']} was not timed: {row['skipped']}"] = None
        return format_seconds(row["seconds"]["solve"]) if row and "seconds" in row else "-"

    def _add(self, name: str, graph: Graph | Points, job: str) -> None:
        if isinstance(graph, Points):
            found = compare_points(graph, self._contenders[:2], 2)
            edges, on_gpu = graph.num_pairs, partial(steps_for_points, graph, "gpu")
        else:
            found = compare_graph(graph, [job], self._contenders, 2, None)
            edges, on_gpu = graph.num_edges, partial(own_steps, job_named(job), graph, int(graph.u[0]), "gpu")
        rows = {row["contender"]: row for row in found}
        cpu, gpu, cugraph = (self._solve_cell(rows.get(each)) for each in ("cpu", "gpu", "cugraph"))
        split = ["-"] * 3
        if seconds := rows.get("gpu", {}).get("seconds"):
            whole, by_kernel = _kernel_seconds(on_gpu())
            in_kernels = sum(map(sum, by_kernel.values()))
            parts = in_kernels, max(whole - in_kernels, 0), seconds["upload"] + seconds["download"]
            split = list(map(format_seconds, parts))
            for kernel, times in by_kernel.items():
                self._kernel_rows.append([name, job, kernel, len(times), format_seconds(sum(times))])
        self._rows.append([name, f"{edges:,}", job, cpu, gpu, *split, cugraph])

    def measure(self, findings: Report, scale: float, deadline: float) -> None:
        for name, make, jobs in _trials(scale, "gpu" in self._contenders):
            graph = None
            for job in jobs:
                try:
                    if time.perf_counter() > deadline:
                        self._remarks[f"{job} on {name} was {OUT_OF_TIME}"] = None
                    else:
                        self._add(name, graph := graph or make(), job)
                except GraphError as error:
                    self._remarks[f"{job} on {name} FAILED: {error}"], self.is_right = None, False
                findings.put(self._sections())

    def _sections(self) -> dict[str, str]:
        remarks = "\n".join(f"- {_cell(remark)}" for remark in self._remarks)
        found = {"Times": f"{_TIMES_EXPLAINED}\n\n{table(_TIME_HEADINGS, self._rows)}\n\n{remarks}".strip()}
        if self._kernel_rows:
            found["Kernels"] = table(("graph", "job", "kernel", "launches", "time"), self._kernel_rows)
        return found


def check_and_time(findings: Report, has_gpu: bool, scale: float, deadline: float) -> bool:
    """Return whether every answer was right. Nothing is begun after the deadline, which is on `time.perf_counter`."""
    were_repeats_right = not has_gpu or _repeat_checks(findings, scale, deadline)
    timings = _Timings(["cpu", "gpu", "cugraph"] if has_gpu else ["cpu"])
    timings.measure(findings, scale, deadline)
    return were_repeats_right and timings.is_right
