"""The pytest plugin that gives tests their device: a real GPU where there is one, and otherwise the emulator."""

import gc
import os
import shutil
import subprocess
import sys
import zlib

import pytest

from gpugraph._dispatch.startup import forget_devices, wait_for_background_start
from gpugraph.gpu import launcher
from tests import emulator as emulation
from tests.emulator import driver

HAS_HARDWARE = pytest.StashKey[bool]()


def pytest_addoption(parser):
    parser.addoption("--emulator", action="store_true", help="use the emulator even where there is a real GPU")


def _finds_hardware():
    """Asked of another process: once NVIDIA's driver is loaded here, the emulator cannot take its place."""
    return bool(shutil.which("nvidia-smi")) and b"GPU 0" in subprocess.run(["nvidia-smi", "-L"], stdout=-1).stdout


def pytest_configure(config):
    config.stash[HAS_HARDWARE] = not config.getoption("--emulator") and _finds_hardware()
    if not config.stash[HAS_HARDWARE] and not emulation.why_unavailable():
        emulation.install().devices = 0  # only the tests that ask for a GPU find one


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if {"gpu", "emulator", "emulator_process"} & set(item.fixturenames):
            item.add_marker(pytest.mark.gpu)
        if item.get_closest_marker("hardware") and not config.stash[HAS_HARDWARE]:
            item.add_marker(pytest.mark.skip(reason="needs NVIDIA's precompiled libraries, and so a real GPU"))


def _require_emulator():
    if reason := emulation.why_unavailable():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _release_device_memory(state):
    cupy = sys.modules["cupy"]
    for device in range(state.devices):
        with cupy.cuda.Device(device):
            cupy.get_default_memory_pool().free_all_blocks()


@pytest.fixture
def emulator(request, own_cache):
    """Plug in two empty, emulated GPUs for one test, and give their switches and counters."""
    if request.config.stash[HAS_HARDWARE]:
        pytest.skip("a real GPU is in use; pytest --emulator runs this")
    _require_emulator()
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
    launch_checks.launched.clear()
    launch_checks.counts.clear()
    forget_devices()
    yield state
    wait_for_background_start()
    cupy.cuda.set_allocator(allocator.allocate)
    state.devices = 0
    forget_devices()
    state.raise_any_fault()  # even one that a fallback to the CPU has hidden


@pytest.fixture
def launched(emulator):
    """The names of our kernels, as they are launched."""
    return sys.modules["tests.emulator.launch_checks"].launched


@pytest.fixture
def counts(emulator):
    """The threads, steps, accesses and atomics of each of those launches."""
    return sys.modules["tests.emulator.launch_checks"].counts


@pytest.fixture
def usage(emulator):
    """Counts of the device arrays that are made."""
    return sys.modules["tests.emulator.allocator"].usage


@pytest.fixture
def emulator_process(own_cache):
    """What stands before a module's name, in Python's arguments, to run it on the emulator."""
    _require_emulator()
    return ["-m", "tests.emulator"]


@pytest.fixture
def gpu(request, own_cache):
    if not request.config.stash[HAS_HARDWARE]:
        request.getfixturevalue("emulator")
    return "gpu"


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
