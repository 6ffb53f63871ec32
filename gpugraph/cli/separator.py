"""The command separator."""

from argparse import Namespace

import gpugraph as gg
from gpugraph._core.arrays import Array
from gpugraph._core.stats import SeparatorStats
from gpugraph._runtime.timer import Timer
from gpugraph.cli.console import Console, Fields
from gpugraph.errors import InputError
from gpugraph.io.output import check_plot
from gpugraph.io.write import output_suffix
from gpugraph.separator.files import Segments, read_lattice
from gpugraph.separator.plot import MAX_DRAWN_EDGES, Side, plot_separator


def _in_memory(arguments: Namespace, timer: Timer) -> tuple[Fields, Array, SeparatorStats]:
    with timer.phase("read"):
        points, u, v = read_lattice(arguments.file)
    found = gg.cycle_separator(points, u, v)
    if arguments.verify:
        with timer.phase("verify"):
            found.verify()
    if arguments.output:
        with timer.phase("write"):
            gg.write(found, arguments.output)
    across = Segments(points, u[found.crossing_edges], v[found.crossing_edges]).rows
    if arguments.plot:
        with timer.phase("plot"):
            inside, outside = (Side(points[side], len(side)) for side in (found.inside, found.outside))
            edges = Segments(points, u, v).rows if len(u) <= MAX_DRAWN_EDGES else None
            plot_separator(points[found.cycle], inside, outside, across, edges, arguments.plot)
    counts = {"vertices": len(points), "edges": len(u)}
    counts |= {name: len(getattr(found, name)) for name in ("cycle", "inside", "outside", "crossing_edges")}
    return counts | {"self_crossings": found.self_crossings}, across, found.stats


def _on_disk(arguments: Namespace) -> tuple[Fields, Array, SeparatorStats]:
    options = {name: getattr(arguments, name) for name in ("output", "plot", "verify", "temp_dir")}
    found = gg.stream_separator(arguments.file, arguments.max_memory, **options)
    parts = {"cycle": len(found.cycle), "inside": found.num_inside, "outside": found.num_outside}
    counts = {"vertices": sum(parts.values()), "edges": found.num_edges} | parts
    counts |= {"crossing_edges": len(found.crossing_segments), "self_crossings": found.self_crossings}
    return counts, found.crossing_segments, found.stats


def run_separator(arguments: Namespace, console: Console) -> None:
    if arguments.output:
        output_suffix(arguments.output)
    check_plot(arguments.plot)
    if arguments.temp_dir and not arguments.max_memory:
        raise InputError("only --max-memory makes temporary files: give it too, or leave out --temp-dir")
    timer = Timer(arguments.started)
    timer.give_rest_to("startup")
    counts, across, stats = _on_disk(arguments) if arguments.max_memory else _in_memory(arguments, timer)
    timer.add(stats["seconds"])
    lines = {name.replace("_", " "): f"{count:,}" for name, count in counts.items()} | {"case": stats["case"]}
    if arguments.verify:
        lines["verified"] = "yes"
    timer.give_rest_to("other")
    more = {"seconds": timer.seconds, "crossing_segments": across, "verified": arguments.verify}
    console.show({**counts, **stats, **more}, lines)
