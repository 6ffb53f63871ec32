"""The whole `gpugraph mst` process against the scripts that it replaces, its first run, and how it scales."""

import compileall
import json
import statistics
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpugraph as gg
from bench.harness import (
    COMMAND,
    SCALE,
    WORKLOADS,
    against,
    print_table,
    race,
    require,
    run_parts,
    run_process,
    workload,
    workload_file,
)
from bench.places import FOLDER, PUBLIC_GRAPHS, ROOT
from gpugraph._runtime.memory import format_size
from gpugraph.compare.report import format_seconds
from gpugraph.generators import workloads
from gpugraph.io.byte_streams import open_gzip
from gpugraph.io.text.write import write_text

# The script is let off relabelling, since these ids happen to have no gaps.
_SCRIPT = """
import sys, {library}
from scipy.sparse import csgraph, csr_array
frame = {library}.read_csv(sys.argv[1], {option}="\\t")
u, v, w = (frame[name].to_numpy() for name in ("source", "target", "weight"))
n = max(u.max(), v.max()) + 1
print(int(csgraph.minimum_spanning_tree(csr_array((w, (u, v)), shape=(n, n))).sum()))
"""
_SNAP_SCRIPT = """
import sys, numpy as np, pandas as pd
from scipy.sparse import csgraph, csr_array
u, v = pd.read_csv(sys.argv[1], sep="\\t", comment="#", header=None).to_numpy().T
w, n = np.random.default_rng(1).integers(1, 65537, len(u)), max(u.max(), v.max()) + 1
print(csgraph.minimum_spanning_tree(csr_array((w, (u, v)), shape=(n, n))).sum())
"""
_WITH_TIER = """
import sys
from gpugraph._runtime import tiers
from gpugraph.cli import run
tiers.process_tier = sys.argv.pop(1)
run()
"""


def _versus(path: Any, library: str, option: str, repeats: int) -> list[tuple[float, int]]:
    """The median seconds and peak bytes of our command, and of the script."""
    ours = [*COMMAND, "mst", path, "--device", "cpu", "--json", "--quiet"]
    theirs = [sys.executable, "-c", _SCRIPT.format(library=library, option=option), path]
    run_process(ours)
    runs = [(run_process(ours), run_process(theirs)) for _ in range(repeats)]
    require(json.loads(runs[0][0][2])["total_weight"] == int(runs[0][1][2]), str(path))
    return [
        (statistics.median(run[0] for run in side), max(run[1] for run in side)) for side in zip(*runs, strict=True)
    ]


def whole_process() -> None:
    (ours, our_peak), (theirs, their_peak) = _versus(workload_file("livejournal"), "polars", "separator", 3)
    small = workload_file("youtube", scale=10_000 / workloads.WORKLOADS["youtube"][1] / SCALE)
    (quick, _), (pandas, _) = _versus(small, "pandas", "sep", 11)
    rows = [
        ["livejournal, speed-up over polars + SciPy", *map(format_seconds, (ours, theirs)), *against(theirs / ours, 4)],
        [
            "livejournal, share of its peak memory",
            *map(format_size, (our_peak, their_peak)),
            *against(our_peak / their_peak, most=0.6),
        ],
        [
            "10,000 edges, speed-up over pandas + SciPy",
            *map(format_seconds, (quick, pandas)),
            *against(pandas / quick, 1),
        ],
    ]
    print_table("The whole `gpugraph mst` process", ["measure", "gpugraph", "script", "ratio", "target"], rows)


def _cold(*arguments: Any) -> tuple[float, int, str]:
    """With nothing compiled by numba."""
    with tempfile.TemporaryDirectory() as cache:
        return run_process([*COMMAND, *arguments, "--json"], {"NUMBA_CACHE_DIR": cache})


def _cold_against_script(name: str, path: Path, options: list[Any], most: float | None) -> list[Any]:
    ours = partial(_cold, options[0], path, "--random-weights", 1, *options[1:])
    theirs = partial(run_process, [sys.executable, "-c", _SNAP_SCRIPT, path])
    runs = [(ours(), theirs()) for _ in range(8)][1:]
    seconds = [statistics.median(run[0] for run in side) for side in zip(*runs, strict=True)]
    tier = "compiled" if "compiling" in runs[0][0][2] else "NumPy"
    return [name, tier, *map(format_seconds, seconds), *against(seconds[0] / seconds[1], most=most)]


def cold_start() -> None:
    """An installed package has its bytecode, so a checkout gets that too."""
    compileall.compile_dir(ROOT / "gpugraph", quiet=1)
    wiki, enron = PUBLIC_GRAPHS / "snap" / "wiki-Vote.txt.gz", PUBLIC_GRAPHS / "snap" / "Email-Enron.txt"
    cases: list[tuple[str, Path, list[Any], float]] = [
        ("`mst` on wiki-Vote", wiki, ["mst"], 0.6),
        ("`components`", wiki, ["components"], 0.6),
        ("`mst --verify`", wiki, ["mst", "--verify"], 1.2),
        ("`sssp`", wiki, ["sssp", "--source", 30], 1),
        ("`cluster`", wiki, ["cluster", "--clusters", 100], 1),
        ("`mst -o f.csv` on Email-Enron", enron, ["mst", "-o", FOLDER / "f.csv"], 1),
    ]
    rows = (_cold_against_script(*case) for case in cases if case[1].exists())
    headings = ["run, with `--random-weights 1`", "tier", "gpugraph", "script", "share of its time", "target"]
    print_table("Whole processes with nothing compiled, against pandas + SciPy", headings, rows)

    path = workload_file("livejournal")
    _timed_json(path)
    runs = [(_cold("mst", path, "--device", "cpu")[0], _timed_json(path)["wall"]) for _ in range(5)]
    cold, warm = map(statistics.median, zip(*runs, strict=True))
    row = [*map(format_seconds, (cold, warm)), *against(cold / warm, most=1.8)]
    print_table("`mst` on livejournal as text", ["nothing compiled", "compiled", "ratio", "target"], [row])


