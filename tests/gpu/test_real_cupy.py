"""Checks against real CuPy and NVRTC, which need no GPU."""

import inspect
import json
import re
import sys
from types import SimpleNamespace

import pytest

from gpugraph.gpu import sources
from gpugraph.machine import version_of
from tests.support.cli import run_python

pytestmark = pytest.mark.skipif(not version_of("cupy"), reason="real CuPy is not installed")


def ask_real_cupy(*arguments):
    done = run_python("-m", "tests.support.real_cupy", *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("module", sources.KERNELS)
def test_every_kernel_compiles_without_spills_for_every_architecture(module):
    logs = ask_real_cupy("compile", module)[module]
    assert {"75", "90", "120"} <= set(logs)
    for architecture, log in logs.items():
        assert re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log) == [("0", "0")] * len(
            sources.KERNELS[module]
        ), architecture
        assert f"{module}.cu(" not in log, log  # a warning about our source


@pytest.mark.parametrize("module", sources.KERNELS)
def test_every_kernel_in_the_source_is_listed(module):
    defined = set(re.findall(r"__global__ void (\w+)", sources.source_of(module)))
    assert defined == {name.partition("<")[0] for name in sources.KERNELS[module]}


def offered(owner, path=""):
    """Every public name of the stand-in, with its parameters."""
    for name, value in vars(owner).items():
        if name.startswith("_") or name in (
            "numpy",
            "time",
            "SimpleNamespace",
            "from_numpy",
            "host_data",
            "uninitialised",
        ):
            continue
        yield (
            path + name,
            [each for each in inspect.signature(value).parameters if each != "self"]
            if inspect.isfunction(value)
            else None,
        )
        if inspect.isclass(value) or inspect.ismodule(value) or isinstance(value, SimpleNamespace):
            yield from offered(value, f"{path}{name}.")


def test_the_stand_in_offers_only_what_real_cupy_has(stand_in):
    cupy = sys.modules["cupy"]
    ours = {path: names for path, names in offered(cupy) if path != "cuda.OutOfMemoryError"}
    ours["RawModule"] = list(inspect.signature(cupy.RawModule).parameters)
    real = ask_real_cupy("parameters", *ours)
    assert len(ours) > 50
    for path, names in ours.items():
        if names and path in ("RawModule", "ndarray.astype"):  # these take keywords that we pass by name
            assert set(names) <= set(real[path]), path
        elif names:
            assert names == real[path][: len(names)], path
