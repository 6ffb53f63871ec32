"""A binary min-heap of (key, item) pairs in two arrays. Ties go to the smaller item."""

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import inline


@inline
def _before(key: float, item: int, other_key: float, other_item: int) -> bool:
    return key < other_key or (key == other_key and item < other_item)


@inline
def sift_down(keys: Array, items: Array, size: int, at: int, key: float, item: int) -> int:
    """Place a pair at or below `at`, and return the levels that it fell."""
    steps = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _before(keys[child + 1], items[child + 1], keys[child], items[child]):
            child += 1
        if not _before(keys[child], items[child], key, item):
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
        steps += 1
    keys[at], items[at] = key, item
    return steps


@inline
def drop_top(keys: Array, items: Array, size: int) -> int:
    """Remove the least pair from a heap of `size`, and return the steps taken."""
    if size == 1:  # as along a path, where placing the last pair on itself would be a waste
        return 0
    return sift_down(keys, items, size - 1, 0, keys[size - 1], items[size - 1])


@inline
def push(keys: Array, items: Array, size: int, key: float, item: int) -> int:
    """Add a pair to a heap of `size`, and return the steps taken."""
    at, steps = size, 0
    while at and _before(key, item, keys[(at - 1) // 2], items[(at - 1) // 2]):
        keys[at], items[at] = keys[(at - 1) // 2], items[(at - 1) // 2]
        at = (at - 1) // 2
        steps += 1
    keys[at], items[at] = key, item
    return steps
