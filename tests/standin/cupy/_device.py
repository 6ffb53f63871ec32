"""The state of the imaginary device: switches that tests set, and counts that they read."""

import random
from dataclasses import dataclass, field


@dataclass
class State:
    capacity: int = 16 * 2**30
    reported_free: int | None = None  # to claim more than there is, as when another process takes memory later
    compile_error: str | None = None
    shuffler: random.Random = field(default_factory=lambda: random.Random(0))

    used: int = 0
    peak: int = 0
    allocations: int = 0
    launches: int = 0
    synchronisations: int = 0
    uploaded_bytes: int = 0
    kernels_run: set = field(default_factory=set)


state = State()
