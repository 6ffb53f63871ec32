"""The README's chart: the seconds of a spanning forest on the CPU, beside SciPy's."""

from pathlib import Path

from matplotlib.figure import Figure

from gpugraph._dispatch.machine import processor
from gpugraph._runtime.threads import thread_count
from gpugraph.compare.report import format_seconds


def draw_chart(seconds: dict[str, tuple[float, float]], path: Path) -> None:
    """Ours and SciPy's, by the title of each graph."""
    figure = Figure(figsize=(7.5, 0.95 * len(seconds) + 0.6), layout="constrained")
    figure.suptitle("Minimum spanning forest on the CPU (shorter is faster)", fontweight="bold", fontsize=11)
    for axes, (title, (ours, theirs)) in zip(figure.subplots(len(seconds)), seconds.items(), strict=True):
        bars = axes.barh(["SciPy", "gpugraph"], [theirs, ours], 0.75, color=["#9a9a9a", "#0072b2"])
        axes.bar_label(
            bars, [format_seconds(theirs), f"{format_seconds(ours)}, {theirs / ours:.1f}x as fast"], padding=4
        )
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlim=(0, 1.13 * max(ours, theirs)), xticks=[])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.supxlabel(f"{thread_count()} cores of {processor()}; generated graphs; each has its own scale", fontsize=8)
    figure.savefig(path, dpi=110)
