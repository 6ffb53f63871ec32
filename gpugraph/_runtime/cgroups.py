"""The limits that Linux's control groups put on this process.

A container has them at the root of the tree. SLURM and systemd set them further down, on an ancestor of the process's
own group. Every one on the way from the root applies, so the least counts.
"""

import math
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def _words_in(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _own_group(controller: str) -> list[str]:
    """Its path from the root. Version 2 has one tree, whose controller has no name."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return []
    for _, controllers, path in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if controller in controllers.split(",") and ".." not in path.split("/"):
            return [name for name in path.split("/") if name]
    return []


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the process's group and of its ancestors, under version 2 and version 1."""
    for tree in ("", controller):
        names = _own_group(tree)
        yield from (ROOT.joinpath(tree, *names[:depth]) for depth in range(len(names) + 1))


def cpu_quota() -> int | None:
    """In whole CPUs, rounded up."""
    quotas = []
    for group in _groups("cpu"):
        words = [word for name in ("max", "cfs_quota_us", "cfs_period_us") for word in _words_in(group / f"cpu.{name}")]
        if len(words) == 2 and all(map(str.isdecimal, words)):
            quota, period = map(int, words)
            quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _unreclaimable_bytes(group: Path) -> int:
    """What all its processes hold, apart from the file cache, which the system gives back when it must."""
    words = _words_in(group / "memory.stat")
    counts = dict(zip(words[::2], words[1::2], strict=False))
    return int(counts.get("anon") or counts.get("total_rss") or 0)


def spare_memory(own_bytes: int) -> int | None:
    """How many more bytes the tightest limit allows a process that holds `own_bytes`."""
    spare = []
    for group in _groups("memory"):
        words = _words_in(group / "memory.max") or _words_in(group / "memory.limit_in_bytes")
        if words and words[0].isdecimal():
            spare.append(int(words[0]) - max(own_bytes, _unreclaimable_bytes(group)))
    return min(spare, default=None)
