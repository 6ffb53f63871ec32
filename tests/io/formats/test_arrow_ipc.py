import gzip
import io
import itertools
import json
import pickle
from contextlib import suppress
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pytest

import gpugraph as gg
from tests.support.graphs import from_rows, rows_of

LABELS = [range(6), np.array([-9, 0, 1, 2, 7, 2**62]), np.array([0, 1, 2, 3, 4, 2**64 - 1], np.uint64)]
LABELS += [np.array(["", "=1", "a", "b", "z", "é"], object)]


def sample(labels, weights=(2.5, 1, 1)):
    w = None if weights is None else np.array(weights)
    return gg.Graph(np.int32([3, 1, 5]), np.int32([1, 5, 3]), w, labels, directed=True)


def facts_of(graph):
    return graph.labels.tolist(), rows_of(graph), graph.directed, graph.w is None


def maps_of(path):
    lines = [line for line in Path("/proc/self/maps").read_text().splitlines() if str(path) in line]
    return [range(*(int(bound, 16) for bound in line.split()[0].split("-"))) for line in lines]


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("weights", [None, (2.5, 1, 1), np.int32([4, 5, 6]), np.uint64([2**63, 0, 1])])
def test_a_graph_comes_back_whole_and_is_used_in_place(tmp_path, labels, weights):
    graph, path = sample(labels, weights), tmp_path / "g.arrow"
    gg.write(graph, path)
    again = gg.read(path)
    assert facts_of(again) == facts_of(graph) and again.info["format"] == "arrow"
    assert all(any(column.ctypes.data in mapped for mapped in maps_of(path)) for column in (again.u, again.v))
    assert facts_of(gg.read(io.BytesIO(gzip.compress(path.read_bytes())))) == facts_of(graph)
    gg.write(gg.Graph.from_edges([0], [1]), path)  # the old file lives on under its map
    assert facts_of(pickle.loads(pickle.dumps(again))) == facts_of(graph)


@pytest.mark.parametrize("labels", LABELS)
def test_other_libraries_see_plain_labels(tmp_path, labels):
    graph, path = sample(labels), tmp_path / "g.arrow"
    gg.write(graph, path)
    table = pyarrow.feather.read_table(path)
    assert table.schema.field("source").type.index_type == pa.int32()
    assert json.loads(table.schema.metadata[b"gpugraph"]) == {"version": 1, "directed": True}
    assert list(pd.read_feather(path).itertuples(index=False, name=None)) == rows_of(graph)
    assert pl.read_ipc(path).rows() == duckdb.from_arrow(table).fetchall() == rows_of(graph)


@pytest.mark.parametrize("labels", LABELS)
def test_options_streams_and_dask_apply_to_it(tmp_path, labels):
    path, other = tmp_path / "g.arrow", tmp_path / "g.parquet"
    gg.write(sample(labels), path), gg.write(sample(labels), other)
    swapped = {"source_column": "target", "target_column": "source"}
    for options in ({}, {"random_weights": 5}, {"weight": "none", "directed": False}, swapped):
        expected = gg.read(other, **options)
        assert facts_of(gg.read(path, **options)) == facts_of(expected)
        for solve in (gg.stream_spanning_tree, gg.dask_spanning_tree):
            assert facts_of(solve(path, **options).graph) == facts_of(gg.minimum_spanning_tree(expected).graph)


def test_results_and_empty_graphs(tmp_path):
    path = tmp_path / "g.arrow"
    for graph in (gg.Graph.from_edges([], []), gg.Graph.from_edges([], [], num_vertices=2)):
        gg.write(graph, path)
        assert facts_of(gg.read(path)) == facts_of(graph)
    gg.write(forest := gg.minimum_spanning_tree(sample(LABELS[1])), path)
    assert facts_of(gg.read(path)) == facts_of(forest.graph)
    gg.write(gg.shortest_paths(from_rows("1 2 5, 3 4 1"), 1), path)
    assert pl.read_ipc(path).rows() == [(1, 0, None), (2, 5, 1), (3, None, None), (4, None, None)]


@pytest.mark.parametrize("labels", LABELS[1::2])
@pytest.mark.parametrize("settings", [{"compression": "zstd"}, {"chunksize": 2, "compression": "uncompressed"}])
def test_our_file_saved_again_by_another_tool(tmp_path, labels, settings):
    gg.write(sample(labels), tmp_path / "g.arrow")
    pyarrow.feather.write_feather(pyarrow.feather.read_table(tmp_path / "g.arrow"), tmp_path / "h.arrow", **settings)
    assert facts_of(gg.read(tmp_path / "h.arrow")) == facts_of(sample(labels))


