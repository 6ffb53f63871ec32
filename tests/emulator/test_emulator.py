"""The emulator itself: CUDA's semantics against NumPy, and each of its checks against a kernel that must fail it."""

import re

import numpy as np
import pytest

from tests import emulator as emulation
from tests.emulator.driver import DELAYED_WARPS, LOCKSTEP, POISONS, KernelFault
from tests.support.cli import run_python
from tests.support.paths import ROOT

THREADS = np.arange(128)
WARPS = THREADS.reshape(4, 32)
LANES = THREADS % 32


@pytest.fixture
def cupy(emulator):
    import cupy

    return cupy


@pytest.fixture
def run(cupy):
    """Run statements as a kernel over `int* out`, with `t` the thread's number in its block."""

    def run(body, out=None, blocks=1, prelude="", **options):
        code = f"{prelude}\n__global__ void kernel(int* out) {{ const int t = threadIdx.x; {body} }}"
        out = cupy.zeros(len(THREADS), np.int32) if out is None else out
        kernel = cupy.RawModule(code=code, name_expressions=["kernel"]).get_function("kernel")
        kernel((blocks,), (len(THREADS),), (out,), **options)
        return out.get()

    return run


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("__shared__ int s[128]; s[t] = t; __syncthreads(); out[t] = s[127 - t];", 127 - THREADS),
        ("extern __shared__ int s[]; s[t] = t; __syncwarp(); out[t] = s[t ^ 1];", THREADS ^ 1),
        ("__shared__ int s; s = 0; __syncthreads(); atomicAdd(&s, t); __syncthreads(); out[t] = s;", THREADS.sum()),
        ("out[t] = __syncthreads_count(t % 3 == 0) + __syncthreads_and(t) + 100 * __syncthreads_or(t == 5);", 143),
        ("out[t] = __shfl_sync(~0u, t, 3) + __shfl_xor_sync(~0u, t, 5);", THREADS - LANES + 3 + (THREADS ^ 5)),
        ("out[t] = __shfl_up_sync(~0u, t, 2, 8);", np.where(THREADS % 8 < 2, THREADS, THREADS - 2)),
        ("out[t] = __shfl_down_sync(~0u, t, 4);", np.where(LANES < 28, THREADS + 4, THREADS)),
        ("out[t] = __ballot_sync(~0u, t % 4 == 0);", 0x11111111),
        ("out[t] = __any_sync(~0u, t == 40) + 2 * __all_sync(~0u, t != 100);", np.repeat([2, 3, 2, 0], 32)),
        ("if (t % 2) return; out[t] = __ballot_sync(~0u, 1);", np.where(THREADS % 2, 0, 0x55555555)),
        ("out[t] = __reduce_add_sync(t % 2 ? 0xAAAAAAAA : 0x55555555, t % 32);", np.where(THREADS % 2, 256, 240)),
        ("out[t] = __reduce_min_sync(~0u, -t);", np.repeat(-WARPS.max(axis=1), 32)),
        ("out[t] = __ffs(__match_any_sync(~0u, t % 32 / 3)) - 1;", LANES // 3 * 3),
        ("int same; __match_all_sync(~0u, t < 40, &same); out[t] = same;", np.repeat([1, 0, 1, 1], 32)),
        ("int a[9]; for (int i = 0; i < 9; i++) a[i] = i * t; out[t] = a[out[t] + t % 9];", THREADS % 9 * THREADS),
        ("out[t] = __clz(t) + __popc(t) + (t - 64) / 7;", [
            32 - t.bit_length() + t.bit_count() + int((t - 64) / 7) for t in range(128)
        ]),
    ],
)  # fmt: skip
def test_barriers_shared_memory_and_warp_intrinsics(run, body, expected):
    assert np.array_equal(run(body, shared_mem=512), np.broadcast_to(expected, 128))


def test_calls_and_module_variables(run):
    prelude = """
        __constant__ int primes[4] = {2, 3, 5, 7};
        __device__ __noinline__ double scaled(double x, int by) { return x * primes[by]; }"""
    assert run("out[t] = scaled(t, t % 4);", prelude=prelude).tolist() == (THREADS * np.tile([2, 3, 5, 7], 32)).tolist()


