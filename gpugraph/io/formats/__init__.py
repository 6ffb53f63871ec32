"""The table of formats. Each has a file here that says what its header declares, and gives its edges in chunks.

A format is told by what the user states, and then by what the file states: its magic bytes, its banner or its suffix.
Only then does the look of its rows count. What nothing else fits is an edge list.
"""

import re
from importlib import import_module
from typing import Any, NamedTuple

from gpugraph._edges.doubts import AS_POINTS
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, advise, joined
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import Head


class Format(NamedTuple):
    """Functions are named as "module.function", and imported when they are needed."""

    opener: str  # takes a `Source` if the format is binary, and a `Head` if it is text
    is_binary: bool = False
    magic: tuple[bytes, ...] = ()
    banner: str = ""  # a pattern for the first lines
    suffixes: tuple[str, ...] = ()
    test: str = ""  # of the first lines, for a format that has no banner; tests are tried in the table's order


_XML_PROLOGUE = r"(<\?xml[^>]*>\s*)?(<!(--.*?--|doctype[^>]*)>\s*)*"
FORMATS = {
    "parquet": Format("parquet.open_parquet", True, (b"PAR1\x15",), suffixes=(".parquet",)),
    "arrow": Format("arrow_ipc.open_arrow", True, (b"ARROW1\0\0", b"\xff" * 4), suffixes=(".arrow", ".feather")),
    "numpy": Format("numpy_files.open_numpy", True, (b"\x93NUMPY",), suffixes=(".npy", ".npz")),
    "egr": Format("binary_csr.open_egr", True, suffixes=(".egr",)),
    "sg": Format("binary_csr.open_sg", True, suffixes=(".sg",)),
    "wsg": Format("binary_csr.open_wsg", True, suffixes=(".wsg",)),
    "xlsx": Format("excel.sheet_as_text", True),  # whose text is then told like any other
    "graphml": Format("graphml.open_graphml", banner=_XML_PROLOGUE + "<graphml", suffixes=(".graphml",)),
    "gml": Format("gml.open_gml", banner=r"((creator|version|#)[^\n]*\s+)*graph\s*\[\s*[a-z]"),
    "pajek": Format("pajek.open_pajek", banner=r"(%[^\n]*\s+)*\*(vertices|network)\b"),
    "mtx": Format("matrix_market.open_matrix_market", banner=r"%+[ \t]*matrixmarket\b"),
    "konect": Format("konect.open_konect", banner=r"%[ \t]*(sym|asym|bip)[ \t]+\w+(\n|$)"),
    "stp": Format("steinlib.open_steinlib", banner=r"33d32945|section\s+(comment|graph)\s*\n"),
    "graphalytics": Format("graphalytics.open_graphalytics", suffixes=(".e",)),
    "adjlist": Format("adjacency_list.open_adjacency_list", suffixes=(".adjlist",)),
    "dimacs": Format("dimacs.open_dimacs", test="dimacs.looks_like_dimacs"),
    "networkx": Format("networkx_edges.open_networkx_edges", test="networkx_edges.looks_like_networkx"),
    "distances": Format("matrix.open_distances", test="matrix.looks_like_distances"),
    "matrix": Format("matrix.open_matrix", test="matrix.looks_like_adjacency_matrix"),
    "edge-index": Format("edge_list.open_edge_index", test="edge_list.looks_like_edge_index"),
    "metis": Format("metis.open_metis", test="metis.looks_like_metis"),
    **dict.fromkeys(["counts", "csv", "tsv", "edgelist"], Format("edge_list.open_edge_list")),
}
_XYZ = r"([ \t]+-?\d+\.\d+(e.\d+)?){3}"
# Formats that are not read, and whose rows would pass for edges or give a puzzling error.
_FOREIGN = {
    "GEXF": _XML_PROLOGUE + "<gexf",
    "XML": r"<\?xml",
    "a web page": r"<(!doctype html|html)",
    "DOT": r"(strict\s+)?(di)?graph\s+(\S+\s+)?\{",
    "JSON": r"[\[{]\s*[\[{\"]",
    "a list of tuples in brackets": r"([(\[][^()\[\]\n]+,[^()\[\]\n]+[)\]],?(\n+|$))+$",
    "TSPLIB": r"((name|type|comment)\s*:[^\n]*\s+)+dimension\s*:",
    "Weka's ARFF": r"(%[^\n]*\s+)*@relation\s",
    "chemistry's XYZ": rf"\d+\n(?![^\n]*{_XYZ})[^\n]*(\n[a-z][a-z]?{_XYZ}(?=\n|$)){{2}}",
    "TNTP": r"<(number of (zones|nodes|links)|first thru node)>",
}
_TABLES_WITHIN: dict[str, dict[str, Any]] = {  # the options that read the points in such a file
    "TSPLIB": {},
    "Weka's ARFF": {"comment": "%@"},
    "chemistry's XYZ": {"skip_lines": 2, "columns": [2, 3, 4]},
}
_MAPS = {b"SQLite format 3\0": "a GeoPackage or another SQLite database", b"\0\0\x27\x0a\0\0\0\0": "a shapefile"}


