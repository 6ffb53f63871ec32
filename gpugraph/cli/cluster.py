"""The command cluster."""

from argparse import Namespace
from functools import partial

from gpugraph import mst
from gpugraph.cli.console import Console
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError, notify
from gpugraph.hierarchy.methods import check_cut
from gpugraph.hierarchy.plots import plot_clusters


def run_cluster(arguments: Namespace, console: Console) -> None:
    has_cut = arguments.clusters is not None or arguments.threshold is not None
    if not has_cut and (arguments.output or not arguments.plot):
        raise InputError("give --clusters K or --threshold T; --plot alone draws a picture from which to choose")
    check_cut(arguments.clusters, arguments.threshold)
    run = Run(arguments, console, mst.JOB, unused=("direction",))
    solve = partial(mst.spanning_forest, maximum=arguments.maximum, **run.request)
    graph, forest = run.solve_any_size(solve, "spanning_tree", maximum=arguments.maximum)
    if graph.w is None and graph.num_edges:
        notify("the edges have no weights, so all of them merge at once")
    found, threshold = None, arguments.threshold
    with run.timer.phase("cluster"):
        merges = forest._merges
        if has_cut:
            found = forest.clusters(arguments.clusters, threshold=threshold, split_ties=arguments.split_ties)
            if threshold is None and (kept := found.graph.num_edges):
                threshold = merges.weights[kept - 1].item()
    record, lines = run.finish(graph, forest, found)
    record["components"], lines["components"] = forest.num_components, f"{forest.num_components:,}"
    if found is not None:
        record |= {"clusters": found.count, "largest": found.largest, "threshold": threshold}
        lines |= {"clusters": f"{found.count:,}", "largest": f"{found.largest:,}"}
        lines["threshold"] = "none: no edge is kept" if threshold is None else threshold
    if arguments.plot:
        with run.timer.phase("plot"):
            plot_clusters(merges, run.short_name, threshold, arguments.plot)
    run.show(record, lines)
