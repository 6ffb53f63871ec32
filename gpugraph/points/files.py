"""Reading points: NumPy arrays, Parquet and Arrow tables, delimited text, and the coordinates of TSPLIB."""

import io
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import names_labels
from gpugraph._runtime.progress import report
from gpugraph.errors import InputError, naming_the_file, notify
from gpugraph.io.formats import binary_format
from gpugraph.io.formats.numpy_files import open_arrays
from gpugraph.io.locate import Origin
from gpugraph.io.source import Source
from gpugraph.io.text.plan import is_number, split_fields
from gpugraph.points.data import Metric, Points, check_settings

_PLAIN_TSPLIB_TYPES = ("EUC_2D", "EUC_3D", "CEIL_2D")
_SAMPLE_LINES = 50


def _array_in(source: Source) -> Array:
    with open_arrays(source) as content:
        if isinstance(content, np.ndarray):
            return content
        if len(content.files) != 1:
            raise InputError(f"it has the arrays {', '.join(content.files)}: save the points alone")
        return content[content.files[0]]


def _arrow_table_in(source: Source, format: str) -> Any:
    import pyarrow.feather
    import pyarrow.parquet

    table = (pyarrow.parquet if format == "parquet" else pyarrow.feather).read_table(source.seekable())
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in stored if name in table.column_names]  # pandas stores it last
    table = table.select(index + [name for name in table.column_names if name not in index])
    return table.rename_columns({"__index_level_0__": "index"}) if "__index_level_0__" in index else table


def _tsplib_table(text: str) -> Any:
    import pyarrow as pa

    header = dict(re.findall(r"(?m)^\s*([A-Z_]+)\s*:\s*(\S+)", text))
    if not (section := re.search(r"(?ms)^\s*NODE_COORD_SECTION[ \t:]*$(.*?)(^\s*[A-Z_]{3}|\Z)", text)):
        raise InputError("it is a TSPLIB file with no NODE_COORD_SECTION, so it has no coordinates")
    rows, first_line = list[list[str]](), text.count("\n", 0, section.start(1)) + 1
    for number, line in enumerate(section[1].split("\n"), first_line):
        if fields := line.split():
            is_whole = len(fields) == len((rows or [fields])[0]) and len(fields) in (3, 4)
            if not (is_whole and fields[0].isdecimal() and all(map(is_number, fields))):
                raise InputError(f"line {number} is not a node's number and its coordinates: {line.strip()[:60]!r}")
            rows.append(fields)
    if header.get("DIMENSION", str(len(rows))) != str(len(rows)) or not rows:
        raise InputError(f"it declares {header.get('DIMENSION', 'no')} nodes, and has the coordinates of {len(rows)}")
    if (kind := header.get("EDGE_WEIGHT_TYPE", "EUC_2D")) not in _PLAIN_TSPLIB_TYPES:
        notify(f"the file's own distances are of the type {kind}; the coordinates are measured by `metric` instead")
    ids, *axes = zip(*rows, strict=True)
    return pa.table(
        {"id": list(map(int, ids))} | {name: list(map(float, each)) for name, each in zip("xyz", axes, strict=False)}
    )


def _delimiter_of(lines: list[str]) -> str | None:
    """None for blanks. A comma comes last, since it may be a decimal one."""
    return next((mark for mark in "\t;|," if all(mark in line for line in lines[:_SAMPLE_LINES])), None)


def _has_header(first: list[str], second: list[str]) -> bool:
    """Names stand above numbers. pandas names plain columns 0, 1, 2 and so on."""
    above_numbers = [above for above, below in zip(first, second, strict=False) if is_number(below) and above]
    if not any(map(is_number, first)) or (above_numbers and not any(map(is_number, above_numbers))):
        return True
    has_label = not is_number(first[0])
    names = first[1:] if has_label else first
    is_counted = names == list(map(str, range(len(names))))
    if is_counted and has_label and (not first[0] or names_labels(first[0])):
        return True
    has_some_names = not all(map(is_number, above_numbers))
    if has_some_names or (is_counted and len(above_numbers) > 1 and any("." in field for field in second)):
        notify("the first line has numbers, but was taken as a header; `header=False` reads it as a point")
        return True
    return False


