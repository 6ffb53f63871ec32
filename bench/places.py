"""Where the benchmarks find and keep their files. The GPU check imports this before it knows that NumPy is there."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Generated files are kept between runs; they take about 10 GB.
FOLDER = Path(os.environ.get("GPUGRAPH_BENCH_FOLDER", ROOT / "build" / "bench"))
PUBLIC_GRAPHS = Path(os.environ.get("GPUGRAPH_TEST_GRAPHS", ROOT.parent / "shared" / "graphs"))
