"""The host's part of starting a GPU, which `auto` reckons with. No GPU takes part."""

import sys

from bench.harness import print_table, race, run_process, workload_file
from gpugraph.gpu.runtime import installed_cupy

_READ = "import gpugraph.io.read as reader; reader.read({path!r})"
_IN_BACKGROUND = "import numpy, threading; thread = threading.Thread(target=__import__, args=['cupy']); thread.start()"


def main() -> None:
    if not installed_cupy():
        print("\nThe cost of importing CuPy is left out: it is not installed")
        return
    read = _READ.format(path=str(workload_file("livejournal")))
    scripts = ["import numpy", "import cupy", read, f"{_IN_BACKGROUND}; {read}; thread.join()"]
    runs = race(*(lambda script=script: run_process([sys.executable, "-c", script]) for script in scripts))
    numpy, cupy, alone, overlapped = (seconds for seconds, _ in runs)
    rows = [
        ["before the read", f"{cupy - numpy:.2f} s"],
        [f"during a read of livejournal that takes {alone:.2f} s alone", f"{overlapped - alone:.2f} s"],
    ]
    print_table("Importing CuPy", ["when", "adds to the process"], rows)


if __name__ == "__main__":
    main()
