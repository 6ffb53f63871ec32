"""From a path, a pattern, a folder or an archive's list of members to the files that hold the graph."""

import glob
import os
import re
from pathlib import Path, PurePosixPath
from typing import TypeVar, cast

from gpugraph.errors import InputError, MissingFileError, notify

_BYSTANDER = (
    r"(^|/)(__MACOSX/|\.[^./]|_|(readme|licen[cs]e|citing|citation|meta\.)[^/]*$)|\.(md|html?|pdf|png|jpe?g|bib|crc)$"
)
_PACKING = r"(\.(gz|bz2|xz|zst))?$"
# From the surest sign to the weakest. The first that fits any file decides.
_SIGNS = [
    r"(^|/)out\.[^/]*$",  # KONECT
    r"(^|/)([^/]+)/\2\.mtx$",  # SuiteSparse, whose other matrices are named after this one
    r"(?<![a-z])(edges?|edge_?(list|index)|links|arcs)(?![a-z]|[_-](feat|attr|label|type))[^/]*$",
    r"\.(mtx|gr|graph|ungraph\.txt|e|el|wel|egr|w?sg|adjlist|graphml|gml|net|parquet|arrow)" + _PACKING,
    r"\.(txt|csv|tsv|dat)" + _PACKING,
]


def is_bystander(name: str) -> bool:
    """A readme, a picture, or a marker such as Spark's _SUCCESS."""
    return re.search(_BYSTANDER, name, re.I) is not None


def listed(names: list[str]) -> str:
    return ", ".join(names[:20]) + (f" and {len(names) - 20:,} more" if len(names) > 20 else "")


def choose_member(place: str, names: list[str], member: str | None, what: str = "files") -> str:
    """The one that `member` names, in full or by its last part, or else the one evident graph."""
    if member is not None:
        exact = [name for name in names if PurePosixPath(name) == PurePosixPath(member)]
        found = exact or [name for name in names if PurePosixPath(name).name == member]
        if len(found) != 1:
            raise InputError(f"{place} has {len(found) or 'no'} {what} named {member!r}; it holds {listed(names)}")
        return found[0]
    candidates = [name for name in names if not is_bystander(name)] or names[: len(names) == 1]
    if len(candidates) == 1:
        return candidates[0]
    matches = ([name for name in candidates if re.search(sign, name, re.I)] for sign in _SIGNS)
    likeliest = next(filter(None, matches), [])
    if len(likeliest) != 1:
        choice = f": {listed(candidates)}. Choose one with `member`" if candidates else " that could be a graph"
        raise InputError(f"{place} holds {len(candidates):,} {what}{choice}")
    left = [name for name in candidates if name != likeliest[0]]
    notify(f"{place}: took {likeliest[0]} as the graph, and left out {listed(left)}; `member` picks another")
    return likeliest[0]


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
