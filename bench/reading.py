"""Reading livejournal as text against polars, and as gzip against the fastest decompressor alone."""

from functools import partial
from pathlib import Path
from typing import Any

import deflate
import numpy as np
import polars as pl
from isal import igzip
from zlib_ng import gzip_ng

import gpugraph as gg
from bench.harness import FOLDER, SCALE, against, print_table, race, require, workload, workload_file
from gpugraph.compare.report import format_seconds


def _drain(module: Any, path: Path) -> None:
    buffer = bytearray(2**20)  # smaller buffers, and fresh ones, measured slower
    with module.open(path) as file:
        while file.readinto(buffer):
            pass


def _file_with_gaps() -> Path:
    """Ids with gaps, as in SNAP's files, so that every end has to be renumbered."""
    path = FOLDER / f"livejournal-{SCALE:g}-gaps.txt"
    if not path.exists():
        graph = workload("livejournal")
        gg.write(gg.Graph(graph.u, graph.v, graph.w, np.arange(graph.num_vertices) * 101 // 100), path)
    return path


def main() -> None:
    rows = []
    for name, path in (("text", workload_file("livejournal")), ("text, ids with gaps", _file_with_gaps())):
        (ours, graph), (theirs, frame) = race(
            partial(gg.read, path), partial(pl.read_csv, path, separator="\t"), patience=30
        )
        require(all(np.array_equal(column, frame[key]) for key, column in graph.columns().items()), name)
        rows.append([name, format_seconds(ours), f"{format_seconds(theirs)} (polars)", *against(ours / theirs, most=1)])
        del graph, frame

    path = workload_file("livejournal", ".txt.gz")
    peers: dict[str, Any] = {
        "ISA-L": partial(_drain, igzip, path),
        "zlib-ng": partial(_drain, gzip_ng, path),
        "libdeflate": lambda: len(deflate.gzip_decompress(path.read_bytes())),
    }
    ours, *others = (seconds for seconds, _ in race(partial(gg.read, path), *peers.values(), patience=30))
    theirs, peer = min(zip(others, peers, strict=True))
    rows.append(["gzip", format_seconds(ours), f"{format_seconds(theirs)} ({peer})", *against(ours / theirs, most=1.3)])
    print_table(
        "Reading livejournal into a Graph", ["file", "gpugraph", "peer alone", "our time over theirs", "target"], rows
    )


if __name__ == "__main__":
    main()
