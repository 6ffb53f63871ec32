"""Shapes on which a kernel could be right and yet take for ever, with every thread resident as on a GPU."""

from functools import partial

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.generators.shapes import SHAPES
from gpugraph.gpu import runtime
from gpugraph.gpu.csr import build_csr
from gpugraph.gpu.exact_sums import sums_by_group
from gpugraph.gpu.launcher import BLOCK_THREADS, small_grids
from gpugraph.gpu.transfer import upload
from gpugraph.jobs import gpu_graph_jobs
from tests.emulator.driver import DELAYED_WARPS, LOCKSTEP
from tests.support.points import SHAPES as POINTS


def streamed(graph, device):
    """In a budget so small that the filter runs on the device."""
    parts = [graph.subgraph(np.arange(graph.num_edges))] * 3
    return gg.stream_spanning_tree(parts, 150 * graph.num_vertices + 2**17, device=device).edge_ids


def answer_of(job, graph, device):
    return np.concatenate(job.answer_of(job.run(graph, device, source=int(graph.u[0]))))


JOBS = {job.name: partial(answer_of, job) for job in gpu_graph_jobs()} | {
    "maximum forest": lambda graph, device: gg.maximum_spanning_tree(graph, device).edge_ids,
    "stream": streamed,
}
SEARCHES = [job.name for job in gpu_graph_jobs() if job.goes_by_steps]
# Two numbers of vertices, and the blocks of a grid. A search on a path takes a launch for every few vertices.
SIZES = dict.fromkeys(JOBS, ((8000, 32_000), 6)) | dict.fromkeys(SEARCHES, ((500, 2000), 1))
SIZES["pagerank"] = (2000, 8000), 6  # it makes many rounds
STEPS_PER_ITEM, STEPS_BEYOND = 100, 350


