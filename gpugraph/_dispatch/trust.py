"""Remembering, between processes, that a GPU's kernels passed their self-check.

A pass is an empty file, named after everything that could change the outcome. A failure is never kept on disk.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from gpugraph._dispatch.job import Job
from gpugraph._dispatch.machine import version_of
from gpugraph._runtime.cache import cache_folder
from gpugraph._runtime.fingerprint import code_fingerprint
from gpugraph.gpu import driver, runtime, sources


def _driver_build() -> str:
    """Linux has the full version. The driver itself gives only the CUDA that it serves."""
    try:
        return Path("/proc/driver/nvidia/version").read_text()
    except OSError:
        return ""


def _record(job: Job, gpu_index: int) -> Path:
    machine = driver.query_driver()
    set_up = (
        gpu_index,
        machine.gpus[gpu_index : gpu_index + 1],
        machine.version,
        _driver_build(),
        runtime.installed_cupy(),
        version_of("nvidia-cuda-nvrtc"),
        code_fingerprint(),
        [sources.source_of(module) for module in job.kernels],
        sources.OPTIONS,
    )
    return (
        cache_folder() / "self-checks" / f"{job.reported_name}-{hashlib.sha256(repr(set_up).encode()).hexdigest()[:32]}"
    )


def has_passed(job: Job, gpu_index: int) -> bool:
    with suppress(OSError):
        return _record(job, gpu_index).is_file()
    return False


def record_outcome(job: Job, gpu_index: int, passed: bool) -> None:
    """Where nothing can be written, the check just runs again in the next process."""
    record = _record(job, gpu_index)
    with suppress(OSError):
        if passed:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()
        else:
            record.unlink(missing_ok=True)


def has_any_pass(job: Job) -> bool:
    """For this GPU or another. Unlike `has_passed`, this does not start the driver."""
    return any((cache_folder() / "self-checks").glob(f"{job.reported_name}-*"))
