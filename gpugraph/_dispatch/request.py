"""What a job is, and where a caller's `device` and `algorithm` allow it to run."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gpugraph.errors import InputError, check_choice

CPU, GPU, BOTH = ("cpu",), ("gpu",), ("cpu", "gpu")


class Job(NamedTuple):
    kernels: str  # the source file that serves it
    algorithms: Mapping[str, tuple[str, ...]]  # where each can run


class Request(NamedTuple):
    allowed: tuple[str, ...]
    gpu_index: int | None = None

    @property
    def device(self) -> str:
        """As a caller would ask for just these devices."""
        if self.gpu_index is not None:
            return f"gpu:{self.gpu_index}"
        return "auto" if self.allowed == BOTH else self.allowed[0]


def parse_device(device: str) -> Request:
    if isinstance(device, str) and (numbered := re.fullmatch(r"gpu:([0-9]{1,6})", device)):
        return Request(GPU, int(numbered[1]))
    if not isinstance(device, str) or device not in ("auto", "gpu", "cpu"):
        raise InputError(f"unknown device {device!r}: choose from auto, gpu, cpu, or a GPU by number, as in gpu:1")
    return Request(BOTH if device == "auto" else (device,))


def check_request(job: Job, device: str, algorithm: str) -> Request:
    request = parse_device(device)
    check_choice("algorithm", algorithm, job.algorithms)
    suited = job.algorithms[algorithm]
    if request.allowed == BOTH:
        return Request(suited)
    if request.allowed[0] not in suited:
        raise InputError(
            f"the algorithm {algorithm!r} runs only on the {suited[0].upper()}, not on the {request.allowed[0].upper()}"
        )
    return request
