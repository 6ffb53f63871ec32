"""The command cluster."""

from argparse import Namespace
from typing import NamedTuple

import numpy as np

import gpugraph as gg
from gpugraph import mst
from gpugraph._core.arrays import Array
from gpugraph._core.tables import Tabular
from gpugraph.cli.console import Console, Fields
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError, notify
from gpugraph.gpu.transfer import to_host
from gpugraph.hierarchy.hdbscan import Rule, mutual_reachability
from gpugraph.hierarchy.methods import check_cut, checked_thresholds
from gpugraph.hierarchy.plots import plot_clusters
from gpugraph.io.locate import can_be_read_again
from gpugraph.points.plots import plot_labels, plot_reachability


class _Found(NamedTuple):
    table: Tabular | None
    labels: Array | None
    record: Fields
    lines: Fields


def _by_cut(forest: gg.SpanningForest, arguments: Namespace) -> _Found:
    threshold = arguments.threshold
    found = forest.clusters(arguments.clusters, threshold=threshold, split_ties=arguments.split_ties)
    if threshold is None and (kept := found.graph.num_edges):
        threshold = forest._merges.weights[kept - 1].item()
    lines: Fields = {"clusters": f"{found.count:,}", "largest": f"{found.largest:,}"}
    lines["threshold"] = "none: no edge is kept" if threshold is None else threshold
    record = {"clusters": found.count, "largest": found.largest, "threshold": threshold}
    return _Found(found, to_host(found.labels), record, lines)


def _by_thresholds(forest: gg.SpanningForest, arguments: Namespace) -> _Found:
    table, thresholds = forest.cluster_table(arguments.thresholds), arguments.thresholds
    counts = [int(np.max(labels[:], initial=-1)) + 1 for labels in list(table._columns().values())[-len(thresholds) :]]
    bound = "at least" if arguments.maximum else "at most"
    lines = {
        f"clusters at {each}": f"{count:,}, by edges of {bound} that"
        for each, count in zip(thresholds, counts, strict=True)
    }
    return _Found(table, None, {"thresholds": thresholds, "cluster_counts": counts}, lines)


def _take_weights_of(graph: gg.Graph, arguments: Namespace) -> None:
    """Strengths join from the greatest down, unless they are said to be distances."""
    if arguments.minimum:
        graph.weight_kind = "length"
    elif graph.weight_kind == "strength" and not arguments.maximum:
        if arguments.min_cluster_size is not None or arguments.min_samples not in (None, 1):
            raise InputError(
                "HDBSCAN needs distances, such as 1 minus a score, and the weights are strengths; "
                "--minimum says that they are distances"
            )
        arguments.maximum = True


def _by_density(forest: gg.SpanningForest, arguments: Namespace) -> _Found:
    found = forest.hdbscan(
        arguments.min_cluster_size, selection=arguments.selection or "eom", min_samples=arguments.min_samples
    )
    record = {"clusters": found.count, "largest": int(found.sizes.max(initial=0)), "noise": found.noise}
    return _Found(found, found.labels, record, {name: f"{count:,}" for name, count in record.items()})


def _check_options(arguments: Namespace) -> None:
    cuts = arguments.clusters, arguments.threshold, arguments.thresholds, arguments.min_cluster_size
    if all(each is None for each in cuts) and (arguments.output or not arguments.plot):
        raise InputError(
            "give --clusters K or --threshold T, or --min-cluster-size N for HDBSCAN; "
            "--plot alone draws a picture from which to choose"
        )
    check_cut(arguments.clusters, arguments.threshold)
    if arguments.thresholds is not None:
        checked_thresholds(arguments.thresholds)
    if arguments.min_cluster_size is not None:
        Rule(arguments.min_cluster_size).check()
        if arguments.maximum:
            raise InputError("HDBSCAN needs distances, so --min-cluster-size cannot go with --maximum")
    elif arguments.selection:
        raise InputError("--selection needs --min-cluster-size")


def run_cluster(arguments: Namespace, console: Console) -> None:
    _check_options(arguments)
    run = Run(arguments, console, mst.JOB, unused=("direction",))

    def solve(given: gg.Graph | gg.Points) -> gg.SpanningForest:
        if isinstance(given, gg.Graph):
            _take_weights_of(given, arguments)
        return mst.spanning_forest(given, arguments.maximum, **run.request)

    if arguments.points:
        graph = (forest := solve(run.read_points())).graph
    elif arguments.min_samples != 1 and (arguments.min_samples, arguments.min_cluster_size) != (None, None):
        if arguments.maximum or run.is_large:
            raise InputError(
                "core distances need distances, with all the edges in memory; --min-samples 1 does without"
            )
        graph, rule = run.read(), Rule(arguments.min_cluster_size or 1)
        _take_weights_of(graph, arguments)
        forest = solve(mutual_reachability(graph, rule.min_samples_for(graph.num_vertices, arguments.min_samples)))
    else:
        graph, forest = run.solve_any_size(solve, "spanning_tree", maximum=arguments.maximum)
        _take_weights_of(forest.graph, arguments)
        if arguments.maximum != forest._origin.maximum:  # a stream shows its kind of weight only as it is solved
            if not all(map(can_be_read_again, arguments.files)):
                raise InputError("the weights are strengths: give --maximum, or --minimum if they are distances")
            graph, forest = run.solve_any_size(solve, "spanning_tree", maximum=True)
    if graph.w is None and graph.num_edges:
        notify("the edges have no weights, so all of them merge at once")
    with run.timer.phase("cluster"):
        merges, found = forest._merges, _Found(None, None, {}, {})
        if arguments.min_cluster_size is not None:
            found = _by_density(forest, arguments)
        elif arguments.thresholds is not None:
            found = _by_thresholds(forest, arguments)
        elif arguments.clusters is not None or arguments.threshold is not None:
            found = _by_cut(forest, arguments)
    record, lines = run.finish(graph, forest, found.table)
    record["components"], lines["components"] = forest.num_components, f"{forest.num_components:,}"
    record["maximum"] = arguments.maximum
    lines |= {"joined": "the greatest weights first"} if arguments.maximum else {}
    if arguments.plot:
        is_hdbscan = arguments.min_cluster_size is not None
        with run.timer.phase("plot"):
            if run.points is not None and found.labels is not None and (run.points.num_dimensions == 2 or is_hdbscan):
                plot_labels(run.points, found.labels, run.short_name, arguments.plot)
            elif found.labels is not None and is_hdbscan:
                plot_reachability(merges, found.labels, run.short_name, arguments.plot)
            else:
                plot_clusters(forest.graph, merges, run.short_name, found.record.get("threshold"), arguments.plot)
    run.show(record | found.record, lines | found.lines)
