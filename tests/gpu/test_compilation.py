"""The kernels under NVRTC's own assembler, which needs no GPU."""

import inspect
import re

import pytest

from gpugraph.gpu import launcher, sources
from tests.support.compiling import blocks_by_registers, compile_log

# Pascal, which only NVRTC 12 serves, then Turing, Ampere, Hopper and Blackwell. All of them would take minutes.
ARCHITECTURES = (60, 75, 80, 90, 120)


@pytest.mark.parametrize("module", sources.modules())
def test_every_kernel_compiles_without_spills_for_each_generation(gpu, module):
    from cupy.cuda import nvrtc

    served = [each for each in ARCHITECTURES if each in nvrtc.getSupportedArchs()]
    assert len(served) >= (5 if (12, 8) <= nvrtc.getVersion() < (13, 0) else 4)
    for architecture in served:
        log = compile_log(module, architecture)
        spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
        assert spills == [("0", "0")] * len(sources.entry_names(sources.source_of(module))), architecture
        assert f"{module}.cu(" not in log, log  # a warning about our source


def test_two_blocks_of_the_products_fit_a_multiprocessor(gpu):
    assert blocks_by_registers(compile_log("products", 90), "filter_pairs") >= 2


@pytest.mark.parametrize("module", sources.modules())
def test_every_kernel_has_a_plain_entry_point(module):
    """CuPy before 14.2 keeps no module on disk that is given `name_expressions`."""
    defined = re.findall(r"__global__ .*?void (\w+)", sources._with_headers(module))
    types = "|".join(sources.C_TYPES.values())
    entries = {re.sub(f"_({types})$", "", name) for name in sources.entry_names(sources.source_of(module))}
    assert entries == set(defined) and "name_expressions" not in inspect.getsource(launcher)
