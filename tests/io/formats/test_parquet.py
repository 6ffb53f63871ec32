import json
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


def test_parquet_from_other_tools(tmp_path):
    table = pa.table(
        {"Cost": pa.array([1.5, 2], pa.float32()), "dst": pa.array(["b", "c"]).dictionary_encode(), "src": ["a", "b"]}
    )
    pq.write_table(table, tmp_path / "edges.bin", row_group_size=1)
    assert rows_of(gg.read(tmp_path / "edges.bin")) == [("a", "b", 1.5), ("b", "c", 2.0)]
    pq.write_table(pa.table({"src": [1, 2], "dst": [2, None]}), tmp_path / "holes.parquet", row_group_size=1)
    with pytest.raises(gg.InputError, match="row 2: 'dst' is missing"):
        gg.read(tmp_path / "holes.parquet")


def test_parquet_metadata_of_version_1_and_of_a_later_one(tmp_path):
    def stored(**described):
        table = pa.table({"source": [1], "target": [2]}, metadata={"gpugraph": json.dumps(described)})
        pq.write_table(table, tmp_path / "g.parquet")
        return gg.read(tmp_path / "g.parquet")

    graph = stored(version=1, directed=True, isolated_runs=[[-4, 2], [9, 1]])
    assert (graph.labels.tolist(), graph.directed) == ([-4, -3, 1, 2, 9], True)
    with pytest.raises(gg.InputError, match="newer gpugraph"):
        stored(version=2, directed=True)
    with pytest.raises(gg.InputError, match="over the limit"):
        stored(version=1, directed=True, isolated_runs=[[0, 10**15]])


@pytest.mark.parametrize("labels", [int, str])
@pytest.mark.filterwarnings("ignore::gpugraph.errors.GraphWarning")
def test_a_flipped_bit_in_a_page_or_in_our_metadata_is_noticed(tmp_path, labels):
    rng, path = np.random.default_rng(0), tmp_path / "g.parquet"
    u, v = rng.integers(0, 30, (2, 20))
    names = np.arange(40) if labels is int else np.array([f"v{x:02}" for x in range(40)], object)
    gg.write(gg.Graph(u.astype(np.int32), v.astype(np.int32), rng.random(20), names, directed=True), path)

    def content():
        graph = gg.read(path)
        return rows_of(graph), graph.labels.tolist(), graph.directed

    data, expected = path.read_bytes(), content()
    pages = range(len(data) - 8 - int.from_bytes(data[-8:-4], "little"))
    for at in [*pages, *range(data.index(b"gpugraph"), data.rindex(b"]}"))]:
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        with suppress(gg.InputError):
            assert content() == expected, at
