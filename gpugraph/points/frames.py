"""Which columns of a table are the coordinates of points, and which has their labels."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import narwhals as nw
import numpy as np

from gpugraph._core.arrays import Array, is_cudf
from gpugraph._core.validation import as_column, as_labels
from gpugraph._edges.table import is_index_name, names_labels
from gpugraph.errors import InputError, notify

_LONG_COUNT = 10  # rows from which a column that counts them is no accident


def _as_frame(source: Any) -> nw.DataFrame:
    frame = nw.from_native(source.compute() if hasattr(source, "to_delayed") else source, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise InputError(f"points need a row each and at least one column, which a {type(source).__name__} lacks")
    return frame.collect() if isinstance(frame, nw.LazyFrame) else frame


def _find(wanted: str | int, names: list[Any]) -> Any:
    """By name, or else by number from 1."""
    if found := [name for name in names if name == wanted or str(name) == str(wanted)]:
        return found[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"there is no column {wanted!r}; the columns are {', '.join(map(str, names[:12]))}")


def _holds_vectors(series: nw.Series) -> bool:
    """As a table of embeddings does, in one column."""
    is_list = len(series) and series.dtype == nw.Object and isinstance(series[0], list | tuple | np.ndarray)
    return bool(is_list) or series.dtype in (nw.List, nw.Array)


def _holds_numbers(series: nw.Series) -> bool:
    return series.dtype.is_numeric() or series.dtype == nw.Boolean or _holds_vectors(series) or not len(series)


def _first_repeat(labels: Array) -> tuple[Any, int, int] | None:
    """A label, and two rows that have it."""
    if len(np.unique(labels) if labels.dtype != object else set(labels.tolist())) == len(labels):
        return None
    rows: dict[Any, int] = {}
    return next((x, rows[x], row) for row, x in enumerate(labels.tolist()) if rows.setdefault(x, row) != row)


def _labels_of(name: str, values: list[Any] | Array) -> Array:
    """Integers or strings if they can be. Dates and the like become their text."""
    with suppress(InputError):
        labels = as_labels(name, as_column(name, values))
        return labels.astype(np.int64) if labels.dtype == np.int32 else labels
    return np.array(list(map(str, values)), object)


def _usual_label_column(frame: nw.DataFrame, is_spare: bool) -> Any:
    """The first column, if it is evidently one of labels. `is_spare` says that the user has chosen the coordinates."""
    name, first = frame.columns[0], frame[:, 0]
    if len(frame.columns) < 2 or _holds_vectors(first):
        return None
    are_distinct = not first.null_count() and first.n_unique() == len(first)
    is_named = isinstance(name, str) and (is_index_name(name) or names_labels(name))
    if is_named and (are_distinct or not is_spare) and (first.dtype.is_integer() or not _holds_numbers(first)):
        return name
    if not are_distinct:
        return None
    if not _holds_numbers(first):
        return name if 2 * sum(map(_is_number, first.to_list())) <= len(first) else None
    if not is_spare and len(first) >= _LONG_COUNT and first[0] in (0, 1) and (np.diff(first.to_numpy()) == 1).all():
        notify(
            f"column {name!r} counts the rows, but was taken as a coordinate; `label_column={name!r}` makes it labels"
        )
    return None


def _is_number(value: object) -> bool:
    with suppress(TypeError, ValueError):
        float(value)  # type: ignore[arg-type]
        return True
    return False


def _row_of_stray_text(series: nw.Series) -> int | None:
    """The first value that is no number, in a column of which most are."""
    values = series.to_list()
    strays = [row for row, value in enumerate(values) if not _is_number(value)]
    return strays[0] if 0 < 2 * len(strays) < len(values) else None


def _coordinates_in(series: nw.Series) -> Array:
    """A column, or several for one of vectors. A missing value becomes NaN, which is refused with its row."""
    if _holds_vectors(series):
        vectors = series.to_numpy()
        lengths = np.array([-1 if each is None else len(each) for each in vectors])
        if len(odd := np.flatnonzero((lengths != lengths[:1]) | (lengths < 0))):
            raise InputError(f"the vector in row {odd[0]} of column {series.name!r} is missing, or of another length")
        try:
            rows = np.asarray(vectors if vectors.ndim == 2 else list(vectors)).reshape(len(vectors), -1)
            return rows if rows.dtype.kind in "iu" else rows.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"column {series.name!r} does not hold vectors of numbers ({error})") from None
    if series.dtype.is_integer() and not series.null_count():  # a float may not hold them
        return series.to_numpy()[:, None]
    if _holds_numbers(series):
        return np.asarray(series.cast(nw.Float64).fill_null(np.nan).to_numpy(), np.float64)[:, None]
    if (row := _row_of_stray_text(series)) is not None:
        raise InputError(f"row {row}, counted from 0, has {series[row]!r} in column {series.name!r}: expected a number")
    raise InputError(
        f"column {series.name!r} holds {series[0]!r:.40}, and a coordinate must be a number: "
        "`columns` names the coordinates, and `label_column` a column of labels"
    )


def _index_of(source: Any) -> Array | None:
    """pandas' labels, unless they are just the row numbers."""
    index = getattr(source, "index", None) if hasattr(source, "iloc") else None
    if index is None or (type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)):
        return None
    labels = _labels_of("the index", index.to_numpy() if index.dtype.kind in "iu" else index.tolist())
    if repeat := _first_repeat(labels):
        notify(
            f"the index has {repeat[0]!r} twice, so the points are labelled by row; `label_column` names other labels"
        )
        return None
    return labels


def split_frame(
    source: Any, label_column: str | int | None, columns: Sequence[str | int] | None
) -> tuple[list[Array], Array | None, dict[str, Any]]:
    """The columns of coordinates, the labels if there are any, and the names of the columns that they came from."""
    source = source.to_pandas() if is_cudf(source) else source  # the host orders the points, so they go there anyway
    frame = _as_frame(source)
    wanted = [columns] if isinstance(columns, str) else columns
    chosen = None if wanted is None else [_find(each, frame.columns) for each in wanted]
    label_name = None if label_column is None else _find(label_column, frame.columns)
    if label_column is None and frame.columns and frame.columns[0] not in (chosen or ()):
        label_name = _usual_label_column(frame, is_spare=chosen is not None)
    if not (chosen := [name for name in frame.columns if name != label_name] if chosen is None else chosen):
        raise InputError("the table has no column left for the coordinates")

    labels = _index_of(source) if label_name is None else None
    if label_name is not None:
        series = frame.get_column(label_name)
        if series.null_count():
            raise InputError(f"row {series.is_null().arg_true()[0]}, counted from 0, has no label in {label_name!r}")
        labels = _labels_of(str(label_name), series.to_numpy() if series.dtype.is_numeric() else series.to_list())
        if repeat := _first_repeat(labels):
            remedy = "each point needs its own" + (
                "; `columns` names the coordinates alone" if label_column is None else ""
            )
            raise InputError("the label {!r} stands in rows {} and {}: ".format(*repeat) + remedy)
    parts = [_coordinates_in(frame.get_column(name)) for name in chosen]
    names = [str(name) for name, part in zip(chosen, parts, strict=True) for _ in range(part.shape[1])]
    return parts, labels, {"columns": names, "label_column": None if label_name is None else str(label_name)}
