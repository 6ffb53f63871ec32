"""Driving kernels/adjacency_product.cu: the product of the adjacency and a vector of integers."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT32_MAX, DeviceArray
from gpugraph.gpu.csr import DeviceCsr, build_csr
from gpugraph.gpu.launcher import Launcher, has_small_grids
from gpugraph.gpu.runtime import cache_bytes, unless_out_of_memory

_TILE_ITEMS = 32 * 7  # follows the kernels
_CACHE_SHARE = 0.4  # that a slice may fill. A large GPU's cache has two halves, which both keep what is read at random
_LEAST_LIST = 6  # arcs on average, below which more lists cost more than the misses that they save


class TiledLists(NamedTuple):
    """Adjacency lists, divided into tiles of equal work. The fields are the kernel's first parameters."""

    offsets: DeviceArray
    heads: DeviceArray
    factors: DeviceArray | None  # float64, or None for 1 each
    num_vertices: int
    num_lists: int  # one for each vertex and slice
    num_arcs: int
    first_lists: DeviceArray  # of each tile
    num_tiles: int


def _slices_for(n: int, arcs: int) -> int:
    if has_small_grids():  # so that the self-check has both kinds: its denser graph is sliced
        return 3 if arcs > 6 * n else 1
    wanted = math.ceil(8 * n / (_CACHE_SHARE * cache_bytes()))
    return max(min(wanted, arcs // (_LEAST_LIST * n), INT32_MAX // n), 1)


def _sliced(gpu: Launcher, lists: DeviceCsr, slices: int) -> DeviceCsr:
    n, arcs = len(lists.offsets) - 1, len(lists.heads)
    numbers = gpu.xp.empty(arcs, np.int32)
    gpu.launch("assign_slices", arcs, lists.offsets, lists.heads, n, arcs, np.int32(-(-n // slices)), numbers)
    return build_csr(numbers, lists.heads, lists.lengths, slices * n, directed=True)


def tiled(lists: DeviceCsr) -> TiledLists:
    """Prepare the lists of one or more vertices for many products. Their lengths, if they have any, are the factors."""
    gpu, n, arcs = Launcher("adjacency_product"), len(lists.offsets) - 1, len(lists.heads)
    if (slices := _slices_for(n, arcs)) > 1:
        lists = unless_out_of_memory(partial(_sliced, gpu, lists, slices)) or lists
    num_lists = len(lists.offsets) - 1
    tiles = -(-(num_lists + arcs) // _TILE_ITEMS)
    first_lists = gpu.xp.empty(tiles + 1, np.int32)
    gpu.launch("divide_into_tiles", tiles + 1, lists.offsets, num_lists, tiles, first_lists)
    return TiledLists(lists.offsets, lists.heads, lists.lengths, n, num_lists, arcs, first_lists, tiles)


def multiply(gpu: Launcher, lists: TiledLists, vector: DeviceArray, sums: DeviceArray, total: DeviceArray) -> None:
    """Fill `sums`, which holds zeros, with each list's sum, and add them all to the first cell of `total`.

    The three arrays hold int64. The launcher must have the module "adjacency_product".
    """
    gpu.launch("multiply_adjacency", 32 * lists.num_tiles, *lists, vector, sums, total)
