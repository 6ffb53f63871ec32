"""The pytest plugin that gives tests their device: a real GPU where there is one, and otherwise the emulator.

A test takes `gpu`, which is either, unless it needs the emulator's switches or counters. Any other test finds no GPU.
"""

import gc
import os
import sys
import tempfile
import zlib

import pytest

from gpugraph._dispatch.startup import forget_devices, wait_for_background_start
from gpugraph._runtime.memory import available_memory, format_size
from gpugraph.gpu import driver as nvidia
from gpugraph.gpu import launcher, runtime, sources
from tests import emulator as emulation
from tests.emulator import driver
from tests.support.cli import run_python

HAS_HARDWARE = pytest.StashKey[bool]()


def pytest_addoption(parser):
    parser.addoption("--emulator", action="store_true", help="use the emulator even where there is a real GPU")
    parser.addoption("--hardware", action="store_true", help="fail if there is no real GPU")


def _finds_hardware():
    """Asked of another process: once NVIDIA's driver is loaded here, the emulator cannot take its place."""
    asking = "from gpugraph.gpu import driver; print(len(driver.query_driver().gpus) > 0)"
    return nvidia.seems_present() and run_python("-c", asking).stdout == "True\n"


def pytest_configure(config):
    config.stash[HAS_HARDWARE] = not config.getoption("--emulator") and _finds_hardware()
    if config.stash[HAS_HARDWARE]:
        os.environ.setdefault("CUPY_CACHE_DIR", os.path.join(tempfile.gettempdir(), f"gpugraph-cupy-{os.getuid()}"))
        nvidia.query_driver()  # CUDA reads CUDA_VISIBLE_DEVICES once, and must do that before a test empties it
    elif config.getoption("--hardware"):
        raise pytest.UsageError("--hardware: NVIDIA's driver lists no GPU")
    elif not emulation.why_unavailable():
        emulation.install().devices = 0


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if {"instruments", "emulator", "gpu_process"} & set(item.fixturenames):
            item.add_marker(pytest.mark.gpu)
        if item.get_closest_marker("hardware") and not config.stash[HAS_HARDWARE]:
            item.add_marker(pytest.mark.skip(reason="needs a real GPU"))


def _no_device():
    raise RuntimeError("this test did not ask for a GPU")


@pytest.fixture(autouse=True)
def hidden_hardware(request):
    """Hide any real GPU, here and in child processes, until `undo` is called on what this gives."""
    with pytest.MonkeyPatch.context() as hiding:
        if request.config.stash[HAS_HARDWARE] or request.config.getoption("--emulator"):
            hiding.setenv("CUDA_VISIBLE_DEVICES", "")
            hiding.setattr(nvidia, "query_driver", nvidia.Driver)
            if sys.modules.get("cupy"):
                hiding.setattr("cupy.cuda.runtime.getDeviceCount", _no_device)
        yield hiding


def require_emulator():
    if reason := emulation.why_unavailable():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _release_device_memory(state):
    cupy = sys.modules["cupy"]
    for device in range(state.devices):
        with cupy.cuda.Device(device):
            cupy.get_default_memory_pool().free_all_blocks()


@pytest.fixture
def emulator(request, own_cache, hidden_hardware):
    """Plug in two empty, emulated GPUs for one test, and give their switches and counters."""
    if request.config.stash[HAS_HARDWARE]:
        pytest.skip("needs the emulator's instruments; pytest --emulator runs it")
    require_emulator()
    hidden_hardware.undo()
    state = emulation.install()
    state.reset(devices=2)
    state.poison = driver.POISONS[zlib.crc32(request.node.nodeid.encode()) % len(driver.POISONS)]
    import cupy

    from tests.emulator import allocator, launch_checks

    _release_device_memory(state)
    if any(state.allocated):  # an earlier test's arrays are in a reference cycle
        gc.collect()
        _release_device_memory(state)
    allocator.usage.allocations = allocator.usage.peak_bytes = 0
    launch_checks.counts.clear()
    forget_devices()
    yield state
    wait_for_background_start()
    cupy.cuda.set_allocator(allocator.allocate)
    state.devices = 0
    forget_devices()
    state.raise_any_fault()  # even one that a fallback to the CPU has hidden


@pytest.fixture
def hardware(own_cache, hidden_hardware):
    """The real GPU, as a new process would find it. Its memory is given back afterwards, since others share it."""
    hidden_hardware.undo()
    forget_devices()
    yield
    wait_for_background_start()
    forget_devices()
    if cupy := sys.modules.get("cupy"):
        pool = cupy.get_default_memory_pool()
        cupy.cuda.set_allocator(pool.malloc)
        pool.free_all_blocks()


@pytest.fixture
def instruments(request):
    """Plug in a GPU. Give the emulator's switches and counters, or None if the GPU is real."""
    return request.getfixturevalue("hardware" if request.config.stash[HAS_HARDWARE] else "emulator")


@pytest.fixture
def gpu(instruments):
    return "gpu"


def require_memory(on_device, on_host=0):
    """Skip the test unless that many bytes are free, with some to spare for the tests that run beside it."""
    spare = 2 * 2**30
    if runtime.array_module().cuda.runtime.memGetInfo()[0] < on_device + spare:
        pytest.skip(f"needs {format_size(on_device + spare)} free on the GPU")
    if available_memory() < on_host + spare:
        pytest.skip(f"needs {format_size(on_host + spare)} free on the host")


@pytest.fixture
def two_gpus(gpu):
    if runtime.array_module().cuda.runtime.getDeviceCount() < 2:
        pytest.skip("needs two GPUs")


@pytest.fixture
def launched(gpu, monkeypatch):
    """The entry points of our kernels, as they are launched."""
    names, launch = [], launcher.Launcher.launch

    def record(self, name, *arguments, of=None, **options):
        names.append(name if of is None else sources.entry_name(name, sources.C_TYPES[of.name]))
        launch(self, name, *arguments, of=of, **options)

    monkeypatch.setattr(launcher.Launcher, "launch", record)
    return names


@pytest.fixture
def has_launched(instruments, launched):
    """A function that tells whether any kernel has run. Only the emulator sees CuPy's own too."""
    return lambda: bool(launched or (instruments and any(instruments.launches)))


@pytest.fixture
def counts(emulator):
    """The threads, steps, accesses and atomics of each launch of one of our kernels."""
    return sys.modules["tests.emulator.launch_checks"].counts


@pytest.fixture
def usage(emulator):
    """Counts of the device arrays that are made."""
    return sys.modules["tests.emulator.allocator"].usage


@pytest.fixture
def gpu_process(request, own_cache, hidden_hardware):
    """What stands before a module's name, in Python's arguments, to run it with a GPU."""
    hidden_hardware.undo()
    if request.config.stash[HAS_HARDWARE]:
        return ["-m"]
    require_emulator()
    return ["-m", "tests.emulator"]


def pytest_generate_tests(metafunc):
    """A test that takes a `device` runs on both, unless it names its own."""
    names_its_own = any(mark.args[0] == "device" for mark in metafunc.definition.iter_markers("parametrize"))
    if "device" in metafunc.fixturenames and not names_its_own:
        metafunc.parametrize("device", ["cpu", pytest.param("gpu", marks=pytest.mark.gpu)], indirect=True)


@pytest.fixture
def device(request):
    return "cpu" if request.param == "cpu" else request.getfixturevalue("gpu")


@pytest.fixture
def recompiled():
    """For tests that change how the kernels compile."""
    launcher.forget_kernels()
    yield
    launcher.forget_kernels()
