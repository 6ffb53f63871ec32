"""A separator as a picture."""

import os
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import import_optional
from gpugraph.io.output import replacing

MAX_DRAWN_EDGES = 100_000  # beyond this they are finer than a pixel


class Side(NamedTuple):
    points: Array  # all of them, or a sample
    size: int


def plot_separator(
    cycle: Array, inside: Side, outside: Side, across: Array, edges: Array | None, path: str | os.PathLike[str]
) -> None:
    """The cycle is points, and the edges are rows of x1 y1 x2 y2."""
    figure = import_optional("matplotlib.figure", "plot").Figure(figsize=(9, 9.4), layout="constrained")
    lines, axes = import_optional("matplotlib.collections", "plot").LineCollection, figure.subplots()
    if edges is not None:
        axes.add_collection(lines(edges.reshape(-1, 2, 2), colors="0.82", linewidths=0.5, zorder=0))
    total, drawn = len(cycle) + inside.size + outside.size, len(cycle) + len(inside.points) + len(outside.points)
    size = min(60, max((120_000 if drawn == total else 600_000) / drawn, 0.3))
    for name, side, colour in (("inside", inside, "#0072b2"), ("outside", outside, "#e69f00")):
        axes.scatter(*side.points.T, s=size, c=colour, linewidths=0, label=f"{name}: {side.size:,}")
    axes.plot(*np.r_[cycle, cycle[:1]].T, color="black", linewidth=1.4, label=f"cycle: {len(cycle):,}")
    label = f"edges across it: {len(across):,}"
    axes.add_collection(lines(across.reshape(-1, 2, 2), colors="#cc2255", linewidths=1.4, label=label))
    axes.set(aspect="equal", adjustable="datalim", xlabel="x", ylabel="y")
    figure.suptitle(f"Cycle separator of {total:,} points" + (", of which a sample is drawn" if drawn < total else ""))
    figure.legend(loc="outside lower center", ncols=4, markerscale=(40 / size) ** 0.5)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=120)
