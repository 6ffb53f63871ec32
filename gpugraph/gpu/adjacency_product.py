"""Driving kernels/adjacency_product.cu: the product of the adjacency and a vector of integers."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher

_TILE_ITEMS = 32 * 7  # follows the kernels


class TiledLists(NamedTuple):
    """Adjacency lists, divided into tiles of equal work. The fields are the kernel's first parameters."""

    offsets: DeviceArray
    heads: DeviceArray
    factors: DeviceArray | None  # float64, or None for 1 each
    num_vertices: int
    num_arcs: int
    first_vertices: DeviceArray  # of each tile
    num_tiles: int


def tiled(lists: DeviceCsr) -> TiledLists:
    """Prepare lists for any number of products. Their lengths, if they have any, are the factors."""
    gpu, n, arcs = Launcher("adjacency_product"), len(lists.offsets) - 1, len(lists.heads)
    tiles = -(-(n + arcs) // _TILE_ITEMS)
    first_vertices = gpu.xp.empty(tiles + 1, np.int32)
    gpu.launch("divide_into_tiles", tiles + 1, lists.offsets, n, tiles, first_vertices)
    return TiledLists(lists.offsets, lists.heads, lists.lengths, n, arcs, first_vertices, tiles)


def multiply(gpu: Launcher, lists: TiledLists, vector: DeviceArray, sums: DeviceArray, total: DeviceArray) -> None:
    """Fill `sums`, which holds zeros, with each list's sum, and add them all to the first cell of `total`.

    The three arrays hold int64. The launcher must have the module "adjacency_product".
    """
    gpu.launch("multiply_adjacency", 32 * lists.num_tiles, *lists, vector, sums, total)
