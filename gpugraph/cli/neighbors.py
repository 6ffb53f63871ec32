"""The commands neighbors and deduplicate."""

from argparse import Namespace
from types import SimpleNamespace

import numpy as np

import gpugraph as gg
from gpugraph._core.tables import LabelColumn
from gpugraph.cli.console import Console
from gpugraph.cli.inputs import points_in
from gpugraph.cli.steps import Run
from gpugraph.errors import InputError
from gpugraph.points.forest import JOB
from gpugraph.points.neighbors import check_radius, find_pairs, ruler_for
from gpugraph.verify.points import verify_pairs


def _run_pairs(run: Run, radius: float) -> None:
    graph, stats = find_pairs(points := run.read_points(), radius, run.arguments.device)
    found = SimpleNamespace(stats=stats, verify=lambda: verify_pairs(ruler_for(points), graph, radius))
    columns = {"source": graph._label_column(graph.u), "target": graph._label_column(graph.v)}
    record, lines = run.finish(None, found, gg.Table({**columns, "distance": graph.weights_or_ones()}))
    run.show(record | {"radius": radius, "pairs": graph.num_edges}, lines | {"pairs": f"{graph.num_edges:,}"})


def run_neighbors(arguments: Namespace, console: Console) -> None:
    if arguments.radius is not None:
        check_radius(arguments.radius)
        if arguments.queries:
            raise InputError("--queries goes with -k, and not with --radius")
        return _run_pairs(Run(arguments, console, JOB), arguments.radius)
    run = Run(arguments, console, JOB)
    points = run.read_points()
    with run.timer.phase("read"):
        queries = points_in(arguments.queries, arguments)[0] if arguments.queries else None
    found = gg.nearest_neighbors(points, arguments.k, queries=queries, device=arguments.device)
    record, lines = run.finish(None, found)
    record |= {"k": arguments.k, "queries": len(found.indices), "pairs": found.indices.size}
    lines["pairs"] = f"{found.indices.size:,}"
    if found.indices.size:
        lines["median distance"] = "{:.4g} to the nearest, {:.4g} to the last".format(
            *np.median(found.distances[:, [0, -1]], axis=0)
        )
    return run.show(record, lines)


def run_deduplicate(arguments: Namespace, console: Console) -> None:
    check_radius(arguments.radius)
    if arguments.kept_only and not arguments.output:
        raise InputError("--kept-only chooses the rows that -o writes, so it needs -o; -o - prints them")
    run = Run(arguments, console, JOB)
    found = gg.deduplicate(points := run.read_points(), arguments.radius, device=arguments.device)
    kept = gg.Table({"vertex": LabelColumn(points._labels, np.flatnonzero(found.kept))})
    record, lines = run.finish(None, found, kept if arguments.kept_only else None)
    counts = {"kept": found.count, "dropped": points.num_points - found.count}
    run.show(
        record | {"radius": arguments.radius} | counts, lines | {name: f"{each:,}" for name, each in counts.items()}
    )
