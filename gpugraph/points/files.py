"""Reading points: NumPy arrays, Parquet and Arrow tables, delimited text, and the coordinates of TSPLIB."""

from collections.abc import Sequence
from typing import Any, Literal, cast

import numpy as np

from gpugraph._edges.options import Format, ReadOptions
from gpugraph._runtime.progress import report
from gpugraph.io.formats import refuse_foreign_table
from gpugraph.io.locate import Origin
from gpugraph.io.text.blocks import Head
from gpugraph.points.columns import Asked
from gpugraph.points.data import UNSTATED_METRIC, Points, check_settings, if_stated
from gpugraph.points.metrics import MetricName

READING_OF_POINTS = "format member encoding skip_lines comment delimiter header decimal trust_labels strict".split()  # noqa: SIM905


def _with_index_first(table: Any) -> Any:
    """pandas stores it last."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in stored if name in table.column_names]
    table = table.select(index + [name for name in table.column_names if name not in index])
    return table.rename_columns({"__index_level_0__": "index"}) if "__index_level_0__" in index else table


def points_with_options(
    path: Origin, metric: MetricName, min_samples: int | None, asked: Asked, options: ReadOptions
) -> tuple[Points, dict[str, Any]]:
    """Also the options that read them the same way with no guess."""
    from gpugraph.io.tables import open_table
    from gpugraph.points.frames import split_frame
    from gpugraph.points.text import split_text
    from gpugraph.points.tsplib import tsplib_nodes

    check_settings(metric, min_samples)
    report("read")
    stated = {name: value for name, value in asked._asdict().items() if value is not None} | options.arguments
    asked = asked._replace(metric=if_stated(metric))
    with open_table(path, options, "points") as (name, format, content):
        layout: dict[str, Any] = {}
        if isinstance(content, np.ndarray):
            points = Points(content, metric, min_samples, label_column=asked.label_column, columns=asked.columns)
        else:
            if isinstance(content, Head) and (nodes := tsplib_nodes(content, asked.metric)):
                format, content, metric = "tsplib", nodes[0], cast(MetricName, nodes[1])
            if isinstance(content, Head):
                refuse_foreign_table(content, options)
                split, layout = split_text(content, asked, options)
            else:
                table = content.read() if format == "parquet" else content
                split = split_frame(_with_index_first(table), asked, options, name)
            points = Points(split, metric, min_samples, strict=bool(options.strict))
    points.info |= {"file": name, "format": format}
    return points, layout | {name: x for name, x in stated.items() if name != "strict"}


def read_points(
    path: Origin,
    metric: MetricName = UNSTATED_METRIC,
    min_samples: int | None = None,
    *,
    label_column: str | int | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
    format: Format | None = None,
    skip_lines: int | None = None,
    comment: str | None = None,
    decimal: Literal[".", ","] | None = None,
    trust_labels: bool = False,
    strict: bool = False,
) -> Points:
    """Read a file with a row for each point.

    Parameters
    ----------
    path
        A NumPy, Parquet, Arrow or Excel file, delimited text such as CSV or word2vec's, or a TSPLIB file with
        coordinates. It may be compressed, an open file, or "-" for standard input.
    metric, min_samples, label_column, columns
        As for `Points`. TSPLIB's nodes have the metric that their file declares, and its distances are not rounded.
    header, delimiter, encoding, member, format, skip_lines, comment, decimal, trust_labels, strict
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
    arguments = dict(locals())
    options = ReadOptions(**{name: arguments[name] for name in READING_OF_POINTS})
    return points_with_options(path, metric, min_samples, Asked(label_column, columns), options)[0]
