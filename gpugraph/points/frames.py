"""From the chosen columns of a table to the coordinates and the labels of points."""

import re
from contextlib import suppress
from typing import Any

import narwhals as nw
import numpy as np

from gpugraph._core.arrays import Array, is_cudf
from gpugraph._core.validation import as_column, as_labels
from gpugraph._edges.doubts import ambiguity
from gpugraph._edges.labels import FOR_TOTALS, TOTAL
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Table
from gpugraph.errors import InputError, advise
from gpugraph.points.columns import Asked, Choice, Split, choose_point_columns, is_vector, stating

_SAMPLE_ROWS = 20
_LEAST_COLUMNS_OF_EMBEDDINGS = 50  # among whose words "total" is one like any other


def _as_frame(source: Any) -> nw.DataFrame:
    frame = nw.from_native(source.compute() if hasattr(source, "to_delayed") else source, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise InputError(f"points need a row each and at least one column, which a {type(source).__name__} lacks")
    return frame.collect() if isinstance(frame, nw.LazyFrame) else frame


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


def vectors_in_text(texts: list[str | None]) -> tuple[Array, int | None]:
    """Also the first row that is not as many numbers in brackets as the first, in which case there are no vectors."""
    vectors = np.empty((len(texts), 0))
    for row, text in enumerate(texts):
        try:
            values = np.array(text[1:-1].replace(",", " ").split() if text and text[0] in "[({" else "none", np.float64)
        except ValueError:
            return vectors, row
        vectors = vectors if row else np.empty((len(texts), len(values)))
        if len(values) != vectors.shape[1] or text[-1] not in "])}":  # type: ignore[index]
            return vectors, row
        vectors[row] = values
    return vectors, None


def _is_number(value: object) -> bool:
    with suppress(TypeError, ValueError):
        float(value)  # type: ignore[arg-type]
        return True
    return False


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
    values = series.to_list()
    if any(is_vector(str(each)) for each in values[:3]):
        vectors, row = vectors_in_text([each if isinstance(each, str) else None for each in values])
        if row is None:
            return vectors
    else:
        row = next((row for row, value in enumerate(values) if not _is_number(value)), 0)
    raise InputError(f"column {series.name!r} holds {values[row]!r:.40} in row {row}, counted from 0: expected numbers")


def _index_of(source: Any, options: ReadOptions) -> Array | None:
    """pandas' labels, unless they are just the row numbers."""
    index = getattr(source, "index", None) if hasattr(source, "iloc") else None
    if index is None or (type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)):
        return None
    labels = _labels_of("the index", index.to_numpy() if index.dtype.kind in "iu" else index.tolist())
    if repeat := _first_repeat(labels):
        options.notify(f"the frame's index has {repeat[0]!r} twice, so the points are labelled by row")
    return None if repeat else labels


def _checked_labels(table: Table, choice: Choice, series: nw.Series) -> Array | None:
    name, fault = table.titles([choice.label or 0]), None
    if series.null_count():
        fault = f"row {series.is_null().arg_true()[0]}, counted from 0, has no label in {name}"
    else:
        labels = _labels_of(name, series.to_numpy() if series.dtype.is_numeric() else series.to_list())
        if not (repeat := _first_repeat(labels)):
            return labels
        fault = "the label {!r} stands in rows {} and {}".format(*repeat) + f" of {name}, and each point needs its own"
    if not choice.needs_labels:
        return None
    remedy = advise("columns") + " names the coordinates alone, as in " + advise(**stating(table, choice.coordinates))
    raise InputError(f"{fault}; " + remedy)


def _rows_without_totals(place: str, parts: list[Array], labels: Array) -> slice:
    """A first or last row that is labelled as the totals, and holds the sums of the others, is no point."""
    for end, others in ((-1, slice(-1)), (0, slice(1, None))):
        if not re.fullmatch(TOTAL, str(labels[end])):
            continue
        are_sums = [np.allclose(part[others].sum(axis=0, dtype=np.float64), part[end], rtol=0.01) for part in parts]
        if 2 * sum(are_sums) >= len(parts) and any(are_sums):  # a column of means or shares does not add up
            return others
        if "total" in labels[end].lower() and len(parts) < _LEAST_COLUMNS_OF_EMBEDDINGS and parts[0].shape[1] == 1:
            raise ambiguity(
                place, f"the row {labels[end]!r} may be one of totals, though it has other values", FOR_TOTALS
            )
    return slice(None)


def split_of(table: Table, choice: Choice, parts: list[Array], labels: Any, options: ReadOptions) -> Split:
    """`labels` is the chosen column, from any library."""
    labels = None if labels is None else _checked_labels(table, choice, nw.from_native(labels, series_only=True))
    if labels is not None and len(labels) > 2 and labels.dtype == object and not options.trust_labels:
        rows = _rows_without_totals(table.place, parts, labels)
        parts, labels = [part[rows] for part in parts], labels[rows]
    names = [table.names[index] if table.names else str(index + 1) for index in range(table.width)]
    columns = [names[index] for index, part in zip(choice.coordinates, parts, strict=True) for _ in part.T]
    label_column = None if labels is None else names[choice.label or 0]
    return Split(parts, labels, {"columns": columns, "label_column": label_column})


def _first_values(series: nw.Series) -> list[str]:
    if _holds_vectors(series):
        return ["[0]"] * len(series)
    return ["" if value is None else str(value) for value in series.to_list()]


def split_frame(source: Any, asked: Asked, options: ReadOptions, place: str = "the frame") -> Split:
    source = source.to_pandas() if is_cudf(source) else source  # the host orders the points, so they go there anyway
    frame = _as_frame(source)
    first = list(frame.head(_SAMPLE_ROWS).iter_columns())
    numeric = [_holds_numbers(series) and not _holds_vectors(series) for series in first]
    table = Table(place, list(map(str, frame.columns)), list(map(_first_values, first)), numeric)
    choice, series = choose_point_columns(table, asked, options), list(frame.iter_columns())
    parts = [_coordinates_in(series[index]) for index in choice.coordinates]
    split = split_of(table, choice, parts, None if choice.label is None else series[choice.label], options)
    return split._replace(labels=_index_of(source, options)) if split.labels is None else split
