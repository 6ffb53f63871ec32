"""Spreading an input over the tasks of a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from gpugraph._convert.graphs import convert, is_frame
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS
from gpugraph.errors import FileError, GraphError, InputError, collected_notices, import_optional
from gpugraph.io.opening import files_of, open_edges
from gpugraph.io.reading import Reading
from gpugraph.io.source import COMPRESSED_SUFFIXES

if TYPE_CHECKING:
    import distributed

Scheduler: TypeAlias = "distributed.Client | str | None"

MIN_SHARE_BYTES = 32 * 2**20


class Partition(NamedTuple):
    item: Any  # a path, or a delayed frame
    share: tuple[int, int] = (0, 1)


@contextmanager
def connected(client: Scheduler) -> Iterator["distributed.Client | None"]:
    """None stands for one of Dask's local schedulers."""
    import_optional("dask", "dask")
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(
                    import_optional("distributed", "dask").Client(client, set_as_default=False)
                )
            except OSError as error:
                raise FileError(f"cannot reach the Dask scheduler at {client}: {error}") from error
            except ValueError as error:
                raise InputError(f"{client!r} is not the address of a Dask scheduler: {error}") from None
        elif client is None:
            with suppress(ImportError, ValueError):
                from distributed import default_client

                client = default_client()
        yield client


def _files_in(source: Any, options: ReadOptions) -> tuple[list[str], ReadOptions]:
    """Absolute paths, since workers have other working folders."""
    files: list[str] = []
    resolved: list[ReadOptions] = []
    for item in [source] if isinstance(source, str | os.PathLike) else source:
        if not isinstance(item, str | os.PathLike) or item == "-":
            raise InputError(f"a cluster reads a data frame, or files that its workers can open, not {item!r:.60}")
        parts, for_parts = files_of(os.fspath(item), options)
        files += [part if part.startswith("snap:") else os.path.abspath(part) for part in map(str, parts)]
        resolved.append(for_parts)
    if not files:
        raise InputError("no files were given")
    if len({each.member for each in resolved}) > 1:
        raise InputError("on a cluster, `member` picks from folders or from archives, but not from both in one list")
    return files, resolved[0]


def _splittable_bytes(path: str) -> int:
    """0 if only the workers can see the file."""
    is_plain = os.path.isfile(path) and not path.lower().endswith(
        (*COMPRESSED_SUFFIXES, ".tgz", ".tar", ".npz", ".xlsx")
    )
    return os.path.getsize(path) if is_plain else 0


def partitions_of(source: Any, options: ReadOptions, slots: int) -> tuple[list[Partition], ReadOptions]:
    """A file is split if it is more than one slot's part of the whole."""
    if hasattr(source, "to_delayed"):
        return list(map(Partition, source.to_delayed())), options
    if is_frame(source):
        return [Partition(import_optional("dask", "dask").delayed(source, traverse=False))], options
    files, options = _files_in(source, options)
    sizes, partitions = list(map(_splittable_bytes, files)), []
    for path, size in zip(files, sizes, strict=True):
        shares = max(min(round(slots * size / max(sum(sizes), 1)), size // MIN_SHARE_BYTES), 1)
        partitions += [Partition(path, (index, shares)) for index in range(shares)]
    return partitions, options


def _following(first: Any, settings: Callable[[], ReadOptions]) -> ReadOptions:
    """The options for later partitions, which keep to the columns of the first. That one gives the notices."""
    options = settings().for_parts()
    with collected_notices(), suppress(GraphError):
        if isinstance(first, str):
            with open_edges(first, Reading(options, memory_bytes=0)):
                pass
        else:
            convert(first.head(TABLE_ROWS) if hasattr(first, "head") else first, options)
    return options


def delayed_over(task: Callable[..., Any], partitions: list[Partition], options: ReadOptions, *more: Any) -> list[Any]:
    """A task `task(number, item, share, options, *more)` for each partition."""
    delayed = import_optional("dask", "dask").delayed
    later = delayed(_following)(partitions[0].item, lambda: options)  # hidden from Dask, which takes dataclasses apart
    first = delayed(lambda: options)()
    return [
        delayed(task)(number, item, share, later if number else first, *more)
        for number, (item, share) in enumerate(partitions)
    ]
