import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


def test_a_first_row_that_proves_to_be_an_edge_keeps_its_place(saved):
    rows = [(90_000, 7, 9)] + [(x, x + 1, 1) for x in range(20_000)] + [(1, 90_001, 2)]
    assert rows_of(gg.read(saved(" / ".join("{} {} {}".format(*row) for row in rows)))) == rows


@pytest.mark.parametrize(("declared", "is_edge"), [(30_000, False), (400_000, True), (7, True)])
def test_rows_held_back_on_disk_keep_their_order_in_any_part_of_a_stream(saved, declared, is_edge):
    rows = [(x % 500, x * 7 % 499, x % 9) for x in range(30_000)]
    part = saved(" / ".join("{} {} {}".format(*row) for row in [(600, declared, 9), *rows]))
    whole = gg.Graph.from_edges(*zip((0, 1, 5), *[(600, declared, 9)] * is_edge, *rows, strict=True))
    streamed = gg.stream_spanning_tree([([0], [1], [5]), part], "1M")
    assert streamed.edge_ids.tolist() == gg.minimum_spanning_tree(whole).edge_ids.tolist()


def test_a_full_temporary_folder_is_named(saved, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: SIM115
    with pytest.raises(gg.FileError, match=r"No space left.*format='counts'"):
        gg.stream_spanning_tree(saved("600 30000 9 / " + "1 2 3 / " * 30_000), "1M")
