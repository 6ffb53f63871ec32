"""Which columns of a table are the coordinates of points, and which has their labels, for files and frames alike."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gpugraph._core.arrays import Array
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Table, is_index_name, names_a_key, names_labels, words_of
from gpugraph.errors import InputError, advise

_LONG_COUNT = 10  # rows from which a column that counts them is no accident
_OTHER_KEYS = r"(?i)unnamed: [\d.]+|(__index_)?level_\d+_*|([fgou]|object|geo|row)id|cluster|target|category|labels|"
_PLACE_WORDS = {"lat", "latitude"}, {"lon", "lng", "long", "longitude"}
_VECTOR = re.compile(r"[\[({]\s*[-+]?\.?[0-9][-+.,eE0-9\s]*[\])}]")


class Asked(NamedTuple):
    label_column: str | int | None = None
    columns: Sequence[str | int] | None = None
    metric: str | None = None


class Choice(NamedTuple):
    coordinates: list[int]
    label: int | None
    needs_labels: bool  # if not, a column in which one comes twice is just passed over


class Split(NamedTuple):
    """The chosen columns, once they are read."""

    parts: list[Array]  # of the coordinates, side by side
    labels: Array | None
    info: dict[str, Any]


def is_vector(text: str) -> bool:
    """As in "[0.1, 0.2]"."""
    return _VECTOR.fullmatch(text) is not None


def holds_vectors(table: Table, index: int) -> bool:
    return not table.numeric[index] and any(map(is_vector, table.values[index][:3]))


def is_key_name(name: str) -> bool:
    return names_a_key(name) or re.fullmatch(_OTHER_KEYS, name) is not None


def _holds_text(table: Table, index: int) -> bool:
    return not (table.numeric[index] or table.is_mostly_numbers(index) or holds_vectors(table, index))


def _usual_label_column(table: Table, chosen: list[int] | None) -> int | None:
    """The first, if it is named as one of labels or holds distinct text. Failing that, the only one of text."""
    if table.width < 2 or 0 in (chosen or ()) or holds_vectors(table, 0):
        return None
    is_named = bool(table.names) and (is_index_name(table.name(0)) or names_labels(table.name(0)))
    if is_named and not table.holds_fractions(0):
        return 0
    texts = [index for index in range(1 if chosen else table.width) if _holds_text(table, index)]
    distinct = [index for index in texts if len(set(table.values[index])) == len(table.values[index])]
    return distinct[0] if distinct[:1] == [0] or len(distinct) == len(texts) == 1 else None


def stating(table: Table, coordinates: list[int]) -> dict[str, list[str | int]]:
    """A long list would bury its message, so it is given as runs."""
    if len(coordinates) > 12:
        return {"columns": [f"{run[0]}-{run[-1]}" for run in _runs(coordinates)]}
    return {"columns": [index + 1 if "," in table.name(index) else table.choice(index) for index in coordinates]}


def _runs(indices: list[int]) -> list[list[int]]:
    """Of consecutive columns, counted from 1."""
    runs: list[list[int]] = []
    for index in indices:
        runs += [] if runs and runs[-1][-1] == index else [[]]
        runs[-1].append(index + 1)
    return runs


def _stated(table: Table, choice: str | int) -> list[int]:
    """A column, or a run of them such as 2-769."""
    if (run := re.fullmatch(r"([0-9]+)-([0-9]+)", str(choice))) and choice not in table.names:
        first, last = (table._replace(names=[]).find(each) for each in run.groups())
        return list(range(first, last + 1))
    return [table.find(choice)]


def _numbers_the_rows(table: Table) -> bool:
    return len(table.values[0]) >= _LONG_COUNT and table.counts_rows(0) and table.integers(0)[0] in (0, 1)


def place_columns(names: list[str]) -> list[list[int]]:
    """Find the columns that are named as latitudes, and those named as longitudes. A bare name beats a longer one."""
    words = [set(words_of(name)) if "l" in name.lower() else set() for name in names]
    found = [[index for index, each in enumerate(words) if each & usual] for usual in _PLACE_WORDS]
    return [[index for index in indices if len(words[index]) == 1] or indices for indices in found]


def _of_places(table: Table, coordinates: list[int], metric: str | None) -> list[int] | None:
    """Give the latitude and the longitude, if the table has those and the metric is one for places."""
    latitudes, longitudes = (sorted(set(each) & set(coordinates)) for each in place_columns(table.names))
    if not (latitudes and longitudes) or metric not in (None, "haversine") or latitudes == longitudes:
        return None
    pair, is_only_pair = sorted([latitudes[0], longitudes[0]]), len(latitudes + longitudes) == 2
    if is_only_pair and (metric or len(coordinates) == 2):
        return pair
    stated = {"metric": "haversine"} if is_only_pair else stating(table, pair)
    others = table.titles([index for index in coordinates if index not in pair])
    as_places = option_that("measures kilometres between those places", **stated)
    as_numbers = option_that("takes all as plain coordinates", metric="euclidean")
    raise ambiguity(table.place, f"it has places in {table.titles(pair)}, and also {others}", as_places, as_numbers)


def _usual_coordinates(table: Table, label: int | None, metric: str | None, options: ReadOptions) -> list[int]:
    free = [x for x in range(table.width) if x != label and (table.name(x) or not table.is_empty(x))]
    if vectors := [index for index in free if holds_vectors(table, index)]:
        if vectors[1:]:
            alone = option_that("takes one alone", **stating(table, vectors[:1]))
            joined = option_that("joins them", **stating(table, vectors))
            raise ambiguity(table.place, f"{table.titles(vectors)} each hold vectors", alone, joined)
        return vectors
    numbers = [index for index in free if not (table.values[index] and _holds_text(table, index))]
    keys = [x for x in numbers if table.names and is_key_name(table.name(x)) and not table.holds_fractions(x)]
    keys = keys if len(keys) < len(numbers) else []
    coordinates = sorted(set(numbers) - set(keys))
    if places := _of_places(table, coordinates, metric):
        return places
    texts = sorted(set(free) - set(numbers))
    if texts and not (coordinates and options.is_file):  # in a frame, numbers may have been given the wrong type
        value = next(iter(table.present(texts[0])), "")
        cause = f"{table.place}: {table.titles(texts[:1])} holds {value!r:.40}, and a coordinate must be a number"
        remedy = advise("columns") + " names the coordinates, as in " + advise(**stating(table, coordinates))
        raise InputError(cause + "; " + remedy if coordinates else cause)
    if label is None and coordinates[1:] and coordinates[0] == 0 and _numbers_the_rows(table):
        as_labels = option_that("makes it the labels", label_column=table.choice(0))
        as_coordinate = option_that("makes it a coordinate", **stating(table, coordinates))
        raise ambiguity(table.place, f"{table.titles([0])} counts the rows", as_labels, as_coordinate)
    return coordinates


def choose_point_columns(table: Table, asked: Asked, options: ReadOptions) -> Choice:
    wanted = [asked.columns] if isinstance(asked.columns, str) else asked.columns
    chosen = None if wanted is None else [index for each in wanted for index in _stated(table, each)]
    label = _usual_label_column(table, chosen) if asked.label_column is None else table.find(asked.label_column)
    if not (coordinates := _usual_coordinates(table, label, asked.metric, options) if chosen is None else chosen):
        raise InputError(f"{table.place} has no column left for the coordinates")
    is_spare = chosen is not None or holds_vectors(table, coordinates[0])
    return Choice(coordinates, label, asked.label_column is not None or not is_spare)
