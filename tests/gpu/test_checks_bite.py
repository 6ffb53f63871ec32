"""Kernels and launches broken on purpose. Each must be caught."""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._dispatch import self_check
from gpugraph.gpu import sources, transfer
from gpugraph.gpu.launcher import Launcher
from gpugraph.jobs import JOBS
from tests.emulator.driver import LOCKSTEP, KernelFault
from tests.gpu.test_hard_cases import run_hard_case
from tests.points import test_forest, test_neighbors

JOB_OF = {module: job for job in reversed(JOBS) for module in job.kernels}  # the first job that uses each


@pytest.fixture
def break_kernel(emulator, recompiled, monkeypatch):
    def replace(module, right, wrong):
        source_of = sources.source_of
        assert right in source_of(module)
        monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace(right, wrong))

    return replace


@pytest.mark.parametrize(
    ("module", "right", "wrong"),
    [
        ("boruvka", "if (packed < held) atomicMin(best, packed);", "if (held == NO_EDGE) atomicMin(best, packed);"),
        ("boruvka", "ours < theirs : packed < held", "ours < theirs : packed > held"),
        ("boruvka", "giant[vertex / 32] = word;", "giant[vertex / 32] = ~0u;"),
        ("exact_sums", "if (first_cell != run.first_cell) run.flush(table, sums);", ""),
        ("boruvka", "if (label >= 0) *is_stalled = 1;", "if (label >= 0) labels[vertex] = -1;"),
        ("input", "min(a, b)) + max(a, b)", "a) + b"),
        ("input", "> INFINITE", "> ~0ull"),
        # Each thread takes only its first item, as it would in any test graph on a large GPU.
        ("pruning", "index += (i64)gridDim.x * blockDim.x", "index += 1ll << 40"),
        ("near_far", "if (size == 0) return;", "return;"),
        ("points", "batch += batch_tiles", "batch += TILE"),
        ("points", "step = batch + (int)threadIdx.x", "step = first_step + (int)threadIdx.x"),
        ("points", "share < shares; ++share", "share < shares - 1; ++share"),
        ("csr", "first_arc[slot] + rank", "first_arc[slot]"),
        ("csr", "has_edge ? atomicAdd(cursor + tail, 1ull) : 0", "has_edge ? cursor[tail] : 0"),
        ("label_propagation", "table.flush_sums(sizes);", ""),
        ("bottleneck_filter", "key == bound && ties_are_needed", "false"),
        ("adjacency_product", "factors && place < count", "false"),
        ("adjacency_product", " && list != last", ""),
        ("adjacency_product", "num_lists == num_vertices && ", "list < num_vertices && "),
        ("adjacency_product", "own_total += accumulate", "own_total = accumulate"),
        ("pagerank", "moved += score", "moved = score"),
        ("pagerank", "if (round && (u64)tally[-1].change < least_change) return;", ""),
        ("bfs", "inner >= predecessor[outer] ||", "predecessor[outer] != NO_PREDECESSOR ||"),
        ("bfs", "return is_undirected && ", "return "),
        ("bfs", "existing & ~((u8*)visited)[byte]", "existing / 2 & ~((u8*)visited)[byte]"),
        ("triangles", "index += LANES", "index += LANES + 1"),
        ("triangles", "top > greatest_top", "top >= greatest_top"),
        ("triangles", "arc >= kept.stop) table.add(counts, heads[arc], at_middle);", "arc >= kept.stop) continue;"),
        ("triangles", "kept.weight_of(list + index)", "kept.weight_of(arc)"),
        ("cores", "peeling.lower(hubs.cell[slot], hubs.low[slot])", "peeling.lower(hubs.cell[slot], 1)"),
        ("cores", "min(degree - before, PIECE_ARCS) : 0", "PIECE_ARCS - 1 : 0"),
        ("cores", "remaining ? remaining[index] : index", "index"),
        ("products", "products.at(cell)", "products.at(cell ^ 1)"),
        # Each term of the bound from below, and then of the bound from above.
        ("products", " + b * theirs.error", ""),
        ("products", "(radius + own.error)", "radius"),
        ("products", "base = least_square - error * error * (1 + MARGIN)", "base = least_square"),
        ("products", "rounded + ours.error + ", "rounded + "),
        ("products", "ours.error + theirs.error", "ours.error"),
        ("pruning", "lighter[a] >= 2", "lighter[a] >= 1"),
        ("near_far", "rank[arc.tail] < rank[arc.head]", "true"),
    ],
)
def test_a_wrong_kernel_fails_the_self_check(break_kernel, emulator, module, right, wrong):
    emulator.processors, emulator.poison = 108, 0  # as many as an A100 has
    break_kernel(module, right, wrong)
    with pytest.raises(gg.DeviceError, match="wrong answer"):
        self_check.check_kernels(JOB_OF[module])


def test_a_round_that_does_not_wait_fails_the_self_check(break_kernel, emulator):
    """In lockstep, since shuffled threads may happen to shorten the chains for each other and so hide the bug."""
    emulator.processors, emulator.poison, emulator.schedule = 108, 0, LOCKSTEP
    break_kernel("boruvka", "if (now.is_stalled) return;", "")
    with pytest.raises(gg.DeviceError, match="wrong answer"):
        self_check.check_kernels(JOB_OF["boruvka"])


