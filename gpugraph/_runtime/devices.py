"""The names of devices, as callers give them."""

import re
from typing import Literal, NamedTuple, TypeAlias, cast

from gpugraph.errors import InputError

Device: TypeAlias = Literal[
    "auto", "cpu", "gpu", "gpu:0", "gpu:1", "gpu:2", "gpu:3", "gpu:4", "gpu:5", "gpu:6", "gpu:7",
    "gpu:8", "gpu:9", "gpu:10", "gpu:11", "gpu:12", "gpu:13", "gpu:14", "gpu:15",
]  # fmt: skip

CPU, GPU, BOTH = ("cpu",), ("gpu",), ("cpu", "gpu")


class Request(NamedTuple):
    allowed: tuple[str, ...]
    gpu_index: int | None = None

    @property
    def device(self) -> Device:
        """As a caller would ask for just these devices."""
        name = "auto" if self.allowed == BOTH else self.allowed[0]
        return cast(Device, name if self.gpu_index is None else f"gpu:{self.gpu_index}")


def parse_device(device: str) -> Request:
    if isinstance(device, str) and (numbered := re.fullmatch(r"gpu:([0-9]{1,6})", device)):
        return Request(GPU, int(numbered[1]))
    if not isinstance(device, str) or device not in ("auto", "gpu", "cpu"):
        raise InputError(f"unknown device {device!r}: choose from auto, gpu, cpu, or a GPU by number, as in gpu:1")
    return Request(BOTH if device == "auto" else (device,))
