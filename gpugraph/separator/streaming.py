"""The separator of a grid graph that does not fit in memory: a sort by tiles, and then only scans."""

import os
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph._core.stats import SeparatorStats
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, advise
from gpugraph.io.locate import Origin
from gpugraph.io.output import check_plot, is_stream
from gpugraph.io.write import output_suffix, write_batches
from gpugraph.separator.block_summary import joined, rings_of
from gpugraph.separator.blocks import check_biconnected, find_blocks
from gpugraph.separator.budget import WHOLE_GRAPH_FACTOR, LatticeBudget
from gpugraph.separator.files import number_points, segment_batches
from gpugraph.separator.lattice import build_lattice
from gpugraph.separator.outlines import Summary, outline_of
from gpugraph.separator.plot import Side, plot_separator
from gpugraph.separator.search import cycle_separator
from gpugraph.separator.sides import Sides, columns_in_row_order, sample_of_sides
from gpugraph.separator.spool import spooling
from gpugraph.separator.stream_check import verify_streamed
from gpugraph.separator.tiles import Tiles

MAX_TILE_BITS = 10  # of its side. A larger one would only cost more where it is nearly empty
_DRAWN_POINTS = 200_000


@dataclass(frozen=True, eq=False, repr=False)
class StreamedSeparator:
    """A balanced cycle, without the points of its two sides.

    Attributes
    ----------
    cycle
        Its points in order, as a (k, 2) array. The last is joined to the first.
    num_inside, num_outside, num_edges
        The points strictly on each side, and the edges as they were read.
    crossing_segments
        The edges that are not on the cycle but cross it, once each, as rows of x1 y1 x2 y2.
    self_crossings
        The cells in which the cycle uses both diagonals.
    stats
        Also `bytes_moved` to and from temporary files, `tile_side`, `summary_points` and `used_whole_graph`.
    """

    cycle: NDArray[np.int64]
    num_inside: int
    num_outside: int
    num_edges: int
    crossing_segments: NDArray[np.int64]
    self_crossings: int
    stats: SeparatorStats

    def __repr__(self) -> str:
        sides = f"{self.num_inside:,} inside, {self.num_outside:,} outside"
        return f"<StreamedSeparator: {len(self.cycle):,} on the cycle, {sides}>"


class _Found(NamedTuple):
    cycle: Array
    inside: int
    case: str
    attempts: int


def _summarise(tiles: Tiles, budget: LatticeBudget) -> tuple[Summary, int]:
    """After checking that the graph is biconnected. If the summary will not fit, the scan goes on only to count it."""
    rings, outlines, size = [], [], 0
    for tile in tiles:
        lattice = build_lattice(tile.points, tile.u, tile.v)
        rings.append(rings_of(lattice, find_blocks(lattice, lattice.edges), tile.outward >= 0))
        outlines.append(outline_of(lattice, tile.outward, tiles.frame))
        if (size := size + max(len(rings[-1].rows), len(outlines[-1].points))) > budget.summary_points:
            rings, outlines = [], []
    budget.require_summary(size)
    check_biconnected(joined(rings)[0])
    del rings
    summary = Summary(outlines, tiles.frame)
    if not 3 <= summary.num_points <= INT32_MAX:
        raise InputError(f"a separator needs from 3 to {INT32_MAX:,} points, not {summary.num_points:,}")
    return summary, size


def _from_whole_graph(tiles: Tiles, num_points: int, budget: LatticeBudget) -> _Found:
    if (cost := int(WHOLE_GRAPH_FACTOR * num_points)) > budget.max_points:
        reason = "no plane cycle among the tiles' outlines is balanced, and the repairs need the whole graph"
        raise budget.refusal(f"{reason} of {num_points:,} points", cost)
    found = cycle_separator(*number_points([np.hstack([tile.points[tile.u], tile.points[tile.v]]) for tile in tiles]))
    return _Found(found.points[found.cycle], len(found.inside), found.stats["case"], found.stats["attempts"])


