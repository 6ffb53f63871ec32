"""Checking that some edges are a Steiner tree, though not how light a one."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.components import new_sets
from gpugraph.verify.forest import check_positions, float_sum


def _components(graph: Graph, rows: Array) -> Array:
    sets = new_sets(graph.num_vertices, len(rows))
    sets.join(graph.u[rows], graph.v[rows])
    return sets.labels()


def verify_steiner_tree(graph: Graph, edge_ids: Array, terminals: Array, num_trees: int, total: float) -> list[str]:
    check_positions(edge_ids, graph.num_edges)
    weights, n = graph.weights_or_ones(), graph.num_vertices
    trees, components = _components(graph, edge_ids), _components(graph, np.flatnonzero(weights < np.inf))
    if n - len(edge_ids) != len(np.unique(trees)):
        raise VerificationError("the tree's edges have a cycle")
    ends = np.bincount(np.r_[graph.u[edge_ids], graph.v[edge_ids], terminals, terminals], minlength=n)
    if (vertex := first_true(ends == 1)) is not None:
        raise VerificationError(f"the tree's edges end at {graph.label_of(vertex)!r}, which is no terminal")
    if (weights[edge_ids] == np.inf).any():
        raise VerificationError("one of the tree's edges is impassable")
    counts = [len(np.unique(each[terminals])) for each in (trees, components)]
    if counts != [num_trees, num_trees]:
        raise VerificationError(
            "the tree's edges leave the terminals in {:,} groups, and the graph's in {:,}".format(*counts)
        )
    weight = float_sum(weights[edge_ids]) if weights.dtype.kind == "f" else sum(weights[edge_ids].tolist())
    if weight != total:
        raise VerificationError(f"the tree's edges weigh {weight}, not its total of {total}")
    return ["independent union-find"]
