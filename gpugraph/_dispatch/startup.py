"""Starting a GPU: whether that is worth its time, doing it in the background, and checking it before `auto` uses it."""

import importlib.util
import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from numpy.typing import DTypeLike

from gpugraph._core.stats import Counters, GpuPassedOver
from gpugraph._dispatch import costs, self_check, trust
from gpugraph._dispatch.job import Job
from gpugraph._runtime.devices import BOTH, GPU, Request
from gpugraph.errors import BrokenKernelsError, DeviceError, NoGpuError, advise, counted, notify
from gpugraph.gpu import runtime
from gpugraph.gpu.driver import seems_present
from gpugraph.gpu.launcher import Launcher

_LEAST_SECONDS_LEFT = 0.3  # expected of a start-up that is under way, even if it is overdue
USE_THE_GPU = advise(device="gpu") + " uses it"


@dataclass
class _Knowledge:
    """What this process has learnt of its GPUs. Keys are (job, GPU)."""

    has_context: bool = False
    has_no_gpu: bool = False
    trusted: set[tuple[str, int]] = field(default_factory=set)
    broken: dict[tuple[str, int], str] = field(default_factory=dict)
    notices: set[str] = field(default_factory=set)
    seconds_forgone: float = 0.0  # by CPU solves that a started GPU would have done sooner
    background: threading.Thread | None = None
    background_due: float = 0.0
    checking: threading.Lock = field(default_factory=threading.Lock)


_known = _Knowledge()


def forget_devices() -> None:
    """Make `auto` look for a GPU afresh."""
    global _known
    _known = _Knowledge()
    costs.known_costs.cache_clear()
    _seems_usable.cache_clear()


@cache
def _seems_usable() -> bool:
    return seems_present() and importlib.util.find_spec("cupy") is not None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_devices)


def is_starting() -> bool:
    return _known.background is not None and _known.background.is_alive()


def wait_for_background_start() -> None:
    if _known.background is not None and _known.background is not threading.current_thread():
        _known.background.join()


def load_kernels(job: Job) -> None:
    """On the current GPU."""
    for module in job.kernels:
        Launcher(module)
    _known.has_context = True


def run_self_check(job: Job, dtypes: Sequence[DTypeLike] = self_check.USUAL_TYPES) -> None:
    """Check the current GPU now, and remember the outcome unless it says nothing of the kernels."""
    key = job.name, runtime.current_device()
    try:
        self_check.check_kernels(job, dtypes)
    except BrokenKernelsError as error:
        _known.broken[key] = str(error)
        trust.record_outcome(job, key[1], passed=False)
        raise
    _known.trusted.add(key)
    trust.record_outcome(job, key[1], passed=True)


def _require_trust(job: Job) -> None:
    key = job.name, runtime.current_device()
    with _known.checking:
        if key in _known.broken:
            raise BrokenKernelsError(_known.broken[key])
        if key not in _known.trusted and not trust.has_passed(job, key[1]):
            run_self_check(job)
        _known.trusted.add(key)


def _seconds_to_start() -> float:
    if is_starting() and _known.background is not threading.current_thread():
        return max(_known.background_due - time.perf_counter(), _LEAST_SECONDS_LEFT)
    known = costs.known_costs()
    to_import = 0.0 if "cupy" in sys.modules else known.import_seconds
    to_make_context = 0.0 if _known.has_context else known.context_seconds
    return to_import + to_make_context


def _seconds_to_check(job: Job) -> float:
    """This starts the driver, so it is asked only where the rest of the start-up would pay."""
    runtime.expect_gpu()
    key = job.name, runtime.current_device() if "cupy" in sys.modules else 0
    return 0.0 if key in _known.trusted or trust.has_passed(job, key[1]) else costs.SELF_CHECK_SECONDS


def _is_worth_starting(job: Job, seconds_saved: float) -> bool:
    gain = seconds_saved + _known.seconds_forgone - _seconds_to_start()
    return seconds_saved > 0 and gain > 0 and (is_starting() or gain > _seconds_to_check(job))


def would_pay(job: Job, seconds_saved: float) -> bool:
    """Whether `auto` would try the GPU for this job now. Asking changes nothing."""
    try:
        return not _known.has_no_gpu and _is_worth_starting(job, seconds_saved)
    except DeviceError:
        return False


def judge_gpu(job: Job, seconds_saved: float, gpu_index: int | None) -> Literal["taken", "slower", "unusable"]:
    """Whether `auto` uses that GPU, or else the current one. If it is present but unusable, one notice says why."""
    try:
        if _known.has_no_gpu:
            return "unusable"
        if not _is_worth_starting(job, seconds_saved):
            _known.seconds_forgone += seconds_saved  # solves that are each too small do pay for a start-up together
            return "slower"
        wait_for_background_start()
        with runtime.using_gpu(gpu_index):
            _require_trust(job)
    except NoGpuError:
        _known.has_no_gpu = True
        return "unusable"
    except DeviceError as error:
        if str(error) not in _known.notices:
            _known.notices.add(str(error))
            notify(f"using the CPU: {error}")
        return "unusable"
    return "taken"


def auto_takes_gpu(job: Job, seconds_saved: float, gpu_index: int | None) -> bool:
    return judge_gpu(job, seconds_saved, gpu_index) == "taken"


def passed_over(job: Job, expected: costs.Expectation, cause: str = "") -> Counters:
    """What `stats` says when `auto` leaves a usable GPU idle; nothing if there is none. This starts no driver."""
    if not _seems_usable() or _known.has_no_gpu or any(name == job.name for name, _ in _known.broken):
        return {}
    on_cpu, on_gpu = expected.cpu_seconds, expected.gpu_seconds
    is_checked = any(name == job.name for name, _ in _known.trusted) or trust.has_any_pass(job)
    on_gpu += _seconds_to_start() + (0.0 if is_checked else costs.SELF_CHECK_SECONDS)
    if not cause and (threshold := costs.gpu_min_edges()) is not None:
        cause = f"the graph has fewer than the {counted(threshold, 'edge')} of {costs.THRESHOLD_VARIABLE}"
    is_measured = costs.known_costs().is_measured
    reason = (
        f"not used{f', since {cause}' if cause else ''}: the solve was expected to take {on_cpu:.3f} s on the CPU, and "
        f"{on_gpu:.3f} s on the GPU with its start-up; {USE_THE_GPU}"
    )
    reason += "" if is_measured else ", and 'gpugraph doctor' replaces these guesses by measurements"
    return {
        "gpu_passed_over": GpuPassedOver(cpu_seconds=on_cpu, gpu_seconds=on_gpu, measured=is_measured, reason=reason)
    }


def start_in_background(job: Job, request: Request, seconds_saved: float, seconds_free: float) -> None:
    """Start the GPU during the next `seconds_free`, which go on something else, if the job is likely to use it."""
    seconds_to_start = _seconds_to_start()
    gain = seconds_saved - max(seconds_to_start - seconds_free, costs.OVERLAP_SECONDS)
    if is_starting() or not (request.allowed == GPU or (request.allowed == BOTH and gain > 0)):
        return

    def start() -> None:
        with suppress(Exception):  # the solve meets the same failure, and reports it
            if request.allowed == BOTH and _seconds_to_check(job) >= gain:
                return
            with runtime.using_gpu(request.gpu_index):
                load_kernels(job)
                if request.allowed == BOTH:
                    _require_trust(job)

    _known.background = threading.Thread(target=start, name="gpugraph GPU start-up", daemon=True)
    _known.background_due = time.perf_counter() + seconds_to_start
    _known.background.start()
