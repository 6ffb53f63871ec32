"""Where downloads, the self-check's passes and compiled code are kept."""

import os
from collections.abc import Iterator
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("GPUGRAPH_CACHE"):
        return Path(chosen)
    try:
        import platformdirs
    except ImportError:  # in a copy of the source that was never installed. On Linux, this is the folder that it names
        return Path(os.environ.get("XDG_CACHE_HOME", "").strip() or os.path.expanduser("~/.cache"), "gpugraph")
    return Path(platformdirs.user_cache_dir("gpugraph"))


def _places_for_code() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gpugraph")
    yield Path(__file__).parents[1] / "__pycache__" / "compiled"
    yield cache_folder() / "compiled"


def _can_write_to(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def code_folders() -> tuple[list[Path], Path | None]:
    """The folders to look for compiled code in, and the one to write it to, if there is any.

    A read-only folder is looked in too, since an image may have been prepared by another user than the one who runs it.
    """
    folders = []
    for folder in _places_for_code():
        folders.append(folder)
        if _can_write_to(folder):
            return folders, folder
    return folders, None
