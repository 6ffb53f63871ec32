"""Sizes in bytes: reading them, printing them, and how many the host can still give."""

import re
from numbers import Integral
from typing import Any

from gpugraph._runtime import cgroups
from gpugraph.errors import InputError

_UNITS = ["", "K", "M", "G", "T"]
ALWAYS_FITS = 64 * 2**20  # needs below this are not worth asking the system about


def parse_size(size: int | str) -> int:
    """Bytes from a number or from text such as `512M` or `1.5GB`. Units are powers of 1024."""
    if isinstance(size, Integral) and int(size) > 0:
        return int(size)
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([KMGT]?)(?:I?B)?\s*", str(size).upper())
    if not match or not float(match[1]):
        raise InputError(f"cannot read {size!r} as an amount of memory: write it like 512M or 2G")
    return int(float(match[1]) * 1024 ** _UNITS.index(match[2]))


def format_size(size: int) -> str:
    """Rounded up, in a form that `parse_size` reads."""
    power = min(max(size.bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{-(-size * 10 // 1024**power) / 10:g}{_UNITS[power]}"


def _spare_under_ulimit(process: Any) -> list[int]:
    """`ulimit -v` bounds the address space, and `ulimit -d` the data."""
    import psutil

    if not hasattr(process, "rlimit"):  # only Linux has it, or enforces these
        return []
    used = process.memory_info()
    limits = (process.rlimit(psutil.RLIMIT_AS)[0], used.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], used.data)
    return [limit - taken for limit, taken in limits if limit != psutil.RLIM_INFINITY]


def available_memory() -> int:
    """What this process can still take: the host's free memory, or less under a limit on it or its container."""
    import psutil

    process = psutil.Process()
    free: int = psutil.virtual_memory().available
    spare = cgroups.spare_memory(process.memory_info().rss)
    return max(min(free, free if spare is None else spare, *_spare_under_ulimit(process)), 0)


def fits_in_memory(size: int) -> bool:
    return size <= ALWAYS_FITS or size <= available_memory()
