"""What a solver tells the dispatcher of itself, and what it hands back."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from gpugraph._core.arrays import Array, HostOrDeviceArray
from gpugraph._core.stats import Counters
from gpugraph._runtime.devices import BOTH, Device, Request, parse_device
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, check_choice
from gpugraph.graph import Graph


class Job(NamedTuple):
    name: str  # as `doctor` reports it
    kernels: tuple[str, ...]  # the source files that serve it
    algorithms: Mapping[str, tuple[str, ...]]  # where each can run
    self_check: Callable[[Graph, Device], list[Array]]  # answers for a test graph, which must not depend on the device


class Solution(NamedTuple):
    arrays: tuple[HostOrDeviceArray, ...]
    algorithm: str  # the one that ran
    counters: Counters
    rest: Any = None  # on the host, from which the result makes more arrays when they are asked for


Solver: TypeAlias = Callable[[Graph, Timer], Solution]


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
