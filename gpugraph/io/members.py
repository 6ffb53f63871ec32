"""Telling which of the files in an archive or a folder is the graph."""

import re
from pathlib import PurePosixPath

from gpugraph.errors import InputError, notify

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
