"""Telling a text file's format from its first lines."""

import re

from gpugraph.errors import InputError
from gpugraph.io.formats.dimacs import looks_like_dimacs
from gpugraph.io.formats.konect import KONECT_BANNER
from gpugraph.io.formats.matrix_market import MATRIX_MARKET_BANNER
from gpugraph.io.formats.metis import looks_like_metis
from gpugraph.io.text.lines import Head

_FOREIGN = {
    r"<(\?xml|graphml|gexf)": "XML",
    r"<(!doctype html|html)": "a web page",
    r"\*(vertices|network)\b": "Pajek",
    r"(creator \"[^\n]*\s+)?graph\s+\[": "GML",
    r"(strict\s+)?(di)?graph\s+(\S+\s+)?\{": "DOT",
    r"[\[{]\s*[\[{\"]": "JSON",
}


def detect_format(head: Head) -> str:
    start = "\n".join(line.text.strip() for line in head.lines[:20]).lstrip()
    for pattern, kind in _FOREIGN.items():
        if re.match(pattern, start, re.I):
            raise InputError(
                f"{head.name} looks like {kind}, which gpugraph does not read; export an edge list, or set `format`"
            )
    first = start.partition("\n")[0]
    if re.match(MATRIX_MARKET_BANNER, first, re.I):
        return "mtx"
    if re.match(KONECT_BANNER, first):
        return "konect"
    if looks_like_dimacs(head):
        return "dimacs"
    if head.source.suffix == ".e":
        return "graphalytics"
    return "metis" if looks_like_metis(head) else "edgelist"
