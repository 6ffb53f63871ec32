import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight / 1,2,5",
        "Weight,TO,From / 5,2,1",
        "id;Source;Target;Type;Cost / 9;1;2;Undirected;5",
        ",src,dst,timestamp,length (km) / 0,1,2,1300000000,5",
        ",a,b,cost / 0,1,2,5",
        "start_node_id|end_node_id|distance / 1|2|5",
        "# weight target source / 5 2 1",
        "source\tnote\ttarget\tweight / 1\t\t2\t5",
    ],
)
def test_columns_are_found_by_name(saved, text):
    assert rows_of(gg.read(saved(text))) == [(1, 2, 5)]
