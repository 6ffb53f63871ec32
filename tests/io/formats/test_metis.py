import pytest

import gpugraph as gg
from tests.support.graphs import rows_of, summary


@pytest.mark.parametrize("name", ["g.graph", "g.txt"])
@pytest.mark.parametrize("code", ["", "0", "1", "10", "11", "100", "101", "110", "111", "011 3", "010 2"])
def test_metis_with_every_code(saved, code, name):
    digits, *constraints = (code or "0").split()
    size, weights, weighted = map(int, digits.zfill(3))
    lead = ["9"] * (size + weights * int((constraints or [1])[0]))
    lists = [[(2, 7), (4, 1), (5, 2)], [(1, 7)], [], [(1, 1)], [(1, 2)]]
    body = [" ".join(lead + [f"{x} {w}" if weighted else str(x) for x, w in row]) for row in lists]
    graph = gg.read(saved("\n".join(["% note", f"5 3 {code}", body[0], "% note", *body[1:]]), name))
    assert graph.num_vertices == 5
    assert rows_of(graph) == [(1, x, w if weighted else 1) for x, w in lists[0]]


def test_a_large_metis_file_is_told_by_content(saved):
    graph = gg.generate("youtube", vertices=20_000)
    lists = [[] for _ in range(graph.num_vertices)]
    for a, b, w in rows_of(graph):
        lists[a].append(f"{b + 1} {w}")
        lists[b].append(f"{a + 1} {w}")
    text = "\n".join([f"{graph.num_vertices} {graph.num_edges} 1", *map(" ".join, lists)])
    assert summary(gg.read(saved(text))) == summary(graph)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 3 / 2 / 1 3", "declares 3 edges"),
        ("3 2 / 2 3 / 1", "cut short"),
        ("3 1 1 / 2 5 / 1 6 / ", "not listed alike"),
        ("3 1 / 2 / 1 9 / ", "line 3: vertex 9 is outside"),
        ("3 1 1 / 2 5 / 1 / ", "line 3: .* is missing"),
        ("2 1 / 2 / 1 / 1", "line 4: more lines"),
    ],
)
def test_a_fault_in_metis_is_named(saved, text, message):
    with pytest.raises(gg.InputError, match=message):
        gg.read(saved(text, "g.graph"))


@pytest.mark.parametrize("vertices", [6, 20_000])
@pytest.mark.parametrize("is_multigraph", [False, True])
def test_the_code_100_is_vertex_sizes_or_a_multigraph(saved, vertices, is_multigraph):
    edges = [(x, x + 1) for x in range(1, vertices)] + [(1, 2), (3, 3)] * is_multigraph
    lists = [[] if is_multigraph else [2] for _ in range(vertices)]
    for a, b in sorted({*edges} - {(3, 3)}) + [(1, 2)] * is_multigraph:
        lists[a - 1].append(b)
        lists[b - 1].append(a)
    lists[2] += [3] * is_multigraph
    text = "\n".join([f"{vertices} {len(edges)} 100", *(" ".join(map(str, each)) for each in lists)])
    assert sorted(row[:2] for row in rows_of(gg.read(saved(text, "g.graph")))) == sorted(edges)


def test_asked_to_be_directed_it_keeps_every_arc(saved):
    assert rows_of(gg.read(saved("2 1 / 2 / 1", "g.graph"), directed=True)) == [(1, 2, 1), (2, 1, 1)]
