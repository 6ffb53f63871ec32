"""Expected times, from which `auto` picks a device.

The CPU's figures are rounded from docs/performance.md. **The GPU's are estimates**: a bus of about 8 GB/s, kernels a
few times slower than the published records, and an import that also loads CUDA's libraries.
"""

import math
import os
from typing import NamedTuple

from gpugraph._runtime.threads import thread_count
from gpugraph.errors import InputError

THRESHOLD_VARIABLE = "GPUGRAPH_GPU_MIN_EDGES"

IMPORT_SECONDS = 1.0
CONTEXT_SECONDS = 0.5  # starting CUDA, and loading compiled kernels
SELF_CHECK_SECONDS = 4.0  # most of it is compiling, on both devices
OVERLAP_SECONDS = 0.5  # what a start-up in the background still costs, by holding the GIL
READ_SECONDS_PER_EDGE = 50e-9


class _EdgeCosts(NamedTuple):
    """Nanoseconds per edge. The CPU has two threads, and the GPU's time includes the copies."""

    cpu: float
    cpu_unweighted: float
    gpu: float


_COSTS = {
    "boruvka": _EdgeCosts(40, 14, 3),
    "components": _EdgeCosts(9, 9, 2),
    "pruning": _EdgeCosts(200, 0, 6),
    "paths": _EdgeCosts(90, 50, 8),
}
# Below this, the GPU's launches and waits would take as long as the whole job does on the CPU.
_MIN_EDGES = 1_000_000


def gpu_min_edges() -> int | None:
    """The user's own threshold, which takes the place of the expected times."""
    text = os.environ.get(THRESHOLD_VARIABLE)
    if text is not None and not text.strip().isdecimal():
        raise InputError(f"{THRESHOLD_VARIABLE} must be a whole number of edges, not {text!r}")
    return None if text is None else int(text)


def seconds_saved(job_name: str, num_edges: int, is_weighted: bool) -> float:
    """How much sooner a GPU that is already started should finish than the CPU."""
    if (threshold := gpu_min_edges()) is not None:
        return math.inf if num_edges >= threshold else 0.0
    if num_edges < _MIN_EDGES:
        return 0.0
    costs = _COSTS[job_name]
    cpu = costs.cpu if is_weighted else costs.cpu_unweighted
    cpu /= math.sqrt(thread_count() / 2)  # these jobs are bound by memory, so cores add less and less
    return max(cpu - costs.gpu, 0) * num_edges / 1e9
