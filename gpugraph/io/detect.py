"""Telling a text file's format from its first lines."""

import re
from itertools import pairwise

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
from gpugraph.io.formats.dimacs import looks_like_dimacs
from gpugraph.io.formats.edge_index import looks_like_edge_index
from gpugraph.io.formats.konect import KONECT_BANNER
from gpugraph.io.formats.matrix import is_matrix
from gpugraph.io.formats.matrix_market import MATRIX_MARKET_BANNER
from gpugraph.io.formats.metis import looks_like_metis
from gpugraph.io.formats.networkx_edges import looks_like_networkx
from gpugraph.io.text.lines import Head

_BY_START = {
    r"(<\?xml[^>]*>\s*)?(<!(--.*?--|doctype[^>]*)>\s*)*<graphml": "graphml",
    r"(%[^\n]*\s+)*\*(vertices|network)\b": "pajek",
    r"((creator|version|#)[^\n]*\s+)*graph\s*\[\s*[a-z]": "gml",
}
_FOREIGN = {
    r"(<\?xml[^>]*>\s*)?<gexf": "GEXF",
    r"<\?xml": "XML",
    r"<(!doctype html|html)": "a web page",
    r"(strict\s+)?(di)?graph\s+(\S+\s+)?\{": "DOT",
    r"[\[{]\s*[\[{\"]": "JSON",
    r"33d32945|section\s+(comment|graph)\s*\n": "SteinLib's STP format",
    r"((name|type|comment)\s*:[^\n]*\s+)+dimension\s*:": "TSPLIB",
    r"<(number of (zones|nodes|links)|first thru node)>": "TNTP",
}


def _looks_like_lgl(head: Head) -> bool:
    """A line `# vertex`, then one for each neighbour. As an edge list, it would lose every source to a comment."""
    rows = [line.text.split() for line in head.lines[:200] if line.text.strip()]
    vertices = [row for row in rows if row[0] == "#"]
    if not rows or rows[0][0] != "#" or any(len(row) != 2 for row in vertices) or max(map(len, rows)) > 2:
        return False
    is_interleaved = any(first[0] != "#" == second[0] for first, second in pairwise(rows))
    neighbours = {row[0] for row in rows}
    return head.source.suffix == ".lgl" or (is_interleaved and any(row[1] in neighbours for row in vertices))


def _refuse_foreign(head: Head, start: str) -> None:
    kind = next((kind for pattern, kind in _FOREIGN.items() if re.match(pattern, start, re.I)), None)
    if kind := kind or ("LGL" if _looks_like_lgl(head) else None):
        raise InputError(
            f"{head.name} looks like {kind}, which gpugraph does not read; export an edge list, or set `format`"
        )


def detect_format(head: Head, options: ReadOptions) -> str:
    start = "\n".join(line.text.strip() for line in head.lines[:20]).lstrip()
    if found := next((kind for pattern, kind in _BY_START.items() if re.match(pattern, start, re.I | re.S)), None):
        return found
    if head.source.suffix in (".adjlist", ".graphml"):
        return head.source.suffix[1:]
    _refuse_foreign(head, start)
    first = start.partition("\n")[0]
    if re.match(MATRIX_MARKET_BANNER, first, re.I):
        return "mtx"
    if re.match(KONECT_BANNER, first):
        return "konect"
    if looks_like_dimacs(head):
        return "dimacs"
    if head.source.suffix == ".e":
        return "graphalytics"
    if looks_like_networkx(head):
        return "networkx"
    if options.guesses_format and is_matrix(head, options):
        return "matrix"
    if options.guesses_format and looks_like_edge_index(head, options):
        return "edge index"
    return "metis" if looks_like_metis(head) else "edgelist"
