import pytest

from tests.support import forest_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestFilterKruskal(forest_contract.LargeForestContract):
    algorithm = "filter-kruskal"
