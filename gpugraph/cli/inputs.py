"""From the shared options to a graph, and from a graph to the lines that say how its file was understood."""

import re
from argparse import Namespace
from typing import cast

from gpugraph._core.stats import Stats
from gpugraph._edges.options import USER_OPTIONS, ReadArguments
from gpugraph.cli.console import Fields
from gpugraph.graph import Graph


def read_options(arguments: Namespace) -> ReadArguments:
    return cast(ReadArguments, {option.name: getattr(arguments, option.name) for option in USER_OPTIONS})


def label_in(graph: Graph, text: str) -> int | str:
    """What was typed, as the kind of label that the graph has."""
    has_text = graph.num_vertices and isinstance(graph.label_of(0), str)
    return int(text) if not has_text and re.fullmatch(r"[+-]?[0-9]{1,30}", text) else text


def describe_input(graph: Graph, streamed: Stats | None = None) -> tuple[Fields, Fields]:
    """As JSON keys and as labelled lines. With a stream's stats, the graph is only what was kept of it."""
    info = graph.info
    edges, loops = (streamed["edges"], streamed["loops"]) if streamed else (graph.num_edges, graph.num_loops)
    record = {"vertices": graph.num_vertices, "edges": edges, "directed": graph.directed}
    has_unread_weights = edges > 0 and (bool(info["weight_column"]) or info["random_weights"] is not None)
    is_weighted = graph.w is not None or has_unread_weights
    record |= info | {
        "weighted": is_weighted,
        "loops": loops,
    }

    if info["random_weights"] is not None:
        weights = f"random, 1..65536, seed {info['random_weights']}"
    elif graph.w is None and not info["weight_column"]:
        weights = "none, so 1 each"
    else:
        weights = f"{info['weight_column']}" + (
            "" if graph.w is None else f", {'floats' if graph.w.dtype.kind == 'f' else 'integers'}"
        )
    packing = [
        info["compression"],
        info["encoding"] != "utf-8" and info["encoding"],
        info.get("decimal") == "," and "decimal commas",
    ]
    from_file = "as the file declares" if record["directed"] else "by default"
    origin = {"option": "as asked", "SNAP": "as SNAP lists it"}.get(info["direction_from"], from_file)
    return record, {
        "file": ", ".join(
            filter(None, [info["file"], info.get("member"), "parts" in info and f"{info['parts']:,} parts"])
        ),
        "format": ", ".join(filter(None, [info["format"], *packing])),
        "header": info["header"],
        "direction": f"{'directed' if record['directed'] else 'undirected'}, {origin}",
        "source": info["source_column"],
        "target": info["target_column"],
        "weights": weights,
        "vertices": f"{record['vertices']:,}",
        "edges": f"{edges:,}, of which {loops:,} loops",
    }
