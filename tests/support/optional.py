"""The pytest plugin that skips a test which needs a package that is not installed, as on a cluster's node.

CI installs them all, so there such a test fails.
"""

import importlib
import importlib.util
import os
import re
from importlib import metadata

import pytest

OPTIONAL = {"dask", "distributed", "duckdb", "hypothesis", "igraph", "isal", "matplotlib", "networkit", "networkx"}
OPTIONAL |= {"openpyxl", "pandas", "platformdirs", "polars", "rapidgzip", "rustworkx", "sklearn"}
OPTIONAL |= {"narwhals", "requests", "tqdm", "urllib3"}


class _Absent:
    """Stands for a module or for anything in it, so that a list of parameters can name it. Calling it raises."""

    def __init__(self, error):
        self._error = error

    def __getattr__(self, name):
        if name.startswith(("_", "pytest")):  # pytest looks for fixtures and marks
            raise AttributeError(name)
        return self

    def __call__(self, *arguments, **options):
        raise self._error


def optional(module):
    """Import a module that only some tests of a file use. If it is absent, the error waits until one does."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        return _Absent(error)


def needs(*packages):
    """A mark for a test in which a missing package would not show as an error."""
    absent = [name for name in packages if not importlib.util.find_spec(name) and not os.environ.get("CI")]
    return pytest.mark.skipif(bool(absent), reason=f"needs {', '.join(absent)}")


def needs_installation():
    """A mark for a test of the NetworkX backend, which a plain copy of the source does not register."""
    is_registered = bool(metadata.entry_points(group="networkx.backends", name="gpugraph"))
    return pytest.mark.skipif(not is_registered and not os.environ.get("CI"), reason="needs gpugraph to be installed")


def _skipped_if_a_package_is_missing(report, path):
    """By the failure's text, since the import may have been tried by a command or in another process."""
    if report.failed and not os.environ.get("CI"):
        said = report.longreprtext + report.capstdout + report.capstderr
        named = set(re.findall(r"No module named \\?'(\w+)", said)) & OPTIONAL
        if absent := sorted(name for name in named if not importlib.util.find_spec(name)):
            report.outcome, report.longrepr = "skipped", (str(path), 0, f"needs {', '.join(absent)}")
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _skipped_if_a_package_is_missing((yield), collector.path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _skipped_if_a_package_is_missing((yield), item.path)
