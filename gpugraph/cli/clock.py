"""The seconds of a whole command, by phase."""

import time
from collections.abc import Mapping
from contextlib import AbstractContextManager

from gpugraph.progress import Stats, phase


class Clock:
    """All from `started` to the clock's making is start-up, which is mostly imports."""

    def __init__(self, started: float) -> None:
        self._started = started
        self._stats: Stats = {"seconds": {"startup": time.perf_counter() - started}}

    def phase(self, name: str) -> AbstractContextManager[None]:
        return phase(self._stats, name)

    def add(self, seconds: Mapping[str, float]) -> None:
        """Phases that a solver has timed."""
        for name, spent in seconds.items():
            self._stats["seconds"][name] = self._stats["seconds"].get(name, 0.0) + spent

    def seconds(self) -> dict[str, float]:
        """They add up to the time so far: what no phase covers is `other`."""
        phases = self._stats["seconds"]
        return phases | {"other": max(time.perf_counter() - self._started - sum(phases.values()), 0.0)}
