"""The commands mst, components and prune."""

from argparse import Namespace
from functools import partial

import gpugraph as gg
from gpugraph import components, mst, pruning
from gpugraph._edges.options import ReadArguments
from gpugraph.cli.console import Console
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError, advise, notify
from gpugraph.gpu.transfer import to_host
from gpugraph.hierarchy.plots import plot_components
from gpugraph.measures import strong
from gpugraph.points.plots import plot_tree, require_plane


def run_mst(arguments: Namespace, console: Console) -> None:
    if arguments.plot and not arguments.points:
        raise InputError(
            "--plot needs --points, since a graph's vertices have no places; cluster --plot draws any graph"
        )
    run = Run(arguments, console, mst.JOB, unused=("direction",))

    def solve(graph: gg.Graph | gg.Points) -> gg.SpanningForest:
        return mst.spanning_forest(graph, arguments.maximum, prune=arguments.prune, **run.request)

    if arguments.points:
        points = run.read_points()
        if arguments.plot:
            require_plane(points)
        graph = (forest := solve(points)).graph
    elif not arguments.prune:
        graph, forest = run.solve_any_size(solve, "spanning_tree", maximum=arguments.maximum)
    elif run.is_large:
        raise InputError("--prune needs the whole graph in memory: leave it out when streaming or on a cluster")
    else:
        forest = solve(graph := run.read())
    record, lines = run.finish(graph, forest)
    record |= {
        "components": forest.num_components,
        "forest_edges": len(forest.edge_ids),
        "total_weight": forest.total_weight,
    }
    if arguments.plot:
        with run.timer.phase("plot"):
            plot_tree(points, graph, run.short_name, arguments.plot)
    if arguments.per_component:
        sizes, weights = forest.component_sizes.tolist(), forest.component_weights.tolist()
        classic = [str(len(sizes)), *(f"{size} {weight}" for size, weight in zip(sizes, weights, strict=True))]
        run.show(record | {"component_sizes": sizes, "component_weights": weights}, "\n".join(classic))
        return
    lines |= {"components": f"{forest.num_components:,}", "forest edges": f"{len(forest.edge_ids):,}"}
    run.show(record, lines | {"total weight": forest.total_weight})


def run_components(arguments: Namespace, console: Console) -> None:
    if arguments.representatives and not arguments.output:
        raise InputError("--representatives chooses the columns that -o writes, so it needs -o; -o - prints them")
    if arguments.edge_ids and not arguments.largest:
        raise InputError("--edge-ids needs --largest, since otherwise -o writes vertices and not edges")
    writes_edges = arguments.largest and arguments.output
    if arguments.strong:
        graph, found = _strong_components(
            run := Run(arguments, console, strong.JOB, unused=() if writes_edges else ("weights",))
        )
    else:
        run = Run(arguments, console, components.JOB, unused=() if writes_edges else ("weights", "direction"))
        graph, found = run.solve_any_size(partial(gg.connected_components, **run.request), "components")
    largest = _largest_of(found, run) if arguments.largest else None
    record, lines = run.finish(graph, found, found.representative_table() if arguments.representatives else largest)
    record |= {"components": found.count, "largest": found.largest}
    lines |= {"components": f"{found.count:,}", "largest": f"{found.largest:,}"}
    if largest is not None:
        record["largest_edges"], lines["its edges"] = largest.num_edges, f"{largest.num_edges:,}"
    if arguments.plot:
        with run.timer.phase("plot"):
            plot_components(to_host(found.sizes), run.short_name, arguments.plot)
    run.show(record, lines)


def _strong_components(run: Run) -> tuple[gg.Graph, gg.Components]:
    if run.is_large:
        raise InputError("--strong needs the whole graph in memory, from one file, folder or quoted pattern")
    graph = run.read()._as_arcs()
    if not graph.directed and graph.info["direction_from"] != "option":
        notify(
            "the graph is undirected, so these are its connected components; "
            + advise(directed=True)
            + " follows the edges"
        )
    return graph, gg.strong_components(graph, device=run.arguments.device)


def _largest_of(found: gg.Components, run: Run) -> gg.Graph:
    if not found.count:
        return found.graph
    if run.max_memory is not None:
        notify("--largest holds that component's edges in memory, beyond --max-memory")
    weights: ReadArguments = {} if run.arguments.output else {"weight": "none"}
    with run.timer.phase("largest"):
        return found.subgraph(int(found.sizes.argmax()), run.arguments.files, **weights)


def run_prune(arguments: Namespace, console: Console) -> None:
    if arguments.algorithm == "auto":
        arguments.algorithm = "max-edge"
    run = Run(arguments, console, pruning.JOB)
    graph = run.read()
    pruned = gg.prune(graph, arguments.rule, arguments.device, maximum=arguments.maximum)
    record, lines = run.finish(graph, pruned)
    lines |= {"rule": arguments.rule, "marked": f"{pruned.stats['marked']:,}", "kept": f"{len(pruned.edge_ids):,}"}
    run.show(record | {"kept": len(pruned.edge_ids)}, lines)
