"""Pictures of points in two dimensions: their tree, or their clusters."""

import os
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError, advise
from gpugraph.graph import Graph
from gpugraph.io.figures import BLUE, new_figure, save_figure
from gpugraph.points.data import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a4fa3", "#8c6d31", "#b5b800", "#222222")
_NOISE_COLOUR = "#c4c4c4"
_MOST_NAMED = 40  # points
_PATH_EDGES = 10_000  # matplotlib fails on one path of very many segments


def require_plane(points: Points) -> None:
    if points.num_dimensions != 2:
        raise InputError(
            f"a tree is drawn over points in two dimensions, and these have {points.num_dimensions:,}; "
            + advise("columns")
            + " chooses two of a table's"
        )


def _plane(points: Points, title: str) -> tuple["Figure", "Axes", float]:
    """Also a size of marker that suits so many points."""
    figure = new_figure(title, (8, 7))
    axes, names = figure.subplots(), points.info.get("columns", ("x", "y"))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)
    if points.num_points <= _MOST_NAMED:
        for label, place in zip(points._labels, points.coordinates, strict=True):
            axes.annotate(f"{label!s:.20}", place, (4, 4), textcoords="offset points", fontsize=8, parse_math=False)
    return figure, axes, float(np.clip(80 / np.sqrt(points.num_points + 1), 0.5, 5))


def plot_tree(points: Points, tree: Graph, name: str, path: str | os.PathLike[str]) -> None:
    figure, axes, size = _plane(points, f"Spanning tree of {name} (points: {points.num_points:,})")
    for start in range(0, tree.num_edges, _PATH_EDGES):
        tails, heads = (points.coordinates[ends[start : start + _PATH_EDGES]] for ends in (tree.u, tree.v))
        segments = np.stack([tails, heads, np.full_like(tails, np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*segments.T, color=BLUE, linewidth=max(size / 4, 0.3))
    axes.plot(*points.coordinates.T, "o", color="0.15", markersize=0.7 * size, markeredgewidth=0)
    save_figure(figure, path)


def plot_labels(points: Points, labels: Array, name: str, path: str | os.PathLike[str]) -> None:
    """A label of -1 is noise. The largest clusters get a colour each, and the colours then repeat."""
    sizes = np.bincount(labels[labels >= 0])
    figure, axes, size = _plane(points, f"Clusters of {name} (points: {len(labels):,}; clusters: {len(sizes):,})")
    by_size = np.argsort(-sizes, kind="stable")
    colours = np.r_[by_size.argsort() % len(_COLOURS), -1][labels]

    def draw(members: Array, colour: str, legend: str) -> None:
        axes.plot(*points.coordinates[members].T, "o", color=colour, markersize=size, markeredgewidth=0, label=legend)

    if noise := np.count_nonzero(labels < 0):
        draw(labels < 0, _NOISE_COLOUR, f"noise: {noise:,}")
    for index, (colour, cluster) in enumerate(zip(_COLOURS, by_size, strict=False)):
        draw(colours == index, colour, f"cluster {cluster}: {sizes[cluster]:,}" if len(sizes) <= len(_COLOURS) else "")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6, frameon=False, markerscale=6 / size, fontsize=9)
    save_figure(figure, path)
