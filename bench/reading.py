"""Reading livejournal: text and Parquet against polars, gzip against decompressors alone, and Arrow against text."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import deflate
import numpy as np
import polars as pl
import rapidgzip
from isal import igzip
from zlib_ng import gzip_ng

import gpugraph as gg
from bench.harness import SCALE, against, marked, print_table, race, require, run_parts, workload, workload_file
from bench.places import FOLDER
from bench.scaling import CONTROL, run_on
from gpugraph._edges import gather
from gpugraph._runtime import threads
from gpugraph.compare.report import format_seconds
from gpugraph.io.source import Source
from gpugraph.io.text import fast


def _drain(open_file: Callable[[str], Any], path: Path) -> None:
    buffer = bytearray(2**20)  # smaller buffers, and fresh ones, measured slower
    with open_file(str(path)) as file:
        while file.readinto(buffer):
            pass


def _file_with_gaps() -> Path:
    """Ids with gaps, as in SNAP's files, so that every end has to be renumbered."""
    path = FOLDER / f"livejournal-{SCALE:g}-gaps.txt"
    if not path.exists():
        graph = workload("livejournal")
        gg.write(gg.Graph(graph.u, graph.v, graph.w, np.arange(graph.num_vertices) * 101 // 100), path)
    return path


def _file_from_polars() -> Path:
    path = FOLDER / f"livejournal-{SCALE:g}-polars.parquet"
    if not path.exists():
        workload("livejournal").to_frame("polars").write_parquet(path)
    return path


def _against_polars(name: str, path: Path, read_frame: Callable[[Path], Any], most: float) -> list[str]:
    (ours, graph), (theirs, frame) = race(partial(gg.read, path), partial(read_frame, path), patience=30)
    require(all(np.array_equal(column, frame[key]) for key, column in graph.columns().items()), name)
    return [name, format_seconds(ours), f"{format_seconds(theirs)} (polars)", *against(ours / theirs, most=most)]


def _gzip() -> list[str]:
    path = workload_file("livejournal", ".txt.gz")
    peers: dict[str, Any] = {
        "ISA-L": partial(_drain, igzip.open, path),
        "zlib-ng": partial(_drain, gzip_ng.open, path),
        "libdeflate": lambda: len(deflate.gzip_decompress(path.read_bytes())),
    }
    ours, *others = (seconds for seconds, _ in race(partial(gg.read, path), *peers.values(), repeats=3, patience=30))
    theirs, peer = min(zip(others, peers, strict=True))
    return ["gzip", format_seconds(ours), f"{format_seconds(theirs)} ({peer})", *against(ours / theirs, most=1.3)]


def _arrow() -> list[str]:
    paths = [workload_file("livejournal", suffix) for suffix in (".arrow", ".txt")]
    (mapped, first), (parsed, second) = race(*(partial(gg.read, path) for path in paths))
    require(all(map(np.array_equal, (first.u, first.v, first.w), (second.u, second.v, second.w))), "Arrow")
    return [
        "Arrow",
        format_seconds(mapped),
        f"{format_seconds(parsed)} (our text)",
        *against(mapped / parsed, most=0.1),
    ]


def formats() -> None:
    def rows() -> Iterator[list[str]]:
        read_text = partial(pl.read_csv, separator="\t")
        yield _against_polars("text", workload_file("livejournal"), read_text, most=0.37)  # 2.7 times as fast
        yield _against_polars("text, ids with gaps", _file_with_gaps(), read_text, most=1)
        yield _against_polars("Parquet", workload_file("livejournal", ".parquet"), pl.read_parquet, most=1.5)
        yield _against_polars("Parquet that polars wrote", _file_from_polars(), pl.read_parquet, most=1.5)
        yield _gzip()
        yield _arrow()

    print_table(
        "Reading livejournal into a Graph", ["file", "gpugraph", "peer", "our time over theirs", "target"], rows()
    )


@contextmanager
def _timing_the_spread_work() -> Iterator[list[float]]:
    """The seconds of each call that helpers make without the GIL. All else in a read is serial."""
    seconds: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            seconds.append(time.perf_counter() - start)
            return result

        return call

    leaves = [(Source, "fill_from"), (fast, "scan_usual_lines"), (fast, "_copied")]
    leaves += [(gather, "_fill"), (threads, "run_tasks")]
    with ExitStack() as stack:
        for owner, name in leaves:
            stack.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        yield seconds


def _read_on(count: int, path: Path) -> gg.Graph:
    with gg.use_threads(count):
        return gg.read(path)


def _serial_share(path: Path) -> float:
    with _timing_the_spread_work() as spread:
        start = time.perf_counter()
        graph = _read_on(1, path)
        seconds = time.perf_counter() - start
    require(graph.num_edges and spread, "the timed read")
    return 1 - sum(spread) / seconds


def _control() -> list[str]:
    (one, _), (two, _) = race(partial(run_on, 1, CONTROL), partial(run_on, 2, CONTROL))
    return [CONTROL.name, format_seconds(one), format_seconds(two), *against(one / two), "", ""]


def cores() -> None:
    rows = []
    for name, path in (("text", workload_file("livejournal")), ("text, ids with gaps", _file_with_gaps())):
        (one, _), (two, _) = race(partial(_read_on, 1, path), partial(_read_on, 2, path))
        share = statistics.median(_serial_share(path) for _ in range(3))
        serial = [f"{share:.1%}", marked("at most 5%", share <= 0.05)]
        rows.append([name, format_seconds(one), format_seconds(two), *against(one / two, 1.8), *serial])
    rows.append(_control())
    headings = ["file", "1 thread", "2 threads", "speed-up", "target", "serial share", "target"]
    print_table("Reading on more threads", headings, rows)


def _cpu_seconds(open_file: Callable[[str], Any], path: Path) -> float:
    start = time.process_time()
    _drain(open_file, path)
    return time.process_time() - start


def parallel_gzip() -> None:
    """A speed-up over ISA-L takes more threads than this ratio."""
    path = workload_file("livejournal", ".txt.gz")
    serial, parallel = (_cpu_seconds(each, path) for each in (igzip.open, partial(rapidgzip.open, parallelization=2)))
    row = [format_seconds(serial), format_seconds(parallel), f"{parallel / serial:.1f}x"]
    print_table("CPU time to decompress livejournal", ["ISA-L", "rapidgzip, in parallel", "ratio"], [row])


if __name__ == "__main__":
    run_parts(formats, cores, parallel_gzip)
