"""The command compare."""

import time
from argparse import Namespace
from collections.abc import Collection
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from typing import cast

import gpugraph as gg
from gpugraph._dispatch.machine import describe_machine
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.devices import CPU, GPU, parse_device
from gpugraph.cli.console import Console
from gpugraph.cli.inputs import check_points_options, label_in, points_in, read_options
from gpugraph.compare import report
from gpugraph.compare.contenders import Record
from gpugraph.compare.peers import PEERS
from gpugraph.compare.timing import compare_graph, compare_points
from gpugraph.errors import InputError, check_choice
from gpugraph.generators.points import blobs_workload
from gpugraph.generators.workloads import WORKLOADS, Workload
from gpugraph.gpu.runtime import require_gpu, using_gpu
from gpugraph.io.output import check_plot
from gpugraph.io.read import read_with_options
from gpugraph.jobs import graph_jobs


def _chosen(what: str, text: str, known: Collection[str]) -> list[str]:
    names = list(known) if text == "all" else [name.strip().lower() for name in text.split(",") if name.strip()]
    for name in names:
        check_choice(what, name, known)
    return list(dict.fromkeys(names))


def _of_points(name: str, origin: str, arguments: Namespace, contenders: list[str]) -> Record:
    start = time.perf_counter()
    if origin == "read":
        points = points_in(name, arguments)[0]
    else:
        points = gg.Points(
            blobs_workload(arguments.scale, arguments.seed), arguments.metric or "euclidean", arguments.min_samples or 1
        )
    entry = {"name": name, "origin": origin, "read_seconds": time.perf_counter() - start}
    entry |= {"vertices": points.num_points, "edges": points.num_pairs, "dimensions": points.num_dimensions}
    return entry | {"results": compare_points(points, contenders, arguments.repeats)}


def _of_graph(name: str, origin: str, arguments: Namespace, contenders: list[str], jobs: list[str]) -> Record:
    start = time.perf_counter()
    if origin == "read":
        graph = read_with_options(name, ReadOptions(**read_options(arguments)))[0]
        graph.directed, graph.weight_kind = graph.directed, None  # so that every job takes it as the peers do
    else:
        graph = gg.generate(cast(Workload, name), arguments.scale, arguments.seed)
    entry = {"name": name, "origin": origin, "read_seconds": time.perf_counter() - start}
    source = None if arguments.source is None else graph.index_of(label_in(graph, arguments.source))
    results = compare_graph(graph, jobs, contenders, arguments.repeats, source)
    return entry | {"vertices": graph.num_vertices, "edges": graph.num_edges, "results": results}


def _advice_on_peers() -> str:
    on_cpu = [name for name in PEERS if name != "cugraph"]
    if installed := [name for name in on_cpu if find_spec(PEERS[name])]:
        how = f"add --peers {','.join(installed)}"
    else:
        how = f"install one of {', '.join(on_cpu)}, and name it with --peers"
    return f"With no GPU, you can compare the CPU with other libraries: {how}"


def run_compare(arguments: Namespace, console: Console) -> None:
    arguments.points |= arguments.workload == ["blobs"] and not arguments.files
    check_points_options(arguments)
    known_jobs = ["points"] if arguments.points else [job.name for job in graph_jobs()]
    known_workloads = ["blobs"] if arguments.points else WORKLOADS
    jobs, peers = _chosen("job", arguments.jobs, known_jobs), _chosen("peer", arguments.peers, PEERS)
    workloads = _chosen("workload", ",".join(arguments.workload), known_workloads)
    if not jobs or not (arguments.files or workloads):
        raise InputError("nothing to compare: name a job, and a file or a --workload such as youtube")
    check_plot(arguments.plot)
    allowed, gpu_index = parse_device(arguments.device)
    if allowed == GPU:
        require_gpu(gpu_index)
    contenders = ["cpu", *([] if allowed == CPU else ["gpu"]), *peers]

    inputs = [(name, "read") for name in arguments.files] + [(name, "generated") for name in workloads]
    measure = _of_points if arguments.points else partial(_of_graph, jobs=jobs)
    with nullcontext() if gpu_index is None else using_gpu(gpu_index):
        graphs = [measure(name, origin, arguments, contenders) for name, origin in inputs]

    machine = describe_machine([PEERS[peer] for peer in peers], gpu_index)
    comparison = {"machine": machine, "jobs": jobs, "repeats": arguments.repeats, "graphs": graphs}
    is_alone = contenders == ["cpu", "gpu"] and machine["gpu"] is None and not arguments.points
    console.show(comparison, report.as_table(comparison) + (f"\n\n{_advice_on_peers()}" if is_alone else ""))
    if arguments.plot:
        report.plot(comparison, arguments.plot)
