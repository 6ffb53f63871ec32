"""The registry of jobs. Whatever checks, times or compiles every job goes through this list."""

from gpugraph import components, mst, paths, pruning
from gpugraph._dispatch import placing
from gpugraph._dispatch.job import Job
from gpugraph.measures import betweenness, bridges, communities, cores, diameter, pagerank, strong, triangles
from gpugraph.points import forest as points
from gpugraph.scale import accumulator

JOBS: list[Job] = [
    *(mst.JOB, components.JOB, pruning.JOB, paths.JOB),
    *(pagerank.JOB, triangles.JOB, cores.JOB, strong.JOB, diameter.JOB, bridges.JOB, betweenness.JOB),
    communities.JOB,
    *(points.JOB, accumulator.JOB, placing.JOB),
]


def graph_jobs() -> list[Job]:
    """Those that take a graph. The others take points, or are steps that have kernels of their own."""
    return [job for job in JOBS if job.solve]


def gpu_graph_jobs() -> list[Job]:
    return [job for job in graph_jobs() if job.kernels]


def job_named(name: str) -> Job:
    """Its command and its old name stand for it too."""
    return next(job for job in JOBS if name in (job.name, job.command, job.old_name))
