import dataclasses
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import gpugraph as gg
from gpugraph.separator import blocks, lattice, plane
from gpugraph.separator.check import verify_separator
from tests.support.lattices import FAMILIES, from_paths, random_lattices

pytestmark = pytest.mark.filterwarnings("ignore:the cycle crosses itself")

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]


def sides_by_hand(points, cycle):
    """The textbook crossing test, in exact arithmetic."""
    corners = [points[index] for index in cycle]
    segments = list(zip(corners, corners[1:] + corners[:1], strict=True))
    inside, outside = [], []
    for index in sorted(set(range(len(points))) - set(cycle)):
        x, y = points[index]
        hits = sum(
            (ay > y) != (by > y) and x < ax + Fraction(y - ay, by - ay) * (bx - ax) for (ax, ay), (bx, by) in segments
        )
        (inside if hits % 2 else outside).append(index)
    return inside, outside


@pytest.mark.parametrize("family", FAMILIES)
def test_random_biconnected_grids_are_separated(family):
    solved = 0
    for solved, (points, u, v) in enumerate(random_lattices(family, 60), 1):
        found = gg.cycle_separator(points, u, v)
        verify_separator(points, u, v, found)
        if solved % 6 == 0:
            assert (found.inside.tolist(), found.outside.tolist()) == sides_by_hand(
                points.tolist(), found.cycle.tolist()
            )
        # Two different lattice edges cross exactly when they share a midpoint.
        on_cycle = {frozenset(pair) for pair in zip(found.cycle, np.roll(found.cycle, -1), strict=True)}
        middles = Counter(map(tuple, (points[found.cycle] + points[np.roll(found.cycle, -1)]).tolist()))
        across = [
            e
            for e, middle in enumerate((points[u] + points[v]).tolist())
            if tuple(middle) in middles and {u[e], v[e]} not in on_cycle
        ]
        assert found.crossing_edges.tolist() == across
        assert found.self_crossings == len(found.cycle) - len(middles)
        assert not found.self_crossings or family in ("twisted corridors", "sparse")
    assert solved > 50


def test_each_case_of_the_method_is_reached():
    cases = Counter(gg.cycle_separator(*graph).stats["case"] for graph in random_lattices("holes", 60, 40))
    assert set(cases) == {"face", "subtree", "face and subtrees"}


def test_blocks_match_networkx():
    for points, u, v in random_lattices("sparse", 20):
        grid = lattice.build_lattice(points, u[::2], v[::2])
        found = blocks.find_blocks(grid, grid.edges)
        ours = {frozenset(grid.original[found.members(name)].tolist()) for name in set(found.block.tolist()) - {-1}}
        assert ours == set(
            map(frozenset, nx.biconnected_components(nx.Graph(zip(u[::2].tolist(), v[::2].tolist(), strict=True))))
        )


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize("mirror", [1, -1])
def test_a_boundary_that_turns_at_a_crossing_keeps_the_diagonal_that_it_needs(shift, mirror):
    ring = [(0, 0), (1, 1), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (-1, 1), (0, 0)]
    spur = [(1, 0), (0, 1), (0, 2)]
    grid = lattice.build_lattice(*from_paths(*([(mirror * x + shift, y) for x, y in path] for path in (ring, spur))))
    assert plane.choose_diagonals(grid).tolist() == [mirror == 1]


def test_a_diagonal_whose_loss_breaks_a_block_is_swapped_back():
    swapped = 0
    for points, u, v in random_lattices("sparse", 30):
        grid = lattice.build_lattice(points, u, v)
        keeps_rising = plane.choose_diagonals(grid)
        before = blocks.find_blocks(grid, plane.plane_edges(grid, keeps_rising))
        swaps = plane.worth_swapping(grid, keeps_rising, before)
        after = blocks.find_blocks(grid, plane.plane_edges(grid, keeps_rising ^ swaps))
        for name in before.largest(3):
            members = np.flatnonzero(before.members(name))
            assert after.share_one(members[1:], members[:-1]).all()
        swapped += swaps.sum()
    assert swapped