def test_a_counter_shared_by_the_active_lanes(run, cupy):
    body = """
        if (t % 3) return;
        const unsigned lanes = __activemask(), rank = __popc(lanes & ((1u << t % 32) - 1));
        int first = rank ? 0 : atomicAdd(out, __popc(lanes));
        out[2 + __shfl_sync(lanes, first, __ffs(lanes) - 1) + rank] = t;
        atomicMax(out + 1, (int)rank);"""
    count, highest_rank, *listed = run(body, cupy.zeros(45, np.int32))
    assert (count, sorted(listed)) == (43, list(range(0, 128, 3))) and highest_rank > 0


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.uint64, np.float32, np.float64])
def test_cupys_own_kernels_agree_with_numpy(cupy, dtype):
    a, b = (np.random.default_rng(0).normal(0 if dtype != np.uint64 else 900, 99, (2, 3000)).round() * 1.5).astype(
        dtype
    )
    b[b == 0] = 1

    def compute(xp, a, b):
        return [a * b - a, a // b, abs(a), (a < b).sum(), xp.cumsum(a.astype(np.int64)), a.argmax(), xp.unique(a)]

    for ours, expected in zip(compute(cupy, cupy.asarray(a), cupy.asarray(b)), compute(np, a, b), strict=True):
        assert np.array_equal(ours.get(), expected)


def test_float32_subnormals_are_flushed_as_cupy_asks(cupy):
    assert (cupy.asarray(np.float32([1e-45, 1e-30])) > 0).tolist() == [False, True]


@pytest.mark.parametrize(
    "body",
    [
        "out[0] = out[0] + 1;",
        "__shared__ int s; s = 0; __syncthreads(); s = s + 1; __syncthreads(); out[0] = s;",
        "if (*(volatile int*)out == 0) atomicAdd(out, 128);",
    ],
)
def test_threads_of_one_block_are_switched_between_a_read_and_a_write(run, body):
    assert run(body)[0] != 128


def test_atomics_hold_across_blocks_which_run_in_shuffled_order(run, cupy):
    out = run("atomicAdd(out, 1); if (!t) out[2 + atomicAdd(out + 1, 1)] = blockIdx.x;", cupy.zeros(402, np.int32), 400)
    assert out[0] == 400 * 128 and sorted(out[2:]) == list(range(400))
    assert np.abs(out[2:] - np.arange(400)).mean() > 50


def test_blocks_run_at_the_same_time(run):
    """Each waits for the other, for a bounded time."""
    body = """
        if (t) return;
        atomicAdd(out, 1);
        for (int tries = 0; tries < 200000000 && *(volatile int*)out < 2; tries++) {}
        out[1 + blockIdx.x] = *(volatile int*)out;"""
    assert run(body, blocks=2)[:3].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("out[t + 1] = 0;", "thread 127 of block 0 writes 4 bytes at offset 512 of argument 0, which has 512"),
        ("out[t] = out[t - 1];", "reads 4 bytes at offset -4 of argument 0"),
        ("atomicAdd(out + 100000, 1);", "updates 4 bytes at offset 400000 of argument 0"),
        ("*(long long*)(out + 1) = t;", "misaligned"),
        (
            "__shared__ int a[128], b[128]; a[t] = b[t] = t; __syncthreads(); out[t] = a[t + 1] + b[0];",
            "a shared array",
        ),
        ("int own[9]; for (int i = 0; i < 9; i++) own[i] = out[i]; out[t] = own[t];", "in no array"),
        ("if (t == 3) __syncthreads(); else __syncwarp();", "never reach"),
        ("out[t] = __shfl_sync(1, t, 0);", "not in the mask"),
        ("assert(t != 9);", "thread 9 of block 0 fails an assertion"),
    ],
)
def test_faults_are_named(run, body, message):
    with pytest.raises(KernelFault, match=message):
        run(body)


def test_a_view_has_its_own_bounds(run, cupy):
    with pytest.raises(KernelFault, match="argument 0, which has 508"):
        run("out[t] = t;", cupy.zeros(1000, np.int32)[5:132])


