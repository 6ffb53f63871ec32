"""Sending the edges of a mapped file straight to the GPU that will solve them.

The host then only copies them. Checking their indices and making random weights, which would each be a pass over them
in compiled code, happen on the device.
"""

from contextlib import suppress

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.job import Job
from gpugraph._edges.chunk import NumberedEdges
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.weights import seed_in, vertex_codes
from gpugraph._runtime.devices import GPU, Device, Request
from gpugraph.errors import DeviceError
from gpugraph.gpu import input as gpu_input
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph
from gpugraph.vectorised.labels import hashed_weights

# With 64-bit weights and the longest lists of a solve. What may not fit stays on the host, and can then go in chunks.
_BYTES_PER_EDGE, _BYTES_PER_VERTEX = 50, 32


def _placed(edges: NumberedEdges, options: ReadOptions) -> NumberedEdges | None:
    if _BYTES_PER_EDGE * len(edges.u) + _BYTES_PER_VERTEX * len(edges.labels) > runtime.total_bytes():
        return None
    u, v = upload(edges.u), upload(edges.v)
    w = None if edges.w is None or options.ignores_weights else upload(edges.w)
    if not gpu_input.are_sound(u, v, w, len(edges.labels)):
        return None
    if (seed := seed_in(options)) is not None:
        w = gpu_input.hashed_weights(u, v, vertex_codes(edges.labels), seed)
    return NumberedEdges(u, v, w, edges.labels)


def place_on_gpu(job: Job, request: Request, options: ReadOptions, edges: NumberedEdges) -> NumberedEdges | None:
    """The edges, checked and with the weights that the options ask for.

    None leaves them to the host, which also finds and reports whatever stood in the way here.
    """
    if request.allowed != GPU:
        is_weighted = seed_in(options) is not None or (edges.w is not None and not options.ignores_weights)
        saved = costs.seconds_saved(job, len(edges.u), is_weighted)
        if not startup.would_pay(job, saved) or not all(startup.auto_takes_gpu(x, saved, None) for x in (job, JOB)):
            return None
    with suppress(DeviceError):
        startup.wait_for_background_start()
        with runtime.using_gpu(request.gpu_index):
            return _placed(edges, options)
    return None


def _self_check(graph: Graph, device: Device) -> list[Array]:
    n, seed, weights = graph.num_vertices, -3, graph.weights_or_ones()
    codes = (np.arange(n) - n // 2) * 2**40
    if device == "cpu":
        hashed = [hashed_weights(each[graph.u], each[graph.v], seed) for each in (np.arange(n), codes)]
        return [*hashed, np.array([True, False, weights.dtype.kind != "f"])]
    u, v, spoilt = upload(graph.u), upload(graph.v), weights.copy()
    spoilt[-1] = np.nan if spoilt.dtype.kind == "f" else -1
    cases = (weights, n), (weights, int(max(graph.u.max(), graph.v.max()))), (spoilt, n)
    verdicts = np.array([gpu_input.are_sound(u, v, upload(w), count) for w, count in cases])
    return [*(to_host(gpu_input.hashed_weights(u, v, each, seed)) for each in (None, codes)), verdicts]


JOB = Job("input", ("input",), {"auto": GPU}, _self_check)
