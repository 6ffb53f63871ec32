"""The command doctor."""

import math
from argparse import Namespace
from contextlib import nullcontext, suppress

from gpugraph import components, mst, paths, pruning
from gpugraph._dispatch import costs, placing
from gpugraph._dispatch.costs import THRESHOLD_VARIABLE, gpu_min_edges
from gpugraph._dispatch.job import Job
from gpugraph._dispatch.machine import describe_machine, summarise
from gpugraph._dispatch.self_check import ALL_TYPES
from gpugraph._dispatch.startup import load_kernels, run_self_check
from gpugraph._runtime.devices import GPU, parse_device
from gpugraph._runtime.threads import thread_count
from gpugraph._runtime.timer import Timer
from gpugraph.cli.console import Console, Fields
from gpugraph.compare import calibration, evidence
from gpugraph.errors import DeviceError, InputError, notify
from gpugraph.gpu import launcher, runtime, sources
from gpugraph.gpu.driver import query_driver
from gpugraph.io.output import check_target, replacing
from gpugraph.points import forest as points
from gpugraph.scale import accumulator

JOBS = (mst.JOB, components.JOB, pruning.JOB, paths.JOB, points.JOB, accumulator.JOB, placing.JOB)
_REPORT_SECONDS = 230  # after which no more is begun, so that the whole stays under five minutes


def _cuda_headers() -> str | None:
    """Where CuPy's own path finder sees them."""
    with suppress(ImportError, RuntimeError):
        from cuda.pathfinder import find_nvidia_header_directory

        return find_nvidia_header_directory("cudart")
    return None


def _check(job: Job, gpu_index: int | None) -> str:
    try:
        with runtime.using_gpu(gpu_index):
            run_self_check(job, dtypes=ALL_TYPES)
    except DeviceError as error:
        return f"failed: {error}"
    return "ok"


def _describe_cupy() -> str:
    installed = runtime.installed_cupy()
    names = " and ".join(f"{name} {version}" for name, version in installed.items())
    return f"{names}, which overwrite each other; {runtime.install_advice()}" if len(installed) > 1 else names


def _describe_auto() -> str:
    if (threshold := gpu_min_edges()) is not None:
        return f"the GPU from {threshold:,} edges ({THRESHOLD_VARIABLE})"
    basis = "the times above" if costs.known_costs().is_measured else "guessed times"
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


def _calibrate(start_up: Timer) -> tuple[Fields, Fields]:
    """Measure the current GPU and the CPU, and keep that for `auto`. Return the JSON keys and the lines."""
    launcher.forget_kernels()
    with start_up.phase("context"):  # the checks have compiled them, so this is what a later process pays
        load_kernels(mst.JOB)
    seconds, copies, jobs = start_up.seconds, calibration.time_copies(), calibration.time_jobs()
    of_points = calibration.time_points()
    try:
        costs.keep(costs.Costs(seconds["import"], seconds["context"], thread_count(), jobs, of_points))
    except OSError as error:
        notify(f"the times were not kept, so 'auto' goes on guessing: {error}; GPUGRAPH_CACHE names another folder")
    lines = {
        "Start-up": f"{seconds['import']:.2f} s to import CuPy, {seconds['context']:.2f} s for CUDA and the kernels",
        "Copies": ", ".join(f"{name} {rate / 1e9:.1f} GB/s" for name, rate in copies.items()),
    }
    for name, job in jobs.items():
        lines[f"Time for {name}"] = f"{job.cpu:.1f} ns an edge on the CPU, {job.gpu:.1f} on the GPU with its copies"
    lines["Time for points"] = (
        f"{of_points.cpu_many:.4f} ns for each dimension of a pair on the CPU, {of_points.gpu_many:.4f} on the GPU"
    )
    per_edge = {name: job._asdict() for name, job in jobs.items()}
    timings = {"start_up": seconds, "bytes_per_second": copies, "nanoseconds_per_edge": per_edge}
    return {"timings": timings | {"nanoseconds_for_points": of_points._asdict()}}, lines


def _write_report(arguments: Namespace, lines: Fields, has_gpu: bool) -> bool:
    """Return whether every answer was right. What has been found is written even if the rest is interrupted."""
    sections = {"Machine": evidence.table(("what", "found"), lines.items()), "Software": evidence.software()}
    timings, is_right = evidence.Timings(["cpu", "gpu", "cugraph"] if has_gpu else ["cpu"]), True
    try:
        if has_gpu:
            sections["Repeated checks"], is_right = evidence.repeated_checks(arguments.scale)
        timings.measure(arguments.scale, arguments.started + _REPORT_SECONDS)
    finally:
        text = "".join(f"\n## {title}\n\n{body}\n" for title, body in (sections | timings.sections()).items())
        with replacing(arguments.report) as file:
            file.write(f"# gpugraph on this machine\n{text}".encode())
    return is_right and timings.is_right


def run_doctor(arguments: Namespace, console: Console) -> None:
    allowed, gpu_index = parse_device(arguments.device)
    if arguments.report:
        check_target(arguments.report)
    if not 0 < arguments.scale < math.inf:
        raise InputError(f"--scale must be above 0, not {arguments.scale}")
    start_up = _time_start_up(gpu_index)
    machine, headers, driver = describe_machine(gpu_index=gpu_index), _cuda_headers(), query_driver()
    gpu = machine["gpu"]
    checks = {job.name: _check(job, gpu_index) if gpu else "not run" for job in JOBS}
    is_ok = all(outcome == "ok" for outcome in checks.values()) if gpu else not driver.gpus and allowed != GPU

    cuda = f"CUDA {driver.version // 1000}.{driver.version % 1000 // 10}" if driver.gpus else "not found"
    record = machine | {"driver": cuda, "headers": headers, "kernels": checks}
    lines = dict(line.split(": ", 1) for line in summarise(machine)) | {
        "Driver": cuda,
        "CuPy": _describe_cupy() or "not installed",
        "CUDA headers": headers or f"not found; {runtime.install_advice()}",
        "Kernel sources": sources.kernel_folder(),
    }
    lines |= {f"Kernels for {name}": outcome for name, outcome in checks.items()}
    with runtime.using_gpu(gpu_index) if gpu else nullcontext():
        if gpu and is_ok and runtime.is_hardware():
            try:
                keys, more = _calibrate(start_up)
                record, lines = record | keys, lines | more
            except (DeviceError, MemoryError) as error:
                notify(f"the devices were not timed, so 'auto' goes on guessing: {error}")
        lines["Device auto"] = _describe_auto() if gpu and is_ok else "the CPU"
        if arguments.report:
            is_ok &= _write_report(arguments, lines, has_gpu=bool(gpu))
            record["report"] = lines["Report"] = arguments.report
    console.show(record | {"ok": is_ok}, lines)
    if not is_ok:
        raise DeviceError(machine.get("no_gpu", "a kernel failed its check"))
