"""The steps that the solving commands share."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import gpugraph as gg
from gpugraph._core.tables import Tabular
from gpugraph._dispatch import costs
from gpugraph._dispatch.job import Job, check_request
from gpugraph._dispatch.placing import place_on_gpu
from gpugraph._dispatch.startup import USE_THE_GPU, start_in_background
from gpugraph._edges.options import ReadOptions, Subject
from gpugraph._runtime import tiers
from gpugraph._runtime.devices import CPU, GPU, Request
from gpugraph._runtime.memory import fits_in_memory
from gpugraph._runtime.progress import report
from gpugraph._runtime.timer import Timer
from gpugraph.cli.advice import with_flags
from gpugraph.cli.console import Console, Fields
from gpugraph.cli.inputs import check_points_options, describe_input, describe_points, points_in, read_options
from gpugraph.cli.precompile import BackgroundCompiler
from gpugraph.errors import InputError, advise, notify
from gpugraph.gpu.runtime import expect_gpu
from gpugraph.io.locate import can_be_read_again, guess_edge_count, seems_mapped
from gpugraph.io.output import check_plot
from gpugraph.io.read import read_or_stream, read_with_options
from gpugraph.io.write import output_suffix
from gpugraph.points import forest as points_forest

_LEAST_BYTES_PER_EDGE = 16  # low, so that only a file that surely does not fit is streamed without a try
_FLAGS_THAT_FOLLOW_ARCS = {"components": "--strong", "triangles": "--directed-clustering"}


def _can_be_read_again(arguments: Namespace) -> bool:
    return all(map(can_be_read_again, [*arguments.files, *filter(None, [arguments.vertices])]))


def _flag_of_second_pass(arguments: Namespace) -> str | None:
    """The option, if there is one, that makes a stream be read twice."""
    if arguments.verify:
        return "--verify"
    return "--largest" if getattr(arguments, "largest", 0) else None


def _with_flag_of_gpu(reason: str) -> str:
    """A result's stats are pickled, so they hold plain text."""
    return reason.replace(USE_THE_GPU, with_flags(USE_THE_GPU))


