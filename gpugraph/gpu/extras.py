"""Which of the extras `cuda12` and `cuda13` suits a machine.

The Makefile runs this file before anything is installed, so it imports only the standard library.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence

OLDEST_FOR_CUDA_13 = (7, 5)  # a V100, P100 or GTX 10xx is older, though a new driver shows "CUDA 13" on it too


def cuda_for(driver_cuda: int, capabilities: Sequence[tuple[int, int]]) -> int | None:
    """12 or 13, or None if the driver is too old for either. CUDA 12 serves every card, so it is the safe choice."""
    if driver_cuda < 12:
        return None
    return 13 if driver_cuda >= 13 and capabilities and min(capabilities) >= OLDEST_FOR_CUDA_13 else 12


def _ask_nvidia_smi(*arguments: str) -> str:
    try:
        done = subprocess.run(["nvidia-smi", *arguments], capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return done.stdout + done.stderr


def cuda_from_nvidia_smi() -> tuple[int | None, str | None]:
    """The version to install for, and what the user should be told."""
    if not shutil.which("nvidia-smi"):
        return None, None
    report = _ask_nvidia_smi()
    if not (version := re.search(r"CUDA[A-Z ]* Version *: *(\d+)", report)):
        said = next(filter(None, map(str.strip, report.splitlines())), "nothing")
        return None, f"nvidia-smi names no CUDA version (it says: {said}), so the GPU is left out; set CUDA=12 or 13"
    driver_cuda = int(version[1])
    rows = re.findall(r"(?m)^ *(\d+)\.(\d+)\s*$", _ask_nvidia_smi("--query-gpu=compute_cap", "--format=csv,noheader"))
    cuda = cuda_for(driver_cuda, [(int(major), int(minor)) for major, minor in rows])
    if cuda is None:
        return None, f"the driver offers CUDA {driver_cuda}, and 12 is the least that works, so the GPU is left out"
    if cuda == 12 and driver_cuda > 12:
        reason = "this GPU is too old for CUDA 13" if rows else "nvidia-smi does not say which GPU this is"
        return cuda, f"using CUDA 12, which serves every GPU: {reason}"
    return cuda, None


if __name__ == "__main__":
    chosen, message = cuda_from_nvidia_smi()
    if message:
        print(f"gpugraph: {message}", file=sys.stderr)
    print(chosen or "")
