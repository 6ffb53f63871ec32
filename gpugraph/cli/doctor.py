"""The command doctor."""

import math
import time
from argparse import Namespace
from contextlib import nullcontext, suppress
from functools import partial

from gpugraph import mst
from gpugraph._dispatch import costs
from gpugraph._dispatch.costs import THRESHOLD_VARIABLE, gpu_min_edges
from gpugraph._dispatch.job import Job
from gpugraph._dispatch.machine import describe_machine, summarise
from gpugraph._dispatch.self_check import ALL_TYPES
from gpugraph._dispatch.startup import load_kernels, run_self_check
from gpugraph._runtime import tiers
from gpugraph._runtime.devices import GPU, parse_device
from gpugraph._runtime.threads import thread_count
from gpugraph._runtime.timer import Timer
from gpugraph.cli.console import Console, Fields
from gpugraph.compare import calibration, evidence
from gpugraph.compare.device_times import OUT_OF_TIME, DeviceTimes
from gpugraph.errors import DeviceError, GraphError, InputError, VerificationError, counted, notify
from gpugraph.gpu import driver, launcher, runtime, sources
from gpugraph.io.output import check_target
from gpugraph.jobs import JOBS, job_named

_REPORT_SECONDS = 230  # after which no more is begun, so that the whole stays under five minutes
_FAILED = "a kernel failed its check"
_UNFINISHED = "not everything was checked and timed in the time allowed; raise --time-limit"


def _cuda_headers() -> str | None:
    """Where CuPy's own path finder sees them."""
    with suppress(ImportError, RuntimeError):
        from cuda.pathfinder import find_nvidia_header_directory

        return find_nvidia_header_directory("cudart")
    return None


def _check(job: Job, gpu_index: int | None, deadline: float) -> str:
    if time.perf_counter() > deadline:
        return OUT_OF_TIME
    try:
        with runtime.using_gpu(gpu_index):
            run_self_check(job, dtypes=ALL_TYPES)
    except DeviceError as error:
        return f"failed: {error}"
    return "ok"


def _describe_cupy() -> str:
    installed = runtime.installed_cupy()
    names = " and ".join(f"{name} {version}" for name, version in installed.items())
    if len(installed) > 1:
        return f"{names}, which overwrite each other; {runtime.install_advice()}"
    for name, version in installed.items():
        if runtime.is_outdated(version):
            remedy = f"run pip install '{name}>={runtime.OLDEST_CUPY}'"
            return f"{names}, whose sort is unsafe, so the host sorts the ids of a graph on the GPU; {remedy}"
    return names or "not installed"


def _describe_numba(version: str) -> str:
    if tiers.knows_numba(version):
        return "kept in gpugraph's own cache"
    return f"kept in numba's cache, which is slower to load, since numba {version} has not been tested"


def _describe_auto() -> str:
    if (threshold := gpu_min_edges()) is not None:
        return f"the GPU from {counted(threshold, 'edge')} ({THRESHOLD_VARIABLE})"
    basis = "measured times" if costs.known_costs().is_measured else "guessed times"
    return f"the GPU where it should finish sooner, start-up included, by {basis}"


def _time_start_up(gpu_index: int | None) -> Timer:
    """Before anything else touches the GPU. A failure is met again, and reported, by the checks."""
    timer = Timer()
    with suppress(DeviceError):
        with timer.phase("import"):
            runtime.require_gpu(gpu_index)
        with timer.phase("context"), runtime.using_gpu(gpu_index):
            runtime.total_bytes()
    return timer


def _keep_for_auto(measured: costs.Costs, scale: float) -> None:
    if not calibration.is_large_enough(scale):
        notify("the inputs were too small to say when a GPU pays, so their times were not kept; leave out --scale")
        return
    try:
        costs.keep(measured)
    except OSError as error:
        notify(f"the times were not kept, so 'auto' goes on guessing: {error}; GPUGRAPH_CACHE names another folder")


def _calibrate(
    start_up: Timer, scale: float, trials: calibration.Calibration, measured: DeviceTimes
) -> tuple[Fields, Fields]:
    """Keep for `auto` what was measured on the current GPU and the CPU. Return the JSON keys and the lines."""
    jobs, of_points = trials.edge_costs(measured), trials.point_costs(measured)
    launcher.forget_kernels()
    with start_up.phase("context"):  # the checks have compiled them, so this is what a later process pays
        load_kernels(mst.JOB)
    seconds, copies = start_up.seconds, calibration.time_copies(scale * calibration.card_share())
    context_seconds = seconds["context"] + costs.UNTIMED_SECONDS
    _keep_for_auto(costs.Costs(seconds["import"], context_seconds, thread_count(), jobs, of_points), scale)
    lines = {
        "Start-up": f"{seconds['import']:.2f} s to import CuPy, {seconds['context']:.2f} s for CUDA and the kernels",
        "Copies": ", ".join(f"{name} {rate / 1e9:.1f} GB/s" for name, rate in copies.items()),
    }
    reported = {job_named(name).reported_name: each for name, each in jobs.items()}
    for name, job in reported.items():
        lines[f"Time for {name}"] = f"{job.cpu:.1f} ns an edge on the CPU, {job.gpu:.1f} on the GPU with its copies"
    lines["Time for points"] = (
        f"{of_points.cpu_many:.4f} ns for each dimension of a pair on the CPU, {of_points.gpu_many:.4f} on the GPU"
    )
    per_edge = {name: job._asdict() for name, job in reported.items()}
    timings = {"start_up": seconds, "bytes_per_second": copies, "nanoseconds_per_edge": per_edge}
    return {"timings": timings | {"nanoseconds_for_points": of_points._asdict()}}, lines


