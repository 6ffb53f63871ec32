"""The commands and their options. Values are checked by the functions that take them."""

import argparse
import re
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from gpugraph._core.version import __version__
from gpugraph._edges.options import USER_OPTIONS, flag_of

Parser = argparse.ArgumentParser

_FILE_HELP = (
    "a graph file, a folder or pattern of parts, - for standard input, or snap:NAME to download a SNAP graph once"
)
_OUTPUT_TYPES = "as .tsv, .csv, .txt, .parquet or .arrow, or - for standard output"
_VERIFY_HELP = "check the result with independent code, and exit with 1 if it is wrong"


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number of 0 or more, not {text!r}")
    return int(text)


def _number(text: str) -> int | float:
    """An integer stays exact."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"expected a number, not {text!r}")


def _numbers(text: str) -> list[int | float]:
    return list(map(_number, text.split(",")))


def _add_device(group: Any, names: tuple[str, ...], help: str) -> None:
    def device(text: str) -> str:
        if text not in names and not re.fullmatch(r"gpu:[0-9]+", text):
            raise argparse.ArgumentTypeError(f"choose from {', '.join(names)}, or a GPU by number, as in gpu:1")
        return text

    group.add_argument("--device", type=device, default="auto", metavar="|".join([*names, "gpu:N"]), help=help)


def _add_reading(parser: Parser) -> None:
    add = parser.add_argument_group("reading", "The layout of the file is detected, unless you state it.").add_argument
    for option in USER_OPTIONS:
        flag, about = flag_of(option), option.metadata
        if about["value"]:
            add(flag, dest=option.name, metavar=about["value"], type=about["kind"], help=about["help"])
        else:
            add(flag, action="store_true", default=None, help=about["help"])
        if about["off"]:
            opposite = f"the opposite of {flag}"
            add(f"--{about['off']}", action="store_false", dest=option.name, default=None, help=opposite)


def _add_solving(parser: Parser, algorithms: str = "", reference: str = "", has_gpu: bool = True) -> None:
    group = parser.add_argument_group("solving")
    about = "auto takes the one that should be faster; gpu fails if there is none"
    _add_device(group, ("auto", "cpu", "gpu"), about if has_gpu else "this job has no GPU form")
    parser.set_defaults(algorithm="auto", reference=False)
    if algorithms:
        group.add_argument("--algorithm", default="auto", metavar="NAME", help=algorithms)
    group.add_argument("--verify", action="store_true", help=_VERIFY_HELP)
    if reference:
        about = f"verify, and also compare with {reference}, however large the graph is"
        group.add_argument("--reference", action="store_true", help=about)


def _add_weighted(group: Any, other_kind: str) -> None:
    about = f"use the weights even if they are known to be {other_kind}; --weight none leaves any out"
    group.add_argument("--weighted", action="store_true", default=None, help=about)


def _add_output(parser: Parser, columns: str, picture: str = "") -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", metavar="FILE", help=f"write {columns} {_OUTPUT_TYPES}")
    if picture:
        group.add_argument("--plot", metavar="FILE.png", help=f"draw {picture}")
    return group


def _add_edge_ids(group: Any) -> Any:
    about = "make -o add a column edge_id, with each edge's position among the input's edges, from 0"
    group.add_argument("--edge-ids", action="store_true", help=about)
    return group


def _add_large(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help=f"{_FILE_HELP}; several are parts of one graph")
    add = parser.add_argument_group("large graphs").add_argument
    add("--max-memory", metavar="SIZE", help="stream the edges within this much memory, as in 2G")
    add("--scheduler", metavar="ADDRESS", help="share the files among the workers of this Dask cluster")


def _add_points(parser: Parser, is_optional: bool = True) -> None:
    about = "Solve the complete graph of the distances between points." if is_optional else None
    add = parser.add_argument_group("points", about).add_argument
    about = "FILE has a row for each point: text, NumPy, Parquet, Arrow or Excel"
    add("--points", action="store_true", default=not is_optional, help=about if is_optional else argparse.SUPPRESS)
    metrics = ["euclidean", "cosine", "haversine", "manhattan", "hamming", "jaccard"]
    add(
        "--metric",
        choices=metrics,
        metavar="NAME",
        help=f"one of {', '.join(metrics)}; by default the first, or for places haversine",
    )
    parser.set_defaults(min_samples=None)
    if is_optional:
        about = "use HDBSCAN's mutual reachability, with N in a core; by default 1, or for points --min-cluster-size"
        add("--min-samples", metavar="N", type=_positive, help=about)
    add("--label-column", metavar="COLUMN", help="the column with the points' labels, by name or by number from 1")
    add("--columns", metavar="A,B", help="the columns with the coordinates, by name, by number, or as in 2-769")


def _add_workload_size(group: Any) -> None:
    group.add_argument("--scale", type=float, default=1.0, help="multiply the workload's size by this")
    group.add_argument("--seed", type=int, default=1, help="the seed of the random numbers (default 1)")


def _mst(parser: Parser) -> None:
    add = parser.add_argument_group("the forest").add_argument
    add("--maximum", action="store_true", help="find the maximum spanning forest")
    add("--prune", metavar="RULE", choices=["exact", "paper"], help="prune first, by the rule exact or paper")
    algorithms = "auto, boruvka, filter-kruskal, kruskal, prim or reverse-delete; "
    algorithms += "for points, auto, kd-tree, tiles, products or scan"
    _add_solving(parser, algorithms, "Kruskal's algorithm")
    _add_edge_ids(_add_output(parser, "source, target, weight", "the tree of points in two dimensions")).add_argument(
        "--per-component", action="store_true", help="print the number of components, then 'vertices weight' for each"
    )
    _add_large(parser)
    _add_points(parser)
    _add_reading(parser)


def _components(parser: Parser) -> None:
    about = "find the groups that can all reach each other along the edges' direction; on the CPU, in memory"
    parser.add_argument_group("the components").add_argument("--strong", action="store_true", help=about)
    _add_solving(parser, "auto, label-propagation, union-find or dfs", "depth-first search")
    add = (
        _add_edge_ids(_add_output(parser, "vertex, component", "the sizes")).add_mutually_exclusive_group().add_argument
    )
    add("--largest", action="store_true", help="make -o write the edges of the largest component")
    add("--representatives", action="store_true", help="make -o write each vertex beside the first of its component")
    _add_large(parser)
    _add_reading(parser)


def _cluster(parser: Parser) -> None:
    group = parser.add_argument_group("the clusters")
    cut = group.add_mutually_exclusive_group().add_argument
    cut("--clusters", metavar="K", type=_positive, help="at most this many; fewer where weights tie")
    cut("--threshold", metavar="T", type=_number, help="join by edges of at most this weight; with --maximum, at least")
    cut("--thresholds", metavar="T,U", type=_numbers, help="the same for several, with a column of clusters for each")
    cut("--min-cluster-size", metavar="N", type=_positive, help="find HDBSCAN's clusters, of at least N vertices each")
    add = group.add_argument
    order = group.add_mutually_exclusive_group().add_argument
    order("--maximum", action="store_true", help="the weights are similarities; the default if they are named so")
    order("--minimum", action="store_true", help="the weights are distances, even if they are named like similarities")
    add("--split-ties", action="store_true", help="give exactly K clusters, by cutting the later of tied edges")
    add("--selection", choices=["eom", "leaf"], help="HDBSCAN takes the most stable clusters (eom), or the smallest")
    _add_solving(parser, "that of the forest, as for mst", "Kruskal's algorithm")
    _add_output(parser, "each vertex's cluster", "the dendrogram, or the clusters of HDBSCAN or of points in a plane")
    _add_large(parser)
    _add_points(parser)
    _add_reading(parser)


def _prune(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    add = parser.add_argument_group("pruning").add_argument
    add(
        "--rule",
        choices=["exact", "paper"],
        default="exact",
        help="exact keeps the forest; paper is the rule as Lee and Choi published it in 2014, which can change it",
    )
    add("--maximum", action="store_true", help="delete light edges, for a maximum spanning forest")
    _add_solving(parser, "auto or max-edge, which are the same", "Kruskal's algorithm")
    _add_edge_ids(_add_output(parser, "source, target, weight"))
    _add_reading(parser)


def _sssp(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    add = (group := parser.add_argument_group("the search")).add_argument
    add("--source", metavar="LABEL", action="append", required=True, help="where paths start; it may be repeated")
    add("--target", metavar="LABEL", action="append", help="print the path to this vertex, or the nearest of several")
    add("--stop-at-target", action="store_true", help="stop there, and count farther vertices as not reached")
    add("--reverse", action="store_true", help="search against the edges' direction, for the distances to the sources")
    add("--cutoff", metavar="DISTANCE", type=_number, help="stop at this distance, in the same way")
    _add_weighted(group, "strengths")
    _add_solving(parser, "auto, near-far, delta-stepping, bfs, dijkstra, multi-heap or few-lengths", "Dijkstra's")
    _add_output(parser, "vertex, distance, predecessor").add_argument(
        "--reached-only", action="store_true", help="make -o leave out the vertices that were not reached"
    )
    _add_reading(parser)


def _steiner(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    add = (group := parser.add_argument_group("the tree")).add_argument
    add("--terminals", "--terminal", metavar="A,B,C", action="append", default=[], help="the vertices to connect")
    add("--terminal-list", metavar="FILE", help="a file with a column of vertices to connect")
    _add_weighted(group, "strengths")
    _add_solving(parser)
    _add_edge_ids(_add_output(parser, "source, target, weight"))
    _add_reading(parser)


def _add_measure(parser: Parser, columns: str, picture: str = "", has_gpu: bool = True, ranks: str = "") -> Any:
    """Return the group of the output's options."""
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    _add_solving(parser, has_gpu=has_gpu)
    output = _add_output(parser, columns, picture)
    if ranks:
        output.add_argument("--top", metavar="K", type=_whole, default=10, help=f"print this many {ranks} (default 10)")
    _add_reading(parser)
    return output


