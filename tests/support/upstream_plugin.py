"""A pytest plugin for other projects' own tests: puts `gpugraph.csgraph` in SciPy's place, and counts our solves."""

import scipy.sparse.csgraph

from gpugraph import components, csgraph, mst, paths

solves = {}


def _counting(module):
    run_job = module.run_job

    def run(*arguments):
        solves[module.__name__] = solves.get(module.__name__, 0) + 1
        return run_job(*arguments)

    module.run_job = run


def pytest_configure():
    for name in csgraph.__all__:
        setattr(scipy.sparse.csgraph, name, getattr(csgraph, name))
    for module in (components, mst, paths):
        _counting(module)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"solved by: {' '.join(sorted(solves))}")
