"""The sections of `gpugraph doctor --report`, as Markdown: what someone without this GPU needs in order to judge it."""

import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import metadata

import numpy as np

from gpugraph._dispatch.job import Job
from gpugraph._runtime.progress import silently
from gpugraph.compare.calibration import workload_input
from gpugraph.compare.contenders import own_steps
from gpugraph.compare.device_times import GPU_RUNS, OUT_OF_TIME, DeviceTimes, Input, Times, Trial
from gpugraph.compare.report import format_seconds
from gpugraph.compare.timing import run_steps
from gpugraph.errors import GraphError
from gpugraph.generators.shapes import SHAPES
from gpugraph.generators.workloads import generate
from gpugraph.graph import Graph
from gpugraph.io.output import cleaned_up, is_stream, replacing
from gpugraph.jobs import gpu_graph_jobs

REPEATS, THE_SAME = 20, "the same"
_SHAPE_VERTICES = 8_000_000  # for a large card, whose threads then get about 30 each
_SEARCHED_PATH_VERTICES = 100_000  # a search takes a launch for every few, however large the card is
_PACKAGES = ("cuda", "cupy", "cugraph", "rmm", "nvidia", "numba", "llvmlite", "numpy", "pyarrow")
_TIME_HEADINGS = (
    *("graph", "edges", "job", "CPU", "GPU", "speed-up", "in our kernels", "the rest"),
    *("CPU's set-up", "GPU's set-up", "cuGraph"),
)
_TIMES_EXPLAINED = (
    f"Solves alone, with the graph ready on the device: one run on the CPU, and the best of {GPU_RUNS} on the GPU. "
    "Each of those gave the CPU's answer. The GPU's time is split by one more run, with an event around each of our "
    "kernels. The rest is the host's work and waits, and CuPy's own kernels. The set-up is building the adjacency "
    "lists and, for the GPU, the copies both ways. For points, the edges are their pairs, and the solve has the copies."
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


def _outcome_of_repeats(job: Job, graph: Graph) -> str:
    try:
        with silently(f"check {job.name} {REPEATS} times"):
            expected, on_gpu = job.answer_of(job.run(graph, "cpu")), own_steps(job, graph, 0, "gpu")
            wrong = sum(not all(map(np.array_equal, run_steps(on_gpu)[1], expected)) for _ in range(REPEATS))
    except GraphError as error:
        return f"FAILED: {error}"
    return f"WRONG in {wrong} of {REPEATS} runs" if wrong else THE_SAME


def repeat_checks(findings: Report, scale: float, deadline: float) -> set[str]:
    """Return the outcomes. A race may show only now and then, and only on a graph that fills the device."""
    graph, outcomes = generate("planted", scale / 2), {}
    about = f"Each job ran {REPEATS} times on the GPU, on a graph of {graph.num_edges:,} edges."
    for job in gpu_graph_jobs():
        outcomes[job.name] = OUT_OF_TIME if time.perf_counter() > deadline else _outcome_of_repeats(job, graph)
        findings.put({"Repeated checks": f"{about}\n\n{table(('job', 'compared with the CPU'), outcomes.items())}"})
    return set(outcomes.values())


def further_trials(scale: float, size: float) -> Iterator[Trial]:
    """List every job on other workloads and on awkward shapes. All but the last graph fill a card of that size."""

    def shape(name: str, vertices: float) -> Input:
        return Input(name, lambda share: SHAPES[name](max(int(share * vertices), 100)))

    for name in ("youtube", "grid"):
        yield from map(partial(Trial, workload_input(name, size)), (job.name for job in gpu_graph_jobs()))
    for name in SHAPES:
        jobs = (job.name for job in gpu_graph_jobs() if not job.goes_by_steps or "path" not in name)
        yield from map(partial(Trial, shape(name, _SHAPE_VERTICES * size)), jobs)
    short_path = shape("rising path", _SEARCHED_PATH_VERTICES * scale)
    yield from (Trial(short_path, job.name) for job in gpu_graph_jobs() if job.goes_by_steps)


def _cells_of(times: Times) -> list[str]:
    def set_up(seconds: dict[str, float]) -> str:
        return format_seconds(seconds["upload"] + seconds["download"])

    cpu, peer = times.cpu["solve"], times.cugraph or {}
    cugraph = format_seconds(peer["seconds"]["solve"]) if "seconds" in peer else peer.get("skipped", "-")
    if not (gpu := times.gpu):
        return [format_seconds(cpu), *["-"] * 4, set_up(times.cpu), "-", cugraph]
    solves = format_seconds(cpu), format_seconds(gpu.seconds["solve"]), f"{cpu / max(gpu.seconds['solve'], 1e-9):.1f}x"
    split = map(format_seconds, (sum(map(sum, gpu.by_kernel.values())), gpu.outside_kernels))
    return [*solves, *split, set_up(times.cpu), set_up(gpu.seconds), cugraph]


def sections_of(measured: DeviceTimes) -> dict[str, str]:
    """The report's tables of times."""
    rows = [[graph, f"{times.edges:,}", job, *_cells_of(times)] for (graph, job), times in measured.times.items()]
    remarks = [f"{job} on {graph} FAILED: {error}" for (graph, job), error in measured.failures.items()]
    remarks += [f"{job} on {graph} was {OUT_OF_TIME}" for graph, job in measured.left_out]
    parts = _TIMES_EXPLAINED, table(_TIME_HEADINGS, rows), "\n".join(f"- {_cell(remark)}" for remark in remarks)
    kernel_rows = [
        [graph, job, kernel, len(seconds), format_seconds(sum(seconds))]
        for (graph, job), times in measured.times.items()
        for kernel, seconds in (times.gpu.by_kernel if times.gpu else {}).items()
    ]
    kernels = {"Kernels": table(("graph", "job", "kernel", "launches", "time"), kernel_rows)} if kernel_rows else {}
    return {"Times": "\n\n".join(parts).strip()} | kernels
