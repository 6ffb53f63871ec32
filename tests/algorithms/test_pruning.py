import numpy as np
import pytest

import gpugraph as gg
from tests.support import oracles
from tests.support.graphs import WEIGHT_KINDS, from_rows, g1, random_graph


def by_paper(function, *arguments, **options):
    with pytest.warns(gg.GraphWarning, match="may not be minimal or connected"):
        return function(*arguments, **options)


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_the_exact_rule_keeps_the_forest_and_deletes_only_marked_edges(device, kind, tiny_spans):
    for seed in range(12):
        graph, maximum = random_graph(seed, WEIGHT_KINDS[kind]), seed % 2 == 1
        pruned = gg.prune(graph, device=device, maximum=maximum)
        marked = oracles.marked_edges(graph, maximum)
        assert pruned.stats["marked"] == len(marked)
        assert set(range(graph.num_edges)) - set(pruned.edge_ids.tolist()) <= marked
        assert pruned.edge_ids.tolist() == gg.prune(graph, device="cpu", maximum=maximum).edge_ids.tolist()
        solve = gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree
        assert solve(graph, device, prune="exact").edge_ids.tolist() == oracles.forest_ids(graph, maximum)


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_the_paper_rule_is_the_published_one(device, kind, tiny_spans):
    for seed in range(12):
        graph, maximum = random_graph(seed, WEIGHT_KINDS[kind]), seed % 2 == 1
        pruned = by_paper(gg.prune, graph, "paper", device, maximum=maximum)
        assert pruned.edge_ids.tolist() == oracles.kept_by_paper(graph, maximum)


def test_both_rules_take_g1_to_13_edges(device):
    assert gg.prune(g1(), device=device).edge_ids.tolist() == list(range(13))
    assert by_paper(gg.prune, g1(), "paper", device).graph.num_edges == 13


@pytest.mark.parametrize(
    ("rows", "right", "wrong"),
    [
        ("0 1 4, 0 2 2, 1 2 3, 2 3 1", (6, 1), (7, 1)),
        ("0 1 1, 1 2 2, 0 2 3, 3 4 1, 4 5 2, 3 5 3, 2 3 10", (16, 1), (6, 2)),
    ],
)
def test_the_counterexamples(device, rows, right, wrong):
    exact = gg.minimum_spanning_tree(from_rows(rows), device, prune="exact")
    paper = by_paper(gg.minimum_spanning_tree, from_rows(rows), device, prune="paper")
    assert (exact.total_weight, exact.num_components, exact.stats["exact"]) == (*right, True)
    assert (paper.total_weight, paper.num_components, paper.stats["exact"]) == (*wrong, False)


def test_no_edges(device):
    assert gg.prune(gg.Graph.from_edges([], [], num_vertices=2), device=device).graph.num_vertices == 2


def test_devices_agree_beyond_the_sample(gpu):
    graph = gg.generate("youtube", 0.05)
    assert gg.prune(graph, device=gpu).edge_ids.tolist() == gg.prune(graph, device="cpu").edge_ids.tolist()


def test_a_twin_goes_although_lighter_marked_edges_meet_both_its_ends(device):
    one = from_rows("0 1 1, 1 2 1, 1 2 1, 0 2 5, 3 4 1, 4 5 1, 4 5 1, 3 5 5, 0 3 9, 3 0 9")
    copies = 500  # so many that hardly a pivot falls between twins
    u, v = ((ends + 6 * np.arange(copies)[:, None]).ravel() for ends in (one.u, one.v))
    kept = gg.prune(gg.Graph.from_edges(u, v, np.tile(one.w, copies)), device=device).edge_ids
    assert np.count_nonzero(kept % 10 == 8) == copies
    assert not np.any(kept % 10 == 9)


@pytest.mark.filterwarnings("ignore:.*(header|left out column)")
def test_nine_in_ten_needless_marked_edges_go_on_the_snap_graphs(public_graph):
    for path in sorted(path for path in public_graph("snap").iterdir() if path.suffix in (".txt", ".gz")):
        graph = gg.read(path, random_weights=1)
        needless = oracles.marked_edges(graph) - set(gg.minimum_spanning_tree(graph).edge_ids.tolist())
        assert gg.prune(graph).stats["deleted"] >= 0.9 * len(needless), path.name
