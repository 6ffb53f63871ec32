"""The kernels under NVRTC's own assembler, which needs no GPU."""

import re

import pytest

from gpugraph.gpu import sources

# Pascal, which NVRTC 12 still serves, then Turing, Ampere, Hopper and Blackwell. All of them would take minutes.
ARCHITECTURES = (60, 75, 80, 90, 120)


def compile_log(nvrtc, module, architecture):
    """With the product's options, and those that CuPy adds. The log has each kernel's registers and spills."""
    program = nvrtc.createProgram(sources.source_of(module), f"{module}.cu", (), ())
    for name in sources.KERNELS[module]:
        nvrtc.addNameExpression(program, name)
    try:
        nvrtc.compileProgram(program, [*sources.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"])
    finally:
        log = nvrtc.getProgramLog(program)
        print(log)
    assert nvrtc.getCUBIN(program)
    return log


@pytest.mark.parametrize("module", sources.KERNELS)
def test_every_kernel_compiles_without_spills_for_each_generation(gpu, module):
    from cupy.cuda import nvrtc

    for architecture in ARCHITECTURES:
        log = compile_log(nvrtc, module, architecture)
        spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
        assert spills == [("0", "0")] * len(sources.KERNELS[module]), architecture
        assert f"{module}.cu(" not in log, log  # a warning about our source


@pytest.mark.parametrize("module", sources.KERNELS)
def test_every_kernel_in_the_source_is_listed(module):
    defined = set(re.findall(r"__global__ void (\w+)", sources.source_of(module)))
    assert defined == {name.partition("<")[0] for name in sources.KERNELS[module]}
