"""Two emulated GPUs for real CuPy: NVRTC's PTX is translated to C, and runs on the CPU with every access checked.

docs/gpu.md says what it checks and what it cannot. Its times mean nothing.

    redirect.py, driver.py    load the driver of native/ and point CuPy at it
    ptx/, build.py            translate and compile each module that CuPy loads
    launch_checks.py          hold each launch to the kernel's signature
    allocator.py              poison and count arrays
"""

import platform
import shutil
from functools import cache
from importlib import metadata

CUPY_VERSION = "14.3.0"  # as in pyproject.toml; the redirection depends on how CuPy is linked
_OTHER_PACKAGES = ("nvidia-cuda-nvrtc-cu12", "nvidia-cuda-runtime-cu12", "nvidia-cuda-nvcc-cu12")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def why_unavailable() -> str | None:
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return "the emulator runs only under Linux on x86-64"
    if not shutil.which("g++"):
        return "the emulator needs g++"
    if _version("cupy-cuda12x") != CUPY_VERSION or not all(map(_version, _OTHER_PACKAGES)):
        return f"the emulator needs the 'emulator' extra, with cupy-cuda12x {CUPY_VERSION}"
    return None


@cache
def install():
    """Put the emulator in the driver's place for the rest of this process, and return its `driver.State`."""
    from tests.emulator import driver, redirect

    redirect.redirect_cupy()
    driver.state().reset(driver.DEVICES)
    return driver.state()
