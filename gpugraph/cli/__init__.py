"""The command line: parse, call the public functions, print. Parsing loads nothing heavy, so `--help` is instant."""

import gc
import importlib
import os
import sys
import time
from collections.abc import Sequence

import gpugraph as gg
from gpugraph.cli.advice import with_flags
from gpugraph.cli.console import Console
from gpugraph.cli.parser import build_parser
from gpugraph.errors import FileError, GraphError, InputError, MemoryLimitError

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130


def _exit_code(error: GraphError) -> int:
    # A file error with a cause is the system's doing, such as a full disk. One without is a wrong path.
    is_usage = isinstance(error, InputError | MemoryLimitError) or (
        isinstance(error, FileError) and not error.__cause__
    )
    return BAD_INPUT if is_usage else FAILURE


def main(argv: Sequence[str] | None = None) -> int:
    started = time.perf_counter()
    arguments = build_parser().parse_args(argv)
    arguments.started = started
    try:
        module = importlib.import_module(f"gpugraph.cli.{arguments.module}")
        with Console(arguments.json, arguments.quiet) as console, gg.use_threads(arguments.threads):
            getattr(module, f"run_{arguments.command}")(arguments, console)
        sys.stdout.flush()
    except GraphError as error:
        print(f"gpugraph: error: {with_flags(str(error))}", file=sys.stderr)
        return _exit_code(error)
    except MemoryError:
        print(
            "gpugraph: error: out of memory; mst and components can stream the file with --max-memory", file=sys.stderr
        )
        return FAILURE
    except KeyboardInterrupt:
        print("gpugraph: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    return 0


def run() -> None:
    """The process's entry point. Importing numba makes many objects and no garbage, so collecting is put off."""
    gc.set_threshold(100_000)
    code = main()
    if (startup := sys.modules.get("gpugraph._dispatch.startup")) and startup.is_starting():
        # The GPU was not needed after all. Its thread cannot be stopped, and shutting down around it could crash.
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)