def _by_tier(edges: int) -> list[Any]:
    path = workload_file("youtube", scale=edges / workloads.WORKLOADS["youtube"][1] / SCALE)
    runs = (
        partial(run_process, [sys.executable, "-c", _WITH_TIER, tier, "mst", path])
        for tier in ("vectorised", "compiled")
    )
    return [edges, *(format_seconds(seconds) for seconds, _ in race(*runs))]


def tier_threshold() -> None:
    rows = map(_by_tier, (300_000, 1_250_000, 2_500_000, 5_000_000))
    print_table("The whole `mst` process on each tier", ["edges", "NumPy", "compiled, from the cache"], rows)


def text_labels() -> None:
    """A smaller file must not take longer than a larger one, whichever tier each gets."""
    rows, previous = [], 0.0
    with tempfile.TemporaryDirectory(dir=FOLDER) as folder:
        for edges in (150_000, 300_000, 1_200_000, 2_000_000):
            graph, path = gg.generate("youtube", edges=int(edges * SCALE)), Path(folder, "users.csv")
            names = np.array([f"user_{number:07}@example.org" for number in range(graph.num_vertices)], object)
            gg.write(gg.Graph(graph.u, graph.v, graph.w, names), path)
            ((seconds, (_, peak, _)),) = race(partial(run_process, [*COMMAND, "mst", path, "--device", "cpu"]))
            rows.append(
                [graph.num_edges, format_seconds(seconds), format_size(peak), *against(previous / seconds, most=1.1)]
            )
            previous = seconds
    headings = ["edges", "time", "peak memory", "the row above, over this", "target"]
    print_table("The whole `mst` process with text labels, once the code is compiled", headings, rows)


def _allocated_by(graph: gg.Graph) -> int:
    tracemalloc.start()
    gg.minimum_spanning_tree(graph, "cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak + 12 * graph.num_edges


def _scaling(name: str) -> list[Any]:
    tenth, whole = workload(name, 0.1), workload(name)
    (small, _), (large, _) = race(
        *(partial(gg.minimum_spanning_tree, graph, "cpu") for graph in (tenth, whole)), repeats=9
    )
    memory = _allocated_by(whole) / _allocated_by(tenth)
    return [name, *against(large / small, most=15), *against(memory, most=11)]


def _timed_json(*arguments: Any, env: dict[str, str] | None = None) -> dict[str, Any]:
    seconds, _, printed = run_process([*COMMAND, "mst", *arguments, "--device", "cpu", "--json", "--quiet"], env)
    return json.loads(printed) | {"wall": seconds}


def second_run() -> None:
    """The download is put in place by hand, so that nothing is fetched."""
    with tempfile.TemporaryDirectory(dir=FOLDER) as cache:
        graph = workload("livejournal")
        with Path(cache, "com-lj.ungraph.txt.gz").open("wb") as file, open_gzip(file, "wb") as text:
            write_text(text, {"FromNodeId": graph.u, "ToNodeId": graph.v}, "\t", "# FromNodeId\tToNodeId\n")
        snap = partial(_timed_json, "snap:com-lj", "--random-weights", 1, env={"GPUGRAPH_CACHE": cache})
        first = snap()
        runs = [(snap(), _timed_json(ROOT / "examples" / "towns.csv")) for _ in range(7)]
    require(all(again["total_weight"] == first["total_weight"] for again, _ in runs), "the parsed form")
    second = statistics.median(again["wall"] for again, _ in runs)
    floor = statistics.median(again["seconds"]["solve"] + tiny["wall"] for again, tiny in runs)
    row = [*map(format_seconds, (first["wall"], second, floor)), *against(second / floor, most=1.5)]
    headings = ["first run", "second run", "the solve plus a run on 12 edges", "ratio", "target"]
    print_table("`gpugraph mst snap:NAME --random-weights 1` on livejournal", headings, [row])


def per_component() -> None:
    times = []
    for components in (100_000, 1_000_000):
        path, firsts = FOLDER / f"pairs-{components}.arrow", 2 * np.arange(components)
        gg.write(gg.Graph.from_edges(firsts, firsts + 1, np.random.default_rng(0).random(components)), path)
        times += [race(partial(run_process, [*COMMAND, "mst", path, "--per-component"]), repeats=3)[0][0]]
    row = [*map(format_seconds, times), *against(times[1] / times[0], most=10)]
    print_table("`--per-component`, float weights", ["100,000 components", "1,000,000", "ratio", "target"], [row])


def scaling() -> None:
    print_table(
        "The forest at ten times the edges",
        ["graph", "time", "target", "memory allocated", "target"],
        map(_scaling, WORKLOADS),
    )


if __name__ == "__main__":
    run_parts(whole_process, cold_start, tier_threshold, text_labels, second_run, per_component, scaling)
