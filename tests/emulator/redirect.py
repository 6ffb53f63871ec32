"""Pointing CuPy at the emulated driver. No file of CuPy's is changed, and it is not imported before its time."""

import ctypes
import importlib
import importlib.machinery
import mmap
import os
import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from tests.emulator import driver
from tests.emulator.build import CACHE

_JUMP_TO_THE_ADDRESS_THAT_FOLLOWS = bytes.fromhex("ff 25 00000000")  # x86-64


def _our_function(call: str) -> int:
    library = driver.library()
    return driver.address_of(getattr(library, call, None) or getattr(library, f"{call}_v2", library.not_emulated))


def _redirect_bindings(name: str) -> None:
    """From 14.3, CuPy takes the address of each CUDA call from a table of capsules in cuda-bindings."""
    api = ctypes.PyDLL(None)
    api.PyCapsule_SetPointer.argtypes = (ctypes.py_object, ctypes.c_void_p)
    for call, capsule in importlib.import_module(f"cuda.bindings.{name}").__pyx_capi__.items():
        api.PyCapsule_SetPointer(capsule, _our_function(call))


def _redirect_linked_runtime(module: Path, offsets: dict[str, int]) -> None:
    """An older CuPy has CUDA's runtime linked in. Each of its functions is made to jump to ours, in memory only."""
    base = driver.address_of(ctypes.CDLL(str(module)).PyInit_runtime) - offsets["PyInit_runtime"]
    protect = ctypes.CDLL(None).mprotect
    protect.argtypes = (ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)
    for call in filter(re.compile(r"cuda[A-Z]\w+").fullmatch, offsets):
        start = base + offsets[call]
        jump = _JUMP_TO_THE_ADDRESS_THAT_FOLLOWS + _our_function(call).to_bytes(8, "little")
        page = start - start % mmap.PAGESIZE
        if protect(page, start + len(jump) - page, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC):
            raise OSError(f"the code of {module} cannot be changed in memory")
        ctypes.memmove(start, jump, len(jump))


def _redirect_calls(cupy_folder: Path) -> None:
    """The calls to the driver reach ours by its name, unless they go through cuda-bindings."""
    (module,) = cupy_folder.parent.glob("cupy_backends/cuda/api/runtime.*.so")
    symbols = subprocess.run(["nm", "--defined-only", module], capture_output=True, text=True).stdout
    offsets = {name: int(offset, 16) for offset, name in re.findall(r"(?m)^(\w+) [tT] (\w+)$", symbols)}
    if "cudaMalloc" in offsets:
        _redirect_linked_runtime(module, offsets)
    else:
        _redirect_bindings("cyruntime")
        _redirect_bindings("cydriver")


def _sort(dtype: object, pointer: int, keys: int, shape: tuple[int, ...], descending: bool = False) -> None:
    """Thrust comes as machine code for a GPU, with no PTX to translate."""
    if descending or len(shape) != 1:
        raise NotImplementedError("the emulator sorts only one-dimensional arrays, upwards")
    driver.library().cudaDeviceSynchronize()
    driver.host_view(pointer, shape[0], dtype).sort()


def _add_checks(cupy: ModuleType) -> None:
    from tests.emulator import allocator, launch_checks

    cupy.RawModule = launch_checks.CheckedModule
    cupy.cuda.set_allocator(allocator.allocate)


class _CupyImportHook:
    """Runs our steps before and after CuPy's import, whenever that comes."""

    def __init__(self, is_instrumented: bool) -> None:
        self._is_instrumented = is_instrumented

    def find_spec(self, name: str, path: object = None, target: object = None) -> importlib.machinery.ModuleSpec | None:
        if name != "cupy":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name)
        execute = spec.loader.exec_module

        def execute_on_emulator(cupy: ModuleType) -> None:
            _redirect_calls(Path(spec.origin).parent)
            execute(cupy)
            importlib.import_module("cupy.cuda.thrust").sort = _sort
            if self._is_instrumented:
                _add_checks(cupy)

        spec.loader.exec_module = execute_on_emulator
        return spec


def redirect_cupy(is_instrumented: bool) -> None:
    if "cupy" in sys.modules:
        raise RuntimeError("the emulator must be installed before CuPy is imported")
    # CUB, which CuPy would use for scans and reductions, is machine code too.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(CACHE / "cupy"))
    sys.meta_path.insert(0, _CupyImportHook(is_instrumented))
