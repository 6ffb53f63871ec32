"""Checking a launch's arguments against the kernel's own signature, which CuPy does not do."""

import ctypes
import re
from functools import cache
from typing import NamedTuple

import cupy
import numpy as np
from cupy.cuda import nvrtc

from gpugraph.gpu import sources
from tests.emulator import driver

_RawModule = cupy.RawModule
_DTYPES = {
    "bool": np.bool_,
    "signed char": np.int8,
    "unsigned char": np.uint8,
    "short": np.int16,
    "unsigned short": np.uint16,
    "int": np.int32,
    "unsigned int": np.uint32,
    "long long": np.int64,
    "unsigned long long": np.uint64,
    "float": np.float32,
    "double": np.float64,
}
_PYTHON_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_}  # as CuPy passes them


class LaunchCounts(NamedTuple):
    """All but the first two are 0 unless the schedule goes in steps."""

    kernel: str
    threads: int
    steps: int
    accesses: int
    atomics: int
    hottest_atomics: int


counts: list[LaunchCounts] = []


def _demangle(symbol: str) -> str:
    demangle = ctypes.CDLL("libstdc++.so.6")["__cxa_demangle"]
    demangle.restype = ctypes.c_char_p
    return demangle(symbol.encode(), None, None, None).decode()


@cache
def _signatures(code: str, options: tuple[str, ...], names: tuple[str, ...]) -> dict[str, list[str]]:
    """Each kernel's parameter types, as NVRTC spells them in the name of a template instantiated on its type."""
    probes = {name: f"signature_of<decltype(&{name})>" for name in names}
    program = nvrtc.createProgram(code + "\ntemplate <typename> __global__ void signature_of() {}", "probe.cu", (), ())
    for probe in probes.values():
        nvrtc.addNameExpression(program, probe)
    nvrtc.compileProgram(program, [*options, "-arch=compute_80"])
    spelled = {name: _demangle(nvrtc.getLoweredName(program, probe)) for name, probe in probes.items()}
    nvrtc.destroyProgram(program)
    return {name: re.findall(r"\w[^,]*", re.search(r"\(\*\)\((.*)\)>", text)[1]) for name, text in spelled.items()}


def _array_bytes(place: str, parameter: str, value: object) -> int:
    """Raise unless the value suits the parameter. Return its size if it is an array, or else -1."""
    expected = np.dtype(_DTYPES[parameter.rstrip("*").removesuffix(" const")])
    if not parameter.endswith("*"):
        if isinstance(value, np.ndarray | cupy.ndarray):
            raise TypeError(f"{place} must be a scalar, not an array")
        if (found := np.dtype(_PYTHON_SCALARS.get(type(value), type(value)))) != expected:
            raise TypeError(f"{place} must be {expected}, not {found}")
        return -1
    if value is None:  # a null pointer
        return -1
    if not isinstance(value, cupy.ndarray):
        raise TypeError(f"{place} must be a device array, not {type(value).__name__}")
    if value.dtype != expected and (value.dtype, expected) != (np.bool_, np.uint8):
        raise TypeError(f"{place} must hold {expected}, not {value.dtype}")
    if not value.flags.c_contiguous:
        raise ValueError(f"{place} is strided, and a kernel would ignore that")
    return value.nbytes


class CheckedKernel:
    def __init__(self, kernel: cupy.RawKernel, name: str, parameters: list[str]) -> None:
        self._kernel, self._name, self._parameters = kernel, name, parameters
        self.kernel = kernel.kernel

    def __call__(self, grid: tuple[int, ...], block: tuple[int, ...], args: tuple, **options: object) -> None:
        if min(*grid, *block) < 1:  # CuPy would make it 1
            raise ValueError(f"{self._name} was launched with {grid} blocks of {block} threads")
        if len(args) != len(self._parameters):
            raise TypeError(f"{self._name} takes {len(self._parameters)} arguments, not {len(args)}")
        sizes = [
            _array_bytes(f"argument {position} of {self._name}", parameter, value)
            for position, (parameter, value) in enumerate(zip(self._parameters, args, strict=True))
        ]
        driver.library().declare_arrays((ctypes.c_int64 * len(sizes))(*sizes), len(sizes))
        try:
            self._kernel(grid, block, args, **options)
        finally:
            driver.library().declare_arrays(None, 0)
            driver.state().raise_any_fault()
        counted = (getattr(driver.state(), name) for name in LaunchCounts._fields[2:])
        counts.append(LaunchCounts(self._name, grid[0] * block[0], *counted))


class CheckedModule:
    """CuPy's `RawModule`, whose kernels are launched only after those checks."""

    def __init__(self, *, code: str, options: tuple[str, ...] = (), name_expressions: list[str] | None = None) -> None:
        self._module = _RawModule(code=code, options=options, name_expressions=name_expressions)
        self._source = code, options, tuple(name_expressions or sources.entry_names(code))

    def compile(self) -> None:
        self._module.compile()

    def get_function(self, name: str) -> CheckedKernel:
        return CheckedKernel(self._module.get_function(name), name, _signatures(*self._source)[name])
