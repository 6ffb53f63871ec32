"""The command line: parse, run a job, print. Parsing loads nothing heavy, so `--help` is instant."""

import gc
import importlib
import os
import sys
import time
from collections.abc import Sequence

import gpugraph as gg
from gpugraph._runtime import tiers
from gpugraph.cli.advice import with_flags
from gpugraph.cli.console import Console, escaped
from gpugraph.cli.parser import build_parser
from gpugraph.errors import FileError, GraphError, InputError, MemoryLimitError, keeping_interrupts
from gpugraph.io.output import is_standard_output, keeping_inputs

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130


def _exit_code(error: GraphError) -> int:
    # A file error with a cause is the system's doing, such as a full disk. One without is a wrong path.
    is_usage = isinstance(error, InputError | MemoryLimitError) or (
        isinstance(error, FileError) and not error.__cause__
    )
    return BAD_INPUT if is_usage else FAILURE


def _fail(message: str, code: int) -> int:
    print("gpugraph: error:", "\n".join(map(escaped, message.split("\n"))), file=sys.stderr)
    return code


def _abandon_output() -> None:
    """Python would complain again when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    started = time.perf_counter()
    arguments = build_parser().parse_args(argv)
    arguments.started = started
    output = (
        getattr(arguments, "output", None)
        or getattr(arguments, "report", None)
        or (arguments.target if arguments.command == "convert" else None)
    )
    try:
        module = importlib.import_module(f"gpugraph.cli.{arguments.module}")
        console = Console(arguments.json, arguments.quiet, output_is_taken=is_standard_output(output))
        with keeping_interrupts(), console, gg.use_threads(arguments.threads), keeping_inputs():
            getattr(module, f"run_{arguments.command}")(arguments, console)
    except GraphError as error:
        return _fail(with_flags(str(error)), _exit_code(error))
    except MemoryError:
        return _fail("out of memory; mst, cluster and components can stream the file with --max-memory", BAD_INPUT)
    except KeyboardInterrupt:
        print("gpugraph: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader has gone, as `head` does
        return FAILURE
    except OSError as error:
        return _fail(str(error), FAILURE)
    finally:
        _abandon_output()
    return 0


def run() -> None:
    """The process's entry point. Importing numba makes many objects and no garbage, so collecting is put off."""
    gc.set_threshold(100_000)
    tiers.owns_process = True
    code = main()
    if (startup := sys.modules.get("gpugraph._dispatch.startup")) and startup.is_starting():
        # The GPU was not needed after all. Its thread cannot be stopped, and shutting down around it could crash.
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)