def function_named(name: str) -> Any:
    module, _, function = name.partition(".")
    return getattr(import_module(f"{__name__}.{module}"), function)


def binary_format(source: Source, stated: str | None) -> str | None:
    """None for text. The content of a binary file leaves no doubt, so a stated format says how to take its values."""
    if kind := next((kind for magic, kind in _MAPS.items() if source.start.startswith(magic)), None):
        way_on = "export its table as CSV or Parquet, for example with ogr2ogr or GeoPandas"
        raise InputError(f"{source.name} is {kind}, which gpugraph does not read; {way_on}")
    by_suffix = next((name for name, each in FORMATS.items() if source.suffix in each.suffixes), None)
    named = stated or by_suffix
    if named and FORMATS[named].is_binary and not FORMATS[named].magic:  # its first bytes may be any format's
        return source.zipped_format or named
    by_magic = next((name for name, each in FORMATS.items() if source.start.startswith(each.magic)), None)
    return source.zipped_format or by_magic or (named if named and FORMATS[named].is_binary else None)


def foreign_format(head: Head) -> str | None:
    by_start = (name for name, pattern in _FOREIGN.items() if re.match(pattern, head.start, re.I))
    return "LGL" if head.source.suffix == ".lgl" and head.start.startswith("# ") else next(by_start, None)


def refuse_foreign_table(head: Head, options: ReadOptions) -> None:
    """For points. Options that take the table out of such a file are followed."""
    if (foreign := foreign_format(head)) in _TABLES_WITHIN and options.comment is None and not options.skip_lines:
        way_on = advise(**_TABLES_WITHIN[foreign]) + " reads its rows as a plain table"
        raise InputError(f"{head.name} looks like {foreign}, whose header gpugraph does not read; " + way_on)


def text_format(head: Head, options: ReadOptions) -> str:
    if options.format and not FORMATS[options.format].is_binary:
        return options.format
    formats = {name: each for name, each in FORMATS.items() if not each.is_binary}
    by_banner = [
        name for name, each in formats.items() if each.banner and re.match(each.banner, head.start, re.I | re.S)
    ]
    by_suffix = [name for name, each in formats.items() if head.source.suffix in each.suffixes]
    if stated := by_banner + by_suffix:
        return stated[0]
    if (foreign := foreign_format(head)) in _TABLES_WITHIN:
        way_on = joined(" ", filter(None, [AS_POINTS, advise(**_TABLES_WITHIN[foreign]), "reads any points in it"]))
        raise InputError(f"{head.name} looks like {foreign}, whose rows are not edges; " + way_on)
    if foreign:
        raise InputError(f"{head.name} looks like {foreign}, which gpugraph does not read; export an edge list instead")
    by_look = (name for name, each in formats.items() if each.test and function_named(each.test)(head, options))
    return next(by_look, "edgelist")
