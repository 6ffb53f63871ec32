"""The commands mst, components, prune and sssp."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import gpugraph as gg
from gpugraph import components, mst, paths, pruning, verify
from gpugraph._core.arrays import Label
from gpugraph._dispatch import costs
from gpugraph._dispatch.job import Job, check_request
from gpugraph._dispatch.startup import start_in_background
from gpugraph._runtime.devices import CPU, GPU, Request
from gpugraph._runtime.timer import Timer
from gpugraph.cli.console import Console, Fields
from gpugraph.cli.inputs import describe_input, label_in, read_options
from gpugraph.errors import InputError, notify
from gpugraph.gpu.runtime import expect_gpu
from gpugraph.io.source import guess_edge_count
from gpugraph.io.writer import output_suffix


class _Run:
    """The steps that these commands share: refuse what can be refused early, read, verify, write and report."""

    def __init__(self, arguments: Namespace, console: Console, job: Job) -> None:
        self.arguments, self.console = arguments, console
        self.request = {"device": arguments.device, "algorithm": arguments.algorithm}
        self.scheduler, self.max_memory = getattr(arguments, "scheduler", None), getattr(arguments, "max_memory", None)
        self.is_large = self.scheduler is not None or self.max_memory is not None or len(arguments.files) > 1
        if arguments.output:
            output_suffix(arguments.output)
        request = check_request(job, **self.request)
        if self.is_large and arguments.verify and (len(arguments.files) > 1 or arguments.files == ["-"]):
            raise InputError(
                "--verify reads the graph again, whole, so with --max-memory or --scheduler it takes one file"
            )
        if self.scheduler is None and request.allowed != CPU:
            self._start_gpu(job, request)
        self.timer = Timer(arguments.started)
        self.timer.give_rest_to("startup")

    def _start_gpu(self, job: Job, request: Request) -> None:
        """While the file is read. Whether it has weights is not known yet, and the solve chooses again."""
        if request.allowed == GPU:
            expect_gpu(request.gpu_index)
        edges = sum(map(guess_edge_count, self.arguments.files))
        saved = costs.seconds_saved(job.name, edges, is_weighted=True)
        start_in_background(job, request, saved, edges * costs.READ_SECONDS_PER_EDGE)

    def read(self) -> gg.Graph:
        with self.timer.phase("read"):
            return gg.read(self.arguments.files[0], **read_options(self.arguments))

    def solve_large(self, name: str, **more: Any) -> Any:
        options = self.request | read_options(self.arguments) | more | {"max_memory": self.max_memory}
        if self.scheduler is None:
            return getattr(gg, f"stream_{name}")(self.arguments.files, **options)
        return getattr(gg, f"dask_{name}")(
            self.arguments.files, self.scheduler, threads=self.arguments.threads or 1, **options
        )

    def finish(self, graph: gg.Graph, result: Any, check: Callable[[gg.Graph], None]) -> tuple[Fields, Fields]:
        """Verify, then write. Return the shared keys and the opening lines."""
        self.stats = result.stats
        self.timer.add(result.stats["seconds"])
        if self.arguments.verify:
            with self.timer.phase("verify"):
                check(gg.read(self.arguments.files[0], **read_options(self.arguments)) if self.is_large else graph)
        if self.arguments.output:
            with self.timer.phase("write"):
                gg.write(result, self.arguments.output)

        record, lines = describe_input(graph, result.stats["edges"] if self.is_large else None)
        shared = {
            name: result.stats[name]
            for name in ("device", "algorithm", "rule", "exact", "warning")
            if name in result.stats
        }
        counters = {name: value for name, value in result.stats.items() if name not in shared and name != "seconds"}
        return record | shared | {"stats": counters, "verified": self.arguments.verify}, lines

    def show(self, record: Fields, text: str | Fields) -> None:
        """With the seconds, which are taken last so that they cover everything."""
        self.timer.give_rest_to("other")
        seconds, device = self.timer.seconds, self.stats["device"].upper()
        closing = {
            "solved": f"on the {device} by {self.stats['algorithm']}",
            "seconds": ", ".join(f"{name} {spent:.3f}" for name, spent in seconds.items()),
        }
        if self.stats.get("emulated"):
            notify("the GPU is emulated, so the seconds say nothing of a real one")
            closing["seconds"] = "not shown for an emulated GPU"
        if self.arguments.verify:
            closing["verified"] = "yes, the reference agrees"
        self.console.show(record | {"seconds": seconds}, text if isinstance(text, str) else text | closing)


def run_mst(arguments: Namespace, console: Console) -> None:
    run = _Run(arguments, console, mst.JOB)
    if not run.is_large:
        graph = run.read()
        forest = mst.spanning_forest(graph, arguments.maximum, prune=arguments.prune, **run.request)
    elif arguments.prune:
        raise InputError("--prune needs the whole graph in memory: leave it out when streaming or on a cluster")
    else:
        forest = run.solve_large("spanning_tree", maximum=arguments.maximum)
        graph = forest.graph
    record, lines = run.finish(graph, forest, lambda whole: verify.verify_forest(whole, forest, arguments.maximum))
    record |= {
        "components": forest.num_components,
        "forest_edges": len(forest.edge_ids),
        "total_weight": forest.total_weight,
    }
    if arguments.per_component:
        sizes, weights = forest.component_sizes.tolist(), forest.component_weights.tolist()
        classic = [str(len(sizes)), *(f"{size} {weight}" for size, weight in zip(sizes, weights, strict=True))]
        run.show(record | {"component_sizes": sizes, "component_weights": weights}, "\n".join(classic))
        return
    lines |= {"components": f"{forest.num_components:,}", "forest edges": f"{len(forest.edge_ids):,}"}
    run.show(record, lines | {"total weight": forest.total_weight})


def run_components(arguments: Namespace, console: Console) -> None:
    run = _Run(arguments, console, components.JOB)
    found = run.solve_large("components") if run.is_large else gg.connected_components(run.read(), **run.request)
    record, lines = run.finish(found.graph, found, lambda whole: verify.verify_components(whole, found))
    lines |= {"components": f"{found.count:,}", "largest": f"{found.largest:,}"}
    run.show(record | {"components": found.count, "largest": found.largest}, lines)


def run_prune(arguments: Namespace, console: Console) -> None:
    if arguments.algorithm == "auto":
        arguments.algorithm = "max-edge"
    run = _Run(arguments, console, pruning.JOB)
    graph = run.read()
    pruned = gg.prune(graph, arguments.rule, arguments.device, maximum=arguments.maximum)
    record, lines = run.finish(graph, pruned, lambda whole: verify.verify_pruning(whole, pruned, arguments.maximum))
    lines |= {"rule": arguments.rule, "marked": f"{pruned.stats['marked']:,}", "kept": f"{len(pruned.edge_ids):,}"}
    run.show(record | {"kept": len(pruned.edge_ids)}, lines)


def run_sssp(arguments: Namespace, console: Console) -> None:
    run = _Run(arguments, console, paths.JOB)
    graph = run.read()
    sources = [label for text in arguments.source for label in _sources_in(graph, text)]
    target = None if arguments.target is None else graph.label_of(graph.index_of(label_in(graph, arguments.target)))
    found = gg.shortest_paths(graph, sources, **run.request)
    record, lines = run.finish(graph, found, lambda whole: verify.verify_paths(whole, found, sources))
    record |= {"sources": sources, "reached": found.num_reached, "max_distance": found.max_distance}
    lines |= {"reached": f"{found.num_reached:,}", "max distance": found.max_distance}
    if target is not None:
        record |= {"target": target, "distance": found.distance_to(target), "path": found.path_to(target)}
        lines |= {
            "distance": record["distance"],
            "path": " -> ".join(map(str, record["path"])) or f"none leads to {target}",
        }
    run.show(record, lines)


def _sources_in(graph: gg.Graph, text: str) -> list[Label]:
    """One label or, if no vertex has the whole text as its label, several with commas between."""
    try:
        return [graph.label_of(graph.index_of(label_in(graph, text)))]
    except InputError:
        return [label_in(graph, part.strip()) for part in text.split(",")]
