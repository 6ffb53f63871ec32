"""Opening a file that holds one table, such as points or a list of vertices, in any format that can."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._edges.chunk import PLAIN_INTEGER
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, naming_the_file
from gpugraph.io.formats import binary_format, function_named
from gpugraph.io.locate import Origin, choose_member, locate
from gpugraph.io.reading import Reading
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import MAX_METIS_LINE, Head

_FORMATS = (None, "edgelist", "csv", "tsv", "parquet", "arrow", "numpy", "xlsx")


class TableFile(NamedTuple):
    name: str
    format: str
    content: Any  # an array, Arrow's table, Parquet's file still unread, or the `Head` of a text


def _array_in(source: Source, options: ReadOptions) -> Any:
    with function_named("numpy_files.open_arrays")(source) as content:
        if not isinstance(content, np.ndarray):
            content = content[choose_member(source.name, content.files, options.member, options, "arrays")]
    return pa.table({name: content[name] for name in content.dtype.names}) if content.dtype.names else content


def _content_of(source: Source, format: str | None, options: ReadOptions, stack: ExitStack) -> Any:
    if format == "numpy":
        return _array_in(source, options)
    if format == "parquet":
        import pyarrow.parquet

        return pyarrow.parquet.ParquetFile(source.seekable(), page_checksum_verification=True)
    if format == "arrow":
        from gpugraph.io.formats.arrow_ipc import ArrowFile

        return ArrowFile(source.name, source.seekable(), Reading(options)).whole_table()
    if format == "xlsx":
        sheet = function_named("excel.sheet_as_text")(source, None if source.member else options.member, options)
        source, options = Source(sheet, ReadOptions(), stack), replace(options, delimiter=",")
    return Head(source, options, MAX_METIS_LINE)


@contextmanager
def open_table(origin: Origin, options: ReadOptions, what: str) -> Iterator[TableFile]:
    """Any fault within the block is reported with the file's name."""
    (origin, *more), options = locate(origin, options)
    if more:
        raise InputError(f"{what} must be in one file, and {more[0]} is a second: join the parts first")
    with ExitStack() as stack:
        source = Source(origin, options, stack)
        with naming_the_file(source.name):
            format = binary_format(source, options.format)
            if other := {format, options.format}.difference(_FORMATS):
                raise InputError(f"{what} can be text, Excel, NumPy, Parquet or Arrow, and not {other.pop()}")
            yield TableFile(source.name, format or "text", _content_of(source, format, options, stack))


def typed_labels(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Integers if all are spelled as such, as in a graph's file. So 7.0 is 7, but 007 is text."""
    if pc.all(pc.match_substring_regex(texts, rf"^({PLAIN_INTEGER})(\.0*)?$"), min_count=0).as_py():
        has_points = pc.any(pc.match_substring(texts, ".")).as_py()
        digits = pc.replace_substring_regex(texts, r"\.0*$", "") if has_points else texts
        for kind in (pa.int64(), pa.uint64()):
            with suppress(pa.ArrowInvalid):
                return digits.cast(kind)
    return texts
