"""The whole suite. Each part has a process of its own, so that one's memory does not weigh on the next."""

import subprocess
import sys

from bench.harness import COMMAND, FOLDER, SCALE, WORKLOADS

PARTS = (
    "solvers",
    "reading",
    "ordinary_files",
    "process",
    "large",
    "pruning",
    "lengths",
    "separator",
    "gpu_startup",
    "gpu_counts",
)


def main() -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    compare = [*COMMAND, "compare", *(f"--workload={name}" for name in WORKLOADS), f"--scale={SCALE}", "--repeats=3"]
    commands = [[*compare, "--peers=cugraph", f"--plot={FOLDER / 'devices.png'}"]]
    commands += [
        [
            *COMMAND,
            "compare",
            "--workload=youtube",
            f"--scale={SCALE}",
            "--repeats=3",
            "--device=cpu",
            "--peers=scipy,networkit,rustworkx,igraph",
        ]
    ]
    commands += [[sys.executable, "-m", f"bench.{part}"] for part in PARTS]
    return max(subprocess.run(command).returncode != 0 for command in commands)


if __name__ == "__main__":
    sys.exit(main())
