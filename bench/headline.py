"""Each main job on the CPU beside the fastest other library, as a table and as the README's chart."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from bench.harness import COMMAND, PICTURES, SCALE, print_table, run_process
from bench.points import embedding_sets, race_with_faiss
from gpugraph._dispatch.machine import processor
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.report import format_seconds

_TITLES = {
    "forest": "spanning forest",
    "components": "components",
    "paths": "shortest paths",
    "pagerank": "PageRank",
    "triangles": "triangles",
    "cores": "core numbers",
    "bridges": "bridges",
    "communities": "communities",
}
_PEERS = {"scipy": "SciPy", "networkit": "NetworKit", "rustworkx": "rustworkx", "igraph": "igraph"}


class Race(NamedTuple):
    job: str
    ours: float  # seconds
    peer: str
    theirs: float


def _graph_races() -> Iterator[Race]:
    """`compare` checks every library's answer, and fails if one differs."""
    options = f"--scale={SCALE}", f"--jobs={','.join(_TITLES)}", f"--peers={','.join(_PEERS)}", "--repeats=3"
    printed = run_process([*COMMAND, "compare", "--workload=youtube", "--device=cpu", "--json", "--quiet", *options])[2]
    results = json.loads(printed)["graphs"][0]["results"]
    for job, title in _TITLES.items():
        timed = {row["contender"]: row["seconds"]["solve"] for row in results if row["job"] == job and "seconds" in row}
        ours, fastest = timed.pop("cpu"), min(timed, key=timed.__getitem__)
        yield Race(title, ours, _PEERS[fastest], timed[fastest])


def _point_races() -> Iterator[Race]:
    for x in embedding_sets()[:1]:
        times = race_with_faiss(x)
        yield Race("nearest neighbours", times.neighbours, "FAISS", times.faiss)


def draw_chart(races: list[Race]) -> Figure:
    figure = Figure(figsize=(7.5, 0.46 * len(races) + 0.8), layout="constrained")
    figure.suptitle("Time on the CPU, beside the fastest other library (shorter is faster)", fontweight="bold", size=11)
    axes = figure.subplots()
    for row, (_, ours, peer, theirs) in enumerate(races):
        lengths = [seconds / max(ours, theirs) for seconds in (ours, theirs)]
        bars = axes.barh([row - 0.19, row + 0.19], lengths, 0.36, color=["#0072b2", "#b0b0b0"])
        labels = f"gpugraph {format_seconds(ours)}, {theirs / ours:.1f}x as fast", f"{peer} {format_seconds(theirs)}"
        axes.bar_label(bars, labels, padding=4, size=9)
    axes.set_yticks(range(len(races)), [race.job for race in races])
    axes.set(xlim=(0, 1.5), xticks=[], ylim=(len(races) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    inputs = f"a generated graph of {3 * SCALE:g} million edges, or real embeddings for the neighbours"
    figure.supxlabel(f"{thread_count()} cores of {processor()}; {inputs}.\nEach pair has its own scale.", size=8)
    return figure


def main() -> None:
    races = [*_graph_races(), *_point_races()]
    rows = (
        [job, format_seconds(ours), peer, format_seconds(theirs), f"{theirs / ours:.1f}x"]
        for job, ours, peer, theirs in races
    )
    print_table("The main jobs", ["job", "gpugraph", "fastest other", "its time", "speed-up"], rows)
    PICTURES.mkdir(parents=True, exist_ok=True)
    draw_chart(races).savefig(PICTURES / "speed.png", dpi=110)


if __name__ == "__main__":
    main()
