"""Compiling ahead of need: everything for `cache --compile`, or one job's code while its input is downloaded or read.

Other processes run the `trials`, since numba's compiler holds the GIL. What they compile reaches this process through
the cache on disk.
"""

import atexit
import importlib.util
import os
import subprocess
import sys
import zlib
from argparse import Namespace
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from gpugraph._dispatch.job import Job
from gpugraph._runtime import tiers
from gpugraph._runtime.cache import code_folders
from gpugraph._runtime.fingerprint import code_fingerprint
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import FileError
from gpugraph.io.locate import guess_edge_count, regular_files_of
from gpugraph.io.snap.catalog import snap_graph_in

_MAX_PROCESSES = 8  # each takes about 300 MB


@cache
def _lifeline() -> int:
    """A pipe's end that reads as closed once this process is gone, however it went. Nothing is ever written to it."""
    return os.pipe()[0]


def _start(*arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """With this process's own search path, so that it compiles this very package."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", "gpugraph.cli.trials", *arguments]
    process = subprocess.Popen(command, env=environment, stdin=_lifeline(), stdout=subprocess.DEVNULL, **options)
    atexit.register(_stop, process)
    return process


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """The cache takes only whole files, so this is safe at any moment."""
    process.kill()
    process.wait()


def compile_everything() -> Path:
    """Return the folder that holds the code."""
    folders, writable = code_folders()
    if writable is None:
        tried, remedy = ", ".join(map(str, folders)), "set NUMBA_CACHE_DIR to a folder that can be written"
        raise FileError(f"cannot keep compiled code in any of {tried}; {remedy}")
    count = min(thread_count(), _MAX_PROCESSES)
    for process in [_start("share", str(share), str(count), stderr=subprocess.PIPE) for share in range(count)]:
        errors = process.communicate()[1].decode(errors="replace").strip()
        if process.returncode or "every run has to compile" in errors:
            raise OSError(f"compiling failed: {errors.rpartition(os.linesep)[2] or 'its process was killed'}")
    return writable


class BackgroundCompiler:
    """Compiles what a command will run on a large input, unless the cache records that such a run has ended before."""

    def __init__(self, arguments: Namespace, job: Job, is_streamed: bool) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._record: Path | None = None
        is_download = (snap := snap_graph_in(arguments.files[0])) is not None and not snap.download.exists()
        is_large = sum(map(guess_edge_count, arguments.files)) > tiers.MAX_SIZE
        if thread_count() == 1 or not (is_large or is_download) or (folder := code_folders()[1]) is None:
            return
        names = ["stream" if is_streamed else "strong" if getattr(arguments, "strong", False) else arguments.command]
        names += ["verify"] if arguments.verify and job.name in ("forest", "components", "pruning") else []
        names += ["write"] if arguments.output else []
        if arguments.random_weights is not None:
            weight_type = "int32"
        else:
            weight_type = "none" if snap or arguments.weight == "none" or not job.uses_weights else ""
        record = folder / f"{'-'.join([*names, weight_type, _installation()])}.done"
        if record.exists():
            return
        self._record = record
        with suppress(OSError):
            # The child looks at this for the weights' type. From a pipe, it would take bytes that the reader needs.
            sample = next((str(path) for name in arguments.files for path in regular_files_of(name)), "")
            trials = weight_type, sample, arguments.weight or "", *names
            self._process = _start("job", *trials, stderr=subprocess.DEVNULL)

    def finish(self) -> None:
        """Once the command has all that it needs."""
        if self._process is not None:
            _stop(self._process)
        if self._record is not None and "numba" in sys.modules:
            with suppress(OSError):
                self._record.touch()


def _installation() -> str:
    """Changes with gpugraph, Python and numba, and is found without importing numba."""
    numba, numba_version = importlib.util.find_spec("numba"), b""
    with suppress(OSError):
        numba_version = Path(numba.origin).with_name("_version.py").read_bytes() if numba and numba.origin else b""
    return f"{zlib.crc32(f'{code_fingerprint()} {sys.version}'.encode() + numba_version):08x}"
