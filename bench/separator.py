"""The separator in memory and on disk: how it grows, what a whole process takes, and how often tiles are not enough."""

import json
import tracemalloc
from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import gpugraph as gg
from bench.harness import COMMAND, SCALE, against, marked, print_table, race, require, run_parts, run_process
from bench.places import FOLDER
from gpugraph._runtime.memory import format_size, parse_size
from gpugraph.compare.report import format_seconds
from gpugraph.errors import collected_notices
from gpugraph.generators.lattice import generate_lattice
from gpugraph.separator.check import verify_separator
from gpugraph.separator.files import Segments
from tests.support.lattices import FAMILIES, random_lattices

_BUDGET = "700M"
_LEAST_POINTS = 500_000  # at any scale; a lattice that lies mostly in one tile is solved whole


def in_memory() -> None:
    graphs = [generate_lattice(vertices * SCALE) for vertices in (387_000, 3_870_000)]
    runs = race(*(partial(gg.cycle_separator, *graph) for graph in graphs), patience=60)
    peaks = []
    for graph, (_, found) in zip(graphs, runs, strict=True):
        verify_separator(*graph, found)
        tracemalloc.start()
        gg.cycle_separator(*graph)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    rows = [
        ["time", *(format_seconds(seconds) for seconds, _ in runs), *against(runs[1][0] / runs[0][0], most=13)],
        ["memory allocated", *map(format_size, peaks), *against(peaks[1] / peaks[0], most=13)],
    ]
    print_table(
        "The cycle separator", ["measure", *(f"{len(graph[0]):,} points" for graph in graphs), "ratio", "target"], rows
    )


def _timed(*arguments: Any) -> tuple[float, int, dict[str, Any]]:
    ((seconds, (_, peak, printed)),) = race(
        partial(run_process, [*COMMAND, *arguments, "--json", "-q"]), repeats=2, patience=45
    )
    return seconds, peak, json.loads(printed)


def _lattice_file(vertices: int) -> tuple[Path, tuple[float, int, dict[str, Any]]]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    size = max(int(vertices * SCALE), _LEAST_POINTS)
    path = FOLDER / f"lattice-{size}.txt"
    return path, _timed("generate", "lattice", "--vertices", size, "--max-memory", _BUDGET, "-o", path)


def whole_process() -> None:
    seconds, peak, record = _timed("separator", _lattice_file(4_000_000)[0])
    search = record["seconds"]["check"] + record["seconds"]["solve"]
    row = [record["vertices"], format_seconds(seconds), format_seconds(search), *against(seconds / search, most=2)]
    headings = ["points", "whole process", "the search", "ratio", "target", "peak resident"]
    print_table("From a text file, in memory", headings, [[*row, format_size(peak)]])


def on_disk() -> None:
    (small, _), (large, made) = _lattice_file(1_250_000), _lattice_file(11_700_000)
    tenth, whole = (_timed("separator", path, "--max-memory", _BUDGET) for path in (small, large))
    checked = _timed("separator", large, "--max-memory", _BUDGET, "--verify", "-o", FOLDER / "sides.csv")
    require(checked[2]["verified"] and not whole[2]["used_whole_graph"], "the separator on disk")
    runs = {"generate lattice": made, "separator, a tenth": tenth, "separator": whole, "with --verify and -o": checked}
    rows = []
    for name, (seconds, peak, record) in runs.items():
        sizes = format_size(record.get("bytes_moved", 0)), format_size(peak)
        target = marked("within it", peak <= parse_size(_BUDGET))
        rows.append([name, record["vertices"], format_seconds(seconds), *sizes, target])
    print_table(f"On disk, in {_BUDGET}", ["run", "points", "time", "moved", "peak resident", "target"], rows)
    growth = [["points", *against(whole[2]["vertices"] / tenth[2]["vertices"])]]
    growth += [["time", *against(whole[0] / tenth[0], most=13)]]
    growth += [["bytes moved", *against(whole[2]["bytes_moved"] / tenth[2]["bytes_moved"], most=11)]]
    print_table("From the tenth to the whole", ["measure", "ratio", "target"], growth)


def _repairs_row(name: str, graphs: Iterable[Any]) -> list[Any]:
    outcomes, path = [], FOLDER / "small-lattice.txt"
    for graph in graphs:
        gg.write(Segments(*graph), path)
        with collected_notices(), patch("gpugraph.separator.streaming.MAX_TILE_BITS", 2):
            outcomes.append(gg.stream_separator(path, verify=True).stats["used_whole_graph"])
    return [name, len(outcomes), sum(outcomes)]


def repairs() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    settings = product(range(8), (0, 0.1, 0.2), (0, 0.15, 0.4), (0, 0.5, 1))
    rows = [_repairs_row("generate lattice, up to 20% holes", (generate_lattice(1000, *each) for each in settings))]
    require(not rows[0][2], "generated lattices must not need the whole graph")
    rows += [_repairs_row(f"the tests' {family}", random_lattices(family, 60)) for family in FAMILIES]
    print_table("With tiles of 4 by 4 cells", ["lattices", "tried", "needed the whole graph"], rows)


if __name__ == "__main__":
    run_parts(in_memory, whole_process, on_disk, repairs)
