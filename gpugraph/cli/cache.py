"""The command cache. It knows its own files by name, since the folder may be one that holds others."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from gpugraph._runtime.cache import cache_folder
from gpugraph._runtime.memory import format_size
from gpugraph._runtime.progress import report
from gpugraph.cli.console import Console
from gpugraph.cli.precompile import compile_everything
from gpugraph.errors import FileError, InputError, counted
from gpugraph.io import partial_files
from gpugraph.io.snap.catalog import GRAPHS, PREFIX, SnapGraph, snap_graph_named
from gpugraph.io.snap.download import unfinished_files


def _files_by_kind(graph: SnapGraph) -> dict[str, list[Path]]:
    kinds = {"download": [graph.download], "parsed": [graph.parsed], "unfinished": unfinished_files(graph)}
    return {kind: found for kind, paths in kinds.items() if (found := [path for path in paths if path.is_file()])}


def _entries(names: list[str]) -> Iterator[tuple[str, str, list[Path]]]:
    graphs = [snap_graph_named(name.removeprefix(PREFIX)) for name in names] or GRAPHS.values()
    for graph in dict.fromkeys(graphs):
        yield from ((graph.name, kind, paths) for kind, paths in _files_by_kind(graph).items())
    others = {kind: ("GPU", f"{kind}/*") for kind in ("self-checks", "timings")}
    others["unfinished"] = "parsed graphs", partial_files.PATTERN
    for kind, (name, pattern) in others.items():
        if not names and (paths := list(cache_folder().glob(pattern))):
            yield name, kind, paths


def _compile(arguments: Namespace, console: Console) -> None:
    if arguments.names:
        raise InputError("--compile takes no names: the same code serves every graph")
    report("compile")
    folder = compile_everything()
    sizes = [path.stat().st_size for path in folder.glob("*.nbc")]
    lines = {"folder": folder, "compiled": f"{counted(len(sizes), 'function')}, {format_size(sum(sizes))}"}
    console.show({"folder": str(folder), "functions": len(sizes), "bytes": sum(sizes)}, lines)


def run_cache(arguments: Namespace, console: Console) -> None:
    if arguments.compile:
        return _compile(arguments, console)
    if arguments.names[:1] in (["list"], ["clear"]):  # as other tools spell it
        arguments.clear |= arguments.names.pop(0) == "clear"
    rows = []
    try:
        for name, kind, paths in list(_entries(arguments.names)):
            rows.append({"name": name, "kind": kind, "bytes": sum(path.stat().st_size for path in paths)})
            if arguments.clear:
                for path in paths:
                    path.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"cannot {'clear' if arguments.clear else 'list'} the cache: {error}") from error
    sizes = {f"{row['name']}, {row['kind']}": cast(int, row["bytes"]) for row in rows}
    sizes["removed" if arguments.clear else "in all"] = total = sum(sizes.values())
    record = {"folder": str(cache_folder()), "entries": rows, "bytes": total, "cleared": arguments.clear}
    console.show(record, {"folder": cache_folder()} | {label: format_size(size) for label, size in sizes.items()})
