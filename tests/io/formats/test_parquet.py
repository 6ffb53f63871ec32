import json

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
