"""The unit in which edges travel from a file, a frame or a stream to the buffer."""

from typing import NamedTuple

from gpugraph._core.arrays import Array

PLAIN_INTEGER = r"0|-?[1-9][0-9]*"  # the only spelling that survives being stored as a number


class Chunk(NamedTuple):
    """Some edges, by label. With `names`, the ends are indices into that list of text labels."""

    u: Array
    v: Array
    w: Array | None = None
    names: list[str] | None = None
