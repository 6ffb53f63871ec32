"""Remembering, between processes, that a GPU's kernels passed their self-check.

A pass is an empty file, named after everything that could change the outcome. A failure is never kept on disk.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

import gpugraph
from gpugraph.cache import cache_folder
from gpugraph.gpu import driver, runtime, sources
from gpugraph.machine import version_of


def _driver_build() -> str:
    """Linux has the full version. The driver itself gives only the CUDA that it serves."""
    try:
        return Path("/proc/driver/nvidia/version").read_text()
    except OSError:
        return ""


def _record(kernels: str, gpu_index: int) -> Path:
    machine = driver.query_driver()
    set_up = (
        gpu_index,
        machine.gpus[gpu_index : gpu_index + 1],
        machine.version,
        _driver_build(),
        runtime.installed_cupy(),
        version_of("nvidia-cuda-nvrtc"),
        gpugraph.__version__,
        sources.source_of(kernels),
        sources.OPTIONS,
    )
    return cache_folder() / "self-checks" / f"{kernels}-{hashlib.sha256(repr(set_up).encode()).hexdigest()[:32]}"


def has_passed(kernels: str, gpu_index: int) -> bool:
    with suppress(OSError):
        return _record(kernels, gpu_index).is_file()
    return False


def record_outcome(kernels: str, gpu_index: int, passed: bool) -> None:
    """Where nothing can be written, the check just runs again in the next process."""
    record = _record(kernels, gpu_index)
    with suppress(OSError):
        if passed:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()
        else:
            record.unlink(missing_ok=True)