def _deadline_in(arguments: Namespace) -> float:
    """The moment, on `time.perf_counter`, after which nothing more is begun."""
    if arguments.time_limit is None:
        return float(arguments.started + (_REPORT_SECONDS if arguments.report else math.inf))
    if not arguments.time_limit > 0:
        raise InputError(f"--time-limit must be above 0, not {arguments.time_limit}")
    return float(arguments.started + arguments.time_limit)


def _describe_set_up(gpu_index: int | None) -> tuple[Fields, Fields]:
    """The JSON keys and the lines."""
    machine, headers, nvidia = describe_machine(gpu_index=gpu_index), _cuda_headers(), driver.query_driver()
    cuda = f"CUDA {nvidia.version // 1000}.{nvidia.version % 1000 // 10}" if nvidia.gpus else "not found"
    lines = dict(line.split(": ", 1) for line in summarise(machine)) | {
        "Compiled code": _describe_numba(machine["versions"].get("numba", "0.0")),
        "Driver": cuda,
        "CuPy": _describe_cupy(),
        "CUDA headers": headers or f"not found; {runtime.install_advice()}",
        "Kernel sources": sources.kernel_folder(),
    }
    return machine | {"driver": cuda, "headers": headers}, lines


def _time_devices(
    arguments: Namespace, deadline: float, report: evidence.Report, has_gpu: bool, start_up: Timer | None
) -> tuple[Fields, Fields, list[str]]:
    """Calibrate `auto` if a start-up is given, and fill any report. Return the JSON keys, the lines and the faults."""
    size = arguments.scale * (calibration.card_share() if has_gpu else calibration.LEAST_CARD_SHARE)
    contenders = ["cpu", "gpu", "cugraph"] if arguments.report else ["cpu", "gpu"]
    trials, measured = calibration.Calibration(size), DeviceTimes(contenders if has_gpu else ["cpu"], deadline)
    measure = partial(measured.measure, after_each=lambda: report.put(evidence.sections_of(measured)))
    measure(trials.trials)
    keys: Fields = {}
    lines: Fields = {}
    try:
        if start_up:
            keys, lines = _calibrate(start_up, arguments.scale, trials, measured)
    except (GraphError, MemoryError, TimeoutError) as error:
        remedy = "; raise --time-limit" if isinstance(error, TimeoutError) else ""
        notify(f"the devices were not timed, so 'auto' goes on guessing: {error}{remedy}")
    if not arguments.report:
        is_wrong = any(isinstance(error, VerificationError) for error in measured.failures.values())
        return keys, lines, [_FAILED] * is_wrong

    del trials  # and with them their inputs
    report.put({"Calibration": evidence.table(("what", "found"), lines.items())} if lines else {})
    outcomes = evidence.repeat_checks(report, arguments.scale, deadline) if has_gpu else set()
    measure(evidence.further_trials(arguments.scale, size))
    has_failed = bool(measured.failures or outcomes - {evidence.THE_SAME, OUT_OF_TIME})
    is_unfinished = bool(measured.left_out) or OUT_OF_TIME in outcomes
    faults = [_FAILED] * has_failed + [_UNFINISHED] * is_unfinished
    return keys | {"report": arguments.report}, lines | {"Report": arguments.report}, faults


def _examine(arguments: Namespace, deadline: float, report: evidence.Report) -> tuple[Fields, Fields, list[str]]:
    """Return the JSON keys, the lines and the faults. The report gets each finding as it is made."""
    allowed, gpu_index = parse_device(arguments.device)
    start_up = _time_start_up(gpu_index)
    record, lines = _describe_set_up(gpu_index)
    gpu, checks, faults = record["gpu"], {}, []

    def add_lines(more: Fields) -> None:
        lines.update(more)
        report.put({"Machine": evidence.table(("what", "found"), lines.items())})

    add_lines({})
    if arguments.report:
        report.put({"Software": evidence.software()})
    for job in JOBS:
        if job.kernels:
            checks[job.reported_name] = _check(job, gpu_index, deadline) if gpu else "not run"
        add_lines({f"Kernels for {job.reported_name}": checks.get(job.reported_name, "none, so it runs on the CPU")})
    record["kernels"] = checks
    if gpu and (outcomes := set(checks.values()) - {"ok"}):
        faults.append(_UNFINISHED if outcomes == {OUT_OF_TIME} else _FAILED)
    elif not gpu and (allowed == GPU or driver.query_driver().gpus):
        faults.append(record["no_gpu"])
    is_usable = bool(gpu) and not faults

    with runtime.using_gpu(gpu_index) if gpu else nullcontext():
        is_calibrated = is_usable and runtime.is_hardware()
        if is_calibrated or arguments.report:
            timed_start = start_up if is_calibrated else None
            keys, more, later_faults = _time_devices(arguments, deadline, report, bool(gpu), timed_start)
            record, lines, faults = record | keys, lines | more, faults + later_faults
    return record | {"ok": not faults}, lines | {"Device auto": _describe_auto() if is_usable else "the CPU"}, faults


def run_doctor(arguments: Namespace, console: Console) -> None:
    if arguments.report:
        check_target(arguments.report)
    if not 0 < arguments.scale < math.inf:
        raise InputError(f"--scale must be above 0, not {arguments.scale}")
    deadline = _deadline_in(arguments)
    with evidence.reporting(arguments.report) as report:
        record, lines, faults = _examine(arguments, deadline, report)
    console.show(record, lines)
    if faults:
        raise DeviceError(faults[0])
