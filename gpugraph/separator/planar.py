"""The cycle separator of a biconnected plane graph (Arge, Meyer, Toma and Zeh, JGAA 2003), with weights in the faces.

A set of faces has a simple cycle as its boundary if both it and the remaining faces are connected in the dual. Such a
region is balanced if it *covers* at least a third of the vertices, boundary included, and *encloses* at most two
thirds. One always exists unless a single face holds more than two thirds as weight.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.csr import build_csr
from gpugraph.cpu.primitives.disjoint_sets import find
from gpugraph.cpu.primitives.jit import jit
from gpugraph.graph import Graph
from gpugraph.mst import minimum_spanning_tree
from gpugraph.paths import shortest_paths
from gpugraph.separator.lattice import EAST, NORTH_EAST, WEST
from gpugraph.separator.plane import Faces, next_on_face, total_points


class _Tree(NamedTuple):
    """The dual spanning tree from the outer face. Nodes are numbered in preorder, so a subtree is a range."""

    face: Array
    parent: Array
    size: Array
    covered: Array
    enclosed: Array


@jit
def _list_dual_edges(faces: Faces, left: Array, right: Array) -> None:
    """Those across horizontal edges come last, so that the tree runs along the rows, as memory does."""
    count = 0
    for first, stop in ((NORTH_EAST, WEST), (EAST, NORTH_EAST)):
        for vertex in range(len(faces.edges)):
            for direction in range(first, stop):
                if faces.edges[vertex] >> direction & 1:
                    left[count] = faces.left_of[vertex, direction]
                    right[count] = faces.left_of[faces.step[vertex, direction], direction ^ 4]
                    count += 1


@jit
def _number_in_preorder(offsets: Array, heads: Array, tree: _Tree, stack: Array) -> None:
    stack[0, 0], stack[0, 1], depth = 0, -1, 1
    for node in range(len(tree.face)):
        depth -= 1
        face, above = stack[depth, 0], stack[depth, 1]
        tree.face[node], tree.parent[node] = face, above
        for arc in range(offsets[face + 1] - 1, offsets[face] - 1, -1):
            if above < 0 or heads[arc] != tree.face[above]:
                stack[depth, 0], stack[depth, 1] = heads[arc], node
                depth += 1


@jit
def _count_subtrees(faces: Faces, tree: _Tree, first: Array, last: Array, unseen: Array, open_above: Array) -> None:
    """A vertex is covered once by any subtree with one of its faces, and enclosed by any subtree with all of them.

    A finished node points at its parent in `open_above`, so the root of an earlier node there is its lowest common
    ancestor with the current one (Tarjan's offline method).
    """
    for node in range(len(tree.face)):
        finished = node - 1
        while finished != tree.parent[node]:
            open_above[finished] = tree.parent[finished]
            finished = tree.parent[finished]
        open_above[node] = node
        face = tree.face[node]
        tree.covered[node] += faces.weight[face] + faces.length[face]
        tree.enclosed[node] += faces.weight[face]
        half_edge = np.int64(faces.start[face])
        for _ in range(faces.length[face]):
            vertex = half_edge >> 3
            if last[vertex] < 0:
                first[vertex] = node
            else:
                tree.covered[find(open_above, last[vertex])] -= 1
            last[vertex] = node
            unseen[vertex] -= 1
            if not unseen[vertex]:
                tree.enclosed[find(open_above, first[vertex])] += 1
            half_edge = next_on_face(faces, half_edge)
    for node in range(len(tree.face) - 1, 0, -1):
        tree.size[tree.parent[node]] += tree.size[node]
        tree.covered[tree.parent[node]] += tree.covered[node]
        tree.enclosed[tree.parent[node]] += tree.enclosed[node]


def _dual_and_tree(faces: Faces) -> tuple[Graph, _Tree]:
    count = len(faces.start)
    left, right = np.empty((2, int(faces.length.sum()) // 2), np.int32)
    _list_dual_edges(faces, left, right)
    dual = Graph(left, right, None, range(count))
    spanning = minimum_spanning_tree(dual, "cpu").graph
    arcs = build_csr(spanning.u, spanning.v, None, count, directed=False)
    tree = _Tree(*np.zeros((5, count), np.int32))
    tree.size.fill(1)
    _number_in_preorder(arcs.offsets, arcs.heads, tree, np.empty((count, 2), np.int32))
    first, last = np.full((2, len(faces.edges)), -1, np.int32)
    _count_subtrees(faces, tree, first, last, np.bitwise_count(faces.edges), np.empty(count, np.int32))
    return dual, tree


@jit
def _count_by_turn(faces: Faces, turn: Array, covered: Array, enclosed: Array) -> None:
    """The vertices that each turn first covers, and first encloses."""
    for vertex in range(len(faces.edges)):
        earliest, latest = len(covered), -1
        for direction in range(8):
            if faces.edges[vertex] >> direction & 1:
                earliest = min(earliest, turn[faces.left_of[vertex, direction]])
                latest = max(latest, turn[faces.left_of[vertex, direction]])
        if latest >= 0:
            covered[earliest] += 1
            enclosed[latest] += 1


def _face_with_subtrees(faces: Faces, dual: Graph, tree: _Tree, node: int) -> Array:
    """Add a face's child subtrees to it one by one, and stop at the best balance.

    Each covers under a third, so the sum cannot jump past the middle third. They go farthest first, by distance from
    the faces outside the node's subtree, so that what is left over always stays connected.
    """
    children = np.flatnonzero(tree.parent == node)
    rest, own = len(children), len(children) + 1
    group = np.full(len(tree.face), rest, np.int32)
    group[tree.face[node + 1 : node + tree.size[node]]] = np.repeat(
        np.arange(rest, dtype=np.int32), tree.size[children]
    )
    group[tree.face[node]] = own
    a, b = group[dual.u], group[dual.v]
    between = (a != b) & (a != own) & (b != own)
    anchor = rest if node else 0  # under the root there are no other faces, so one child is held back instead
    distances = shortest_paths(Graph(a[between], b[between], None, range(own)), anchor, "cpu").distances
    groups_to_add = rest + 1 if node else rest
    queue = [own, *np.argsort(-distances[:groups_to_add], kind="stable").tolist()]
    turn_of = np.zeros(own + 1, np.int32)
    turn_of[queue] = np.arange(len(queue))
    turn = turn_of[group]

    covered = np.bincount(turn, faces.weight, len(queue)).astype(np.int64)
    enclosed = covered.copy()
    _count_by_turn(faces, turn, covered, enclosed)
    return turn <= np.maximum(enclosed.cumsum(), total_points(faces) - covered.cumsum())[:-1].argmin()


@jit
def _walk_around(faces: Faces, region: Array, following: Array, cycle: Array) -> int:
    length = start = 0
    for vertex in range(len(faces.edges)):
        for direction in range(8):
            if faces.edges[vertex] >> direction & 1 and region[faces.left_of[vertex, direction]]:
                other = faces.step[vertex, direction]
                if not region[faces.left_of[other, direction ^ 4]]:
                    following[vertex], start = other, vertex
                    length += 1
    for index in range(length):
        cycle[index] = start
        start = following[start]
    return length


def separate(faces: Faces) -> tuple[Array, str]:
    """A cycle and the case that gave it. If one face holds over two thirds, this is its boundary, and not balanced."""
    n = total_points(faces)
    region = np.zeros(len(faces.start), np.bool_)
    covered = faces.length + faces.weight
    if 3 * int(covered.max()) >= n:
        case = "face"
        region[
            np.maximum(faces.weight, n - covered).argmin() if 3 * int(faces.weight.max()) <= 2 * n else covered.argmax()
        ] = True
    else:
        dual, tree = _dual_and_tree(faces)
        larger_side = np.maximum(tree.enclosed, n - tree.covered)
        if 3 * int(larger_side[node := int(larger_side.argmin())]) <= 2 * n:
            case = "subtree"
            region[tree.face[node : node + tree.size[node]]] = True
        else:
            case = "face and subtrees"
            region = _face_with_subtrees(faces, dual, tree, int(np.flatnonzero(tree.covered >= n / 3)[-1]))
    cycle, following = np.empty((2, len(faces.edges)), np.int32)
    return cycle[: _walk_around(faces, region, following, cycle)].copy(), case
