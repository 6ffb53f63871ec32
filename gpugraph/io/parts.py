"""From a folder or a pattern to the files that are the parts of one graph, in the order of their names."""

import glob
import os
import re
from pathlib import Path
from typing import TypeVar, cast

from gpugraph.errors import MissingFileError, notify
from gpugraph.io.members import choose_member, is_bystander, listed

T = TypeVar("T")


def _kind_of(name: str) -> str:
    """Parts differ only in their numbers, in the hexadecimal ids that Spark gives them, or in `split`'s letters."""
    return re.sub(r"[0-9a-f-]{16,}|[0-9]+|(?<=[x_.-])a[a-z]$", "#", Path(name).name)


def _in_folder(folder: Path, member: str | None) -> list[str]:
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    parts = [name for name in names if not is_bystander(name)]
    if member is not None or len(set(map(_kind_of, parts))) != 1:
        parts = [choose_member(f"the folder {folder}", names, member)]
    return [str(folder / name) for name in parts]


def is_folder(origin: object) -> bool:
    return isinstance(origin, str | os.PathLike) and os.path.isdir(origin)


def parts_of(origin: T, member: str | None = None) -> list[T | str]:
    """Anything else, such as a plain path or an open file, is its own one part."""
    if not isinstance(origin, str | os.PathLike):
        return [origin]
    name = os.fsdecode(cast(str, origin))
    if is_folder(name):
        return [*_in_folder(Path(name), member)]
    if os.path.exists(name) or not re.search(r"[*?[]", name):
        return [origin]
    matches = [match for match in sorted(glob.glob(name, recursive=True)) if not os.path.isdir(match)]
    if not (parts := [match for match in matches if not is_bystander(Path(match).name)] or matches):
        raise MissingFileError(f"no file matches {name}")
    if left := [match for match in sorted(set(matches) - set(parts)) if os.path.getsize(match)]:
        notify(f"{name}: left out {listed(left)}, which by their names hold no edges; name one in full to read it")
    return [*parts]
