import pytest

import gpugraph as gg
from tests.support import forest_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestReverseDelete(forest_contract.ForestContract):
    algorithm = "reverse-delete"


def test_reverse_delete_refuses_a_large_graph():
    with pytest.raises(gg.InputError, match="at most 30,000 edges"):
        gg.minimum_spanning_tree(gg.generate("grid", edges=40_000), algorithm="reverse-delete")