def test_a_figure_of_eight_has_only_a_crossing_cycle_and_says_so():
    points, u, v = from_paths([(0, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
    with pytest.warns(gg.GraphWarning, match="crosses itself in 1 cell,"):
        found = gg.cycle_separator(points, u, v)
    assert (sorted(found.cycle), found.self_crossings, found.stats["case"]) == ([0, 1, 2, 3], 1, "ears")


def test_a_graph_with_no_balanced_cycle_is_an_error():
    """A ladder whose long rungs all stand on one side, by crossing a rail. A cycle takes in only two of them."""
    teeth = range(0, 30, 3)
    lower = [(x, 0) for x in range(1, 29)]
    upper = [point for x in teeth for point in ((x, 1), (x + 1, 2), (x + 2, 1))][1:-1]
    rungs = [
        [(x + 1, 0), (x + 1, 1), *((x, y) for y in range(2, 40)), *((x + 1, y) for y in range(39, 1, -1))]
        for x in teeth
    ]
    points, u, v = from_paths(lower, upper, *rungs)
    graph = nx.Graph(zip(u.tolist(), v.tolist(), strict=True))
    assert nx.is_biconnected(graph)
    assert all(3 * len(sides_by_hand(points.tolist(), cycle)[1]) > 2 * len(points) for cycle in nx.simple_cycles(graph))
    with pytest.raises(gg.NoSeparatorError, match="no balanced cycle"):
        gg.cycle_separator(points, u, v)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([SQUARE, [(0, 0), (2, 1)]], r"edge 4, from \(0, 0\) to \(2, 1\), does not join neighbouring"),
        ([SQUARE, [(1, 1), (1, 1)]], "edge 4"),
        ([SQUARE, [(1, 1), (2, 2), (2, 1), (1, 1)]], r"\(1, 1\), point 3, is a cut vertex"),
        ([[(0, 0), (1, 0), (1, 1), (0, 0), (0, 1), (-1, 1), (0, 0)]], r"\(0, 0\), point 1, is a cut vertex"),
        ([SQUARE, [(5, 5), (5, 6)]], r"no path joins \(0, 0\) and \(5, 5\)"),
        ([[(0, 0), (0, 1)]], "from 3 to"),
    ],
)
def test_bad_graphs_are_named(paths, message):
    with pytest.raises(gg.InputError, match=message):
        gg.cycle_separator(*from_paths(*paths))


def test_bad_points_are_named():
    with pytest.raises(gg.InputError, match=r"\(0, 0\) is given twice, as points 0 and 4"):
        gg.cycle_separator(SQUARE, [0, 1, 2, 3], [1, 2, 3, 4])
    with pytest.raises(gg.InputError, match=r"0\.5"):
        gg.cycle_separator([(0, 0), (0.5, 0), (1, 1)], [0], [1])


def test_the_checker_refuses_each_kind_of_fault():
    for points, u, v in random_lattices("dense crossings", 30):
        found = gg.cycle_separator(points, u, v)
        if len(points) > 300 and (np.isin(u, found.inside) & np.isin(v, found.outside)).any():
            break
    tiny = min(nx.cycle_basis(nx.Graph(zip(u.tolist(), v.tolist(), strict=True))), key=len)
    inside, outside = map(np.array, sides_by_hand(points.tolist(), tiny))
    for change, message in [
        ({"cycle": np.r_[found.cycle, found.cycle[0]]}, "repeats"),
        ({"cycle": found.cycle[::3]}, "does not exist"),
        ({"inside": found.inside[1:]}, "said to be inside"),
        ({"crossing_edges": found.crossing_edges[:0]}, "not reported"),
        ({"cycle": np.array(tiny), "inside": inside, "outside": outside}, "over two thirds"),
    ]:
        with pytest.raises(gg.VerificationError, match=message):
            verify_separator(points, u, v, dataclasses.replace(found, **change))


@pytest.mark.parametrize("top", ["sep=,", "A square", "A square,,, / ,,,", "# a note"])
@pytest.mark.parametrize("header", ["", "x1,y1,x2,y2 / "])
def test_its_file_is_saved_as_a_table_is(saved, cli, cli_json, top, header):
    text = f"{top} / {header}0,0,1,0 / 1,0,1,1 / 1,1,0,1 / 0,1,0,0 / ,,,"
    found = cli_json("separator", saved(text))
    assert (found["cycle"], found["notices"]) == (4, [])
    assert "the coordinate 'oops' is not a number" in cli("separator", saved(text.replace("0,0,1,0", "0,oops,1,0")))[2]


def test_a_separator_verifies_itself():
    u, v = [0, 1, 2, 3], [1, 2, 3, 0]
    found = gg.cycle_separator([(0, 0), (1, 0), (1, 1), (0, 1)], u, v)
    without_edges = dataclasses.replace(found, _origin=type(found._origin)())
    assert found.verify() == without_edges.verify(u, v) == ["certificate"]
    with pytest.raises(gg.InputError, match="pass u and v"):
        without_edges.verify()
    found.cycle[:2] = found.cycle[1::-1].copy()
    with pytest.raises(gg.VerificationError, match="does not exist"):
        found.verify()
