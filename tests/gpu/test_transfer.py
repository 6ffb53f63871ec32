from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.gpu import runtime, transfer
from gpugraph.gpu.transfer import to_host, upload


@pytest.mark.parametrize("dtype", [np.bool_, np.int32, np.float64])
def test_arrays_of_any_length_survive_the_round_trip(gpu, dtype):
    per_slice, direct = (size // np.dtype(dtype).itemsize for size in (transfer.SLICE_BYTES, transfer.DIRECT_BYTES))
    values = np.random.default_rng(0).integers(-1, 2, 3 * per_slice + 1, np.int8).astype(dtype)
    for length in (0, 1, direct, direct + 1, per_slice, 2 * per_slice - 1, len(values)):
        on_device = upload(values[:length])
        assert np.array_equal(on_device.get(), values[:length]) and np.array_equal(to_host(on_device), values[:length])
    assert np.array_equal(to_host(upload(values[::-2])[::2]), values[::-4])


def test_the_source_may_change_as_soon_as_the_upload_returns(gpu):
    values = np.ones(transfer.SLICE_BYTES // 2, np.int32)
    on_device = upload(values)
    values[:] = 0
    assert on_device.get().all()


@pytest.mark.parametrize(("threads", "tasks"), [(1, 1), (2, 2), (16, 4)])
def test_a_slice_is_copied_in_a_few_tasks(gpu, monkeypatch, threads, tasks):
    values, copies, copy = np.arange(transfer.SLICE_BYTES // 4), [], np.copyto
    monkeypatch.setattr(np, "copyto", lambda target, source: (copies.append(len(source)), copy(target, source)))
    with gg.use_threads(threads):
        back = to_host(upload(values))
    assert np.array_equal(back, values) and len(copies) == 2 * 2 * tasks  # two slices, there and back


def test_a_large_graph_pins_little_and_keeps_a_copy_in_flight(emulator):
    ends = np.arange(20_000_000, dtype=np.int32)
    graph = gg.Graph(ends, ends[::-1].copy(), ends.astype(np.float64), range(len(ends)))
    on_device = graph.to_device()
    assert emulator.peak_copies_in_flight == 2
    runtime.synchronize()
    emulator.peak_copies_in_flight = 0
    back = on_device.to_host()
    assert emulator.peak_copies_in_flight == 2 and emulator.peak_pinned_bytes <= 64 * 2**20
    assert all(np.array_equal(getattr(back, name), getattr(graph, name)) for name in "uvw")


def test_threads_and_devices_share_the_slices(instruments):
    gpus = runtime.array_module().cuda.runtime.getDeviceCount()

    def round_trip(number):
        values = np.full(5_000_000, number, np.int32)
        with runtime.using_gpu(number % gpus):
            on_device = upload(values)
        return on_device.device.id == number % gpus and np.array_equal(to_host(on_device), values)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, range(8)))
    assert not instruments or instruments.peak_pinned_bytes <= 64 * 2**20
