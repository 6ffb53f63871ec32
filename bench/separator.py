"""How the separator's time and memory grow from 0.4 M to 4 M points."""

import tracemalloc
from functools import partial

import gpugraph as gg
from bench.harness import SCALE, against, print_table, race
from gpugraph._runtime.memory import format_size
from gpugraph.compare.report import format_seconds
from gpugraph.generators.lattice import generate_lattice
from gpugraph.separator.check import verify_separator


def main() -> None:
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


if __name__ == "__main__":
    main()