def _other_diagonals(cycle: Array) -> tuple[Array, int]:
    """Of the cells in which the cycle uses one diagonal; and in how many it uses both."""
    steps = np.hstack([cycle, np.roll(cycle, -1, axis=0)])
    diagonals = steps[(steps[:, 0] != steps[:, 2]) & (steps[:, 1] != steps[:, 3])]
    cells = np.minimum(diagonals[:, :2], diagonals[:, 2:])
    _, firsts, uses = np.unique(cells, axis=0, return_index=True, return_counts=True)
    return diagonals[firsts[uses == 1]][:, [0, 3, 2, 1]], int(np.count_nonzero(uses == 2))


def _draw(tiles: Tiles, sides: Sides, found: StreamedSeparator, path: str | os.PathLike[str]) -> None:
    total = len(found.cycle) + found.num_inside + found.num_outside
    samples = sample_of_sides(tiles, sides, step=int(np.ceil(np.sqrt(total / _DRAWN_POINTS))))
    inside, outside = map(Side, samples, (found.num_inside, found.num_outside))
    plot_separator(found.cycle, inside, outside, found.crossing_segments, None, path)


def stream_separator(
    source: Origin,
    max_memory: int | str | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    verify: bool = False,
    temp_dir: str | os.PathLike[str] | None = None,
) -> StreamedSeparator:
    """Find a cycle separator of a grid graph that does not fit in memory. It may differ from `cycle_separator`'s.

    Parameters
    ----------
    source
        A file, folder or pattern, with lines or Parquet columns x1 y1 x2 y2.
    max_memory
        For the whole process: bytes, or text such as `700M`. By default, four fifths of the free memory.
    output
        Where to write x, y and side for every point, in a format that `write` takes.
    plot
        Where to draw the result, as a PNG picture.
    verify
        Check the result against a second reading of the input, before anything is written.
    temp_dir
        The folder for temporary files, which are removed however the call ends. By default, the system's.

    Returns
    -------
    StreamedSeparator
        The cycle, and how many points lie on each side.

    Raises
    ------
    MemoryLimitError
        If the summary does not fit, or the whole graph where a repair needs it. It names a budget that will do.
    InputError
        If an edge joins no neighbours, or the graph is not biconnected.
    FileError
        If a file cannot be read or written, or the disk is full.
    NoSeparatorError
        If no balanced cycle is found.
    VerificationError
        If the check fails.

    Examples
    --------
    >>> _ = open("square.txt", "w").write("0 0 1 0\\n1 0 1 1\\n1 1 0 1\\n0 1 0 0\\n")
    >>> gg.stream_separator("square.txt", "700M", verify=True)
    <StreamedSeparator: 4 on the cycle, 0 inside, 0 outside>
    """
    budget, timer = LatticeBudget(max_memory), Timer()
    if output is not None:
        output_suffix(output)
    check_plot(plot)
    if verify and (not isinstance(source, str | os.PathLike) or source == "-" or is_stream(source)):
        raise InputError(
            advise("verify") + " reads the input again, which a pipe does not allow: save it to a file first"
        )
    bits = min((budget.piece_points.bit_length() - 1) // 2, MAX_TILE_BITS)
    with spooling(temp_dir, budget.for_arrays * 7 // 8) as spool:
        with timer.phase("read"), closing(segment_batches(source)) as batches:
            tiles = Tiles(batches, bits, spool)
        with timer.phase("solve"):
            summary, summary_points = _summarise(tiles, budget)
            balanced, n = summary.balanced_cycle(), summary.num_points
            del summary
            cycle, inside, case, attempts = balanced or _from_whole_graph(tiles, n, budget)
            others, self_crossings = _other_diagonals(cycle)
            across, counts = tiles.edges_among(others), (inside, n - len(cycle) - inside)
        stats: Any = {"device": "cpu", "algorithm": "grid-cycle-separator", "seconds": timer.seconds, "case": case}
        stats |= {"attempts": attempts, "tile_side": 2**bits, "summary_points": summary_points}
        stats["used_whole_graph"] = balanced is None
        found = StreamedSeparator(cycle, *counts, tiles.num_edges, across, self_crossings, stats)
        sides = Sides(cycle, tiles.frame)
        if verify:
            with timer.phase("verify"):
                verify_streamed(segment_batches(source), cycle, counts, across, spool)
        if output is not None:
            with timer.phase("write"):
                write_batches(columns_in_row_order(tiles, sides, spool), output)
        if plot is not None:
            with timer.phase("plot"):
                _draw(tiles, sides, found, plot)
        stats["bytes_moved"] = spool.bytes_moved
    return found
