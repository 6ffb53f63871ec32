"""Pictures of clusters and components, whose size does not grow with the graph's."""

import os
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import counted
from gpugraph.graph import Graph
from gpugraph.hierarchy.merges import Merges
from gpugraph.io.figures import BLUE, ORANGE, RED, count_on_log_axis, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAVES = 30
_POINTS = 2000


def _draw_top(axes: "Axes", rows: Array, weights: Array, forest: Graph) -> None:
    """The last merges of the largest cluster that finite weights make."""
    n, root = forest.num_vertices, int(rows[:, 3].argmax())
    shown, below = set[int](), [root]
    while below and len(shown) < _LEAVES - 1:
        below.sort()
        shown.add(row := below.pop())
        below += [int(child) - n for child in rows[row, :2] if child >= n]
    levels = weights[sorted(shown)]
    span = levels[-1] - levels[0] or (weights[-1] - weights[0]) / 10 or max(abs(levels[0]), 1) / 10
    floor, names = levels[0] - 0.08 * span, list[str]()

    def draw(node: int) -> tuple[float, float]:
        if node - n not in shown:
            names.append(f"{forest.label_of(node)!s:.18}" if node < n else f"({int(rows[node - n, 3]):,} vertices)")
            return len(names) - 1, floor
        (left, left_top), (right, right_top) = (draw(int(child)) for child in rows[node - n, :2])
        level = weights[node - n]
        axes.plot([left, left, right, right], [left_top, level, level, right_top], color=BLUE, linewidth=1.2)
        return (left + right) / 2, level

    draw(n + root)
    axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > 8 else 0, fontsize=9, parse_math=False)
    axes.set_ylim(floor, levels[-1] + 0.05 * span)
    axes.ticklabel_format(axis="y", useOffset=False)
    title = f"The last {counted(len(shown), 'merge')} of the largest component" if below else "The largest component"
    axes.set(title=title, ylabel="weight")


def _level_of_cut(weights: Array, cut: float, maximum: bool) -> float:
    """Halfway from the last merge that is kept to the next, so that the line hides neither."""
    kept = np.count_nonzero(weights >= cut if maximum else weights <= cut)
    return float(weights[kept - 1 : kept + 1].mean()) if 0 < kept < len(weights) else cut


def _draw_counts(axes: "Axes", rows: Array, weights: Array, n: int) -> None:
    """Points stand evenly in the merges, in the logarithm of those left, and in the weights."""
    count, sign = len(weights), 1 if weights[-1] >= weights[0] else -1
    evenly = np.linspace(0, count - 1, _POINTS), count - np.geomspace(1, count, _POINTS)
    rising = sign * weights
    picked = np.r_[rising[np.concatenate(evenly).astype(int)], np.linspace(rising[0], rising[-1], _POINTS)]
    last = np.unique(rising.searchsorted(picked, "right")) - 1
    thresholds, largest = np.r_[weights[0], weights[last]], np.maximum.accumulate(rows[:, 3])[last]
    axes.step(thresholds, np.r_[n, n - 1 - last], where="post", color=BLUE, label="clusters")
    axes.step(thresholds, np.r_[1, largest], where="post", color=ORANGE, label="vertices in the largest")
    axes.set(yscale="log", title="Clusters at each threshold", xlabel="threshold")
    if weights.min() > 0 and weights.max() > 100 * np.median(weights):
        axes.set_xscale("log")
    count_on_log_axis(axes.yaxis, n)
    axes.grid(color="0.92")


def plot_clusters(forest: Graph, merges: Merges, name: str, cut: float | None, path: str | os.PathLike[str]) -> None:
    """`cut` is the threshold to mark."""
    n, weights = merges.num_vertices, merges.weights.astype(np.float64)
    figure = new_figure(f"Single linkage of {name} (vertices: {n:,}; components: {merges.num_trees:,})", (12, 5.5))
    top, counts = figure.subplots(1, 2)
    is_finite = np.abs(weights) < 1e300  # beyond which an axis overflows
    if not is_finite.any():
        for axes in (top, counts):
            axes.text(0.5, 0.5, "no finite weight joins two vertices", ha="center")
            axes.set_axis_off()
        return save_figure(figure, path)
    weights = weights[: np.flatnonzero(is_finite)[-1] + 1].clip(weights[is_finite].min(), weights[is_finite].max())
    rows = merges.structure()[: len(weights)]
    _draw_top(top, rows, weights, forest)
    _draw_counts(counts, rows, weights, n)
    if cut is not None and weights.min() <= cut <= weights.max():
        level, style = _level_of_cut(weights, cut, merges.maximum), {"color": RED, "linestyle": "--", "linewidth": 1}
        top.axhline(level, zorder=1, **style)
        counts.axvline(
            level,
            zorder=1,
            label=f"the cut, which keeps weights {'from' if merges.maximum else 'up to'} {cut:g}",
            **style,
        )
    figure.legend(loc="outside lower right", ncols=3, frameon=False)
    return save_figure(figure, path)


def plot_components(sizes: Array, name: str, path: str | os.PathLike[str]) -> None:
    n = int(sizes.sum())
    figure = new_figure(f"Components of {name} (vertices: {n:,}; components: {len(sizes):,})", (11, 5))
    first, spread = figure.subplots(1, 2)
    largest, (distinct, counts) = np.sort(sizes)[::-1][:10], np.unique(sizes, return_counts=True)
    bars = first.barh(range(len(largest)), largest, color=BLUE)
    first.bar_label(bars, [f"{size:,} ({100 * size / n:.3g}%)" for size in largest.tolist()], padding=3, fontsize=9)
    first.set_yticks(range(len(largest)), [str(rank + 1) for rank in range(len(largest))])
    first.set(title="The largest", xlabel="vertices", ylabel="rank", xlim=(0, 1.35 * sizes.max(initial=1)))
    first.locator_params(axis="x", nbins=4, integer=True)
    first.xaxis.set_major_formatter("{x:,.0f}")
    first.invert_yaxis()
    limits = {"xlim": (0.7, 2 * sizes.max(initial=1)), "ylim": (0.7, 2 * counts.max(initial=1))}
    spread.set(xscale="log", yscale="log", title="All, by size", xlabel="vertices", ylabel="components", **limits)
    spread.scatter(distinct, counts, s=18, color=BLUE, zorder=2)
    count_on_log_axis(spread.xaxis, sizes.max(initial=1))
    count_on_log_axis(spread.yaxis, counts.max(initial=1))
    spread.grid(color="0.92")
    save_figure(figure, path)
