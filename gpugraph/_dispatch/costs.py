"""Expected times, from which `auto` picks a device.

`gpugraph doctor` measures them on the machine at hand, and they are kept in the cache folder. Until then they are
guesses. The CPU's are rounded from our own times on two cores, for the livejournal workload and for the blobs of
`bench.points`. The GPU's are meant for a modest card, and are about three times what an H100 takes.
"""

import json
import math
import os
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpugraph._dispatch.job import EdgeCosts, Job
from gpugraph._dispatch.machine import processor
from gpugraph._runtime.cache import cache_folder
from gpugraph._runtime.fingerprint import code_fingerprint
from gpugraph._runtime.threads import thread_count
from gpugraph._runtime.tiers import must_load_compiled_code
from gpugraph.errors import InputError
from gpugraph.gpu.driver import gpu_models, seems_present

THRESHOLD_VARIABLE = "GPUGRAPH_GPU_MIN_EDGES"

SELF_CHECK_SECONDS = 4.0  # most of it is compiling the kernels
OVERLAP_SECONDS = 0.5  # what a start-up in the background still costs, by holding the GIL
UNTIMED_SECONDS = 0.2  # of a start-up that `doctor` cannot time: loading CuPy's own kernels, and ending CUDA at exit
READ_SECONDS_PER_EDGE = 23e-9  # of text
_LOAD_SECONDS = 0.6  # of numba and the compiled code, which only the CPU needs


class PointCosts(NamedTuple):
    """Nanoseconds for each coordinate in few dimensions, and for each dimension of each pair in many."""

    cpu_few: float
    cpu_many: float
    gpu_few: float
    gpu_many: float
    cpu_products: float  # in many, where 8-bit products serve
    gpu_products: float


class Expectation(NamedTuple):
    cpu_seconds: float
    gpu_seconds: float  # once it has been started
    seconds_saved: float  # by the GPU, or infinite or 0 where something else decides


class Costs(NamedTuple):
    import_seconds: float  # of CuPy
    context_seconds: float  # starting CUDA, and loading compiled kernels
    threads: int  # that the CPU had
    jobs: dict[str, EdgeCosts]
    points: PointCosts
    is_measured: bool = True


_GUESSED = Costs(
    import_seconds=1.0,
    context_seconds=0.5,
    threads=2,
    jobs={},  # each job has guesses of its own
    points=PointCosts(cpu_few=450, cpu_many=0.04, gpu_few=500, gpu_many=0.002, cpu_products=0.004, gpu_products=0.0005),
    is_measured=False,
)
# Below this, the GPU's launches and waits would take as long as the whole job does on the CPU.
MIN_EDGES = 1_000_000


def _record() -> Path:
    """Machines of one kind that share a cache folder, as a cluster's nodes do, share their times too."""
    kind = processor(), sorted(set(gpu_models())), code_fingerprint()
    return cache_folder() / "timings" / f"{zlib.crc32(repr(kind).encode()):08x}.json"


@cache
def known_costs() -> Costs:
    with suppress(OSError, ValueError, TypeError, KeyError):
        if seems_present():
            kept = json.loads(_record().read_text())
            jobs = {name: EdgeCosts(*map(float, each)) for name, each in dict(kept["jobs"]).items()}
            start_up = float(kept["import_seconds"]), float(kept["context_seconds"])
            return Costs(*start_up, max(kept["threads"], 1), jobs, PointCosts(*map(float, kept["points"])))
    return _GUESSED


def keep(costs: Costs) -> Path:
    """Raises OSError. A reader that meets half of the file takes the guesses."""
    (record := _record()).parent.mkdir(parents=True, exist_ok=True)
    record.write_text(json.dumps(costs._asdict()))
    known_costs.cache_clear()
    return record


def gpu_min_edges() -> int | None:
    """The user's own threshold, which takes the place of the expected times."""
    text = os.environ.get(THRESHOLD_VARIABLE)
    if text is not None and not text.strip().isdecimal():
        raise InputError(f"{THRESHOLD_VARIABLE} must be a whole number of edges, not {text!r}")
    return None if text is None else int(text)


def expected_seconds(job: Job, num_edges: int, is_weighted: bool, is_parsed: bool = False) -> tuple[float, float]:
    """On the CPU, and on a GPU that is already started. A file that `is_parsed` loads numba for either."""
    known = known_costs()
    costs = known.jobs.get(job.name, job.costs)
    cpu, gpu = (costs.cpu, costs.gpu) if is_weighted else (costs.cpu_unweighted, costs.gpu_unweighted)
    cpu /= math.sqrt(thread_count() / known.threads)  # these jobs are bound by memory, so cores add less and less
    loading = _LOAD_SECONDS if must_load_compiled_code(num_edges) and not is_parsed else 0.0
    return loading + cpu * num_edges / 1e9, gpu * max(num_edges, MIN_EDGES) / 1e9


def seconds_saved(job: Job, num_edges: int, is_weighted: bool, is_parsed: bool = False) -> float:
    """How much sooner a GPU that is already started should finish than the CPU."""
    if (threshold := gpu_min_edges()) is not None:
        return math.inf if num_edges >= threshold else 0.0
    if num_edges < MIN_EDGES:
        return 0.0
    on_cpu, on_gpu = expected_seconds(job, num_edges, is_weighted, is_parsed)
    return max(on_cpu - on_gpu, 0.0)


def expectation_for(job: Job, num_edges: int, is_weighted: bool) -> Expectation:
    return Expectation(*expected_seconds(job, num_edges, is_weighted), seconds_saved(job, num_edges, is_weighted))


def expectation_for_points(count: int, dimensions: int, is_few: bool, by_products: bool = False) -> Expectation:
    """The user's threshold counts the pairs. This job is bound by arithmetic, so each core adds as much."""
    known, pairs = known_costs(), count * (count - 1) // 2
    costs, more_threads = known.points, thread_count() / known.threads
    if is_few:  # the host's part of the GPU's work takes longer than the whole job on the CPU, on any number of threads
        on_cpu, on_gpu = (each * count * dimensions / 1e9 / more_threads for each in (costs.cpu_few, costs.gpu_few))
        on_gpu = max(on_gpu, on_cpu)
    else:
        cpu, gpu = (costs.cpu_products, costs.gpu_products) if by_products else (costs.cpu_many, costs.gpu_many)
        on_cpu, on_gpu = (each * pairs * dimensions / 1e9 for each in (cpu / more_threads, gpu))
    if (threshold := gpu_min_edges()) is not None:
        return Expectation(on_cpu, on_gpu, math.inf if pairs >= threshold else 0.0)
    return Expectation(on_cpu, on_gpu, max(on_cpu - on_gpu, 0.0) if pairs >= MIN_EDGES else 0.0)
