"""The hardware and versions that belong beside any timing."""

import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from typing import Any

from gpugraph._core.version import __version__
from gpugraph._runtime.fingerprint import code_fingerprint
from gpugraph._runtime.memory import format_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import DeviceError, counted
from gpugraph.gpu import runtime


def version_of(name: str) -> str | None:
    """CUDA packages are published once for each major version of CUDA."""
    for distribution in (name, f"{name}-cu13", f"{name}-cu12", f"{name}-cuda13x", f"{name}-cuda12x"):
        try:
            return metadata.version(distribution)
        except metadata.PackageNotFoundError:
            continue
    return None


def processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:  # all of it is slow to read where there are many cores
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def describe_machine(packages: Iterable[str] = (), gpu_index: int | None = None) -> dict[str, Any]:
    import psutil

    versions = {"gpugraph": __version__, "code": code_fingerprint(), "python": platform.python_version()}
    versions |= {name: found for name in ("numpy", "numba", "cupy", *packages) if (found := version_of(name))}
    machine = {
        "cpu": processor(),
        "threads": thread_count(),
        "memory": psutil.virtual_memory().total,
        "versions": versions,
    }
    try:
        with runtime.using_gpu(gpu_index):
            return machine | {"gpu": runtime.describe()}
    except DeviceError as error:
        return machine | {"gpu": None, "no_gpu": str(error)}


def summarise(machine: dict[str, Any]) -> list[str]:
    gpu = machine["gpu"]
    return [
        f"CPU: {machine['cpu']}, {counted(machine['threads'], 'thread')}, {format_size(machine['memory'])} of memory",
        f"GPU: {gpu['name']}, {format_size(gpu['memory'])}, compute capability {gpu['compute_capability']}"
        if gpu
        else f"GPU: none usable; {machine['no_gpu']}",
        "Versions: " + ", ".join(f"{name} {version}" for name, version in machine["versions"].items()),
    ]
