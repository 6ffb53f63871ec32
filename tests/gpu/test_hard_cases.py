"""Cases that only a kernel's rarest branches, or a GPU's weak memory, can get wrong.

`mutants.py` plants bugs in the kernels, and expects these tests and the self-check to notice them.
"""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._core.distances import goal_of
from gpugraph._core.edge_order import sample_positions
from gpugraph._dispatch import self_check
from gpugraph.gpu import transfer
from gpugraph.gpu.bfs import breadth_first
from gpugraph.gpu.csr import DeviceCsr, simple_csr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.near_far import near_far
from gpugraph.gpu.transfer import upload
from gpugraph.jobs import JOBS
from tests.emulator.driver import DELAYED_WARPS, LOCKSTEP, POISONS, SHUFFLED
from tests.support.devices import require_memory


@pytest.mark.parametrize("job", [job for job in JOBS if job.kernels], ids=lambda job: job.name)
@pytest.mark.parametrize(
    ("schedule", "percent", "poison"),
    [(SHUFFLED, 50, POISONS[1]), (LOCKSTEP, 100, POISONS[2]), (DELAYED_WARPS, 50, POISONS[3])],
    ids=["shuffled", "lockstep", "delayed warps"],
)
def test_stale_loads_change_no_answer(emulator, job, schedule, percent, poison):
    emulator.schedule, emulator.stale_percent, emulator.poison = schedule, percent, poison
    self_check.check_kernels(job, [np.float64 if schedule == LOCKSTEP else np.int32])


def check_the_last_word_of_the_giants_bitmap():
    """The last vertex is alone in its word, and has only heavy edges."""
    rng, n = np.random.default_rng(0), 32 * 20 + 1
    u, v = rng.integers(0, n, (2, 20 * n))
    graph = gg.Graph.from_edges(u, v, np.where(np.maximum(u, v) == n - 1, 10**6, 0) + rng.integers(0, 999, len(u)), n)
    assert gg.minimum_spanning_tree(graph, "gpu").verify(reference=False)


def check_two_outliers_at_one_vertex():
    """The sample misses both, so their packed keys tie at one end of the window. The later is the better."""
    m = 20_000
    first, second = np.setdiff1d(np.arange(m), sample_positions(m))[[5, 9]]
    u, v = np.random.default_rng(0).integers(1, 9000, (2, m))
    u[[first, second]], v[[first, second]] = 0, 1
    for sign in (1, -1):
        for solve, outliers in ((gg.minimum_spanning_tree, [1, 0]), (gg.maximum_spanning_tree, [0, 1])):
            weights = np.arange(m) % 100
            weights[[first, second]] = sign * 2**60 + np.array(outliers)
            assert second in solve(gg.Graph.from_edges(u, v, weights), "gpu").edge_ids


def check_arcs_beyond_32_bits():
    """The arrays are huge, but only their ends are touched."""
    first, gpu = 2**32 + 5, Launcher("csr")
    u = np.r_[np.zeros(20), np.arange(1, 21)].astype(np.int32)  # a hub, and then vertices of few arcs
    v, offsets = np.arange(1, 41, dtype=np.int32), first + np.r_[0, np.bincount(u, minlength=41).cumsum()]
    untouched = gpu.xp.cuda.MemoryPointer(gpu.xp.cuda.Memory(4 * (first + len(u))), 0)
    heads = gpu.xp.ndarray(first + len(u), np.int32, untouched)
    cursor = upload(offsets.astype(np.uint64))
    gpu.launch("place_arcs", len(u), upload(u), upload(v), None, len(u), cursor, heads, None, of=heads.dtype)
    arcs = DeviceCsr(upload(offsets.astype(np.uint64)), heads, None, 1.0)
    start = np.zeros(1, np.int32), goal_of(np.dtype(np.int32), cutoff=5)
    for distances, before, _ in (near_far(arcs, *start), breadth_first(arcs, True, 1, *start, may_give_up=False)):
        assert (distances.tolist(), before.tolist()) == ([0] + [1] * 20 + [2] * 20, [-1, *u.tolist()])


def check_a_search_whose_blocks_start_unevenly():
    """One warp clears the block's own frontiers, which the others must not use before that."""
    graph = gg.generate("youtube", edges=6000)
    for source in range(4):
        assert gg.shortest_paths(graph, source, "gpu").verify(reference=False)


def check_a_selection_that_ends_with_one_item():
    """The last of 33 arcs is alone in its word."""
    arcs = simple_csr(upload(np.zeros(33, np.int32)), upload(np.arange(1, 34, dtype=np.int32)), 34, directed=True)
    assert arcs.heads.tolist() == list(range(1, 34))


def check_slices_are_reused_only_once_they_are_free():
    values = np.arange((transfer.SLICES + 1) * transfer.SLICE_BYTES // 8)
    assert np.array_equal(upload(values).get(), values)


HARD_CASES = {
    name.removeprefix("check_").replace("_", " "): case
    for name, case in dict(vars()).items()
    if name.startswith("check_")
}


def run_hard_case(name, instruments):
    if instruments:
        instruments.capacity, instruments.poison = instruments.allocated[0] + 2**34 + 2**28, 0xFF
        instruments.schedule = DELAYED_WARPS if "unevenly" in name else SHUFFLED
    HARD_CASES[name]()


@pytest.mark.xdist_group("much memory")
@pytest.mark.parametrize("name", HARD_CASES)
def test_a_hard_case(instruments, name):
    if "32 bits" in name and not instruments:
        require_memory(on_device=2**34)
    run_hard_case(name, instruments)