@pytest.mark.parametrize("schedule", [LOCKSTEP, DELAYED_WARPS], ids=["lockstep", "delayed warps"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("job", JOBS)
def test_work_grows_linearly_and_no_thread_is_left_to_do_it_alone(emulator, counts, job, shape, schedule):
    emulator.schedule, accesses = schedule, []
    slowdown = 1 if schedule == LOCKSTEP else 3  # a delayed warp sits out about two steps in three
    sizes, blocks = SIZES[job]
    for graph in map(SHAPES[shape], sizes):
        counts.clear()
        with small_grids(blocks):
            assert np.array_equal(JOBS[job](graph, "gpu"), JOBS[job](graph, "cpu"))
        items_per_thread = max(graph.num_edges, graph.num_vertices) / (blocks * BLOCK_THREADS)
        for launch in counts:
            assert launch.steps <= slowdown * (STEPS_PER_ITEM * items_per_thread + STEPS_BEYOND), launch
        assert job != "stream" or any(launch.kernel.startswith("flag_needed") for launch in counts)
        accesses.append(sum(launch.accesses for launch in counts))
    assert accesses[1] <= 6.5 * accesses[0]  # for 4 times the graph


@pytest.mark.hardware
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("job", JOBS)
def test_a_real_gpu_gives_the_cpus_answer(gpu, job, shape):
    """With two vertices for each thread that the card holds. `doctor --report` times these shapes."""
    is_long_search = job in SEARCHES and "path" in shape
    graph = SHAPES[shape](2000 if is_long_search else 2 * 2048 * runtime.multiprocessors())
    assert np.array_equal(JOBS[job](graph, gpu), JOBS[job](graph, "cpu"))


@pytest.mark.hardware
@pytest.mark.parametrize("shape", ["blobs", "lattice", "copies", "on a line", "tight and far apart"])
def test_a_real_gpu_gives_the_cpus_tree_of_points_in_a_plane(gpu, shape):
    points = gg.Points(POINTS[shape](np.random.default_rng(0), 4096, 2))
    assert np.array_equal(*(gg.minimum_spanning_tree(points, device).edge_ids for device in (gpu, "cpu")))


@pytest.mark.parametrize("groups", ["one", "a giant among pairs"])
@pytest.mark.parametrize("low", [0, 1, -np.inf])
def test_a_block_adds_its_weights_before_any_global_atomic(emulator, counts, recompiled, low, groups):
    emulator.schedule, emulator.processors = LOCKSTEP, 4
    rng, m = np.random.default_rng(0), 100_000
    weights = np.full(m, low) if low < 0 else rng.uniform(low, 10**low, m)
    numbers = np.where(rng.random(m) < 0.5, 0, np.arange(m, dtype=np.int32) // 4)
    sums_by_group(upload(weights), *((None, 1) if groups == "one" else (upload(numbers), m)))
    blocks = max(launch.threads for launch in counts) // 256
    assert max(launch.hottest_atomics for launch in counts) <= blocks
    assert groups != "one" or sum(launch.atomics for launch in counts) <= 0.05 * m


def test_a_block_counts_its_vertices_before_any_global_atomic(emulator, counts, recompiled):
    emulator.schedule, emulator.processors = LOCKSTEP, 4
    gg.connected_components(SHAPES["half isolated"](60_000), "gpu")
    assert all(launch.atomics <= launch.threads // 256 for launch in counts[1:]), counts


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
def test_a_hubs_arcs_take_one_atomic_for_each_tile(emulator, counts, order):
    """Half the edges leave the hub. In a sorted list they come when a block has met thousands of other tails."""
    emulator.schedule, rng, n = LOCKSTEP, np.random.default_rng(0), 20_000
    u = np.where(rng.random(2 * n) < 0.5, n - 1, rng.integers(0, n, 2 * n)).astype(np.int32)
    u, v = np.sort(u) if order == "sorted" else u, np.arange(2 * n, dtype=np.int32)
    arcs = build_csr(upload(u), upload(v), None, n, directed=True)
    assert np.array_equal(u[arcs.heads.get()], np.sort(u)) and np.array_equal(np.sort(arcs.heads.get()), v)
    assert [launch.kernel for launch in counts] == ["count_arcs", "place_arcs_int"]
    assert all(0 < launch.hottest_atomics <= -(-len(u) // BLOCK_THREADS) for launch in counts), counts


def test_a_grid_has_as_many_blocks_as_the_device_holds_of_its_kernel(emulator, counts, recompiled, dense):
    emulator.processors = 3
    gg.connected_components(dense, "gpu")
    occupancy = {launch.kernel: 8 - len(launch.kernel) % 3 for launch in counts}  # as the emulator reckons it
    assert {launch.kernel: launch.threads / 256 / 3 for launch in counts} == occupancy and len(
        set(occupancy.values())
    ) > 1


@pytest.mark.parametrize(
    ("shape", "schedule"),
    [
        ("blobs", DELAYED_WARPS),
        *((each, LOCKSTEP) for each in ("lattice", "copies", "on a line", "tight and far apart")),
    ],
)
def test_points_in_a_plane_skip_far_tiles(emulator, counts, shape, schedule):
    """So the steps of a block, which has one tile, hardly grow with the other tiles."""
    emulator.schedule, steps, per_pair = schedule, [], []
    for n in (1024, 4096):
        counts.clear()
        points = gg.Points(POINTS[shape](np.random.default_rng(0), n, 2))
        forest = gg.minimum_spanning_tree(points, "gpu")
        assert np.array_equal(forest.edge_ids, gg.minimum_spanning_tree(points, "cpu").edge_ids)
        steps.append(max(launch.steps for launch in counts))
        per_pair.append(forest.stats["evaluations_per_pair"])
        assert max(launch.hottest_atomics for launch in counts) <= n
    assert steps[1] <= 3 * steps[0] and (shape == "copies" or per_pair[1] <= 0.6 * per_pair[0])
