import pytest

from tests.support import paths_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestDijkstra(paths_contract.LargePathsContract):
    algorithm = "dijkstra"
