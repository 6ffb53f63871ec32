"""The command separator."""

from argparse import Namespace

import gpugraph as gg
from gpugraph._runtime.timer import Timer
from gpugraph.cli.console import Console
from gpugraph.cli.inputs import check_plot
from gpugraph.io.writer import output_suffix
from gpugraph.separator.check import verify_separator
from gpugraph.separator.files import Segments, plot_separator, read_lattice


def run_separator(arguments: Namespace, console: Console) -> None:
    if arguments.output:
        output_suffix(arguments.output)
    check_plot(arguments.plot)
    timer = Timer(arguments.started)
    timer.give_rest_to("startup")
    with timer.phase("read"):
        points, u, v = read_lattice(arguments.file)
    found = gg.cycle_separator(points, u, v)
    timer.add(found.stats["seconds"])
    if arguments.verify:
        with timer.phase("verify"):
            verify_separator(points, u, v, found)
    if arguments.output:
        with timer.phase("write"):
            gg.write(found, arguments.output)
    if arguments.plot:
        with timer.phase("plot"):
            plot_separator(found, u, v, arguments.plot)

    counts = {"vertices": len(points), "edges": len(u)}
    counts |= {name: len(getattr(found, name)) for name in ("cycle", "inside", "outside", "crossing_edges")}
    counts["self_crossings"] = found.self_crossings
    across = Segments(points, u[found.crossing_edges], v[found.crossing_edges])
    lines = {name.replace("_", " "): f"{count:,}" for name, count in counts.items()} | {"case": found.stats["case"]}
    if arguments.verify:
        lines["verified"] = "yes"
    timer.give_rest_to("other")
    console.show(
        counts
        | found.stats
        | {"seconds": timer.seconds, "crossing_segments": across.rows, "verified": arguments.verify},
        lines,
    )
