"""The report, the log and the closing table. The files are rewritten as the steps go on, so a kill loses nothing."""

import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bench.gpu_check.supervisor import Outcome, Step

REHEARSAL_WARNING = "**A REHEARSAL on the emulator. No GPU was used, and every time is blanked out.**"
# A number with a unit of time or of speed-up, any other number with a fraction unless it is a version, and the verdict
# on a target.
_TIMING = re.compile(r"(?<![\w.])\d[\d,]*(\.\d+(?!\.?\d)|(?= ?([mn]?s|x)\b))|(?<=, )\*\*missed\*\*|\d+:\d\d:\d\d")
_MOST_BYTES_OF_A_STEP = 2**19  # so that the log stays small enough to attach
_MOST_CHARACTERS_OF_A_REMARK = 160
_SAVING_SECONDS = 1.0


def _text_of(path: Path | None) -> str:
    """Of a very long file, only the start and the end."""
    if path is None or not path.exists():
        return ""
    half = _MOST_BYTES_OF_A_STEP // 2
    with path.open("rb") as file:
        content, left_out = file.read(half), path.stat().st_size - 2 * half
        if left_out > 0:
            content += f"\n[{left_out:,} bytes are left out here]\n".encode()
            file.seek(left_out, os.SEEK_CUR)
        return (content + file.read(half)).decode(errors="replace")


def _remark_on(step: Step) -> str:
    """A step says how it went in its last line."""
    if step.remark or (step.outcome is Outcome.PASSED and (step.prints_tables or step.report)):
        return step.remark
    last_line = _text_of(step.output).strip().rpartition("\n")[2]
    return last_line.strip("= ")[:_MOST_CHARACTERS_OF_A_REMARK]


def _row_of(step: Step) -> list[str]:
    seconds = "" if step.seconds is None else f"{step.seconds:.1f}"
    return [step.name, step.outcome, seconds, re.sub(r"[\\|<\[*`]", r"\\\g<0>", _remark_on(step))]


class Record:
    def __init__(self, folder: Path, steps: Sequence[Step], notes: Sequence[str], is_rehearsal: bool) -> None:
        """Raises OSError if the files cannot be written."""
        self._steps, self._notes, self._is_rehearsal = steps, notes, is_rehearsal
        prefix = "rehearsal-" if is_rehearsal else ""
        self.report, self.log = folder / f"{prefix}report.md", folder / f"{prefix}log.txt"
        self._started = self._saved = time.monotonic()
        self._announced: set[str] = set()
        self._has_failed_to_save = False
        folder.mkdir(parents=True, exist_ok=True)
        self._save()

    @property
    def has_passed(self) -> bool:
        return all(step.outcome in (Outcome.PASSED, Outcome.SKIPPED) for step in self._steps)

    def _blanked(self, text: str) -> str:
        """Everything that is printed or written goes through here."""
        return _TIMING.sub("~", text) if self._is_rehearsal else text

    def say(self, text: str) -> None:
        with suppress(OSError):  # the terminal may be gone, and the files matter more
            print(self._blanked(text), flush=True)

    def _warning(self) -> list[str]:
        return [REHEARSAL_WARNING] if self._is_rehearsal else []

    def _summary(self) -> str:
        rows = [["step", "outcome", "seconds", "remark"], ["---"] * 4]
        rows += [list(map(self._blanked, _row_of(step))) for step in self._steps]  # or the padding would tell a time
        widths = [*(max(len(row[column]) for row in rows) for column in range(3)), 0]
        table = "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
        outcomes = [step.outcome for step in self._steps]
        counts = ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in Outcome if outcome in outcomes)
        verdict = f"Steps: {counts}, in {time.monotonic() - self._started:.0f} s."
        return "\n\n".join([*self._notes, table, verdict, *self._warning()])

    def _write(self, path: Path, sections: list[str]) -> None:
        partial = path.with_name(f".{path.name}.partial")
        partial.write_text(self._blanked("\n\n".join([*self._warning(), *sections]) + "\n"), encoding="utf-8")
        partial.replace(path)

    def _save(self) -> None:
        report, log = ["# The GPU check", self._summary()], []
        for step in self._steps:
            output = _text_of(step.output).strip()
            if found := output if step.prints_tables else _text_of(step.report).partition("\n")[2].strip():
                report += [f"# {step.name}", *self._warning(), found]
            log.append(f"######## {step.name}: {step.outcome}\n{' '.join(step.command)}\n{output}".strip())
        self._write(self.report, report)
        self._write(self.log, log)
        self._saved = time.monotonic()

    def _save_or_say_why_not(self) -> None:
        try:
            self._save()
        except OSError as error:
            if not self._has_failed_to_save:
                self.say(f"The files could not be brought up to date: {error}")
            self._saved, self._has_failed_to_save = time.monotonic(), True

    def update(self) -> None:
        ended = [step for step in self._steps if step.seconds is not None and step.name not in self._announced]
        if ended or time.monotonic() > self._saved + _SAVING_SECONDS:
            self._save_or_say_why_not()
        for step in ended:
            self._announced.add(step.name)
            self.say(f"{step.name}: {step.outcome}, after {step.seconds:.1f} s")

    def close(self) -> None:
        self._save_or_say_why_not()
        tables = [_text_of(step.output).strip() for step in self._steps if step.prints_tables and step.output]
        self.say("\n\n".join(["", *tables, f"Everything is in {self.report} and {self.log}.", self._summary()]))
