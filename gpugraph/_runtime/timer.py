"""Seconds by phase."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from gpugraph._runtime.progress import report


class Timer:
    """Counts from its making, or from the moment `started` on `time.perf_counter`."""

    def __init__(self, started: float | None = None) -> None:
        self._started = time.perf_counter() if started is None else started
        self.seconds: dict[str, float] = {}

    @contextmanager
    def phase(self, name: str, is_shown: bool = True) -> Iterator[None]:
        """Show the name as progress, and add the block's time to it."""
        if is_shown:
            report(name)
        start = time.perf_counter()
        try:
            yield
        finally:
            self.add({name: time.perf_counter() - start})

    def add(self, seconds: Mapping[str, float]) -> None:
        for name, spent in seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + spent

    def give_rest_to(self, name: str) -> None:
        """Add the time that no phase covers to this one, so that they sum to the time so far."""
        self.add({name: max(time.perf_counter() - self._started - sum(self.seconds.values()), 0.0)})
