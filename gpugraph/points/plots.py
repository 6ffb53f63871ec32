"""Pictures of points: their tree in a plane, and their clusters in any number of dimensions."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError, advise
from gpugraph.graph import Graph
from gpugraph.hierarchy.merges import Merges
from gpugraph.io.figures import BLUE, new_figure, save_figure
from gpugraph.points.data import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a4fa3", "#8c6d31", "#b5b800", "#222222")
_NOISE_COLOUR = "#c4c4c4"
_SAMPLE = 1000  # points, from which the principal axes are found
_MOST_NAMED = 40  # points
_PATH_EDGES = 10_000  # matplotlib fails on one path of very many segments


def require_plane(points: Points) -> None:
    if points.num_dimensions != 2:
        raise InputError(
            f"a tree is drawn over points in two dimensions, and these have {points.num_dimensions:,}; "
            + advise("columns")
            + " chooses two of a table's"
        )


def _in_a_plane(points: Points) -> tuple[Array, Sequence[str]]:
    """Places for the points, and the names of the two axes. More dimensions are shown by their principal axes."""
    names, x = points.info.get("columns", ("x", "y")), points._in_metrics_order()
    if points.metric == "haversine":
        return x[:, ::-1], ("longitude", "latitude")
    if points.num_dimensions == 2:
        return x, names
    if points.num_dimensions == 1 or not len(x):
        return np.c_[x[:, 0], np.arange(len(x))], (names[0], "row")
    x = points._prepared().x if points.metric == "cosine" else x / (np.abs(x).max() or 1)
    sample = x[:: len(x) // _SAMPLE + 1].astype(np.float64)
    _, spreads, axes = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    axes, shares = np.pad(axes[:2], ((0, 2 - len(axes[:2])), (0, 0))), np.r_[spreads**2, 0] / ((spreads**2).sum() or 1)
    return x @ axes.T.astype(x.dtype), [
        f"principal axis {axis + 1}, with {shares[axis]:.0%} of the variance" for axis in (0, 1)
    ]


def _marker_size(count: int) -> float:
    return float(np.clip(80 / np.sqrt(count + 1), 0.5, 5))


def _plane(points: Points, title: str) -> tuple["Figure", "Axes", Array, float]:
    """Also the points' places, and a size of marker that suits so many."""
    figure, (places, names) = new_figure(title, (8, 7)), _in_a_plane(points)
    axes = figure.subplots()
    axes.set_aspect("equal" if points.num_dimensions > 1 else "auto", adjustable="datalim")
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)
    if points.num_points <= _MOST_NAMED:
        for label, place in zip(points._labels, places, strict=True):
            axes.annotate(f"{label!s:.20}", place, (4, 4), textcoords="offset points", fontsize=8, parse_math=False)
    return figure, axes, places, _marker_size(points.num_points)


def plot_tree(points: Points, tree: Graph, name: str, path: str | os.PathLike[str]) -> None:
    figure, axes, places, size = _plane(points, f"Spanning tree of {name} (points: {points.num_points:,})")
    for start in range(0, tree.num_edges, _PATH_EDGES):
        tails, heads = (places[ends[start : start + _PATH_EDGES]] for ends in (tree.u, tree.v))
        segments = np.stack([tails, heads, np.full_like(tails, np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*segments.T, color=BLUE, linewidth=max(size / 4, 0.3))
    axes.plot(*places.T, "o", color="0.15", markersize=0.7 * size, markeredgewidth=0)
    save_figure(figure, path)


def plot_labels(points: Points, labels: Array, name: str, path: str | os.PathLike[str]) -> None:
    title = f"Clusters of {name} (points: {len(labels):,}; clusters: {labels.max(initial=-1) + 1:,})"
    _draw_clusters(*_plane(points, title), labels, path)


def plot_reachability(merges: Merges, labels: Array, name: str, path: str | os.PathLike[str]) -> None:
    """For vertices that have no places. Each stands at its lightest edge, with its cluster, as in OPTICS' picture."""
    lightest = np.full(len(labels), np.inf)
    for ends in (merges.u, merges.v):
        np.minimum.at(lightest, ends, merges.weights)
    places = np.c_[np.lexsort((lightest, np.where(labels < 0, len(labels), labels))).argsort(), lightest]
    figure = new_figure(
        f"Clusters of {name} (vertices: {len(labels):,}; clusters: {labels.max(initial=-1) + 1:,})", (9, 5)
    )
    axes = figure.subplots()
    axes.set(xlabel="vertices, cluster by cluster", ylabel="distance to the nearest")
    _draw_clusters(figure, axes, places, _marker_size(len(labels)), labels, path)


def _draw_clusters(
    figure: "Figure", axes: "Axes", places: Array, size: float, labels: Array, path: str | os.PathLike[str]
) -> None:
    """A label of -1 is noise. The largest clusters get a colour each, and the colours then repeat."""
    sizes = np.bincount(labels[labels >= 0])
    by_size = np.argsort(-sizes, kind="stable")
    colours = np.r_[by_size.argsort() % len(_COLOURS), -1][labels]

    def draw(members: Array, colour: str, legend: str) -> None:
        axes.plot(*places[members].T, "o", color=colour, markersize=size, markeredgewidth=0, label=legend)

    if noise := np.count_nonzero(labels < 0):
        draw(labels < 0, _NOISE_COLOUR, f"noise: {noise:,}")
    for index, (colour, cluster) in enumerate(zip(_COLOURS, by_size, strict=False)):
        draw(colours == index, colour, f"cluster {cluster}: {sizes[cluster]:,}" if len(sizes) <= len(_COLOURS) else "")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6, frameon=False, markerscale=6 / size, fontsize=9)
    save_figure(figure, path)
