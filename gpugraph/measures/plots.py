"""The picture of a graph's degrees."""

import os

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.io.figures import COLOURS, count_on_log_axis, new_figure, save_figure


def plot_degrees(degrees: dict[str, Array], name: str, path: str | os.PathLike[str]) -> None:
    """Each kind of degree is one series. Logarithmic axes have no place for 0, so the legend counts those."""
    n = len(next(iter(degrees.values())))
    figure = new_figure(f"Degrees of {name} (vertices: {n:,})", (11, 5))
    each, at_least = figure.subplots(1, 2)
    most = max(int(values.max(initial=1)) for values in degrees.values())
    for (kind, values), colour in zip(degrees.items(), COLOURS, strict=False):
        counts = np.bincount(values, minlength=1)
        present = np.flatnonzero(counts[1:]) + 1
        label = kind + (f" ({counts[0]:,} with none)" if counts[0] else "")
        each.scatter(present, counts[present], s=12, color=colour, alpha=0.7, zorder=2, label=label)
        at_least.step(present, counts[::-1].cumsum()[::-1][present], ".-", where="pre", color=colour, markersize=3)
    for axes, title in ((each, "Vertices with each degree"), (at_least, "Vertices with that degree or more")):
        limits = {"xlim": (0.7, 2 * most), "ylim": (0.7, 2 * max(n, 1))}
        axes.set(xscale="log", yscale="log", title=title, xlabel="degree", ylabel="vertices", **limits)
        count_on_log_axis(axes.xaxis, most)
        count_on_log_axis(axes.yaxis, max(n, 1))
        axes.grid(color="0.92")
    figure.legend(loc="outside lower right", ncols=3, frameon=False)
    save_figure(figure, path)
