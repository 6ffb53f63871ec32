"""The whole suite, printed and written to one report.

Each part has a process of its own, so that one's memory does not weigh on the next.
"""

import subprocess
import sys
from importlib import metadata
from typing import TextIO

from bench.harness import COMMAND, SCALE
from bench.places import FOLDER

PARTS = (
    "headline",
    "gpu_counts",
    "gpu_startup",
    "solvers",
    "measures",
    "communities",
    "scaling",
    "points",
    "linkage",
    "replacing",
    "reading",
    "ordinary_files",
    "process",
    "large",
    "large friendster",
    "pruning",
    "lengths",
    "separator",
)


def _tell(text: str, report: TextIO) -> None:
    for stream in (sys.stdout, report):
        print(text, end="", file=stream, flush=True)


def _run(title: str, command: list[str], report: TextIO, is_markdown: bool = False) -> bool:
    """Errors go into the report too."""
    fence = "" if is_markdown else "\n```\n"
    _tell(f"\n## {title}\n{fence}", report)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        for line in process.stdout or ():
            _tell(line, report)
    _tell(fence + (f"\nThis failed, with status {process.returncode}.\n" if process.returncode else ""), report)
    return not process.returncode


def main() -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    doctor = [*COMMAND, "doctor", f"--report={FOLDER / 'devices.md'}", f"--scale={SCALE}"]
    versions = sorted({f"{each.name} {each.version}" for each in metadata.distributions()}, key=str.lower)
    with open(path := FOLDER / "report.md", "w", encoding="utf-8") as report:
        _tell(f"# gpugraph's benchmarks\n\n## Versions\n\n{', '.join(versions)}\n", report)
        passed = [_run("The devices, in devices.md", doctor, report)]
        for part in PARTS:
            passed.append(_run(part, [sys.executable, "-m", *f"bench.{part}".split()], report, is_markdown=True))
    print(f"\nThe report is in {path}")
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
