"""The experiment of Orlin et al.: shortest paths with K distinct lengths, in times relative to breadth-first search."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import gpugraph as gg
from bench.harness import PICTURES, SCALE, print_table, race, require
from gpugraph._core.arrays import Array
from gpugraph.generators.workloads import mesh_edges
from gpugraph.paths import PathsAlgorithm

VERTICES = max(int(2**18 * SCALE), 1024)
KS = (1, 2, 4, 6, 8, 1024)
ALGORITHMS: tuple[PathsAlgorithm, ...] = ("dijkstra", "few-lengths", "multi-heap", "auto")


def _random(rng: np.random.Generator, n: int, degree: int) -> tuple[Array, Array]:
    """A cycle through every vertex, and random edges."""
    ring = rng.permutation(n)
    return np.r_[ring, rng.integers(0, n, n * (degree - 1))], np.r_[
        np.roll(ring, 1), rng.integers(0, n, n * (degree - 1))
    ]


def _small_world(rng: np.random.Generator) -> tuple[Array, Array]:
    """A ring with each vertex joined to the next four, a tenth of the longer links rewired at random."""
    u, hop = np.repeat(np.arange(VERTICES), 4), np.tile(np.arange(1, 5), VERTICES)
    return u, np.where((hop > 1) & (rng.random(len(u)) < 0.1), rng.integers(0, VERTICES, len(u)), (u + hop) % VERTICES)


FAMILIES: dict[str, Callable[[np.random.Generator], tuple[Array, Array]]] = {
    "sparse random": lambda rng: _random(rng, VERTICES, 2),
    "dense random": lambda rng: _random(rng, VERTICES // 32, 128),
    "long mesh": lambda rng: mesh_edges(VERTICES // 16, 16),
    "square mesh": lambda rng: mesh_edges(int(VERTICES**0.5), int(VERTICES**0.5)),
    "small world": _small_world,
}


def _relative_times(family: str) -> Array:
    """A row for each algorithm, and a column for each K."""
    rng = np.random.default_rng(1)
    plain = gg.Graph.from_edges(*FAMILIES[family](rng))
    columns = []
    for k in KS:
        lengths = 1 + rng.choice(2**14, k, replace=False)
        graph = plain.with_edges(plain.u, plain.v, rng.choice(lengths, plain.num_edges).astype(np.int32))
        searches = (partial(gg.shortest_paths, graph, 0, "cpu", algorithm) for algorithm in ALGORITHMS)
        (breadth_first, _), *runs = race(partial(gg.shortest_paths, plain, 0, "cpu"), *searches, repeats=3)
        require(all(np.array_equal(found.distances, runs[0][1].distances) for _, found in runs), f"{family}, K = {k}")
        columns.append([seconds / breadth_first for seconds, _ in runs])
    return np.array(columns).T


def main() -> None:
    times = {family: _relative_times(family) for family in FAMILIES}
    rows = (
        [family, *pair[:1], *(f"{ratio:.1f}" for ratio in pair[1])]
        for family in FAMILIES
        for pair in zip(ALGORITHMS, times[family], strict=True)
    )
    print_table(
        "Shortest paths with K lengths, in multiples of BFS's time",
        ["family", "algorithm", *(f"K = {k}" for k in KS)],
        rows,
    )

    figure = Figure(figsize=(14, 3.8), layout="constrained")
    panels = figure.subplots(1, len(FAMILIES), sharey=True)
    for family, axes in zip(FAMILIES, panels, strict=True):
        for algorithm, ratios, marker in zip(ALGORITHMS, times[family], "os^D", strict=True):
            axes.plot(list(map(str, KS)), ratios, marker=marker, label=algorithm)
        axes.set(title=family, xlabel="distinct lengths, K", yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(axis="y", which="both", alpha=0.25)
    panels[0].set_ylabel("time over BFS's, on the CPU")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := PICTURES / "lengths.png", dpi=90)
    print(f"\nThe plot is {path}")


if __name__ == "__main__":
    main()
