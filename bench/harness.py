"""What the benchmarks share: cached workloads, timing side by side, and tables."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

import gpugraph as gg
from bench.places import FOLDER, PUBLIC_GRAPHS, ROOT
from gpugraph._runtime import tiers
from gpugraph.generators.workloads import Workload
from gpugraph.io.output import replacing

SCALE = float(os.environ.get("GPUGRAPH_BENCH_SCALE", 1))  # below 1 only to try the scripts out
PICTURES = ROOT / "docs" / "pictures" if SCALE == 1 else FOLDER  # a trial must not redraw the manual's
WORKLOADS = ("youtube", "livejournal", "grid")
DISCONNECTED_WORKLOADS = ("kronecker", "duplicates")
COMMAND = [sys.executable, "-m", "gpugraph"]
tiers.process_tier = "compiled"  # calls in this process are timed warm; `bench.process` times the cold ones

# Linux counts the parent's memory into a child's peak, so a small process stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - start} {usage.ru_maxrss}")
sys.exit(status != 0)
"""


def workload(name: str, scale: float = 1) -> gg.Graph:
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{name}-{scale * SCALE:g}.npz"
    if not path.exists():
        graph = gg.generate(cast(Workload, name), scale * SCALE)
        with replacing(path) as file:
            np.savez(
                file,
                graph.u,
                graph.v,
                graph.weights_or_ones(),
                graph.labels if name == "duplicates" else graph.num_vertices,
            )
    u, v, w, vertices = np.load(path).values()
    return gg.Graph(u, v, w, vertices) if vertices.ndim else gg.Graph.from_edges(u, v, w, int(vertices))


def workload_file(name: str, suffix: str = ".txt", scale: float = 1) -> Path:
    """With a suffix such as ".pairs.txt", it has no weights."""
    path = FOLDER / f"{name}-{scale * SCALE:g}{suffix}"
    if not path.exists():
        graph = workload(name, scale)
        gg.write(graph.with_edges(graph.u, graph.v, None) if ".pairs." in suffix else graph, path)
    return path


def real_graphs() -> Iterator[tuple[str, gg.Graph]]:
    """The larger of the public graphs that CONTRIBUTING.md lists, if they are there, as simple undirected graphs."""
    folder = PUBLIC_GRAPHS / "snap"
    for name in ("Email-Enron.txt", "facebook_combined.txt", "wiki-Vote.txt.gz"):
        if (folder / name).exists():
            yield name.partition(".")[0], gg.read(folder / name).simplify(directed=False)


def race(*contenders: Callable[[], Any], repeats: int = 5, patience: float = 15) -> list[tuple[float, Any]]:
    """The median seconds and the result of each, after a warm-up. They take turns, so that a noisy spell hits all.

    A contender is not run again once it has used `patience` seconds; if the warm-up alone does, that is its time.
    """
    samples: list[list[float]] = [[] for _ in contenders]
    results: list[Any] = [None] * len(contenders)
    for _ in range(1 + repeats):
        for index, contender in enumerate(contenders):
            if sum(samples[index]) < patience:
                results[index] = None
                start = time.perf_counter()
                results[index] = contender()
                samples[index].append(time.perf_counter() - start)
    return [(statistics.median(times[1:] or times), result) for times, result in zip(samples, results, strict=True)]


def run_process(command: Sequence[Any], env: dict[str, str] | None = None) -> tuple[float, int, str]:
    """Wall seconds, peak resident bytes, and all that it printed."""
    with tempfile.NamedTemporaryFile("r") as usage:
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, usage.name, *map(str, command)]
        done = subprocess.run(launcher, env=os.environ | (env or {}), cwd=ROOT, text=True, capture_output=True)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        seconds, peak = usage.read().split()
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), done.stdout + done.stderr


def require(agrees: Any, what: str) -> None:
    if not agrees:
        raise SystemExit(f"wrong answer: {what}")


def marked(target: str, is_met: bool) -> str:
    return target if is_met else f"{target}, **missed**"


def against(ratio: float, least: float | None = None, most: float | None = None) -> list[str]:
    """The cells for a ratio and its target."""
    is_met = (least is None or ratio >= least) and (most is None or ratio <= most)
    bounds = [f"at {word} {bound:g}x" for word, bound in (("least", least), ("most", most)) if bound]
    return [f"{ratio:.{1 if ratio >= 3 else 2}f}x", marked(" and ".join(bounds), is_met)]


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|{' --- |' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:,}' if isinstance(cell, int) else str(cell) for cell in row)} |", flush=True)


def run_parts(*parts: Callable[[], None]) -> None:
    """Those that the command line names, or else all."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(named):
        raise SystemExit(f"no benchmark is named {', '.join(unknown)}: choose from {', '.join(named)}")
    for name in sys.argv[1:] or named:
        named[name]()