def _without_comments(lines: list[str]) -> list[str]:
    """A line such as `#a,1,2` is a point with that label."""
    return [
        line for line in lines if line[0] not in "#%" or re.fullmatch(r"[#%][^\s#%].*[\s,;|][-+.\deE]*\d", line.strip())
    ]


def _text_table(text: str, header: bool | None, delimiter: str | None) -> Any:
    import pyarrow as pa
    import pyarrow.csv

    lines = _without_comments([line for line in text.replace("\r", "\n").split("\n") if line.strip()])
    if not lines:
        raise InputError("it has no points")
    delimiter = _delimiter_of(lines) if delimiter is None else delimiter
    if delimiter is None or delimiter == " ":
        lines, delimiter = ["\t".join(line.split()) for line in lines], "\t"
    has_decimal_commas = delimiter != "," and any(re.search(r"[0-9],[0-9]", line) for line in lines[1:_SAMPLE_LINES])
    first, second = (split_fields(line, delimiter) for line in (lines[0], lines[1 % len(lines)]))
    if header is None:
        header = _has_header(
            *([each.replace(",", ".") if has_decimal_commas else each for each in row] for row in (first, second))
        )
    names = [name.strip() for name in first] if header else [str(number + 1) for number in range(len(first))]
    if header and len(second) == len(names) + 1:  # R gives the column of row names no name
        names.insert(0, "")
    if len(set(names)) < len(names):
        raise InputError("two of its columns have the same name")
    rows = lines[1:] if header else lines
    if not rows:
        return pa.table({name: pa.array([], pa.float64()) for name in names})
    # Ids such as 007 are text, as they are in a graph's file.
    has_padded_ids = names_labels(names[0]) and any(re.match(r'"?0[0-9]', line) for line in lines)
    return pyarrow.csv.read_csv(
        io.BytesIO("\n".join([*rows, ""]).encode()),
        pyarrow.csv.ReadOptions(column_names=names, block_size=max(2**24, 4 * len(lines[-1]))),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(
            column_types={names[0]: pa.string()} if has_padded_ids else {},
            decimal_point="," if has_decimal_commas else ".",
        ),
    )


def _content_of(source: Source, header: bool | None, delimiter: str | None) -> tuple[str, Any]:
    """The format, and an array or a table."""
    format = binary_format(source, None)
    if format == "numpy":
        return format, _array_in(source)
    if format in ("parquet", "arrow"):
        return format, _arrow_table_in(source, format)
    if format is not None:
        raise InputError(f"points are read from text, NumPy, Parquet and Arrow files, and this is {format}")
    source.decode_text()
    try:
        text = b"".join(source.pieces()).decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeError as error:
        raise InputError(f"it is not valid UTF-8 ({error}): set `encoding`") from None
    if re.search(r"(?m)^\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", text[:4096]):
        return "tsplib", _tsplib_table(text)
    return "text", _text_table(text, header, delimiter)


def read_points(
    path: Origin,
    metric: Metric = "euclidean",
    min_samples: int = 1,
    *,
    label_column: str | int | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Points:
    """Read a file with a row for each point.

    Parameters
    ----------
    path
        A `.npy` file, a Parquet or Arrow table, delimited text such as CSV, or a TSPLIB file with coordinates. It may
        be compressed, an open file, or "-" for standard input.
    metric, min_samples, label_column, columns
        As for `Points`. The distances between TSPLIB's nodes are not rounded.
    header, delimiter, encoding, member
        As for `read`.

    Returns
    -------
    Points

    Raises
    ------
    InputError
        If the content is not understood.
    FileError
        If the file cannot be read.

    Examples
    --------
    >>> gg.read_points("examples/stars.csv")
    <Points: 400 in 2 dimensions, euclidean>
    """
    check_settings(metric, min_samples)
    report("read")
    with ExitStack() as stack:
        options = ReadOptions(delimiter=delimiter, encoding=encoding, member=member)
        source = Source(path, options, stack)
        with naming_the_file(source.name):
            format, content = _content_of(source, header, options.delimiter)
            points = Points(content, metric, min_samples, label_column=label_column, columns=columns)
    points.info |= {"file": source.name, "format": format}
    return points
