"""A pytest plugin for other projects' own tests: puts ours in the place of theirs, and counts our solves."""

import os

import scipy.sparse.csgraph

from gpugraph import components, csgraph, mst, paths
from gpugraph.interop import networkx_backend
from gpugraph.measures import common

solves = set()


def _counting(module, function, name=None):
    """Under that name, or else that of the job which is its first argument."""
    solve = getattr(module, function)

    def counted(*arguments):
        solves.add(name or arguments[0].name)
        return solve(*arguments)

    setattr(module, function, counted)


def pytest_configure():
    for name in csgraph.__all__:
        setattr(scipy.sparse.csgraph, name, getattr(csgraph, name))
    if os.environ.get("REPLACE_HDBSCAN"):
        import sklearn.cluster

        from gpugraph.estimators import HDBSCAN

        sklearn.cluster.HDBSCAN = HDBSCAN
    if not os.environ.get("KEEP_HAND_OVER"):
        csgraph.MIN_SIZE.update(dict.fromkeys(csgraph.MIN_SIZE, 0))
        csgraph.runs_vectorised = lambda *job: False
        networkx_backend.Backend.should_run = staticmethod(lambda *call: True)
    for module in (components, mst, paths.search, common):
        _counting(module, "run_job")
    _counting(csgraph, "_searcher", "paths")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"solved by: {' '.join(sorted(solves))}")
