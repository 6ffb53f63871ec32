"""Checking the kernels against the CPU on a small graph, before `auto` trusts them and for `gpugraph doctor`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from gpugraph._dispatch.job import Job
from gpugraph.errors import BrokenKernelsError
from gpugraph.graph import Graph

USUAL_TYPES = (np.int32, np.float64)
ALL_TYPES = (np.int32, np.int64, np.float32, np.float64)


def _trial_graph(dtype: DTypeLike) -> Graph:
    """Dense enough to be filtered, with ties, zeros, loops, parallel edges, a sparse fringe and isolated vertices."""
    rng = np.random.default_rng(0)
    u, v = np.concatenate([rng.integers(0, 1000, (2, 12_000)), rng.integers(500, 2900, (2, 2000))], axis=1)
    return Graph.from_edges(u, v, (rng.integers(0, 200, len(u)) / 3).astype(dtype), num_vertices=3000)


def check_kernels(job: Job, dtypes: Sequence[DTypeLike] = USUAL_TYPES) -> None:
    """Raise `BrokenKernelsError` unless the job gives the same answers on the current GPU as on the CPU."""
    for dtype in dtypes:
        graph = _trial_graph(dtype)
        if not all(map(np.array_equal, job.self_check(graph, "gpu"), job.self_check(graph, "cpu"))):
            raise BrokenKernelsError(
                f"the GPU's {job.name} kernels gave a wrong answer on a test graph with {np.dtype(dtype)} weights; "
                "report this with the output of 'gpugraph doctor'"
            )