@pytest.mark.parametrize(
    ("module", "right", "wrong", "case"),
    [
        ("near_far", "= 0;\n    __syncthreads();", "= 0;", "a search whose blocks start unevenly"),
        ("boruvka", "(num_vertices + 31)", "(num_vertices + 30)", "the last word of the giants bitmap"),
        ("boruvka", " || coarse >= high", "", "two outliers at one vertex"),
        ("boruvka", " || coarse <= low", "", "two outliers at one vertex"),
        ("near_far", "(int tail, u64 arc)", "(int tail, u32 arc)", "arcs beyond 32 bits"),
        ("bfs", "(int tail, u64 arc)", "(int tail, u32 arc)", "arcs beyond 32 bits"),
        ("near_far", "[slot], arc = search", "[slot]; const u32 arc = search", "arcs beyond 32 bits"),
        ("near_far", "const i64 index = offsets", "const int index = offsets", "arcs beyond 32 bits"),
        ("csr", "if (item % 32 == 0) bitmap", "if (item % 32 == 1) bitmap", "a selection that ends with one item"),
        ("csr", "const u64 arc", "const int arc", "arcs beyond 32 bits"),
    ],
)
def test_a_subtle_bug_fails_its_hard_case(break_kernel, emulator, module, right, wrong, case):
    break_kernel(module, right, wrong)
    with pytest.raises((AssertionError, gg.GraphError, MemoryError)):
        run_hard_case(case, emulator)


def test_a_search_of_points_without_its_slack_is_caught(break_kernel):
    break_kernel("points", " + slack[point]", "")
    with pytest.raises(AssertionError):
        test_forest.test_the_tiles_allow_for_rounded_coordinates("gpu")


def test_a_measured_survivor_that_ties_must_be_offered(break_kernel, launched, monkeypatch):
    break_kernel("products", "if (weight > limit) continue;", "if (weight >= limit) continue;")
    with pytest.raises(AssertionError):
        test_neighbors.test_a_full_pool_is_measured_and_a_pass_that_cannot_fit_is_taken_in_halves(
            "gpu", launched, monkeypatch
        )


def test_a_slice_that_is_reused_too_soon_is_caught(emulator, monkeypatch):
    def without_waiting(pinned, dtype, count):
        return np.frombuffer(pinned._memory, dtype, count)

    monkeypatch.setattr(transfer._PinnedSlice, "wait", without_waiting)
    with pytest.raises(AssertionError):
        run_hard_case("slices are reused only once they are free", emulator)
    with pytest.raises(gg.DeviceError, match="copies gave a wrong answer"):
        self_check.check_kernels(JOB_OF["label_propagation"])


def test_auto_and_doctor_and_verify_notice_a_wrong_kernel(break_kernel, monkeypatch, cli, tmp_path):
    break_kernel("boruvka", "if (!is_founder) set_bit", "if (!is_founder && edge > 9) set_bit")
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "0")
    graph = gg.generate("grid", vertices=100)
    with pytest.warns(gg.GraphWarning, match="using the CPU.*wrong answer"):
        assert gg.minimum_spanning_tree(graph).stats["device"] == "cpu"
    code, out, _ = cli("doctor")
    assert code == 1 and "wrong answer" in out
    gg.write(graph, tmp_path / "g.tsv")
    code, out, err = cli("mst", tmp_path / "g.tsv", "--device", "gpu", "--verify", "-o", tmp_path / "forest.tsv")
    assert (code, out) == (1, "") and "the forest is wrong" in err
    assert not (tmp_path / "forest.tsv").exists()


def test_a_write_past_the_end_is_caught(break_kernel):
    break_kernel("label_propagation", "is_least[vertex] =", "is_least[vertex + 1] =")
    with pytest.raises(KernelFault, match=r"writes 4 bytes at offset 8 of argument 3, which has 8, in name_by_least"):
        gg.connected_components(gg.Graph.from_edges([0], [1]), "gpu")


@pytest.mark.parametrize(
    ("module", "solve"),
    [("label_propagation", gg.connected_components), ("pruning", gg.prune)],
)
def test_a_read_64_cells_past_the_parents_is_caught(break_kernel, module, solve):
    first_read = "int above = parent[vertex];"
    break_kernel(module, first_read, f"if (vertex == 0) *(volatile int*)parent = parent[900 + 64]; {first_read}")
    with pytest.raises(KernelFault, match=r"reads 4 bytes at offset 3856 of argument \d+, which has 3600"):
        solve(gg.generate("grid", vertices=900), device="gpu")


def test_a_join_without_its_compare_and_swap_is_caught(break_kernel, emulator):
    """By the components, where no later round makes up for a lost join."""
    plain = "parent[high]; if (seen == high) parent[high] = low;"
    break_kernel("label_propagation", "atomicCAS(parent + high, high, low);", plain)
    with pytest.raises(gg.DeviceError, match="wrong answer"):
        for seed in range(0, 20_000, 1000):  # real threads have their part in a race, so one try may miss it
            emulator.seed = seed
            self_check.check_kernels(JOB_OF["label_propagation"])


def test_a_forest_whose_joins_all_fail_ends_with_an_error(break_kernel):
    break_kernel("boruvka", "a_takes = cells[item.a] == item.packed, b_takes =", "a_takes = false, b_takes = false &&")
    with pytest.raises(gg.DeviceError, match="stopped merging"):
        self_check.check_kernels(JOB_OF["boruvka"])


def test_wrong_launches_are_refused(emulator):
    gpu = Launcher("label_propagation")
    ids = gpu.xp.arange(4, dtype=np.int32)
    wide, launches = ids.astype(np.int64), emulator.launches[0]
    for arguments, message in [
        ((ids, ids, 4), "takes 4 arguments, not 3"),
        ((ids, ids, np.int32(4), ids), "must be int64, not int32"),
        ((ids, ids, 4.0, ids), "must be int64, not float64"),
        ((ids.get(), ids, 4, ids), "must be a device array"),
        ((wide, ids, 4, ids), "must hold int32, not int64"),
        ((ids[::2], ids, 2, ids), "is strided"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            gpu.launch("propagate_labels", 4, *arguments)
    assert emulator.launches[0] == launches
