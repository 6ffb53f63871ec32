"""Driving kernels/bottleneck_filter.cu. The bounds stay on the device."""

import numpy as np

from gpugraph._core.arrays import INT64_MAX, DeviceArray, most_common
from gpugraph._core.edge_order import Order, sample_positions
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload


class DeviceFilter:
    """As `cpu.bottleneck_filter.HostFilter`, on the current GPU."""

    def __init__(self, order: Order, bits_type: np.dtype) -> None:
        self._gpu, self._bits_type = Launcher("bottleneck_filter"), bits_type
        self._fields = self._gpu.fields_of(order)
        self._bounds = self._gpu.xp.empty(0, np.int64)

    def _over_edges(self, name: str, u: DeviceArray, v: DeviceArray, bits: DeviceArray, *more: object) -> None:
        self._gpu.launch(name, len(u), u, v, bits, self._fields, len(u), *more, of=self._bits_type)

    def cover(self, num_vertices: int) -> None:
        if len(self._bounds) < num_vertices:
            larger = self._gpu.xp.full(num_vertices + num_vertices // 4, INT64_MAX, np.int64)
            larger[: len(self._bounds)] = self._bounds
            self._bounds = larger

    def flag_needed(self, u: DeviceArray, v: DeviceArray, bits: DeviceArray, are_latest: bool = False) -> DeviceArray:
        flags = self._gpu.xp.empty(len(u), np.bool_)
        self._over_edges("flag_needed", u, v, bits, self._bounds, int(not are_latest), flags)
        return flags

    def rows_of_latest(self, u: DeviceArray, v: DeviceArray, bits: DeviceArray) -> DeviceArray:
        return self._gpu.positions_of(self.flag_needed(u, v, bits, are_latest=True))

    def lower_bounds(self, u: DeviceArray, v: DeviceArray, bits: DeviceArray) -> None:
        self._over_edges("lower_bounds", u, v, bits, self._bounds)

    def seed(self, u: DeviceArray, v: DeviceArray, bits: DeviceArray, pivot: int, num_vertices: int) -> None:
        gpu, vertices = self._gpu, sample_positions(num_vertices)
        parent, sample = gpu.xp.arange(num_vertices, dtype=np.int32), upload(np.tile(vertices, 2))
        self._over_edges("union_light", u, v, bits, pivot, parent)
        gpu.launch("sample_roots", len(vertices), len(vertices), parent, self._bounds, sample)
        roots, old_bounds = gpu.fetch(sample).reshape(2, -1)
        hub = most_common(roots)
        link = max(pivot, int(old_bounds[roots == hub].min()))
        gpu.launch("seed_bounds", num_vertices, num_vertices, parent, hub, pivot, link, self._bounds)
