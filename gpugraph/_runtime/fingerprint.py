"""Naming the code that is running. A version number stays the same from one commit to the next, and this does not."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def kernel_folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    return _PACKAGE / "kernels" if (_PACKAGE / "kernels" / "common.cuh").exists() else _PACKAGE.parent / "kernels"


@cache
def code_fingerprint() -> str:
    """A hash of the package's Python and CUDA sources, which is the same in a checkout and in its wheel."""
    digest = hashlib.sha256()
    for path in [*sorted(_PACKAGE.rglob("*.py")), *sorted(kernel_folder().glob("*.cu*"))]:
        digest.update(path.name.encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:12]
