"""The certificate of a tree of points: every pair is measured in plain NumPy, and passed to the forest's certificate.

That takes quadratic time, and memory that follows the number of points.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import run_tasks, use_threads
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.forest import Certificate, check_positions

_BLOCK_PAIRS = 2**16  # which stay in cache from one dimension to the next


def _distances(columns: Array, rows: slice, first: int, is_cosine: bool) -> Array:
    """From those points to all from `first` on. `columns` has a row for each dimension."""
    squares = np.zeros((len(columns[0, rows]), columns.shape[1] - first))
    differences = np.empty_like(squares)
    for column in columns:
        np.subtract(column[rows, None], column[first:], out=differences)
        squares += np.square(differences, out=differences)
    return squares / 2 if is_cosine else np.sqrt(squares)


def verify_tree_of_points(tree: Graph, edge_ids: Array, x: Array, is_cosine: bool, min_samples: int) -> list[str]:
    """Under the cosine metric, the rows of `x` have a length of 1."""
    n, columns, pairs = len(x), np.ascontiguousarray(x.T), len(x) * (len(x) - 1) // 2
    check_positions(edge_ids, pairs)
    if (tree.num_vertices, tree.num_edges) != (n, len(edge_ids)):
        raise VerificationError("the forest's graph does not have a vertex for each point and an edge for each edge id")
    certificate, cores = Certificate(tree, edge_ids, False, pairs), np.zeros(n)
    step = _BLOCK_PAIRS // max(n, 1) + 1
    blocks = [(slice(start, min(start + step, n)),) for start in range(0, n, step)]

    def find_cores(rows: slice) -> None:
        report("verify the core distances", rows.start, n, "points")
        cores[rows] = np.partition(_distances(columns, rows, 0, is_cosine), min_samples - 1)[:, min_samples - 1]

    def scan(rows: slice) -> None:
        first = rows.start
        report("verify", position := first * n - first * (first + 1) // 2, pairs, "pairs")
        weights = np.maximum(_distances(columns, rows, first, is_cosine), np.maximum(cores[rows, None], cores[first:]))
        u, v = np.triu_indices(weights.shape[0], 1, weights.shape[1])
        with use_threads(1):
            certificate.scan((u + first).astype(np.int32), (v + first).astype(np.int32), weights[u, v], position)

    if min_samples > 1:
        run_tasks(find_cores, blocks)
    run_tasks(scan, blocks)
    return ["certificate"]
