"""What the GPU path asks of a device. These are counts, not times, so the tests' emulator can give them."""

import shutil
from collections.abc import Callable
from typing import Any

import numpy as np

import gpugraph as gg
from bench.harness import WORKLOADS, print_table, require, workload
from gpugraph._runtime.devices import Device
from gpugraph.gpu import runtime
from tests import emulator

JOBS: dict[str, tuple[Callable[[gg.Graph, Device], Any], str]] = {
    "forest": (gg.minimum_spanning_tree, "edge_ids"),
    "components": (gg.connected_components, "labels"),
    "pruning": (lambda graph, device: gg.prune(graph, device=device), "edge_ids"),
    "paths": (lambda graph, device: gg.shortest_paths(graph, 0, device), "distances"),
}


def _counts(job: str, name: str) -> list[Any]:
    (solve, field), graph, results = JOBS[job], workload(name), []
    peak = runtime.peak_bytes_of(lambda: results.append(solve(graph.to_device(), "gpu"))) or 0
    require(np.array_equal(getattr(results[0], field).get(), getattr(solve(graph, "cpu"), field)), f"{job} of {name}")
    stats, size = results[0].stats, f"{peak / graph.num_edges:.1f}"
    if (job, name) == ("forest", "livejournal"):
        size += " (target: at most 48" + ", **missed**" * (peak > 48 * graph.num_edges) + ")"
    visits = f"{stats['edges_scanned'] / graph.num_edges:.2f}"
    return [job, name, stats["rounds"], stats["launches"], stats["synchronisations"], visits, size]


def main() -> None:
    if not shutil.which("nvidia-smi"):
        if reason := emulator.why_unavailable():
            print(f"\nThe counts of the GPU path are left out: {reason}")
            return
        emulator.install()
    headings = ["job", "graph", "rounds", "launches", "synchronisations", "visits per edge", "device bytes per edge"]
    title = f"Counts of the GPU path (device: {runtime.describe()['name']})"
    print_table(title, headings, (_counts(job, name) for job in JOBS for name in WORKLOADS))


if __name__ == "__main__":
    main()
