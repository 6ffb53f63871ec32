"""Connected components by label propagation.

Each round, the root of every tree takes the least label beside its tree, and the trees are flattened. Hooking roots,
where plain propagation would pass labels only between neighbours, keeps the rounds logarithmic on a long path.
"""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.primitives.intrinsics import compare_and_swap, load
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.union_find import labels_and_sizes, singletons


@jit
def _offer_labels(start: int, stop: int, u: Array, v: Array, label: Array, offered: Array) -> bool:
    changed = False
    for edge in range(start, stop):
        a, b = label[u[edge]], label[v[edge]]
        if a != b:
            changed = True
            low, high = min(a, b), max(a, b)
            held = load(offered, high)
            while low < held and not compare_and_swap(offered, high, held, low):
                held = load(offered, high)
    return changed


@jit
def _follow_offers(offered: Array, label: Array) -> None:
    for vertex in range(len(label)):
        offered[vertex] = offered[offered[vertex]]
        label[vertex] = offered[vertex]


def propagate_labels(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array, int]:
    """Return each vertex's component, the sizes of the components, and the number of rounds."""
    u, v = read_only(u, np.uint32), read_only(v, np.uint32)
    label, offered = singletons(num_vertices), singletons(num_vertices)
    rounds = 1
    while any(run_spans(_offer_labels, len(u), u, v, label, offered)):
        _follow_offers(offered, label)
        rounds += 1
    return *labels_and_sizes(label), rounds
