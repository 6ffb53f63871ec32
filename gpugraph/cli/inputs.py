"""From the shared options to a graph or points, and from those to the lines that say how the file was understood."""

import re
from argparse import Namespace
from typing import Any, cast

from gpugraph._core.arrays import Label
from gpugraph._core.stats import Stats
from gpugraph._core.tables import SIDES
from gpugraph._edges.options import USER_OPTIONS, ReadArguments, ReadOptions
from gpugraph.cli.advice import flag_words, with_flags
from gpugraph.cli.console import Fields
from gpugraph.errors import InputError, counted
from gpugraph.graph import Graph
from gpugraph.points.columns import Asked
from gpugraph.points.data import UNSTATED_METRIC, Points
from gpugraph.points.files import READING_OF_POINTS, points_with_options


def read_options(arguments: Namespace) -> ReadArguments:
    return cast(ReadArguments, {option.name: getattr(arguments, option.name) for option in USER_OPTIONS})


def check_points_options(arguments: Namespace) -> None:
    """An option for the other kind of input is an error, so that none is passed over in silence."""
    if getattr(arguments, "points", False):
        names = [option.name for option in USER_OPTIONS if option.name not in READING_OF_POINTS]
        names, fault = [*names, "max_memory", "scheduler", "maximum", "prune", "reference"], "is for graphs, not for"
    else:
        names, fault = ["metric", "label_column", "columns"], "needs"
        names += [] if arguments.command == "cluster" else ["min_samples"]
    for name in names:
        value = getattr(arguments, name, None)
        if value is not None and (value is not False or name in ("directed", "list_header")):
            raise InputError(f"{flag_words(name, value)[0]} {fault} --points")
    has_list = arguments.vertices or getattr(arguments, "terminal_list", None)
    if not has_list and (stated := ReadOptions(**read_options(arguments)).of_list):
        raise InputError(f"{flag_words(f'list_{min(stated)}', stated[min(stated)])[0]} needs --vertex-list")


def points_in(path: str, arguments: Namespace) -> tuple[Points, dict[str, Any]]:
    """Also the options that read them the same way with no guess."""
    columns = None if arguments.columns is None else [name.strip() for name in arguments.columns.split(",")]
    return points_with_options(
        path,
        arguments.metric or UNSTATED_METRIC,
        arguments.min_samples or getattr(arguments, "min_cluster_size", None),
        Asked(arguments.label_column, columns),
        ReadOptions(**{name: getattr(arguments, name) for name in READING_OF_POINTS}),
    )


def describe_points(points: Points) -> tuple[Fields, Fields]:
    info, names = points.info, points.info.get("columns", [])
    settings = {"metric": points.metric, "min_samples": points.min_samples}
    sizes = {"vertices": points.num_points, "edges": points.num_pairs, "dimensions": points.num_dimensions}
    reachability = f", as mutual reachability with {points.min_samples:,} samples" if points.min_samples > 1 else ""
    shown = ", ".join(names) if len(names) <= 6 else f"{names[0]} to {names[-1]}"
    return sizes | settings | {"label_column": None} | info, {
        "file": info["file"],
        "format": info["format"],
        "labels": "the rows, from 0" if info.get("label_column") is None else f"column {info['label_column']!r}",
        "dimensions": f"{points.num_dimensions:,}" + (f", from the columns {shown}" if names else ""),
        "distance": points.metric + reachability,
        "points": f"{points.num_points:,}",
    }


def label_in(graph: Graph, text: str) -> Label:
    """What was typed, as the kind of label that the graph has. In a bipartite graph, "source:7" names a side."""
    side, colon, rest = text.partition(":")
    if graph.sides is not None and colon and side in SIDES:
        return side, _plain_label_in(graph, rest)
    return _plain_label_in(graph, text)


def vertices_in(graph: Graph, texts: list[str]) -> list[int]:
    """Each text is one label or, if no vertex has that, several with commas between."""
    vertices = []
    for text in texts:
        try:
            vertices.append(graph.index_of(label_in(graph, text)))
        except InputError:
            vertices += [graph.index_of(label_in(graph, part.strip())) for part in text.split(",")]
    return vertices


def _plain_label_in(graph: Graph, text: str) -> int | str:
    has_text = graph.num_vertices and isinstance(graph.label_of(0), str)
    return int(text) if not has_text and re.fullmatch(r"[+-]?[0-9]{1,30}", text) else text


def describe_list(about: Fields) -> str:
    header = "below a header" if about["header"] else "with no header"
    return f"{about['file']}, " + (f"{about['column']}, {header}" if about["column"] else about["format"])


def describe_input(graph: Graph, streamed: Stats | None = None) -> tuple[Fields, Fields]:
    """As JSON keys and as labelled lines. With a stream's stats, the graph is only what was kept of it."""
    info = graph.info
    edges, loops = (streamed["edges"], streamed["loops"]) if streamed else (graph.num_edges, graph.num_loops)
    record: Fields = {"vertices": graph.num_vertices, "edges": edges, "directed": graph.directed}
    record |= {"direction": graph.direction, "weight_kind": graph.weight_kind}
    has_unread_weights = edges > 0 and (bool(info["weight_column"]) or info["random_weights"] is not None)
    is_weighted = graph.w is not None or has_unread_weights
    record |= info | {
        "weighted": is_weighted,
        "loops": loops,
    }

    if info["random_weights"] is not None:
        weights = f"random, 1..65536, seed {info['random_weights']}"
    elif graph._weighing.doubt:
        weights = "in doubt: " + with_flags(graph._weighing.doubt).removeprefix(f"{info['file']}: ")
    elif graph.w is None and not info["weight_column"]:
        weights = "none, so 1 each"
    else:
        weights = f"{info['weight_column']}" + (
            "" if graph.w is None else f", {'floats' if graph.w.dtype.kind == 'f' else 'integers'}"
        )
        weights += f", {graph.weight_kind}s" if graph.weight_kind else ""
    packing = [
        info["compression"],
        info["encoding"] != "utf-8" and info["encoding"],
        info.get("decimal") == "," and "decimal commas",
    ]
    vertices = f"{graph.num_vertices:,}"
    if (sources := graph._num_sources) is not None:
        record |= {"source_vertices": sources, "target_vertices": graph.num_vertices - sources}
        vertices += f": {counted(sources, 'source')} and {counted(graph.num_vertices - sources, 'target')}"
    listed = {"list": describe_list(info["vertex_list"])} if "vertex_list" in info else {}
    origin = {"option": "as asked", "SNAP": "as SNAP lists it"}.get(info["direction_from"], "as the file shows")
    return record, {
        "file": ", ".join(
            filter(None, [info["file"], info.get("member"), "parts" in info and counted(info["parts"], "part")])
        ),
        "format": ", ".join(filter(None, [info["format"], *packing])),
        "header": info["header"],
        "direction": "unstated" if graph.direction == "unstated" else f"{graph.direction}, {origin}",
        "source": info["source_column"],
        "target": info["target_column"],
        "weights": weights,
        **listed,
        "vertices": vertices,
        "edges": f"{edges:,}, of which {counted(loops, 'loop')}",
    }
