"""What the pictures share: their colours, their frame and their saving."""

import os
import textwrap
from typing import TYPE_CHECKING, Any

from gpugraph.errors import import_optional
from gpugraph.io.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = BLUE, ORANGE, RED = "#0072b2", "#e69f00", "#cc2255"


def new_figure(title: str, size: tuple[float, float]) -> "Figure":
    figure = import_optional("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    # Matplotlib's own wrapping would take text between dollar signs for a formula.
    figure.suptitle(textwrap.fill(title, int(9 * size[0])), fontweight="bold", parse_math=False)
    return figure


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=120)


def count_on_log_axis(axis: Any, most: int) -> None:
    ticks = [10**power * step for power in range(10) for step in ((1, 2, 5) if most < 200 else (1,))]
    shown = [tick for tick in ticks if tick <= 2 * most]
    axis.set_ticks(shown, [f"{tick:,}" for tick in shown])
    axis.set_minor_formatter("")
