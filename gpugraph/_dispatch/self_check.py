"""Checking the kernels against the CPU on a small graph, before `auto` trusts them and for `gpugraph doctor`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from gpugraph._core.arrays import INT32_MAX
from gpugraph._dispatch.job import Job
from gpugraph._runtime.tiers import forced
from gpugraph.errors import BrokenKernelsError
from gpugraph.gpu import transfer
from gpugraph.gpu.launcher import small_grids
from gpugraph.graph import Graph

USUAL_TYPES = (np.int32, np.float64)
ALL_TYPES = (np.int32, np.int64, np.float32, np.float64)
_FEW_BLOCKS = 2


def _trial_graph(dtype: DTypeLike) -> Graph:
    """Dense enough to be filtered, with ties, zeros, loops, parallel edges, a sparse fringe and isolated vertices."""
    rng = np.random.default_rng(0)
    u, v = np.concatenate([rng.integers(0, 1000, (2, 12_000)), rng.integers(500, 2900, (2, 2000))], axis=1)
    n = 32 * 94 + 1  # so that the last word of a bitmap has one vertex
    v[:20] = n - 1
    return Graph.from_edges(u, v, (rng.integers(0, 200, len(u)) / 3).astype(dtype), num_vertices=n)


def _wrong_answer(what: str, case: str) -> BrokenKernelsError:
    advice = "report this with the file that 'gpugraph doctor --report FILE' writes"
    return BrokenKernelsError(f"the GPU's {what} gave a wrong answer on {case}; {advice}")


def _check_copies() -> None:
    """Of an array so long that each pinned slice is used twice."""
    values = np.arange(transfer.SLICES * transfer.SLICE_BYTES // 8 + transfer.DIRECT_BYTES)
    if not np.array_equal(transfer.to_host(transfer.upload(values)), values):
        raise _wrong_answer("copies", "a test array")


def check_kernels(job: Job, dtypes: Sequence[DTypeLike] = USUAL_TYPES) -> None:
    """Raise `BrokenKernelsError` unless the job gives the same answers on the current GPU as on the CPU.

    A huge graph has many items for each thread. A few blocks make that so here. One more run takes the usual grid.
    """
    _check_copies()
    for dtype, blocks in [*((each, _FEW_BLOCKS) for each in dtypes), (dtypes[0], INT32_MAX)]:
        graph = _trial_graph(dtype)
        with small_grids(blocks):
            answers = job.checked_answers(graph, "gpu")
        with forced("vectorised"):
            expected = job.checked_answers(graph, "cpu")
        if not all(map(np.array_equal, answers, expected)):
            raise _wrong_answer(f"{job.reported_name} kernels", f"a test graph with {np.dtype(dtype)} weights")
