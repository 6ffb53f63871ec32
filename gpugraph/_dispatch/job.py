"""How a job is declared, and what its solvers hand back. `gpugraph/jobs.py` lists the declarations."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from gpugraph._core.arrays import Array, HostOrDeviceArray
from gpugraph._core.stats import Counters
from gpugraph._runtime.devices import BOTH, GPU, Device, Request, parse_device
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, advise, check_choice
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph


class EdgeCosts(NamedTuple):
    """Nanoseconds per edge. The GPU's times include the copies."""

    cpu: float
    cpu_unweighted: float
    gpu: float
    gpu_unweighted: float


class Call(NamedTuple):
    """How a job is to be run on a graph."""

    device: Device
    algorithm: Any = "auto"
    source: int = 0  # the number of the vertex at which a search starts


class Job(NamedTuple):
    """All that the dispatcher, `doctor`, `compare`, `cache --compile`, the tests and the benchmarks know of a job."""

    name: str
    kernels: tuple[str, ...]  # the source files that serve it; none if it runs only on the CPU
    algorithms: Mapping[str, tuple[str, ...]]  # where each can run
    # Answers for a test graph that reach every kernel. By default, they are the answer of a plain solve.
    self_check: Callable[[Graph, Device], list[Array]] | None = None

    # The rest is for a job that takes a graph.
    solve: Callable[[Graph, Call], Any] | None = None  # gives a result that has `verify()`
    answer: tuple[str, ...] = ()  # the result's arrays, which must be equal on every device
    prepare: Callable[[Graph, Device], object] | None = None  # builds what is kept with the graph, and is timed apart
    costs: EdgeCosts = EdgeCosts(0, 0, 0, 0)  # the guesses that `auto` uses until `doctor` has measured
    workload: str = "livejournal"  # on which it measures those, since the job has typical work to do there
    trial: Callable[[Graph], object] | None = None  # reaches the compiled code that plain solves do not
    peers: str = ""  # its module in `compare/peers`
    needs: Any = None  # the `Needs` of a job that uses weights
    uses_weights: bool = True
    follows_direction: bool = False
    is_search: bool = False  # it starts at a vertex
    goes_by_steps: bool = False  # along a path, a GPU takes a launch for every few vertices
    memory: tuple[int, int] = (0, 0)  # the most bytes that the CPU needs beside the graph, for each edge and vertex
    memory_for_weights: int = 0  # and the further bytes for each edge, if it has a weight
    command: str = ""  # if that is not its name
    old_name: str = ""  # which `doctor` still reports

    @property
    def reported_name(self) -> str:
        return self.old_name or self.name

    def run(self, graph: Graph, device: Device, algorithm: str = "auto", source: int = 0) -> Any:
        if self.solve is None:
            raise InputError(f"the job {self.name!r} takes no graph")
        return self.solve(graph, Call(device, algorithm, source))

    def answer_of(self, result: Any) -> list[Array]:
        return [to_host(getattr(result, name)) for name in self.answer]

    def checked_answers(self, graph: Graph, device: Device) -> list[Array]:
        return self.self_check(graph, device) if self.self_check else self.answer_of(self.run(graph, device))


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
    if request.allowed == GPU and not job.kernels:
        raise InputError(
            f"the job {job.name!r} has no GPU form: it runs on the CPU's threads, with " + advise(device="auto")
        )
    if request.allowed[0] not in suited:
        raise InputError(
            f"the algorithm {algorithm!r} runs only on the {suited[0].upper()}, not on the {request.allowed[0].upper()}"
        )
    return request
