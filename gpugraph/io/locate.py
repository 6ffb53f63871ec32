"""From a path, a pattern, a folder or an archive's list of members to the files that hold the graph."""

import glob
import os
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, TypeAlias

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, MissingFileError, advise, collected_notices
from gpugraph.io.output import is_stream
from gpugraph.io.snap.catalog import snap_graph_in

Origin: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip")
_BYTES_PER_EDGE = {".arrow": 12} | dict.fromkeys([*COMPRESSED_SUFFIXES, ".tgz", ".parquet"], 6)
_BYSTANDER = (
    r"(^|/)(__MACOSX/|\.[^./]|_|(readme|licen[cs]e|citing|citation|meta\.)[^/]*$)"
    r"|\.(md|html?|pdf|png|jpe?g|bib|crc|bak[0-9]*)$"
)
_PACKING = r"(\.(gz|bz2|xz|zst))?$"
# A collection's convention says which file is the graph, and that the others describe it.
_CONVENTIONS = [
    r"(^|/)out\.[^/]*$",  # KONECT
    r"(^|/)([^/]+)/\2\.mtx$",  # SuiteSparse, whose other matrices are named after this one
]
# From the surest sign to the weakest. The first that fits any file decides.
_SIGNS = [
    *_CONVENTIONS,
    r"(?<![a-z])(edges?|edge_?(list|index)|links|arcs)(?![a-z]|[_-](feat|attr|label|type))[^/]*$",
    r"\.(mtx|gr|graph|ungraph\.txt|e|el|wel|egr|w?sg|adjlist|graphml|gml|net|parquet|arrow)" + _PACKING,
    r"\.(txt|csv|tsv|dat)" + _PACKING,
]


def is_bystander(name: str) -> bool:
    """A readme, a picture, or a marker such as Spark's _SUCCESS."""
    return re.search(_BYSTANDER, name, re.I) is not None


def listed(names: list[str]) -> str:
    return ", ".join(names[:20]) + (f" and {len(names) - 20:,} more" if len(names) > 20 else "")


def choose_member(place: str, names: list[str], member: str | None, options: ReadOptions, what: str = "files") -> str:
    """The one that `member` names, in full or by its last part, or else the one evident graph."""
    if member is not None:
        exact = [name for name in names if PurePosixPath(name) == PurePosixPath(member)]
        found = exact or [name for name in names if PurePosixPath(name).name == member]
        if len(found) != 1:
            raise InputError(f"{place} has {len(found) or 'no'} {what} named {member!r}; it holds {listed(names)}")
        return found[0]
    candidates = names if len(names) == 1 else [name for name in names if not is_bystander(name)]
    if len(candidates) == 1:
        return candidates[0]
    matches = ([name for name in candidates if re.search(sign, name, re.I)] for sign in _SIGNS)
    likeliest = next(filter(None, matches), [])
    if len(likeliest) != 1:
        choice = (
            f": {listed(candidates)}. Choose one with " + advise("member") if candidates else " that could be a graph"
        )
        raise InputError(f"{place} holds {len(candidates):,} {what}" + choice)
    (chosen,) = likeliest
    if left := [name for name in candidates if not _belongs_to(name, chosen)]:
        options.notify(f"{place}: read {chosen}, and left out {listed(left)}; " + advise("member") + " picks another")
    return chosen


def _belongs_to(name: str, graph: str) -> bool:
    graphalytics = re.fullmatch(r"(.*)\.e" + _PACKING, graph)
    is_companion = graphalytics is not None and name.startswith(graphalytics[1])
    return name == graph or is_companion or any(re.search(sign, graph, re.I) for sign in _CONVENTIONS)


def _kind_of(name: str) -> str:
    """Parts differ only in their numbers, in the hexadecimal ids that Spark gives them, or in `split`'s letters."""
    return re.sub(r"[0-9a-f-]{16,}|[0-9]+|(?<=[x_.-])a[a-z]$", "#", Path(name).name)


def _is_empty(path: str) -> bool:
    """A pipe has no size, whatever is to come through it."""
    return not os.path.getsize(path) and not Path(path).is_fifo()


def _in_folder(folder: Path, options: ReadOptions) -> list[str]:
    files = (path for path in folder.rglob("*") if path.is_file() or path.is_fifo())
    names = sorted(path.relative_to(folder).as_posix() for path in files)
    parts = [name for name in names if not is_bystander(name)]
    if options.member is not None or len(set(map(_kind_of, parts))) != 1:
        parts = [choose_member(f"the folder {folder}", names, options.member, options)]
    return [str(folder / name) for name in parts]


def _matching(pattern: str, options: ReadOptions) -> list[str]:
    matches = [match for match in sorted(glob.glob(pattern, recursive=True)) if not os.path.isdir(match)]
    if not (parts := [match for match in matches if not is_bystander(Path(match).name)] or matches):
        raise MissingFileError(f"no file matches {pattern}")
    if left := [match for match in sorted(set(matches) - set(parts)) if not _is_empty(match)]:
        options.notify(f"{pattern}: left out {listed(left)}, which by their names hold no edges")
    return parts


def locate(origin: Origin, options: ReadOptions) -> tuple[list[Origin], ReadOptions]:
    """The files that a path, a folder or a pattern stands for, in the order of their names, and the options for each.

    Empty parts are passed over. Anything else, such as an open file, is its own one part.
    """
    name = os.fsdecode(origin) if isinstance(origin, str | os.PathLike) else ""
    if os.path.isdir(name):
        parts, options = _in_folder(Path(name), options), replace(options, member=None)
    elif re.search(r"[*?[]", name) and not os.path.exists(name):
        parts = _matching(name, options)
    else:
        return [origin], options
    return [*([part for part in parts if not _is_empty(part)] or parts[:1])], options


def _paths_of(name: str) -> list[Path]:
    """Found without opening any, and with no notice. An error is left for the reader to report."""
    try:
        with collected_notices():
            parts = [graph.download] if (graph := snap_graph_in(name)) else locate(name, ReadOptions())[0]
    except (OSError, ValueError):
        return []
    return [Path(str(part)) for part in parts]


def can_be_read_again(name: str) -> bool:
    """Whether none of the files that the name stands for is standard input, a pipe or a device."""
    return name != "-" and not any(map(is_stream, _paths_of(name)))


def regular_files_of(name: str) -> list[Path]:
    """Those of the files that the name stands for which may be opened without taking anything from the reader."""
    return [path for path in _paths_of(name) if name != "-" and os.path.isfile(path) and not is_stream(path)]


def guess_edge_count(name: str) -> int:
    """From the sizes of the files alone; 0 for a pipe, a download still to make, or a file that is not there."""
    files = filter(os.path.isfile, _paths_of(name))
    return sum(path.stat().st_size // _BYTES_PER_EDGE.get(path.suffix.lower(), 16) for path in files)


def seems_mapped(name: str) -> bool:
    """Whether, by their names, the files are read without being parsed."""
    if graph := snap_graph_in(name):
        return graph.parsed.exists()
    return all(path.suffix.lower() == ".arrow" for path in _paths_of(name))
