"""Run as a script, in a process where `cupy` is the real one."""

import inspect
import json
import re
import sys
from functools import reduce

import cupy
from cupy.cuda import nvrtc

from gpugraph.gpu import sources


def compile_kernels(module):
    """With the product's options, and those that CuPy adds. The log has each kernel's registers and spills."""
    logs = {}
    for architecture in (each for each in nvrtc.getSupportedArchs() if each >= 70):
        program = nvrtc.createProgram(sources.source_of(module), f"{module}.cu", (), ())
        for name in sources.KERNELS[module]:
            nvrtc.addNameExpression(program, name)
        try:
            nvrtc.compileProgram(
                program, [*sources.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
            )
        finally:
            logs[architecture] = nvrtc.getProgramLog(program)
            print(logs[architecture], file=sys.stderr)
        assert nvrtc.getCUBIN(program) and all(nvrtc.getLoweredName(program, name) for name in sources.KERNELS[module])
    return logs


def parameters_of(path):
    """None for an attribute that takes none; an error if CuPy has no such name."""
    found = reduce(getattr, path.split("."), cupy)
    if not callable(found):
        return None
    try:
        names = list(inspect.signature(found).parameters)
    except ValueError:  # Cython puts the signature on the first line of the docstring
        inside = re.search(r"\((.*?)\)( ->.*)?$", (found.__doc__ or "").partition("\n")[0])
        if inside is None:
            return None
        names = [
            part.split("=")[0].split(":")[0].split()[-1]
            for part in re.sub(r"\[.*?\]", "", inside[1]).split(",")
            if part
        ]
    return [name for name in names if name not in ("self", "*")]


if __name__ == "__main__":
    function = {"compile": compile_kernels, "parameters": parameters_of}[sys.argv[1]]
    print(json.dumps({argument: function(argument) for argument in sys.argv[2:]}))