def _add_max_searches(group: Any, default: str) -> None:
    about = f"give the diameter as two bounds if it would take more searches; by default, {default}"
    group.add_argument("--max-searches", metavar="N", type=_positive, help=about)


def _stats(parser: Parser) -> None:
    _add_max_searches(group := parser.add_argument_group("the distances"), "1,100 or more, by the graph's size")
    group.add_argument("--seed", type=_whole, default=0, help="chooses the sources of the effective diameter")
    _add_measure(parser, "the figures in one row", "the distribution of the degrees")


def _pagerank(parser: Parser) -> None:
    add = (group := parser.add_argument_group("the walk")).add_argument
    add("--damping", metavar="D", type=float, default=0.85, help="the chance of taking an edge (default 0.85)")
    about = "jump only to this vertex, or to each of several with commas; it may be repeated"
    add("--personalize", "--personalization", metavar="LABEL", action="append", help=about)
    stop = group.add_mutually_exclusive_group().add_argument
    stop("--tolerance", metavar="T", type=float, default=1e-10, help="for the sum of all errors (default 1e-10)")
    stop("--iterations", metavar="N", type=_whole, help="run just this many rounds")
    _add_weighted(group, "lengths")
    _add_measure(parser, "vertex, pagerank", ranks="vertices")


def _triangles(parser: Parser) -> None:
    about = "count the arcs among each vertex's neighbours, as LDBC Graphalytics does"
    parser.add_argument_group("the clustering").add_argument("--directed-clustering", action="store_true", help=about)
    _add_measure(parser, "vertex, triangles, clustering", ranks="vertices")


