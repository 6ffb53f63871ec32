"""The side of any point, from the cycle alone, and what is made of that in one more scan of the tiles."""

from collections.abc import Iterator

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.separator.spool import Spool
from gpugraph.separator.tiles import Frame, Tiles


class Sides:
    def __init__(self, cycle: Array, frame: Frame) -> None:
        keys = frame.keys(cycle)
        lower_ends = np.minimum(keys, np.roll(keys, -1))[cycle[:, 1] != np.roll(cycle[:, 1], -1)]
        self._on_cycle, self._flips = np.sort(keys), np.sort(lower_ends)

    def of(self, keys: Array) -> Array:
        """As `lattice.sides_of`."""
        is_on_cycle = self._on_cycle.take(self._on_cycle.searchsorted(keys), mode="clip") == keys
        return np.where(is_on_cycle, 0, 2 * (self._flips.searchsorted(keys) & 1) - 1)


def columns_in_row_order(tiles: Tiles, sides: Sides, spool: Spool) -> Iterator[dict[str, Array]]:
    names, last = np.array(["outside", "cycle", "inside"], object), -1
    for keys in filter(len, spool.scan(spool.sorted(tiles.frame.keys(tile.points) for tile in tiles))):
        distinct, last = keys[np.diff(keys, prepend=last) != 0], keys[-1]
        if len(distinct):
            x, y = tiles.frame.points(distinct).T.copy()
            yield {"x": x, "y": y, "side": names[sides.of(distinct) + 1]}


def sample_of_sides(tiles: Tiles, sides: Sides, step: int) -> tuple[Array, Array]:
    """The points inside, and outside, on every so many rows and columns."""
    samples = [tiles.frame.keys(tile.points[(tile.points % step == 0).all(axis=1)]) for tile in tiles]
    keys = np.unique(np.concatenate(samples))
    points, side = tiles.frame.points(keys), sides.of(keys)
    return points[side > 0], points[side < 0]
