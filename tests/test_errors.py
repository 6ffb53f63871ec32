import pytest

import gpugraph as gg
from tests.support.graphs import from_rows


def test_warnings_point_at_the_callers_line(saved, tmp_path):
    path, graph = saved("p sp 3 1 / a 1 2 1 / a 2 3 1"), from_rows("0 1 5, 0 1 3")
    calls = [
        lambda: gg.read(path),
        lambda: gg.stream_components(path),
        lambda: gg.dask_components(path),
        lambda: gg.minimum_spanning_tree(graph, prune="paper"),
        lambda: graph.to_scipy(),
        lambda: gg.write(gg.Graph.from_edges([0], [1], num_vertices=3), tmp_path / "g.csv"),
    ]
    for call in calls:
        with pytest.warns(gg.GraphWarning) as notices:
            call()
        assert {(each.filename, each.lineno) for each in notices} == {(__file__, call.__code__.co_firstlineno)}
