"""The command doctor."""

from argparse import Namespace

from gpugraph.cli.console import Console
from gpugraph.devices import THRESHOLD_VARIABLE, gpu_min_edges
from gpugraph.errors import DeviceError
from gpugraph.gpu import runtime, sources
from gpugraph.machine import describe_machine, summarise
from gpugraph.selfcheck import ALL_TYPES, check_kernels


def _cuda_headers() -> str | None:
    """Where CuPy's own path finder sees them."""
    try:
        from cuda.pathfinder import find_nvidia_header_directory

        return find_nvidia_header_directory("cudart")
    except (ImportError, RuntimeError):
        return None


def _check(module: str) -> str:
    try:
        check_kernels(module, ALL_TYPES)
    except DeviceError as error:
        return f"failed: {error}"
    return "ok"


def run_doctor(arguments: Namespace, console: Console) -> None:
    machine, headers, present = describe_machine(), _cuda_headers(), runtime.driver_devices()
    gpu = machine["gpu"]
    checks = {module: _check(module) if gpu else "not run" for module in sources.KERNELS}
    is_ok = all(outcome == "ok" for outcome in checks.values()) if gpu else not present and arguments.device != "gpu"

    driver = (
        f"CUDA {gpu['driver'] // 1000}.{gpu['driver'] % 1000 // 10}" if gpu else "present" if present else "not found"
    )
    lines = dict(line.split(": ", 1) for line in summarise(machine)) | {
        "Driver": driver,
        "CuPy": gpu["cupy"] if gpu else machine["versions"].get("cupy", "not installed"),
        "CUDA headers": headers or "not found; the extras 'cuda12' and 'cuda13' bring them",
        "Kernel sources": sources.kernel_folder(),
    }
    lines |= {f"{module}.cu": outcome for module, outcome in checks.items()}
    lines["Device auto"] = (
        f"the GPU from {gpu_min_edges():,} edges ({THRESHOLD_VARIABLE})" if gpu and is_ok else "the CPU"
    )
    console.show(machine | {"driver": driver, "headers": headers, "kernels": checks, "ok": is_ok}, lines)
    if not is_ok:
        raise DeviceError(machine.get("no_gpu", "a kernel failed its check"))
