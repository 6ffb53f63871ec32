"""Draws the manual's pictures from the example files. Run it with `make pictures`."""

from pathlib import Path

from matplotlib.figure import Figure

import gpugraph as gg
from gpugraph.cli import main

FOLDER = Path(__file__).parent
EXAMPLES = FOLDER.parents[1] / "examples"
# The file has no coordinates. In these places, no two roads cross.
PLACES = {
    "Alder": (0, 1),
    "Birch": (1.2, 2),
    "Cedar": (1.2, 0),
    "Dogwood": (3.2, 2),
    "Elm": (3.2, 0),
    "Fir": (4.4, 1),
    "Gorse": (5.8, 0.2),
    "Hazel": (6.7, 1.8),
    "Ivy": (7.6, 0.2),
}
COMMANDS = {
    "dendrogram.png": ["cluster", "towns.csv", "--clusters", "3"],
    "points-tree.png": ["mst", "stars.csv", "--points"],
    "points-clusters.png": ["cluster", "stars.csv", "--points", "--min-cluster-size", "15"],
    "separator.png": ["separator", "lattice.txt"],
}


def draw_towns() -> None:
    graph = gg.read(EXAMPLES / "towns.csv")
    in_forest = set(gg.minimum_spanning_tree(graph).edge_ids.tolist())
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    axes = figure.subplots()
    for position, (source, target, weight) in enumerate(zip(*graph.columns().values(), strict=True)):
        x, y = zip(PLACES[source], PLACES[target], strict=True)
        colour, width = ("#0072b2", 4) if position in in_forest else ("0.7", 1.2)
        axes.plot(x, y, color=colour, linewidth=width, zorder=1)
        axes.text(
            sum(x) / 2, sum(y) / 2, weight, ha="center", va="center", bbox={"fc": "white", "ec": "none", "pad": 2}
        )
    for town, place in PLACES.items():
        axes.text(
            *place, town, ha="center", va="center", bbox={"boxstyle": "round,pad=0.4", "fc": "white", "ec": "0.3"}
        )
    axes.set(xlim=(-0.5, 8), ylim=(-0.3, 2.3))
    axes.set_axis_off()
    figure.savefig(FOLDER / "towns.png", dpi=110)


if __name__ == "__main__":
    draw_towns()
    for picture, (command, example, *options) in COMMANDS.items():
        if main([command, str(EXAMPLES / example), *options, "--plot", str(FOLDER / picture)]):
            raise SystemExit(f"{picture} was not drawn")
