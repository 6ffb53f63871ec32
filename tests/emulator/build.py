"""Compiling the driver and translated modules into shared libraries, which are kept between runs."""

import hashlib
import os
import subprocess
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

from tests.emulator import HEADER_PACKAGES, cuda_version
from tests.emulator.ptx.translator import translate

HERE = Path(__file__).parent
NATIVE = HERE / "native"
CACHE = Path(tempfile.gettempdir()) / f"gpugraph-emulator-{os.getuid()}"


@cache
def _own_sources() -> bytes:
    """With the version of CUDA, since its headers lay out the driver's structures."""
    paths = sorted([*NATIVE.iterdir(), *HERE.glob("ptx/*.py"), Path(__file__)])
    return b"CUDA %d" % cuda_version() + b"".join(path.read_bytes() for path in paths)


def _library(key: bytes, options: list[str], source: Callable[[], str]) -> Path:
    library = CACHE / f"{hashlib.sha256(_own_sources() + key).hexdigest()[:24]}.so"
    if not library.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}.{threading.get_ident()}")
        command = ["g++", "-shared", "-fPIC", "-fcf-protection=none", f"-I{NATIVE}", *options, "-o", partial]
        done = subprocess.run(command, input=source(), text=True, capture_output=True)
        if done.returncode:
            raise RuntimeError(f"g++ failed:\n{done.stderr[:4000]}")
        partial.replace(library)
    return library


@cache
def driver_library() -> Path:
    """It takes the name of NVIDIA's, so whoever asks for that one in this process gets it."""
    headers = [
        f"-isystem{metadata.distribution(package).locate_file(f'nvidia/{folder}/include')}"
        for package, folder in HEADER_PACKAGES[cuda_version()].items()
    ]
    options = ["-std=c++17", "-O2", "-Wall", "-pthread", "-Wl,-soname,libcuda.so.1,-Bsymbolic", *headers, "-xc++", "-"]
    return _library(b"driver", options, lambda: "".join(f'#include "{path.name}"\n' for path in NATIVE.glob("*.cpp")))


def observer_library(source: Path) -> Path:
    """C++ that sets the driver's `observer`."""
    options = ["-std=c++17", "-O2", "-Wall", "-xc++", "-", "-xnone", str(driver_library())]
    return _library(source.read_bytes(), options, source.read_text)


def module_library(ptx: bytes) -> Path:
    exact = ["-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]
    options = ["-O1", *exact, "-Werror=implicit", "-Wl,-Bsymbolic", "-xc", "-", "-xnone", str(driver_library())]
    return _library(ptx, options, lambda: translate(ptx.decode()))
