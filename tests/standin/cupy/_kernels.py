"""Compiling CUDA text with g++, and launching it with every argument checked against the kernel's own signature."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from cupy import _device
from cupy._array import ndarray

HEADER = Path(__file__).with_name("cuda_on_cpu.h").read_text()
CACHE = Path(tempfile.gettempdir()) / f"gpugraph-stand-in-{os.getuid()}"
_ENTRY_POINTS = """
extern "C" const char* signature_{index}() {{ return signatureOf({name}); }}
extern "C" void launch_{index}(void** arguments, const unsigned* order, unsigned blocks, unsigned threads) {{
    runGrid({name}, arguments, order, blocks, threads);
}}
"""


class CompileException(Exception):
    pass


def _build(text, options):
    flags = ["-O2", "-shared", "-fPIC", "-pthread", "-fno-strict-aliasing", "-Wall", "-Werror", *options]
    library = CACHE / f"{hashlib.sha256((text + str(flags)).encode()).hexdigest()[:24]}.so"
    if not library.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}")
        done = subprocess.run(
            ["g++", *flags, "-x", "c++", "-", "-o", partial], input=text, text=True, capture_output=True
        )
        if done.returncode:
            raise CompileException(done.stderr)
        partial.replace(library)
    return ctypes.CDLL(str(library))


class RawModule:
    def __init__(self, *, code=None, options=(), name_expressions=None):
        if not isinstance(options, tuple):
            raise TypeError("options must be a tuple")
        self._code, self._options, self._names = code, options, list(name_expressions)
        self._library = None

    def get_function(self, name):
        if _device.state.compile_error:
            raise CompileException(_device.state.compile_error)
        if name not in self._names:
            raise ValueError(f"{name!r} is not one of the name expressions")
        if self._library is None:
            entries = "".join(_ENTRY_POINTS.format(index=i, name=each) for i, each in enumerate(self._names))
            self._library = _build(HEADER + self._code + entries, self._options)
        return RawKernel(name, self._library, self._names.index(name))


class RawKernel:
    def __init__(self, name, library, index):
        signature = getattr(library, f"signature_{index}")
        signature.restype = ctypes.c_char_p
        self._name, self._parameters = name, signature().decode().split()
        self._launch = getattr(library, f"launch_{index}")

    def _cell(self, position, parameter, value):
        """The bytes that CuPy would pass for an argument, provided that they are what the kernel expects."""
        place = f"argument {position} of {self._name}"
        expected = np.dtype(parameter.lstrip("*c"))
        if parameter.startswith("*"):
            if not isinstance(value, ndarray):
                raise TypeError(f"{place} must be a device array, not {type(value).__name__}")
            if (np.uint8 if value.dtype == np.bool_ else value.dtype) != expected:
                raise TypeError(f"{place} must hold {expected}, not {value.dtype}")
            if not value._data.flags.c_contiguous:
                raise ValueError(f"{place} is strided, and a kernel would ignore that")
            return np.array(value._data.ctypes.data, np.uintp)
        if isinstance(value, np.ndarray | ndarray):
            raise TypeError(f"{place} must be a scalar, not an array")
        scalar = {int: np.int64, float: np.float64, bool: np.bool_}.get(type(value), np.array)(value)
        if scalar.dtype != expected:
            raise TypeError(f"{place} must be {expected}, not {scalar.dtype}")
        return np.array(scalar)

    def __call__(self, grid, block, args):
        (blocks,), (threads,) = grid, block
        if not (0 < blocks < 2**31 and 0 < threads <= 1024):
            raise ValueError(f"{self._name} was launched with {blocks} blocks of {threads} threads")
        if len(args) != len(self._parameters):
            raise TypeError(f"{self._name} takes {len(self._parameters)} arguments, not {len(args)}")
        cells = [self._cell(position, *pair) for position, pair in enumerate(zip(self._parameters, args, strict=True))]

        state = _device.state
        state.launches += 1
        state.kernels_run.add(self._name)
        order = (ctypes.c_uint * blocks)(*state.shuffler.sample(range(blocks), blocks))
        self._launch((ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells)), order, blocks, threads)
        for position, value in enumerate(args):
            if isinstance(value, ndarray) and not value._allocation.is_intact():
                raise IndexError(f"{self._name} wrote past an end of argument {position}")
