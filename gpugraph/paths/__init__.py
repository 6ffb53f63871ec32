"""Shortest paths. Released pickles find their class here."""

from gpugraph.paths.result import ShortestPaths
from gpugraph.paths.search import JOB, PathsAlgorithm, check_cutoff, csr_on_gpu, searcher_on_cpu, shortest_paths

__all__ = ["JOB", "PathsAlgorithm", "ShortestPaths", "check_cutoff", "csr_on_gpu", "searcher_on_cpu", "shortest_paths"]
