"""How much of each job cannot use more cores, by the model of `core_model`."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

import gpugraph as gg
from bench.core_model import CORES, profile
from bench.harness import against, marked, print_table, race, require, run_parts, workload, workload_file

_HEADINGS = ("job", "one thread", "CPU time", "serial", "target", "best speed-up", "the longest serial parts precede")
_REPEATS = 3


def _seconds_alone(job: Callable[[], object]) -> float:
    with gg.use_threads(1):
        start = time.process_time()
        job()
        return time.process_time() - start


def _row(name: str, job: Callable[[], object], most: float | None) -> list[str]:
    with gg.use_threads(CORES):
        job()
    found = sorted((profile(job) for _ in range(_REPEATS)), key=lambda each: each.serial / each.total)[_REPEATS // 2]
    share = found.serial / found.total
    target = "" if most is None else marked(f"at most {most:.0%}", round(share, 2) <= most)
    parts = ", ".join(f"`{stage}` {seconds / found.total:.0%}" for stage, seconds in found.outside.most_common(3))
    alone = min(_seconds_alone(job) for _ in range(2))
    times = f"{alone:.2f} s", f"{found.total:.2f} s"
    return [name, *times, f"{share:.1%}", target, f"{alone / found.least_seconds:.1f}x", parts]


def _jobs(folder: Path) -> Iterator[tuple[str, Callable[[], object], float | None]]:
    graph = workload("livejournal")
    unweighted = gg.Graph.from_edges(graph.u, graph.v, num_vertices=graph.num_vertices)
    forest = gg.minimum_spanning_tree(graph, "cpu")
    arrow, text = workload_file("livejournal", ".arrow"), workload_file("livejournal")
    yield "forest", lambda: gg.minimum_spanning_tree(graph, "cpu"), 0.05
    yield "forest without weights", lambda: gg.minimum_spanning_tree(unweighted, "cpu"), 0.05
    yield "components", lambda: gg.connected_components(graph, "cpu"), 0.05
    yield "paths", lambda: gg.shortest_paths(graph, 0, "cpu"), 0.05
    yield "reading text", lambda: gg.read(text), 0.05
    yield "streamed forest", lambda: gg.stream_spanning_tree(arrow, "4G", device="cpu"), 0.10
    yield "pruning", lambda: gg.prune(graph, device="cpu"), 0.10
    yield "`verify`", lambda: forest.verify(), 0.06
    yield "writing the forest as text", lambda: gg.write(forest, folder / "forest.tsv"), 0.15
    yield "forest and `linkage()`", lambda: gg.minimum_spanning_tree(graph, "cpu").linkage(), 0.12

    def from_file_to_file() -> None:
        gg.write(gg.minimum_spanning_tree(gg.read(arrow, random_weights=1), "cpu"), folder / "forest.tsv")

    yield "Arrow file to written forest", from_file_to_file, None


def jobs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = (_row(*each) for each in _jobs(Path(folder)))
        print_table(f"A model of {CORES} cores, on livejournal", _HEADINGS, rows)


def numbering() -> None:
    """On the real threads of this machine."""
    graph = workload("duplicates")
    ends = graph.labels[graph.u], graph.labels[graph.v]
    (ours, numbered), (theirs, ranks) = race(
        lambda: gg.Graph.from_edges(*ends), lambda: pl.Series(np.concatenate(ends)).rank("dense"), repeats=3
    )
    require(np.array_equal(np.r_[numbered.u, numbered.v] + 1, ranks.to_numpy()), "numbering of duplicates")
    row = [f"{ours:.2f} s", f"{theirs:.2f} s", *against(ours / theirs, most=0.6)]
    print_table("Numbering the hashed ids of duplicates", ["gpugraph", "polars' dense rank", "ratio", "target"], [row])


if __name__ == "__main__":
    run_parts(jobs, numbering)