def test_another_devices_memory_is_out_of_reach(run, cupy):
    with cupy.cuda.Device(1):
        elsewhere = cupy.zeros(128, np.int32)
    with pytest.raises(KernelFault, match="runs on GPU 0, but writes argument 0 on GPU 1"):
        run("out[t] = t;", elsewhere)


@pytest.mark.parametrize("poison", POISONS)
def test_new_memory_is_poisoned_even_from_the_pool(run, cupy, emulator, poison):
    emulator.poison = poison
    cupy.full(4, 9, np.uint8)
    assert cupy.empty(4, np.uint8).tolist() == [poison] * 4
    shared = run("__shared__ int s[128]; if (t > 200) s[0] = 0; out[t] = ((volatile int*)s)[t];")
    assert set(shared.tobytes()) == {poison}


def test_in_lockstep_every_thread_of_every_block_takes_one_access_a_step(run, cupy, emulator, counts):
    emulator.schedule = LOCKSTEP
    body = "volatile int* cell = out + blockIdx.x * 128 + t; const int next = cell[1]; *cell = next + 1;"
    assert run(body, cupy.zeros(3 * 128 + 1, np.int32), blocks=3)[:-1].tolist() == [1] * 384
    run("for (int i = 0; i < 10; i++) atomicAdd(out + (t < 100 ? 0 : t), i);", blocks=3)
    assert counts[-2][1:] == (384, 3, 768, 0, 0) and counts[-1][1:] == (384, 11, 3840, 3840, 3000)


def test_delayed_warps_drift_apart_but_their_lanes_do_not(run, cupy, emulator):
    emulator.schedule = DELAYED_WARPS
    body = "int turn; for (int i = 0; i < 50; i++) turn = atomicAdd(out + 128, 1); out[t] = turn;"
    turns = run(body, cupy.zeros(129, np.int32))[:128].reshape(4, 32)
    assert (np.diff(turns) == 1).all() and np.ptp(turns) > 500


@pytest.mark.parametrize(("percent", "seen"), [(0, {7}), (50, {0, 7}), (100, {0})])
def test_a_load_of_what_another_thread_wrote_can_be_stale(run, cupy, emulator, percent, seen):
    emulator.schedule, emulator.stale_percent = LOCKSTEP, percent
    load = "__device__ __noinline__ int load(int* cell) { return *cell; }"
    body = """
        out[t] = 7;
        out[128 + t] = load(out + (t ^ 1));
        out[256 + t] = load(out + t);
        __syncthreads();
        out[384 + t] = load(out + (t ^ 1));"""
    _, others, own, after_barrier = run(body, cupy.zeros(512, np.int32), prelude=load).reshape(4, 128)
    assert (set(others), set(own), set(after_barrier)) == (seen, {7}, {7})


def test_a_copy_from_pinned_memory_waits_for_the_host_to_wait(cupy):
    pinned = np.frombuffer(cupy.cuda.alloc_pinned_memory(4), np.int32, 1)
    target, pinned[0] = cupy.empty(1, np.int32), 1
    target.data.copy_from_host_async(pinned.ctypes.data, 4)
    pinned[0] = 2
    assert target.item() == 2


def test_an_unknown_instruction_is_an_error(run, emulator):
    with pytest.raises(RuntimeError, match="InvalidPtx"):
        run("out[t] = __sinf(t) * 9;")
    with pytest.raises(KernelFault, match=r"does not know the instruction 'sin\.approx"):
        emulator.raise_any_fault()


@pytest.mark.parametrize(("ci", "outcome"), [("", "1 skipped"), ("true", "1 error")])
def test_without_the_emulator_gpu_tests_skip_but_ci_fails(ci, outcome):
    test = f"{__file__}::test_a_view_has_its_own_bounds"
    done = run_python("-m", "pytest", "-rsE", "-pno:cacheprovider", test, env={"CI": ci, "PATH": ""})
    assert outcome in done.stdout and "the emulator " in done.stdout and bool(done.returncode) == bool(ci)


def test_cupy_is_pinned_to_the_version_that_the_emulator_knows():
    pins = re.findall(r"cupy-cuda12x==([\d.]+)", (ROOT / "pyproject.toml").read_text())
    assert pins == [emulation.CUPY_VERSIONS[-1]]
