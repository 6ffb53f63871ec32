import pytest

from tests.support import components_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestUnionFind(components_contract.ComponentsContract):
    algorithm = "union-find"
