"""The nodes of a TSPLIB file, with the metric that it declares. Distances are not rounded as TSPLIB rounds them."""

import math
import re

import numpy as np
import pyarrow as pa

from gpugraph._edges.doubts import option_that
from gpugraph.errors import InputError
from gpugraph.io.text.blocks import Head
from gpugraph.io.text.plan import is_number

_METRICS = {
    **dict.fromkeys(["EUC_2D", "EUC_3D", "CEIL_2D", "ATT"], "euclidean"),
    **dict.fromkeys(["MAN_2D", "MAN_3D"], "manhattan"),
    **dict.fromkeys(["GEO", "GEOM"], "haversine"),
}


def tsplib_nodes(head: Head, stated_metric: str | None) -> tuple[pa.Table, str] | None:
    """Give the nodes and their metric, or None for any other text."""
    if not any(re.match(r"\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", line.text) for line in head.lines[:100]):
        return None
    skipped = head.rewind_to(0)
    text = b"".join(head.source.pieces()).decode(errors="replace").replace("\r\n", "\n")
    header = dict(re.findall(r"(?m)^\s*([A-Z_]+)\s*:\s*(\S+)", text))
    if not (section := re.search(r"(?ms)^\s*NODE_COORD_SECTION[ \t:]*$(.*?)(^\s*[A-Z_]{3}|\Z)", text)):
        raise InputError("it is a TSPLIB file with no NODE_COORD_SECTION, so it has no coordinates")
    rows, first_line = list[list[str]](), text.count("\n", 0, section.start(1)) + skipped + 1
    for number, line in enumerate(section[1].split("\n"), first_line):
        if fields := line.split():
            is_whole = len(fields) == len((rows or [fields])[0]) and len(fields) in (3, 4)
            if not (is_whole and fields[0].isdecimal() and all(map(is_number, fields))):
                raise InputError(f"line {number} is not a node's number and its coordinates: {line.strip()[:60]!r}")
            rows.append(fields)
    if header.get("DIMENSION", str(len(rows))) != str(len(rows)) or not rows:
        raise InputError(f"it declares {header.get('DIMENSION', 'no')} nodes, and has the coordinates of {len(rows)}")
    kind = header.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if not (metric := stated_metric or _METRICS.get(kind)):
        way_on = option_that("measures its coordinates as a plane", metric="euclidean")
        raise InputError(f"its distances are of the type {kind}, which gpugraph does not compute; " + way_on)
    ids, *axes = zip(*rows, strict=True)
    coordinates = np.array(axes, np.float64)
    if kind == "GEO" and metric == "haversine":  # 16.47 is 16 degrees and 47 minutes
        coordinates = np.trunc(coordinates) + (coordinates - np.trunc(coordinates)) * (100 / 60)
    elif kind == "ATT" and not stated_metric:
        coordinates /= math.sqrt(10)
    return pa.table({"id": list(map(int, ids))} | dict(zip("xyz", coordinates, strict=False))), metric
