"""The command doctor."""

from argparse import Namespace
from contextlib import suppress

from gpugraph import components, mst, paths, pruning
from gpugraph._dispatch.costs import THRESHOLD_VARIABLE, gpu_min_edges
from gpugraph._dispatch.job import Job
from gpugraph._dispatch.machine import describe_machine, summarise
from gpugraph._dispatch.self_check import ALL_TYPES
from gpugraph._dispatch.startup import run_self_check
from gpugraph._runtime.devices import GPU, parse_device
from gpugraph.cli.console import Console
from gpugraph.errors import DeviceError
from gpugraph.gpu import runtime, sources
from gpugraph.gpu.driver import query_driver
from gpugraph.scale import accumulator

_JOBS = (mst.JOB, components.JOB, pruning.JOB, paths.JOB, accumulator.JOB)


def _cuda_headers() -> str | None:
    """Where CuPy's own path finder sees them."""
    with suppress(ImportError, RuntimeError):
        from cuda.pathfinder import find_nvidia_header_directory

        return find_nvidia_header_directory("cudart")
    return None


def _check(job: Job, gpu_index: int | None) -> str:
    try:
        with runtime.using_gpu(gpu_index):
            run_self_check(job, dtypes=ALL_TYPES)
    except DeviceError as error:
        return f"failed: {error}"
    return "ok"


def _describe_cupy() -> str:
    installed = runtime.installed_cupy()
    names = " and ".join(f"{name} {version}" for name, version in installed.items())
    return f"{names}, which overwrite each other; {runtime.install_advice()}" if len(installed) > 1 else names


def _describe_auto() -> str:
    if (threshold := gpu_min_edges()) is None:
        return "the GPU where it should finish sooner, start-up included"
    return f"the GPU from {threshold:,} edges ({THRESHOLD_VARIABLE})"


def run_doctor(arguments: Namespace, console: Console) -> None:
    allowed, gpu_index = parse_device(arguments.device)
    machine, headers, driver = describe_machine(gpu_index=gpu_index), _cuda_headers(), query_driver()
    gpu = machine["gpu"]
    checks = {job.name: _check(job, gpu_index) if gpu else "not run" for job in _JOBS}
    is_ok = all(outcome == "ok" for outcome in checks.values()) if gpu else not driver.gpus and allowed != GPU

    cuda = f"CUDA {driver.version // 1000}.{driver.version % 1000 // 10}" if driver.gpus else "not found"
    lines = dict(line.split(": ", 1) for line in summarise(machine)) | {
        "Driver": cuda,
        "CuPy": _describe_cupy() or "not installed",
        "CUDA headers": headers or f"not found; {runtime.install_advice()}",
        "Kernel sources": sources.kernel_folder(),
    }
    lines |= {f"Kernels for {name}": outcome for name, outcome in checks.items()}
    lines["Device auto"] = _describe_auto() if gpu and is_ok else "the CPU"
    console.show(machine | {"driver": cuda, "headers": headers, "kernels": checks, "ok": is_ok}, lines)
    if not is_ok:
        raise DeviceError(machine.get("no_gpu", "a kernel failed its check"))
