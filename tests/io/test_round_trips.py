"""What we write comes back as it was."""

import os
import random
import stat

import numpy as np
import pandas as pd
import pytest

import gpugraph as gg
from gpugraph._edges.options import ReadOptions
from gpugraph.io.output import replacing
from gpugraph.scale.convert import stream_to_arrow
from tests.io.test_writer import AWKWARD
from tests.support.graphs import rows_of


def facts_of(graph):
    return graph.labels.tolist(), graph.sides.tolist(), graph.u.tolist(), graph.v.tolist(), graph.w.tolist()


@pytest.mark.parametrize("suffix", [".parquet", ".arrow"])
@pytest.mark.parametrize("kind", [int, str])
def test_a_bipartite_graph_keeps_its_sides(tmp_path, suffix, kind):
    u, v = ([kind(x) for x in ends] for ends in ([7, 7, 8, 8], [7, 9, 9, 3]))
    graph = gg.as_graph((u, v, [1, 2, 3, 4]), bipartite=True, vertices=list(map(kind, [7, 8, 9, 5])))
    graph = graph.with_edges(graph.u[:3], graph.v[:3], graph.w[:3])  # so that a target has no edge either
    gg.write(graph, path := tmp_path / f"g{suffix}")
    assert facts_of(gg.read(path)) == facts_of(gg.read(path, bipartite=True)) == facts_of(graph)
    assert (pd.read_feather if suffix == ".arrow" else pd.read_parquet)(path)["target"].tolist() == v[:3]
    assert facts_of(gg.stream_spanning_tree(path, bipartite=True).graph) == facts_of(graph)
    with pytest.raises(gg.InputError, match="bipartite=True"):
        gg.stream_spanning_tree(path)
    stream_to_arrow(path, converted := tmp_path / "converted.arrow", None, ReadOptions())
    assert facts_of(gg.read(converted)) == facts_of(graph)

    (folder := tmp_path / "parts").mkdir()
    for name, rows in (0, slice(1)), (1, slice(1, 3)):
        gg.write(graph.with_edges(graph.u[rows], graph.v[rows], graph.w[rows]), folder / f"part-{name}{suffix}")
    assert facts_of(gg.read(folder)) == facts_of(graph)


def some_labels(rng):
    usual = [*AWKWARD, "ann", "NA", "Total", "vertex", "12", "@ann", "'=x", "=x"]
    odd = ("".join(rng.choices("a1 ,\t\"'#\n;=@-", k=rng.randint(1, 3))) for _ in range(2))
    return sorted({*rng.sample(usual, 3), *odd, "zed"})


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_every_table_comes_back_with_its_labels(tmp_path, suffix):
    edges, table, whole = (tmp_path / name for name in (f"edges{suffix}", f"table{suffix}", "g.arrow"))
    for seed in range(120):
        labels = some_labels(random.Random(seed))
        graph = gg.Graph.from_edges(labels[:-1], labels[1:])
        gg.write(graph, edges), gg.write(graph, whole), gg.write(gg.pagerank(graph), table)
        assert rows_of(gg.read(edges)) == rows_of(graph)
        assert gg.read(whole, vertices=table).labels.tolist() == labels
        assert gg.deduplicate(gg.read_points(table), 0).columns()["vertex"].tolist() == labels


def test_a_list_is_read_as_the_graph_has_its_labels(saved):
    graph = saved("from,to / @ann,bob / bob,=x", "g.csv")
    assert gg.read(graph, vertices=saved("'@ann / bob / '=x / '@eve")).labels.tolist() == ["=x", "@ann", "@eve", "bob"]
    graph = saved("from,to / '=x,bob", "g.csv")
    assert gg.read(graph, vertices=saved("vertex / '=x / bob")).labels.tolist() == ["'=x", "bob"]


@pytest.mark.parametrize("between", [0, 50])
def test_a_label_is_never_merged_with_its_escaped_form(tier, saved, monkeypatch, between):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 64)
    rows = "'=x,a / " + "a,b / " * between + "=x,b"
    with pytest.raises(gg.InputError, match="rename the first column"):
        gg.read(saved("source,target / " + rows, "g.csv"))
    assert gg.read(saved("from,target / " + rows, "g.csv")).labels.tolist() == ["'=x", "=x", "a", "b"]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o644])
def test_a_replacement_is_never_more_readable_than_the_file(tmp_path, mode):
    (path := tmp_path / "g.csv").write_text("old")
    path.chmod(mode)
    with replacing(path) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) & ~mode == 0
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_a_new_file_gets_the_usual_permissions(tmp_path):
    gg.write(gg.Graph.from_edges(np.arange(2), np.arange(2)), tmp_path / "g.csv")
    (tmp_path / "other").touch()
    assert (tmp_path / "g.csv").stat().st_mode == (tmp_path / "other").stat().st_mode
