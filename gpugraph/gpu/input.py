"""Driving kernels/input.cu: checking edges, and making random weights, on the current GPU."""

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray
from gpugraph._core.edge_order import bits_of
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload


def are_sound(u: DeviceArray, v: DeviceArray, w: DeviceArray | None, num_vertices: int) -> bool:
    """Whether every end is a vertex, and no weight is NaN."""
    gpu = Launcher("input")
    is_damaged = gpu.xp.zeros(1, np.uint32)
    gpu.launch("flag_strays", len(u), u, v, len(u), num_vertices, is_damaged)
    if w is not None and w.dtype.kind == "f":
        bits = bits_of(w)
        gpu.launch("flag_nan", len(u), bits, len(u), is_damaged, of=bits.dtype)
    return not gpu.fetch(is_damaged)[0]


def hashed_weights(u: DeviceArray, v: DeviceArray, codes: Array | None, seed: int) -> DeviceArray:
    """`codes` has the int64 code of each vertex's label, unless each vertex number is its own."""
    gpu = Launcher("input")
    weights = gpu.xp.empty(len(u), np.int32)
    gpu.launch("hash_weights", len(u), u, v, len(u), None if codes is None else upload(codes), seed, weights)
    return weights
