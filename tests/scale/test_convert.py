import tracemalloc

import numpy as np
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


@pytest.mark.filterwarnings("ignore::gpugraph.errors.GraphWarning")
@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("", ""),
        ("", "hub 3 0"),
        ("# Directed graph", "1 2 -0.5"),
        ("9000 30000 9", ""),
        ("", f"{-(2**40)} 1 {2**40}"),
        ("", f"{2**64 - 1} 1 {2**64 - 1}"),
    ],
)
def test_a_streamed_conversion_gives_the_graph_that_read_does(saved, tmp_path, cli_json, first, last):
    rows = np.random.default_rng(0).integers(0, [3000, 3000, 9], (30_000, 3)) * [3, 2, 1]
    path = saved("\n".join([first, *(f"{a} {b} {w}" for a, b, w in rows.tolist()), last]))
    record = cli_json("convert", path, tmp_path / "g.arrow", "--max-memory", "8M")
    whole, converted = gg.read(path), gg.read(tmp_path / "g.arrow")
    assert (rows_of(converted), converted.labels.tolist()) == (rows_of(whole), whole.labels.tolist())
    assert (converted.directed, converted.w.dtype) == (whole.directed, whole.w.dtype)
    assert record == cli_json("convert", path, tmp_path / "g.arrow")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["g.arrow", "graph.txt"]


def test_the_edges_are_never_all_in_memory(tmp_path, cli_json):
    graph = gg.Graph.from_edges(*np.random.default_rng(0).integers(0, 1000, (3, 2_000_000)))
    gg.write(graph, tmp_path / "g.txt")
    arguments = "convert", tmp_path / "g.txt", tmp_path / "g.arrow", "--max-memory", "16M"
    cli_json(*arguments)  # compiling allocates too
    tracemalloc.start()
    cli_json(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * graph.num_edges * 0.75 and np.array_equal(gg.read(tmp_path / "g.arrow").v, graph.v)


def test_a_failed_conversion_leaves_nothing(saved, tmp_path, cli):
    for text, target, message in [
        ("0 1 / 2", "g.arrow", "line 2"),
        ("0 1", "g.csv", "only .arrow"),
        (" / ".join(f"{x} {x + 1}" for x in range(10**6, 10**6 + 60_000)), "g.arrow", "needs --max-memory"),
    ]:
        code, _, err = cli("convert", saved(text), tmp_path / target, "--max-memory", "1M")
        assert code == 2 and message in err and [each.name for each in tmp_path.iterdir()] == ["graph.txt"]