def _cores(parser: Parser) -> None:
    _add_edge_ids(_add_measure(parser, "vertex, core", ranks="vertices")).add_argument(
        "--k-core", metavar="K", type=_whole, help="make -o write the edges of the K-core"
    )


def _diameter(parser: Parser) -> None:
    _add_max_searches(parser.add_argument_group("the search"), "there is no limit")
    _add_measure(parser, "source, target, diameter, upper_bound", has_gpu=False)


def _bridges(parser: Parser) -> None:
    _add_edge_ids(_add_measure(parser, "source, target, weight", has_gpu=False)).add_argument(
        "--cut-vertices", action="store_true", help="make -o write the cut vertices"
    )


def _betweenness(parser: Parser) -> None:
    add = (group := parser.add_argument_group("the paths")).add_argument
    add("--samples", metavar="N", type=_positive, help="estimate from this many random sources; by default, all are")
    add("--seed", type=_whole, default=0, help="chooses those sources (default 0)")
    _add_weighted(group, "strengths")
    _add_measure(parser, "vertex, betweenness", has_gpu=False, ranks="vertices")


def _communities(parser: Parser) -> None:
    add = (group := parser.add_argument_group("the communities")).add_argument
    add("--method", choices=["leiden", "label-propagation"], default="leiden", help="by default, leiden")
    add("--resolution", metavar="R", type=float, default=1.0, help="above 1 gives smaller communities (default 1)")
    add("--seed", type=_whole, default=0, help="the same seed gives the same communities (default 0)")
    about = "Leiden's, or -1 until nothing changes; by default up to 10. For label propagation, its rounds"
    add("--iterations", metavar="N", type=int, help=about)
    _add_weighted(group, "lengths")
    _add_measure(parser, "vertex, community", has_gpu=False, ranks="communities")


