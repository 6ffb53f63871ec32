"""Running steps as processes of their own, so that one which fails or hangs takes nothing else with it."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

GRACE_SECONDS = 4.0  # between interrupting a step and killing it
SECONDS_LEFT = "{seconds}"  # in a command, this becomes the time in which the step should begin its last piece of work
_BEGINNING_SHARE = 0.8  # of the time to the deadline
_POLL_SECONDS = 0.1
_SET_PARENT_DEATH_SIGNAL = 1  # an option of Linux's prctl


class Outcome(StrEnum):
    """Those in capitals fail the check."""

    WAITING = "NOT RUN"
    RUNNING = "UNFINISHED"
    PASSED = "passed"
    SKIPPED = "skipped"
    FAILED = "FAILED"
    TIMED_OUT = "TIMED OUT"
    STOPPED = "STOPPED"


@dataclass
class Step:
    name: str
    command: Sequence[str] = ()
    prints_tables: bool = False  # if so, its output belongs in the report as well as in the log
    report: Path | None = None  # a file of Markdown that it writes
    outcome: Outcome = Outcome.WAITING
    remark: str = ""
    seconds: float | None = None
    output: Path | None = None


def _end_with_parent() -> None:
    """Or a step would keep the GPU after this process was killed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


class _Process:
    """A running step, in a process group with all that it starts."""

    def __init__(self, step: Step, seconds_left: float, environment: dict[str, str], folder: Path) -> None:
        assert step.output
        self.step, self._started, self._interrupted = step, time.monotonic(), float("inf")
        step.command = [word.replace(SECONDS_LEFT, f"{_BEGINNING_SHARE * seconds_left:.1f}") for word in step.command]
        with step.output.open("wb") as output:
            self._process = subprocess.Popen(
                step.command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=_end_with_parent,
            )
        step.outcome = Outcome.RUNNING

    def _send(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def interrupt(self, outcome: Outcome) -> None:
        """As Ctrl-C would, so that the step can say how far it came."""
        if self.step.outcome is Outcome.RUNNING:
            self.step.outcome, self._interrupted = outcome, time.monotonic()
            self._send(signal.SIGINT)

    def has_ended(self) -> bool:
        """A process that is stuck in the driver can outlast even SIGKILL, so a killed one is not waited for."""
        status, now = self._process.poll(), time.monotonic()
        if status is None and now < self._interrupted + GRACE_SECONDS:
            return False
        self._send(signal.SIGKILL)
        self.step.seconds = now - self._started
        if self.step.outcome is Outcome.RUNNING:
            self.step.outcome = Outcome.FAILED if status else Outcome.PASSED
            if status and status < 0:
                self.step.remark = f"ended by a signal: {signal.strsignal(-status)}"
        return True


class Supervisor:
    """Once this exists, Ctrl-C, SIGTERM and a lost terminal end the running steps, and no more are started."""

    def __init__(self, environment: dict[str, str], folder: Path, scratch: Path, width: int) -> None:
        """The steps run in `folder`, at most `width` at a time. Their output is kept in `scratch`."""
        self._environment, self._folder, self._scratch, self._width = environment, folder, scratch, width
        self._started_steps = 0
        self.stop_signal: int | None = None
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
                signal.signal(number, self._note_signal)

    def _note_signal(self, number: int, _frame: object) -> None:
        self.stop_signal = number

    def _start(self, step: Step, seconds_left: float) -> list[_Process]:
        self._started_steps += 1
        step.output = self._scratch / f"step-{self._started_steps}.txt"
        try:
            return [_Process(step, seconds_left, self._environment, self._folder)]
        except OSError as error:
            step.outcome, step.remark = Outcome.FAILED, f"it did not start: {error}"
            return []

    def run(self, steps: Sequence[Step], deadline: float, on_progress: Callable[[], None]) -> None:
        """Run the waiting steps side by side. They have ended by `GRACE_SECONDS` after the deadline."""
        waiting = [step for step in steps if step.outcome is Outcome.WAITING]
        running: list[_Process] = []
        while True:
            running = [process for process in running if not process.has_ended()]
            if (seconds_left := deadline - time.monotonic()) <= 0 or self.stop_signal:
                for step in waiting:
                    step.remark = "the check was stopped" if self.stop_signal else "no time was left"
                waiting = []
                for process in running:
                    process.interrupt(Outcome.STOPPED if self.stop_signal else Outcome.TIMED_OUT)
            while waiting and len(running) < self._width:
                running += self._start(waiting.pop(0), seconds_left)
            on_progress()
            if not running:
                return
            time.sleep(_POLL_SECONDS)
