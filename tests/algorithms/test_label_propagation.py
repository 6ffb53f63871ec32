import numpy as np
import pytest

import gpugraph as gg
from tests.support import components_contract


class TestLabelPropagation(components_contract.ComponentsContract):
    algorithm = "label-propagation"


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_path_takes_few_rounds(device, shuffled):
    names = np.random.default_rng(0).permutation(2**20) if shuffled else np.arange(2**20)
    found = gg.connected_components(gg.Graph.from_edges(names[:-1], names[1:]), device, "label-propagation")
    assert found.count == 1
    assert found.stats["rounds"] <= 21