def _add_points_job(parser: Parser, columns: str) -> Any:
    parser.add_argument(
        "files", metavar="FILE", nargs=1, help="a row for each point: text, NumPy, Parquet, Arrow or Excel"
    )
    _add_solving(parser)
    output = _add_output(parser, columns)
    _add_points(parser, is_optional=False)
    _add_reading(parser)
    return output


def _neighbors(parser: Parser) -> None:
    group = parser.add_argument_group("the neighbours")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("-k", "--k", "--neighbors", dest="k", metavar="K", type=_positive, help="find the K nearest of each point")
    add("--radius", metavar="R", type=float, help="find every pair that is at most this far apart")
    group.add_argument("--queries", metavar="FILE", help="with -k, find the nearest points of this file's rows instead")
    _add_points_job(parser, "source, target, distance")


def _deduplicate(parser: Parser) -> None:
    about = "drop a row if an earlier one that is kept is at most this far from it"
    parser.add_argument_group("the duplicates").add_argument(
        "--radius", metavar="R", type=float, required=True, help=about
    )
    _add_points_job(parser, "vertex, representative").add_argument(
        "--kept-only", action="store_true", help="make -o write only the labels of the rows that are kept"
    )


def _separator(parser: Parser) -> None:
    parser.add_argument("file", metavar="FILE", help="lines of x1 y1 x2 y2, or - for standard input")
    parser.add_argument_group("solving").add_argument("--verify", action="store_true", help=_VERIFY_HELP)
    _add_output(parser, "x, y, side", "the result")
    add = parser.add_argument_group("large grids").add_argument
    add("--max-memory", metavar="SIZE", help="work on disk, within this much memory, as in 700M")
    add("--temp-dir", metavar="FOLDER", help="where to put the temporary files; by default, the system's folder")