def stored(path, dictionary, indices, version=1):
    ends = pa.DictionaryArray.from_arrays(pa.array(indices, pa.int32()), pa.array(dictionary), safe=False)
    described = {"gpugraph": json.dumps({"version": version, "directed": False})}
    batch = pa.record_batch({"source": ends[:1], "target": ends[1:]}, metadata=described)
    with pa.ipc.new_file(path, batch.schema) as writer:
        writer.write_batch(batch)
    return path


def test_foreign_files_take_the_slow_route(tmp_path):
    assert facts_of(gg.read(stored(tmp_path / "g.arrow", [9, 5, 7], [0, 1])))[:2] == ([5, 7, 9], [(9, 5, 1)])
    frame = pl.DataFrame({"cost": [1.5], "dst": ["b"], "src": ["a"]})
    frame.write_ipc(tmp_path / "file.bin"), frame.write_ipc_stream(tmp_path / "stream.bin")
    assert rows_of(gg.read(tmp_path / "file.bin")) == rows_of(gg.read(tmp_path / "stream.bin")) == [("a", "b", 1.5)]


@pytest.mark.parametrize("read", [gg.read, gg.stream_components])
def test_bad_indices_and_later_versions_are_refused(tmp_path, read):
    for index in (2, -1, 2**31 - 1):
        with pytest.raises(gg.InputError, match="row 1 points at no label"):
            read(stored(tmp_path / "g.arrow", [5, 7], [0, index]))
    with pytest.raises(gg.InputError, match="newer gpugraph"):
        read(stored(tmp_path / "g.arrow", [5, 7], [0, 1], version=2))


@pytest.mark.filterwarnings("ignore::gpugraph.errors.GraphWarning")
@pytest.mark.parametrize("labels", LABELS[1::2])
def test_no_cut_or_damaged_byte_crashes(tmp_path, labels):
    gg.write(sample(labels), tmp_path / "g.arrow")
    whole = (tmp_path / "g.arrow").read_bytes().replace(b"gpugraph.crc32", bytes(14))  # as a file with no checksums
    for length in range(0, len(whole), 7):
        (tmp_path / "cut.arrow").write_bytes(whole[:length])
        with pytest.raises(gg.InputError):
            gg.read(tmp_path / "cut.arrow")
    for at, byte in itertools.product(range(len(whole)), (b"\xff", b"\x11")):
        with suppress(gg.GraphError):
            graph = gg.read(io.BytesIO(whole[:at] + byte + whole[at + 1 :]))
            assert all(0 <= end < graph.num_vertices for end in (*graph.u, *graph.v))
            assert len(graph.u) == len(graph.v) and graph.labels.tolist() == sorted(set(graph.labels.tolist()))


def test_no_flipped_bit_changes_the_graph(tmp_path):
    gg.write(graph := sample(LABELS[3]), tmp_path / "g.arrow")
    whole, refusals = (tmp_path / "g.arrow").read_bytes(), 0
    for at in range(len(whole)):
        try:
            again = gg.read(io.BytesIO(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]), format="arrow")
        except gg.InputError:
            refusals += 1
        else:
            assert facts_of(again) == facts_of(graph)
    assert refusals > len(whole) - 30


def test_every_reader_checks_every_piece(tmp_path, monkeypatch):
    monkeypatch.setattr("gpugraph.io.formats.arrow_checksums.PIECE_BYTES", 4096)
    monkeypatch.setattr("gpugraph.io.stream.MIN_SHARE_BYTES", 1)
    graph, path = gg.Graph.from_edges(np.arange(999), np.arange(999) + 1, np.full(999, 2.5)), tmp_path / "g.arrow"
    readers = [gg.read, gg.stream_spanning_tree, gg.dask_spanning_tree]
    tables = [gg.read_points, lambda path: gg.read(io.StringIO("0 1"), vertices=path)]
    for content, reads in (graph, readers), (gg.pagerank(graph), tables):
        gg.write(content, path)
        whole = path.read_bytes()
        for read in reads:
            path.write_bytes(whole)
            read(path)
            for at in range(2000, len(whole) - 1000, 4096):
                path.unlink()
                path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
                with pytest.raises(gg.InputError, match="do not match their checksum"):
                    read(path)
            path.unlink()


def test_a_table_that_another_program_has_changed_is_not_damaged(tmp_path):
    gg.write(sample(LABELS[0]), path := tmp_path / "g.arrow")
    pyarrow.feather.write_feather(pyarrow.feather.read_table(path).slice(1), other := tmp_path / "fewer.arrow")
    assert gg.read(other).num_edges == 2
