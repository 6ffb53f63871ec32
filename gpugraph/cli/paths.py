"""The commands sssp and steiner."""

from argparse import Namespace

import gpugraph as gg
from gpugraph import paths
from gpugraph._core.arrays import Label, labels_as_array
from gpugraph._core.tables import SIDES
from gpugraph._edges.options import ReadOptions
from gpugraph.cli.console import Console
from gpugraph.cli.inputs import label_in, read_options, vertices_in
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError


def _names_of(graph: gg.Graph, vertices: list[int]) -> list[Label]:
    return list(map(graph._name_of, vertices))


def run_sssp(arguments: Namespace, console: Console) -> None:
    if arguments.stop_at_target and arguments.target is None:
        raise InputError("--stop-at-target needs --target")
    if arguments.reached_only and not arguments.output:
        raise InputError("--reached-only chooses the rows that -o writes, so it needs -o")
    paths.check_cutoff(arguments.cutoff)
    run = Run(arguments, console, paths.JOB)
    graph = run.read()._as_arcs() if arguments.reverse else run.read()
    sources, targets = vertices_in(graph, arguments.source), sorted(vertices_in(graph, arguments.target or []))
    stop_at = _names_of(graph, targets) if arguments.stop_at_target else None
    searched = graph.reverse() if arguments.reverse else graph
    found = gg.shortest_paths(
        searched,
        _names_of(graph, sources),
        cutoff=arguments.cutoff,
        target=stop_at,
        weighted=arguments.weighted,
        **run.request,
    )
    record, lines = run.finish(graph, found, found.reached_table() if arguments.reached_only else None)
    record |= {"sources": list(map(graph.label_of, sources)), "reached": found.num_reached}
    record["max_distance"] = found.max_distance
    lines |= {"reached": f"{found.num_reached:,}", "max distance": found.max_distance}
    if arguments.reverse:
        record["reverse"], lines["search"] = True, "against the edges, so the distances are to the sources"
    if arguments.cutoff is not None:
        record["cutoff"] = lines["cutoff"] = arguments.cutoff
    if targets:
        nearest = min(targets, key=lambda target: found.distance_to(graph._name_of(target)))
        name, within = graph._name_of(nearest), "" if arguments.cutoff is None else " within the cutoff"
        steps = found.path_to(name)[:: -1 if arguments.reverse else 1]  # so that it follows the edges
        vertices = list(map(graph.index_of, steps))
        record |= {"target": graph.label_of(nearest), "distance": found.distance_to(name)}
        record["path"] = list(map(graph.label_of, vertices))
        if graph.sides is not None:
            record["path_sides"] = [SIDES[graph.sides[vertex]] for vertex in vertices]
            steps = [f"{side}:{label}" for side, label in zip(record["path_sides"], record["path"], strict=True)]
        missed = record["target"] if len(targets) == 1 else "any target"
        lines["distance"] = record["distance"]
        lines["path"] = (
            " -> ".join(map(str, steps)) or f"none leads {'from' if arguments.reverse else 'to'} {missed}{within}"
        )
    run.show(record, lines)


def run_steiner(arguments: Namespace, console: Console) -> None:
    run = Run(arguments, console, paths.JOB, unused=("direction",))
    graph = run.read()
    terminals = vertices_in(graph, arguments.terminals)
    if arguments.terminal_list:
        from gpugraph.io.vertex_list import vertex_list_of

        stated = read_options(arguments) | {"vertices": arguments.terminal_list}
        listed, _ = vertex_list_of(graph, ReadOptions(**stated | {"encoding": None}))
        terminals += [graph.index_of(label_in(graph, str(label))) for label in labels_as_array(listed).tolist()]
    elif not terminals:
        if "terminals" not in graph.info:
            raise InputError("name the vertices to connect, with --terminals A,B,C or --terminal-list FILE")
        terminals = list(map(graph.index_of, graph.info["terminals"]))
    tree = gg.steiner_tree(graph, _names_of(graph, terminals), arguments.device, weighted=arguments.weighted)
    record, lines = run.finish(graph, tree)
    counts = {"terminals": len(tree.terminals), "components": tree.num_components, "tree_edges": len(tree.edge_ids)}
    lines |= {name.replace("_", " "): f"{count:,}" for name, count in counts.items()}
    lines["total weight"] = f"{tree.total_weight}, which is at most twice the least possible"
    run.show(record | counts | {"total_weight": tree.total_weight, "exact": False}, lines)
