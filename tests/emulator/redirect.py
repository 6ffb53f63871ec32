"""Pointing CuPy at the emulated driver. No file of CuPy's is changed, and it is not imported before its time."""

import ctypes
import importlib
import importlib.machinery
import os
import sys
from types import ModuleType

from tests.emulator import driver
from tests.emulator.build import CACHE


def _redirect_bindings(name: str) -> None:
    """CuPy takes the address of each CUDA call from a table of capsules in cuda-bindings, as it is imported."""
    library, api = driver.library(), ctypes.PyDLL(None)
    api.PyCapsule_SetPointer.argtypes = (ctypes.py_object, ctypes.c_void_p)
    for call, capsule in importlib.import_module(f"cuda.bindings.{name}").__pyx_capi__.items():
        ours = getattr(library, call, None) or getattr(library, f"{call}_v2", library.not_emulated)
        api.PyCapsule_SetPointer(capsule, driver.address_of(ours))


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
    importlib.import_module("cupy.cuda.thrust").sort = _sort


class _CupyImportHook:
    """Runs our steps before and after CuPy's import, whenever that comes."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> importlib.machinery.ModuleSpec | None:
        if name != "cupy":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name)
        execute = spec.loader.exec_module

        def execute_on_emulator(cupy: ModuleType) -> None:
            _redirect_bindings("cyruntime")
            _redirect_bindings("cydriver")
            execute(cupy)
            _add_checks(cupy)

        spec.loader.exec_module = execute_on_emulator
        return spec


def redirect_cupy() -> None:
    if "cupy" in sys.modules:
        raise RuntimeError("the emulator must be installed before CuPy is imported")
    # CUB, which CuPy would use for scans and reductions, is machine code too.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(CACHE / "cupy"))
    sys.meta_path.insert(0, _CupyImportHook)
