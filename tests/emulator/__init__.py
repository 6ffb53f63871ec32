"""Two emulated GPUs for real CuPy: NVRTC's PTX is translated to C, and runs on the CPU with every access checked.

docs/emulator.md says what it checks and what it cannot. Its times mean nothing.

    redirect.py, driver.py    load the driver of native/ and point CuPy at it
    ptx/, build.py            translate and compile each module that CuPy loads
    launch_checks.py          hold each launch to the kernel's signature
    allocator.py              poison and count arrays
    posing/                   makes every Python process take the emulator for hardware
"""

import os
import platform
import shutil
from functools import cache
from importlib import metadata
from pathlib import Path

POSING_FOLDER = Path(__file__).parent / "posing"
CUPY_VERSIONS = ("14.1.1", "14.2.0", "14.3.0")  # the redirection depends on how CuPy is linked. The extra pins the last
# For each version of CUDA: the package with NVRTC, and those with the headers that the driver is compiled against.
NVRTC_PACKAGE = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}
HEADER_PACKAGES = {
    12: {"nvidia-cuda-runtime-cu12": "cuda_runtime", "nvidia-cuda-nvcc-cu12": "cuda_nvcc"},
    13: {"nvidia-cuda-runtime": "cu13", "nvidia-cuda-crt": "cu13"},
}


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def cuda_version() -> int:
    """The one that the installed CuPy is for."""
    return 13 if _version("cupy-cuda13x") else 12


def why_unavailable() -> str | None:
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return "the emulator runs only under Linux on x86-64"
    if not shutil.which("g++"):
        return "the emulator needs g++"
    cuda = cuda_version()
    packages = [NVRTC_PACKAGE[cuda], *HEADER_PACKAGES[cuda]]
    if _version(f"cupy-cuda{cuda}x") not in CUPY_VERSIONS or not all(map(_version, packages)):
        needs = f"cupy-cuda{cuda}x {' or '.join(CUPY_VERSIONS)}, {', '.join(packages)}"
        return f"the emulator needs {needs}; the 'emulator' extra brings those for CUDA 12"
    return None


@cache
def install(is_instrumented: bool = True):
    """Put the emulator in the driver's place for the rest of this process, and return its `driver.State`."""
    from tests.emulator import driver, redirect

    redirect.redirect_cupy(is_instrumented)
    driver.state().reset(driver.DEVICES)
    return driver.state()


def pose_as_hardware() -> None:
    """Be one GPU of an H100's generation, which gpugraph times and the tests take for real. CuPy keeps its own pool."""
    state = install(is_instrumented=False)
    state.devices = 0 if os.environ.get("CUDA_VISIBLE_DEVICES") == "" else 1
    state.bus_width, state.compute_capability, state.driver_version = 5120, 90, 13000
    state.capacity = 20 * 2**30  # too little for the tests of billions of edges, which would take hours here
