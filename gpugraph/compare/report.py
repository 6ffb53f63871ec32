"""A comparison as a table and as a picture, each with the hardware and versions."""

import os
import textwrap
from typing import TYPE_CHECKING

from gpugraph._dispatch.machine import summarise
from gpugraph._runtime.memory import format_size
from gpugraph.compare.contenders import Record
from gpugraph.errors import counted, import_optional
from gpugraph.io.output import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"cpu": "#0072b2", "gpu": "#009e73"}
_PEER_COLOUR = "#8c8c8c"
_JOBS_ACROSS = 4


def format_seconds(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.2f} s"
    if seconds >= 0.1:
        return f"{seconds * 1000:.0f} ms"
    if seconds >= 0.001:
        return f"{seconds * 1000:.1f} ms"
    return f"{seconds * 1000:.2f} ms"


def _name(row: Record) -> str:
    return f"gpugraph {row['contender'].upper()}" if row["contender"] in _COLOURS else row["contender"]


def _title(graph: Record) -> str:
    if "dimensions" in graph:
        return f"{graph['name']}: {counted(graph['vertices'], 'point')} in {counted(graph['dimensions'], 'dimension')}"
    return f"{graph['name']}: {counted(graph['vertices'], 'vertex')}, {counted(graph['edges'], 'edge')}"


def _cells(row: Record) -> list[str]:
    seconds, (fastest, slowest) = row["seconds"], row["spread"]["solve"]
    return [
        *(format_seconds(seconds[name]) for name in ("compile", "upload", "solve")),
        f"{(slowest - fastest) / max(seconds['solve'], 1e-9):.0%}",
        format_seconds(seconds["download"]),
        f"{row['edges_per_second'] / 1e6:,.1f} M",
        "-" if row["peak_bytes"] is None else format_size(row["peak_bytes"]),
        "-" if row["speedup"] is None else f"{row['speedup']:.3g}x",
    ]


def as_table(comparison: Record) -> str:
    lines = summarise(comparison["machine"])
    runs = counted(comparison["repeats"], "run")
    lines.append(f"Medians of {runs} after a warm-up. Speed-up is of the solve, over gpugraph on the CPU.")
    for graph in comparison["graphs"]:
        read = format_seconds(graph["read_seconds"])
        lines += [
            "",
            f"{_title(graph)}, {graph['origin']} in {read}",
        ]
        headings = ["compile", "upload", "solve", "spread", "download", "edges/s", "memory", "speed-up"]
        lines.append(f"{'job':<11} {'on':<12}" + "".join(f"{heading:>10}" for heading in headings))
        for row in graph["results"]:
            cells = (
                f"   not timed: {row['skipped'].partition(' (')[0]}"
                if "skipped" in row
                else "".join(f"{cell:>10}" for cell in _cells(row))
            )
            cells += f"  modularity {row['modularity']:.4f}" if "modularity" in row else ""
            cells += f"  with {row['setting']}" if "setting" in row else ""
            lines.append(f"{row['job']:<11} {_name(row):<12}{cells}")
    return "\n".join(lines)


def _draw_job(axes: "Axes", rows: list[Record]) -> None:
    longest = max((row["spread"]["solve"][1] for row in rows if "seconds" in row), default=1.0) * 1000
    for place, row in enumerate(rows):
        if "skipped" in row:
            reason = textwrap.fill(textwrap.shorten(row["skipped"].partition(" (")[0], 90), 46)
            axes.text(
                0.02 * longest, place, reason, va="center", fontsize=7.5, color="0.4", style="italic", parse_math=False
            )
            continue
        median, (fastest, slowest) = row["seconds"]["solve"] * 1000, (1000 * each for each in row["spread"]["solve"])
        axes.barh(
            place,
            median,
            0.65,
            xerr=[[median - fastest], [slowest - median]],
            color=_COLOURS.get(row["contender"], _PEER_COLOUR),
        )
        axes.text(slowest + 0.02 * longest, place, format_seconds(median / 1000), va="center", fontsize=8)
    axes.set_yticks(range(len(rows)), list(map(_name, rows)))
    axes.set(xlim=(0, 1.3 * longest), ylim=(len(rows) - 0.5, -0.5), xlabel="solve, ms (shorter is faster)")
    axes.locator_params(axis="x", nbins=4)  # more would run into each other
    axes.spines[["top", "right"]].set_visible(False)


def plot(comparison: Record, path: str | os.PathLike[str]) -> None:
    graphs, jobs = comparison["graphs"], comparison["jobs"]
    columns, rows = min(len(jobs), _JOBS_ACROSS), -(-len(jobs) // _JOBS_ACROSS)
    width, height = max(3.6 * columns + 1, 8), rows * (1.2 + 0.36 * len(graphs[0]["results"]) / len(jobs))
    figure = import_optional("matplotlib.figure", "plot").Figure(
        figsize=(width, height * len(graphs) + 0.9), layout="constrained"
    )
    for graph, strip in zip(graphs, figure.subfigures(len(graphs), squeeze=False)[:, 0], strict=True):
        strip.suptitle(_title(graph), fontweight="bold", parse_math=False)
        panels = strip.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for spare in panels[len(jobs) :]:
            spare.set_visible(False)
        for job, axes in zip(jobs, panels, strict=False):
            _draw_job(axes, [row for row in graph["results"] if row["job"] == job])
            axes.set_title(job, fontsize=10)
    notes = [
        *summarise(comparison["machine"]),
        f"Medians of {counted(comparison['repeats'], 'run')}; whiskers span the fastest to the slowest.",
    ]
    figure.supxlabel("\n".join(textwrap.fill(note, int(15 * width)) for note in notes), fontsize=8, parse_math=False)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=120)
