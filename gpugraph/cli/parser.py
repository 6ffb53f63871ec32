"""The commands and their options. Values are checked by the functions that take them."""

import argparse
import re
from contextlib import suppress

from gpugraph._core.version import __version__
from gpugraph._edges.options import USER_OPTIONS

_FILE_HELP = (
    "a graph file, a folder or pattern of parts, - for standard input, or snap:NAME to download a SNAP graph once"
)
_OUTPUT_TYPES = "as .tsv, .csv, .txt, .parquet or .arrow, or - for standard output"


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)


def _number(text: str) -> int | float:
    """An integer stays exact."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"expected a number, not {text!r}")


def _add_device(parser: argparse.ArgumentParser, names: tuple[str, ...], help: str) -> None:
    def device(text: str) -> str:
        if text not in names and not re.fullmatch(r"gpu:[0-9]+", text):
            raise argparse.ArgumentTypeError(f"choose from {', '.join(names)}, or a GPU by number, as in gpu:1")
        return text

    parser.add_argument("--device", type=device, default="auto", metavar="|".join([*names, "gpu:N"]), help=help)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading", "All of this is worked out from the file unless given.").add_argument
    for option in USER_OPTIONS:
        flag, about = "--" + option.name.replace("_", "-"), option.metadata
        if about["value"]:
            add(flag, metavar=about["value"], type=about["kind"], help=about["help"])
        else:
            add(flag, action="store_true", default=None, help=about["help"])
        if about["off"]:
            add(
                f"--{about['off']}",
                action="store_false",
                dest=option.name,
                default=None,
                help=f"the opposite of {flag}",
            )


def _add_solving(parser: argparse.ArgumentParser, algorithms: str, reference: str, columns: str) -> None:
    _add_device(parser, ("auto", "cpu", "gpu"), "gpu never falls back")
    parser.add_argument("--algorithm", default="auto", help=algorithms)
    parser.add_argument("--verify", action="store_true", help="check the result independently, and exit 1 if it fails")
    parser.add_argument("--reference", action="store_true", help=f"verify, and compare with {reference} at any size")
    parser.add_argument("-o", "--output", metavar="FILE", help=f"write {columns} {_OUTPUT_TYPES}")
    _add_reading(parser)


def _add_large(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help=f"{_FILE_HELP}; several are parts of one graph")
    add = parser.add_argument_group("large graphs").add_argument
    add("--max-memory", metavar="SIZE", help="stream the edges within this much memory, as in 2G")
    add("--scheduler", metavar="ADDRESS", help="share the files among the workers of this Dask cluster")


def _add_points(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("points", "Solve the complete graph of the distances between points.").add_argument
    add("--points", action="store_true", help="FILE has a row for each point: .npy, CSV, Parquet, Arrow or TSPLIB")
    add("--metric", choices=["euclidean", "cosine"], help="the distance; by default, euclidean")
    add(
        "--min-samples",
        metavar="N",
        type=_positive,
        help="use HDBSCAN's mutual reachability, with N points in a core; by default 1, or --min-cluster-size",
    )
    add("--label-column", metavar="COLUMN", help="has the points' labels; by name, or by number from 1")
    add("--columns", metavar="A,B", help="have the coordinates; by default, all the others")


def _add_workload_size(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the workload's vertices and edges")
    parser.add_argument("--seed", type=int, default=1)


def build_parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="gpugraph", description="Exact graph analytics on a GPU or a tuned CPU path.")
    top.add_argument("--version", action="version", version=f"gpugraph {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )
        parser.set_defaults(module=module)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.add_argument("-q", "--quiet", action="store_true", help="no notices or progress")
        parser.add_argument(
            "--threads", metavar="N", type=_positive, help="CPU threads; by default, all that the process may use"
        )
        return parser

    mst = command("mst", "solve", "find the minimum spanning forest")
    _add_large(mst)
    _add_solving(
        mst,
        "auto, boruvka, filter-kruskal, kruskal, prim or reverse-delete; for points, auto, kd-tree or tiles",
        "Kruskal's algorithm",
        "source, target, weight",
    )
    mst.add_argument("--maximum", action="store_true", help="find the maximum spanning forest")
    mst.add_argument("--prune", metavar="RULE", choices=["exact", "paper"], help="prune first: exact or paper")
    mst.add_argument(
        "--per-component", action="store_true", help="print the number of components, then 'vertices weight' for each"
    )
    mst.add_argument("--plot", metavar="FILE.png", help="draw the tree of points in two dimensions")
    _add_points(mst)

    components = command("components", "solve", "find the connected components")
    _add_large(components)
    _add_solving(components, "auto, label-propagation, union-find or dfs", "depth-first search", "vertex, component")
    components.add_argument("--largest", action="store_true", help="-o writes the largest component's edges instead")
    components.add_argument("--plot", metavar="FILE.png", help="draw the sizes")

    cluster = command("cluster", "cluster", "find clusters, by single linkage or by HDBSCAN")
    _add_large(cluster)
    _add_solving(cluster, "of the forest, as for mst", "Kruskal's algorithm", "vertex, component")
    cut = cluster.add_mutually_exclusive_group().add_argument
    cut("--clusters", metavar="K", type=_positive, help="at most this many; fewer where weights tie")
    cut("--threshold", metavar="T", type=_number, help="join by edges of at most this weight; with --maximum, at least")
    cut("--min-cluster-size", metavar="N", type=_positive, help="find HDBSCAN's clusters, of at least N vertices each")
    cluster.add_argument(
        "--selection", choices=["eom", "leaf"], help="HDBSCAN takes the most stable clusters (eom), or the smallest"
    )
    cluster.add_argument("--split-ties", action="store_true", help="give exactly K, by cutting the later of tied edges")
    cluster.add_argument("--maximum", action="store_true", help="weights are similarities")
    cluster.add_argument(
        "--plot", metavar="FILE.png", help="draw the dendrogram, or the clusters of points in two dimensions"
    )
    _add_points(cluster)

    prune = command("prune", "solve", "delete heavy edges that the spanning forest does not need")
    prune.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    _add_solving(prune, "auto or max-edge, which are the same", "Kruskal's algorithm", "source, target, weight")
    prune.add_argument(
        "--rule", choices=["exact", "paper"], default="exact", help="the paper's rule can change the forest"
    )
    prune.add_argument("--maximum", action="store_true", help="prune the light end, for a maximum spanning forest")

    sssp = command("sssp", "solve", "find shortest paths")
    sssp.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    _add_solving(
        sssp,
        "auto, near-far, delta-stepping, bfs, dijkstra, multi-heap or few-lengths",
        "Dijkstra",
        "vertex, distance, predecessor",
    )
    sssp.add_argument(
        "--source", metavar="LABEL", action="append", required=True, help="repeat it for the distance to the nearest"
    )
    sssp.add_argument("--target", metavar="LABEL", help="print the path to this vertex")
    sssp.add_argument("--stop-at-target", action="store_true", help="and count what lies beyond it as not reached")
    sssp.add_argument("--cutoff", metavar="DISTANCE", type=_number, help="stop at this distance, likewise")

    separator = command(
        "separator", "separator", "find a cycle that splits a grid graph into sides of at most two thirds"
    )
    separator.add_argument("file", metavar="FILE", help="lines of x1 y1 x2 y2, or - for standard input")
    separator.add_argument(
        "--verify", action="store_true", help="check the result independently, and exit 1 if it fails"
    )
    separator.add_argument("-o", "--output", metavar="FILE", help=f"write x, y, side {_OUTPUT_TYPES}")
    separator.add_argument("--plot", metavar="FILE.png", help="draw the result")
    add = separator.add_argument_group("large grids").add_argument
    add("--max-memory", metavar="SIZE", help="work on disk, within this much memory, as in 700M")
    add("--temp-dir", metavar="FOLDER", help="for the temporary files; by default, the system's")

    compare = command("compare", "compare", "time each device, and other libraries, on the same graphs")
    compare.add_argument("files", metavar="FILE", nargs="*", help=_FILE_HELP)
    compare.add_argument(
        "--workload",
        action="append",
        default=[],
        help="youtube, livejournal, grid, kronecker or duplicates, which may be repeated; or the points blobs",
    )
    _add_workload_size(compare)
    compare.add_argument("--jobs", default="all", help="any of forest, components, pruning, paths, with commas")
    compare.add_argument(
        "--peers", default="", help="any of cugraph, scipy, networkit, rustworkx, igraph, with commas; or all"
    )
    _add_device(compare, ("auto", "cpu", "gpu"), "cpu leaves the GPU out; gpu requires it")
    compare.add_argument("--repeats", metavar="N", type=_positive, default=5)
    compare.add_argument("--source", metavar="LABEL", help="where paths start; by default, at the first edge")
    compare.add_argument("--plot", metavar="FILE.png", help="draw the times")
    _add_points(compare)
    _add_reading(compare)

    info = command("info", "files", "say how a file is understood")
    info.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    _add_reading(info)

    convert = command("convert", "files", "write a graph in another format")
    convert.add_argument("files", metavar="FILE", nargs=1, help=_FILE_HELP)
    convert.add_argument("target", metavar="OUTPUT", nargs="?", help=f"written {_OUTPUT_TYPES}")
    convert.add_argument("-o", "--output", metavar="FILE", help="the same as OUTPUT")
    convert.add_argument("--max-memory", metavar="SIZE", help="stream into .arrow within this much memory, as in 2G")
    _add_reading(convert)

    cache = command("cache", "cache", "list or clear the downloads and the GPU's self-checks, or compile ahead")
    cache.add_argument("names", metavar="NAME", nargs="*", help="only these SNAP graphs")
    action = cache.add_mutually_exclusive_group().add_argument
    action("--clear", action="store_true", help="remove what is listed")
    action("--compile", action="store_true", help="compile all CPU code now, as for a Docker image")

    generate = command("generate", "files", "make a seeded graph")
    generate.add_argument(
        "kind",
        choices=["youtube", "livejournal", "grid", "kronecker", "duplicates", "lattice"],
        help="a lattice is for the separator",
    )
    generate.add_argument(
        "-o", "--output", metavar="FILE", help=f"written {_OUTPUT_TYPES}; by default, to standard output"
    )
    _add_workload_size(generate)
    generate.add_argument("--vertices", metavar="N", type=_positive)
    generate.add_argument("--edges", metavar="N", type=_positive)
    shape = generate.add_argument_group("lattice").add_argument
    shape("--holes", metavar="SHARE", type=float, help="of the area, up to 0.5 (default 0.1)")
    shape(
        "--ragged", metavar="SHARE", type=float, help="of the width bitten from each border, up to 0.4 (default 0.15)"
    )
    shape("--diagonals", metavar="CHANCE", type=float, help="of each diagonal (default 0.5)")
    shape("--max-memory", metavar="SIZE", help="make it a strip at a time, within this much memory, as in 700M")

    doctor = command("doctor", "doctor", "check the GPU's set-up and kernels, and time both devices for auto")
    _add_device(doctor, ("auto", "gpu"), "gpu makes the lack of one a failure")
    doctor.add_argument(
        "--report", metavar="FILE", help="also test and time large graphs, and write it all as Markdown"
    )
    doctor.add_argument("--scale", type=float, default=1.0, help="multiplies the size of the report's graphs")
    return top