class Run:
    """Refuse what can be refused early, read, verify, write and report."""

    def __init__(self, arguments: Namespace, console: Console, job: Job, unused: tuple[Subject, ...] = ()) -> None:
        """`unused` is what the job has no need of in its input, so that it cannot stop it."""
        self.arguments, self.console = arguments, console
        check_points_options(arguments)
        self.points: gg.Points | None = None  # once they are read
        self.stats: Mapping[str, Any] = {}  # of the result, once there is one
        self.checks: list[str] = []  # the names of those that the result has passed
        if is_of_points := getattr(arguments, "points", False):
            job = points_forest.JOB
            if len(arguments.files) > 1:
                raise InputError("--points takes one file")
        self._reading: dict[str, Any] = {**read_options(arguments), "unused": unused}
        self._unused = unused
        self.request = {"device": arguments.device, "algorithm": arguments.algorithm}
        self.scheduler, self.max_memory = getattr(arguments, "scheduler", None), getattr(arguments, "max_memory", None)
        self.is_large = self.scheduler is not None or self.max_memory is not None or len(arguments.files) > 1
        if arguments.output:
            output_suffix(arguments.output)
        self._writes_edge_ids = getattr(arguments, "edge_ids", False)
        if self._writes_edge_ids and not arguments.output:
            raise InputError("--edge-ids adds a column to what -o writes, so it needs -o; -o - prints it")
        request = check_request(job, **self.request)
        self._asked = job, request
        arguments.verify |= arguments.reference
        check_plot(getattr(arguments, "plot", None))
        self._second_pass = _flag_of_second_pass(arguments)
        if self.is_large and self._second_pass and not _can_be_read_again(arguments):
            raise InputError(
                f"{self._second_pass} reads a stream again, which a pipe does not allow: save it to a file first"
            )
        if self.scheduler is None and request.allowed != CPU:
            self._start_gpu(job, request)
        solves_here = self.scheduler is None and request.allowed != GPU and arguments.algorithm in ("auto", "max-edge")
        self._compiler = BackgroundCompiler(arguments, job, self.is_large) if solves_here and not is_of_points else None
        self.timer = Timer(arguments.started)
        self.timer.give_rest_to("startup")

    def _start_gpu(self, job: Job, request: Request) -> None:
        """While the file is read. Whether it has weights is not known yet, and the solve chooses again."""
        if request.allowed == GPU:
            expect_gpu(request.gpu_index)
        edges = sum(map(guess_edge_count, self.arguments.files))
        is_parsed = not all(map(seems_mapped, self.arguments.files))
        saved = costs.seconds_saved(job, edges, True, is_parsed) if job.solve else 0.0
        start_in_background(job, request, saved, edges * costs.READ_SECONDS_PER_EDGE)

    @property
    def short_name(self) -> str:
        """Of the input, for a title."""
        first, *more = self.arguments.files
        return ("standard input" if first == "-" else Path(first).name) + (f" and {len(more):,} more" if more else "")

    def read(self, may_go_to_gpu: bool = False) -> gg.Graph:
        job, request = self._asked
        options = ReadOptions(**self._reading, is_for_any_job=job.needs is not None)  # which may leave the weights out
        place = partial(place_on_gpu, job, request, options) if may_go_to_gpu and request.allowed != CPU else None
        with self.timer.phase("read"):
            return read_with_options(self.arguments.files[0], options, place)[0]

    def read_points(self) -> gg.Points:
        with self.timer.phase("read"):
            self.points = points_in(self.arguments.files[0], self.arguments)[0]
        return self.points

    def _solve_large(self, name: str, source: Any, **more: Any) -> Any:
        self.is_large = True
        options = self.request | more | {"max_memory": self.max_memory}
        if self.scheduler is None:
            return getattr(gg, f"stream_{name}")(source, **options)
        return getattr(gg, f"dask_{name}")(source, self.scheduler, threads=self.arguments.threads or 1, **options)

    def _notify_of_streaming(self) -> None:
        name = "standard input" if self.arguments.files == ["-"] else self.arguments.files[0]
        notify(
            f"{name} does not fit in the memory that is free, so it is streamed; "
            + advise("max_memory")
            + " sets how much"
        )

    def _solve_pipe(self, in_memory: Callable[[gg.Graph], Any], name: str, **more: Any) -> tuple[gg.Graph, Any]:
        def stream(parts: Iterator[Any]) -> Any:
            self._notify_of_streaming()
            names = ("strict", "trust_labels", "vertices", "list_", "bipartite")
            of_labels = {name: value for name, value in self._reading.items() if name.startswith(names)}
            return self._solve_large(name, parts, **of_labels, **more)

        started = time.perf_counter()
        report("read")
        found = read_or_stream(self.arguments.files[0], ReadOptions(**self._reading), stream)
        if not isinstance(found, gg.Graph):
            return found.graph, found
        self.timer.add({"read": time.perf_counter() - started})
        return found, in_memory(found)

    def _read_and_solve(self, solve: Callable[[gg.Graph], Any]) -> tuple[gg.Graph, Any]:
        graph = self.read(may_go_to_gpu=True)
        return graph, solve(graph)

    def solve_any_size(self, in_memory: Callable[[gg.Graph], Any], name: str, **more: Any) -> tuple[gg.Graph, Any]:
        """The graph, or what was kept of it, and the result. What does not fit is streamed."""
        files = self.arguments.files
        if not self.is_large:
            if not _can_be_read_again(self.arguments):
                if self._second_pass:
                    return self._read_and_solve(in_memory)
                return self._solve_pipe(in_memory, name, **more)
            if fits_in_memory(guess_edge_count(files[0]) * _LEAST_BYTES_PER_EDGE):
                with suppress(MemoryError):
                    return self._read_and_solve(in_memory)
            self._notify_of_streaming()
        result = self._solve_large(name, files, **self._reading, **more)
        return result.graph, result

    def _verify(self, result: Any) -> list[str]:
        again = {"source": self.arguments.files, "client": self.scheduler} if self.is_large else {}
        with self.timer.phase("verify"):
            return result.verify(**again, **({"reference": True} if self.arguments.reference else {}))

    def _note_what_was_used(self, graph: gg.Graph, record: Fields, lines: Fields) -> None:
        """Say what the job made of the direction and the weights. One that was stated in vain gets a notice too."""
        arguments, needs = self.arguments, self._asked[0].needs
        record["weights_used"] = graph.w is not None and "weights" not in self._unused
        if needs and needs.leaves_out_weights_of(graph, arguments.weighted):
            name = graph.info["weight_column"] or f"several {graph.weight_kind}s"
            lines["weights"] = f"{name}, left out, since {needs.title} takes {needs.weights}s"
            record["weights_used"] = False
        elif "weights" in self._unused and record["weighted"]:
            lines["weights"] += ", not used"
        if "direction" in self._unused:
            del record["direction"]  # it has not been worked out
            lines["direction"] = f"{lines['direction']}, not used" if graph.directed else "not used"
        if "weights" in self._unused and ReadOptions(**self._reading).states_weight:
            notify(f"{arguments.command} ignores --weight, since it uses no weights")
        if "direction" in self._unused and arguments.directed and graph.info["format"] != "metis":  # which needs it
            instead = _FLAGS_THAT_FOLLOW_ARCS.get(arguments.command)
            notify(f"{arguments.command} ignores --directed" + (f"; {instead} follows the arcs" if instead else ""))

    def finish(self, graph: gg.Graph | None, result: Any, written: Tabular | None = None) -> tuple[Fields, Fields]:
        """Verify, then write the result or what is given. Return the shared keys and the opening lines.

        A job on points needs no graph.
        """
        self.stats = result.stats
        self.timer.add(result.stats["seconds"])
        self.checks = self._verify(result) if self.arguments.verify else []
        if self.arguments.output:
            with self.timer.phase("write"), tiers.forced("vectorised") if graph and graph.on_device else nullcontext():
                gg.write(result if written is None else written, self.arguments.output, edge_ids=self._writes_edge_ids)
        if self._compiler:
            self._compiler.finish()

        if self.points is not None:
            record, lines = describe_points(self.points)
        else:
            record, lines = describe_input(cast(gg.Graph, graph), result.stats if self.is_large else None)
            self._note_what_was_used(cast(gg.Graph, graph), record, lines)
        shared = {
            name: result.stats[name]
            for name in ("device", "algorithm", "rule", "exact", "warning")
            if name in result.stats
        }
        counters = {name: value for name, value in result.stats.items() if name not in shared and name != "seconds"}
        if passed_over := counters.get("gpu_passed_over"):
            counters["gpu_passed_over"] = passed_over | {"reason": _with_flag_of_gpu(passed_over["reason"])}
        return record | shared | {"stats": counters, "verified": self.arguments.verify, "checks": self.checks}, lines

    def show(self, record: Fields, text: str | Fields) -> None:
        """With the seconds, which are taken last so that they cover everything."""
        self.timer.give_rest_to("other")
        seconds, device = self.timer.seconds, self.stats["device"].upper()
        closing = {
            "solved": f"on the {device} by {self.stats['algorithm']}",
            "seconds": ", ".join(f"{name} {spent:.3f}" for name, spent in seconds.items()),
        }
        if passed_over := self.stats.get("gpu_passed_over"):
            closing["GPU"] = _with_flag_of_gpu(passed_over["reason"])
        if self.stats.get("emulated"):
            notify("the GPU is emulated, so the seconds say nothing of a real one")
            closing["seconds"] = "not shown for an emulated GPU"
        if self.arguments.verify:
            closing["verified"] = f"yes, by {' and '.join(self.checks)}"
        self.console.show(record | {"seconds": seconds}, text if isinstance(text, str) else text | closing)
