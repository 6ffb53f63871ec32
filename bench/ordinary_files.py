"""Files as other programs write them, and writing a forest, against polars and pandas."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl

import gpugraph as gg
from bench.harness import SCALE, against, print_table, race, require, run_parts, workload
from bench.places import FOLDER
from gpugraph._runtime import tiers
from gpugraph.compare.report import format_seconds

_ENDS = ["source", "target"]


def _ranked(path: Path) -> Any:
    frame = pl.read_csv(path)
    return pl.concat([frame[name] for name in _ENDS]).rank("dense")


def _with_ends(frame: Any, pattern: str) -> Any:
    return frame.with_columns(pl.format(pattern, pl.col(name)).alias(name) for name in _ENDS)


def _spellings(frame: Any) -> Iterator[tuple[str, Callable[[Path], Any], Callable[[Path], Any], float]]:
    """A name, how the file is written, how polars reads it, and the target."""
    yield "text labels", _with_ends(frame, "user_{}").write_csv, _ranked, 1
    yield "ids such as 123.0", frame.cast(pl.Float64).write_csv, pl.read_csv, 3
    read_bare = partial(pl.read_csv, separator=" ", has_header=False)
    yield "numpy.savetxt", partial(np.savetxt, X=frame.to_numpy()), read_bare, 3
    yield "quoted integers", partial(frame.write_csv, quote_style="always"), pl.read_csv, 3
    yield "labels with quotes inside", _with_ends(frame, 'the "{}"').write_csv, _ranked, 3
    yield "a line break in an unused column", frame.with_columns(note=pl.lit("two\nlines")).write_csv, pl.read_csv, 3


def reading() -> None:
    graph = workload("youtube")
    expected = gg.minimum_spanning_tree(graph, "cpu").edge_ids

    def rows() -> Iterator[list[str]]:
        for name, write, read_frame, most in _spellings(graph.to_frame("polars")):
            path = FOLDER / f"youtube-{SCALE:g}-{name.replace(' ', '-')}.csv"
            if not path.exists():
                write(path)
            (ours, found), (theirs, _) = race(partial(gg.read, path), partial(read_frame, path))
            require(np.array_equal(gg.minimum_spanning_tree(found, "cpu").edge_ids, expected), name)
            yield [name, format_seconds(ours), format_seconds(theirs), *against(ours / theirs, most=most)]

    print_table("Reading youtube", ["file", "gpugraph", "polars", "our time over theirs", "target"], rows())


def _write_and_sync(frame: Any, path: Path) -> None:
    """Ours reaches the disk before it replaces the target, so the peer's is made to as well."""
    with path.open("wb") as file:
        frame.write_csv(file, separator="\t")
        os.fsync(file.fileno())


def writing() -> None:
    forest = gg.minimum_spanning_tree(workload("livejournal"), "cpu")
    frame, paths = forest.to_frame("polars"), [FOLDER / f"forest-{name}.tsv" for name in ("ours", "theirs")]
    (ours, _), (synced, _), (unsynced, _) = race(
        partial(gg.write, forest, paths[0]),
        partial(_write_and_sync, frame, paths[1]),
        partial(frame.write_csv, paths[1], separator="\t"),
    )
    require(paths[0].read_bytes() == paths[1].read_bytes(), "the forest as text")
    rows = [
        [name, format_seconds(ours), format_seconds(theirs), *against(ours / theirs, most=1.5)]
        for name, theirs in (("syncs to disk, as we do", synced), ("does not sync", unsynced))
    ]
    headings = ["polars", "gpugraph", "its time", "our time over theirs", "target"]
    print_table("Writing livejournal's forest as text", headings, rows)


def _roads_with_geometry() -> Path:
    """21 columns, of which three are read, as OSMnx saves a city's streets."""
    path, rng, rows = FOLDER / f"roads-{SCALE:g}.csv", np.random.default_rng(0), max(int(200_000 * SCALE), 100)
    if not path.exists():
        edges = {"u": rng.integers(0, 10**9, rows), "v": rng.integers(0, 10**9, rows), "length": rng.random(rows)}
        tags = {f"tag{each}": rng.choice(["Main Street", "", "yes", "['a', 'b']"], rows) for each in range(17)}
        bends = [", ".join(f"{x:.6f} {y:.6f}" for x, y in line) for line in rng.random((rows, 4, 2))]
        FOLDER.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(edges | tags | {"geometry": [f"LINESTRING ({each})" for each in bends]}).to_csv(path, index=False)
    return path


def _wide_table(name: str, path: Path, tier: tiers.Tier) -> list[str]:
    with mock.patch.object(tiers, "process_tier", tier):
        (ours, graph), (theirs, frame) = race(partial(gg.read, path), partial(pd.read_csv, path))
    require(np.array_equal(graph.labels[graph.u], frame["u"]) and np.allclose(graph.w, frame["length"]), name)
    return [name, format_seconds(ours), format_seconds(theirs), *against(ours / theirs, most=2)]


def wide() -> None:
    ways: dict[str, tiers.Tier] = {"without compiled code": "vectorised", "with compiled code": "compiled"}
    rows = (_wide_table(name, _roads_with_geometry(), tier) for name, tier in ways.items())
    print_table("A CSV with quoted geometry", ["read", "gpugraph", "pandas", "our time over theirs", "target"], rows)


if __name__ == "__main__":
    run_parts(reading, wide, writing)