def _compare(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", help=_FILE_HELP)
    generated = parser.add_argument_group("generated inputs")
    generated.add_argument(
        "--workload",
        action="append",
        default=[],
        metavar="NAME",
        help="youtube, livejournal, grid, kronecker, planted or duplicates, which may be repeated; or the points blobs",
    )
    _add_workload_size(generated)
    timing = parser.add_argument_group("timing")
    add = timing.add_argument
    add("--jobs", default="all", help="jobs such as forest or paths, with commas; by default, all")
    add("--peers", default="", help="any of cugraph, scipy, networkit, rustworkx, igraph, with commas; or all")
    _add_device(timing, ("auto", "cpu", "gpu"), "cpu leaves the GPU out, and gpu fails if there is none")
    add("--repeats", metavar="N", type=_positive, default=5, help="the timed runs of each, after a warm-up (default 5)")
    add("--source", metavar="LABEL", help="where paths start; by default, at the first edge")
    parser.add_argument_group("output").add_argument("--plot", metavar="FILE.png", help="draw the times")
    _add_points(parser)
    _add_reading(parser)


def _info(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    _add_points(parser)
    _add_reading(parser)


def _convert(parser: Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    parser.add_argument("target", metavar="OUTPUT", nargs="?", help=f"the file to write, {_OUTPUT_TYPES}")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="the same as OUTPUT")
    add("--max-memory", metavar="SIZE", help="stream into .arrow within this much memory, as in 2G")
    _add_reading(parser)


def _cache(parser: Parser) -> None:
    parser.add_argument("names", metavar="NAME", nargs="*", help="only these SNAP graphs")
    add = parser.add_argument_group("instead of listing").add_mutually_exclusive_group().add_argument
    add("--clear", action="store_true", help="remove what would be listed")
    add("--compile", action="store_true", help="compile all CPU code now, as for a Docker image")


def _generate(parser: Parser) -> None:
    kinds = ["youtube", "livejournal", "grid", "kronecker", "planted", "duplicates", "lattice"]
    parser.add_argument("kind", choices=kinds, help="the shape of the graph; a lattice is the input of separator")
    parser.add_argument_group("output").add_argument(
        "-o", "--output", metavar="FILE", help=f"write it {_OUTPUT_TYPES}, which is the default"
    )
    size = parser.add_argument_group("size")
    _add_workload_size(size)
    size.add_argument("--vertices", metavar="N", type=_positive, help="the number of vertices, in place of the scale's")
    size.add_argument("--edges", metavar="N", type=_positive, help="the number of edges, in place of the scale's")
    add = parser.add_argument_group("lattice").add_argument
    add("--holes", metavar="SHARE", type=float, help="the share of the area in holes, up to 0.5 (default 0.1)")
    add("--ragged", metavar="SHARE", type=float, help="the width lost at each border, up to 0.4 (default 0.15)")
    add("--diagonals", metavar="CHANCE", type=float, help="the chance of each diagonal edge (default 0.5)")
    add("--max-memory", metavar="SIZE", help="make it a strip at a time, within this much memory, as in 700M")


def _doctor(parser: Parser) -> None:
    group = parser.add_argument_group("checking")
    _add_device(group, ("auto", "gpu"), "gpu fails if there is none")
    group.add_argument("--report", metavar="FILE", help="also test and time large inputs, and write it all as Markdown")
    group.add_argument("--scale", type=float, default=1.0, help="multiply the size of the timed inputs by this")
    about = "begin no check or timing after this long; by default, 230 with --report"
    group.add_argument("--time-limit", metavar="SECONDS", type=float, help=about)


class _Command(NamedTuple):
    module: str  # in `gpugraph.cli`, with a function `run_NAME`
    add_options: Callable[[Parser], None]
    summary: str
    example: str


_COMMANDS = {
    "mst": _Command(
        "solve",
        _mst,
        "find the minimum spanning forest of a graph or of points",
        "examples/towns.csv --verify -o forest.csv",
    ),
    "components": _Command("solve", _components, "find the connected components", "examples/towns.csv -o groups.csv"),
    "cluster": _Command(
        "cluster", _cluster, "find clusters, by single linkage or by HDBSCAN", "examples/towns.csv --clusters 3 -o -"
    ),
    "prune": _Command(
        "solve", _prune, "delete heavy edges that the spanning forest does not need", "examples/towns.csv -o kept.csv"
    ),
    "sssp": _Command("paths", _sssp, "find shortest paths", "examples/towns.csv --source Alder --target Fir"),
    "steiner": _Command(
        "paths",
        _steiner,
        "connect chosen vertices by a tree that weighs at most twice the least possible",
        "examples/towns.csv --terminals Alder,Elm,Fir",
    ),
    "stats": _Command(
        "measures", _stats, "print a graph's statistics, as SNAP lists them", "examples/towns.csv --plot degrees.png"
    ),
    "pagerank": _Command(
        "measures", _pagerank, "rank the vertices by PageRank", "examples/towns.csv --undirected --weight none"
    ),
    "triangles": _Command("measures", _triangles, "count triangles, and measure the clustering", "examples/towns.csv"),
    "cores": _Command(
        "measures", _cores, "find each vertex's core number", "examples/towns.csv --k-core 2 -o core.csv"
    ),
    "diameter": _Command(
        "measures", _diameter, "find the most hops between two connected vertices", "examples/towns.csv"
    ),
    "bridges": _Command(
        "measures", _bridges, "find the edges and vertices that hold a component together", "examples/towns.csv -o -"
    ),
    "betweenness": _Command(
        "measures", _betweenness, "rank the vertices by the shortest paths through them", "examples/towns.csv --top 3"
    ),
    "communities": _Command(
        "measures",
        _communities,
        "find communities, by Leiden or by label propagation",
        "examples/towns.csv --weight none -o -",
    ),
    "neighbors": _Command(
        "neighbors",
        _neighbors,
        "find the exact nearest neighbours of points",
        "examples/stars.csv -k 5 -o neighbors.csv",
    ),
    "deduplicate": _Command(
        "neighbors",
        _deduplicate,
        "drop the points that lie near an earlier one",
        "examples/stars.csv --radius 0.1 -o kept.csv",
    ),
    "separator": _Command(
        "separator",
        _separator,
        "find a cycle that splits a grid graph into sides of at most two thirds",
        "examples/lattice.txt --verify --plot sides.png",
    ),
    "compare": _Command(
        "compare",
        _compare,
        "time each device, and other libraries, on the same graphs",
        "--workload youtube --scale 0.01 --jobs forest --peers scipy",
    ),
    "info": _Command("files", _info, "say how a file is understood", "examples/towns.csv"),
    "convert": _Command("files", _convert, "write a graph in another format", "examples/towns.csv towns.parquet"),
    "cache": _Command("cache", _cache, "list or clear the downloads and the GPU's self-checks, or compile ahead", ""),
    "generate": _Command("files", _generate, "make a seeded graph", "youtube --scale 0.01 -o graph.csv"),
    "doctor": _Command("doctor", _doctor, "check the GPU's set-up and kernels, and time both devices for auto", ""),
}
_GROUPS = {
    "forests, components and clusters": ["mst", "components", "cluster", "prune"],
    "paths": ["sssp", "steiner"],
    "measures": ["stats", "pagerank", "triangles", "cores", "diameter", "bridges", "betweenness", "communities"],
    "points and grids": ["neighbors", "deduplicate", "separator"],
    "files": ["info", "convert", "generate"],
    "devices and set-up": ["compare", "doctor", "cache"],
}


def _overview() -> str:
    """The commands by subject, which argparse cannot list."""
    sections = ["Exact graph analytics on a GPU or a tuned CPU path."]
    for title, names in _GROUPS.items():
        lines = [f"  {name:<13}{_COMMANDS[name].summary}" for name in names]
        sections.append(
            "\n".join([f"{title}:", *(textwrap.fill(line, 79, subsequent_indent=" " * 15) for line in lines)])
        )
    return "\n\n".join([*sections, "gpugraph COMMAND --help lists the options of one command."])


class _Help(argparse.HelpFormatter):
    """Leaves an example on its own line, so that it can be copied."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return textwrap.indent(text, indent) if "\n" in text else super()._fill_text(text, width, indent)


def build_parser() -> Parser:
    top = Parser(
        prog="gpugraph",
        usage="%(prog)s COMMAND [options]",
        description=_overview(),
        epilog="example:\n  gpugraph mst examples/towns.csv --verify",
        formatter_class=_Help,
    )
    top.add_argument("--version", action="version", version=f"gpugraph {__version__}")
    commands = top.add_subparsers(
        dest="command", metavar="COMMAND", required=True, prog="gpugraph", help=argparse.SUPPRESS
    )
    for name, (module, add_options, summary, example) in _COMMANDS.items():
        parser = commands.add_parser(
            name,
            description=summary[0].upper() + summary[1:] + ".",
            epilog=f"example:\n  gpugraph {name} {example}".rstrip(),
            formatter_class=_Help,
            allow_abbrev=False,
        )
        parser.set_defaults(module=module)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.add_argument("-q", "--quiet", action="store_true", help="show no notices or progress")
        parser.add_argument(
            "--threads", metavar="N", type=_positive, help="CPU threads; by default, all that it may use"
        )
        add_options(parser)
        positionals = parser._get_positional_actions()
        parser.usage = " ".join(["%(prog)s [options]", *(_usage_of(action) for action in positionals)])
    return top


def _usage_of(action: argparse.Action) -> str:
    name = action.metavar or action.dest.upper()
    return {"+": f"{name} [{name} ...]", "*": f"[{name} ...]", "?": f"[{name}]"}.get(str(action.nargs), str(name))
