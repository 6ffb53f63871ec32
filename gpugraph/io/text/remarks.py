"""What a block of lines gives cause to say. Each kind of remark becomes one notice, with its first line."""

import re
from typing import NamedTuple

from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import Block

TEXT_LABEL = "is not a plain 64-bit integer, so all labels are read as text"
MORE_FIELDS = (
    "this row has more fields than the first, and the further ones were left out; "
    "`format='adjlist'` reads adjacency lists"
)
REPEATED_HEADER = "the header comes again, and was skipped wherever it does"


class Remark(NamedTuple):
    line: int  # its index in the block
    kind: str
    subject: str = ""


def _line_at(block: Block, offset: int) -> int:
    return len(block.data[: offset + 1].splitlines()) - 1


def blank_repeated_headers(block: Block, layout: Layout) -> list[Remark]:
    """Files joined by `cat` have them. Blanks take their place, so that lines keep their numbers."""
    if not layout.repeated_header or block.data.find(layout.repeated_header, 0, block.size) < 0:
        return []
    line = re.compile(rb"(?<![^\r\n])(\xef\xbb\xbf)? *" + re.escape(layout.repeated_header) + rb" *(?=[\r\n])")
    spans = [found.span() for found in line.finditer(block.data, 0, block.size)]
    for start, stop in spans:
        block.data[start:stop] = b" " * (stop - start)
    return [Remark(_line_at(block, start), REPEATED_HEADER) for start, _ in spans[:1]]


def watched_remarks(block: Block, layout: Layout) -> list[Remark]:
    remarks = []
    for watch in layout.watches:
        if block.data.find(watch.needle, 0, block.size) >= 0 and (
            found := re.compile(watch.pattern).search(block.data, 0, block.size)
        ):
            remarks.append(Remark(_line_at(block, found.start()), watch.remark))
    return remarks
