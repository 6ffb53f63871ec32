"""From labels to vertex numbers, which count from 0 in the ascending order of the labels."""

import re
import unicodedata
from bisect import bisect_left
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from gpugraph._core.arrays import (
    INT32_MAX,
    Array,
    HostOrDeviceArray,
    Labels,
    gpu_index_of,
    integer_type,
    is_on_device,
)
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_column, as_labels, as_weights, common_integers, first_true
from gpugraph._edges.chunk import PLAIN_INTEGER
from gpugraph._edges.doubts import ambiguity, either, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MISSING_MARKS
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import InputError, notify
from gpugraph.gpu.relabel import number_labels as number_on_device
from gpugraph.gpu.runtime import adopt, device_of
from gpugraph.gpu.transfer import upload
from gpugraph.vectorised import labels as vectorised

TOTAL = r"(?i:(?:grand |sub)?totals?:?)|Sum|SUM|All"
_MOST_TYPED_LABELS = 2000  # more were made by a program, which means its capitals
FOR_TOTALS = either("remove that row", option_that("keeps it", trust_labels=True))
SKIP_MISSING = option_that("passes over such rows", skip_missing=True)
FOR_MISSING_LABELS = either(SKIP_MISSING, option_that("keeps it as a vertex", trust_labels=True))


def _on_one_gpu(columns: dict[str, HostOrDeviceArray]) -> dict[str, HostOrDeviceArray]:
    """On the current one, which holds `u`."""
    home = gpu_index_of(columns["u"])
    for name, column in columns.items():
        if gpu_index_of(column) != home and len(column):
            notify(f"{name} was copied from GPU {gpu_index_of(column)} to GPU {home}, which holds u")
    return {name: upload(column) for name, column in columns.items()}


def checked_edges(
    u: ArrayLike, v: ArrayLike, w: ArrayLike | None
) -> tuple[HostOrDeviceArray, HostOrDeviceArray, HostOrDeviceArray | None]:
    given = {"u": u, "v": v} if w is None else {"u": u, "v": v, "w": w}
    columns = {name: as_column(name, adopt(each) if is_on_device(each) else each) for name, each in given.items()}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the edge arrays differ in length: {lengths}")
    if len({is_on_device(column) for column in columns.values()}) > 1:
        places = ", ".join(f"{name} on the {'GPU' if is_on_device(c) else 'host'}" for name, c in columns.items())
        raise InputError(f"the edge arrays must live in one place: {places}")
    with device_of(columns["u"]):
        if is_on_device(columns["u"]):
            columns = _on_one_gpu(columns)
        weights = None if w is None else as_weights("w", columns["w"])
        return as_labels("u", columns["u"]), as_labels("v", columns["v"]), weights


def check_vertex_range(u: HostOrDeviceArray, v: HostOrDeviceArray, num_vertices: int) -> None:
    if not isinstance(num_vertices, Integral) or not 0 <= num_vertices <= INT32_MAX:
        raise InputError(f"num_vertices must be a whole number from 0 to {INT32_MAX}, not {num_vertices!r}")
    for name, ids in (("u", u), ("v", v)):
        if ids.dtype == object:
            raise InputError(f"num_vertices declares the integer ids 0..{num_vertices - 1}, but {name} holds strings")
        if len(ids) and (int(ids.min()) < 0 or int(ids.max()) >= num_vertices):
            position = first_true((ids < 0) | (ids >= num_vertices))
            raise InputError(
                f"{name}[{position}] is {int(ids[position])}, out of range for num_vertices={num_vertices}"
            )


def number_vertices(
    columns: list[HostOrDeviceArray], in_place: bool = False
) -> tuple[list[HostOrDeviceArray], HostOrDeviceArray | range]:
    """Columns of labels as int32 vertex numbers, and the distinct labels in ascending order.

    All labels that are held whole are numbered here. Those of a stream wait in a `LabelNumbering` until it ends.
    """
    if any(column.dtype == object for column in columns):
        texts = [column.tolist() if column.dtype == object else list(map(str, column.tolist())) for column in columns]
        labels = sorted(set().union(*texts))
        number = {label: index for index, label in enumerate(labels)}
        numbered = [np.fromiter(map(number.__getitem__, text), np.int32, len(text)) for text in texts]
        return numbered, np.array(labels, object)
    columns = common_integers("vertex ids", columns)
    if is_on_device(columns[0]):
        return number_on_device(columns)
    if runs_vectorised("number", max(map(len, columns))):
        return vectorised.number_labels(columns)
    from gpugraph.cpu.relabel import number_labels

    return number_labels(columns, in_place)


def number_named_vertices(place: str, labels: Array, ends: list[Array]) -> tuple[list[Array], Array | range]:
    """For ends that are indices into a list of distinct labels, in any order."""
    (numbers,), ascending = number_vertices([labels])
    if len(ascending) < len(labels):
        twice = labels[numbers == np.bincount(numbers).argmax()].item(0)
        raise InputError(f"{place} has the label {twice!r} twice")
    return [numbers[column] for column in ends], ascending


def labels_from_text(texts: list[str]) -> Array:
    """Integers if all are spelled plainly so, as in a file."""
    if all(len(text) < 22 and re.fullmatch(PLAIN_INTEGER, text) for text in texts):
        values = list(map(int, texts))
        if dtype := integer_type(min(values, default=0), max(values, default=0)):
            return np.array(values, dtype)
    return np.array(texts, object)


def _as_it_looks(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\u200b\ufeff")


def _lookalikes(labels: list[str]) -> str | None:
    """Find two labels that nobody could tell apart."""
    joined = "\0".join(["", *labels, ""])  # one call for all, which is many times quicker
    has_unseen = any(mark in joined for mark in ("\0 ", " \0", "\t", "\xa0", "\u200b", "\ufeff"))
    if not has_unseen and unicodedata.is_normalized("NFC", joined):
        return None
    first_of: dict[str, str] = {}
    for label in labels:
        if (first := first_of.setdefault(_as_it_looks(label), label)) != label and label.strip():
            return f"{first!a} and {label!a} differ only in blanks or in their Unicode form"
    return None


def _slip(labels: list[str]) -> str | None:
    """Find a name that stands a second time in an odd spelling, among names that nearly all begin with a capital."""
    if 5 * sum(label[:1].isupper() for label in labels) < 4 * len(labels):
        return None
    first_of: dict[str, str] = {}
    for label in labels:
        name = unicodedata.normalize("NFKC", label).removesuffix(".").casefold()
        if len(name) > 2 and name.replace(" ", "").isalpha() and (first := first_of.setdefault(name, label)) != label:
            return f"{first!r} and {label!r} may be one name, typed in two ways"
    return None


def _is_plain_ascii(labels: TextLabels) -> bool:
    """With no blanks, as most ids are. No two such labels look alike."""
    return not len(labels.data) or (labels.data.min() > ord(" ") and labels.data.max() < 128)


def missing_marks_among(labels: Labels) -> list[str]:
    """Find the labels that may stand for a missing value. Among codes of two capitals, NA is Namibia."""
    if isinstance(labels, range) or labels.dtype != object:
        return []
    marks = [x for x in sorted(MISSING_MARKS) if (at := bisect_left(labels, x)) < len(labels) and labels[at] == x]
    is_a_code = marks == ["NA"] and len(labels) > 1 and all(re.fullmatch("[A-Z]{2}", x) for x in labels.tolist())
    return [] if is_a_code else marks


def doubt_about_labels(place: str, labels: Labels) -> InputError | None:
    """Whether text labels, which are in ascending order, may not be the vertices that their owner means."""
    if marks := missing_marks_among(labels):
        return ambiguity(place, f"{marks[0]!r} may mark a missing value, or name a vertex", FOR_MISSING_LABELS)
    if isinstance(labels, range) or labels.dtype != object:
        return None
    is_plain = isinstance(labels, TextLabels) and _is_plain_ascii(labels)
    alike = None if is_plain else _lookalikes(labels.tolist())
    if alike := alike or (_slip(labels.tolist()) if len(labels) <= _MOST_TYPED_LABELS else None):
        return ambiguity(place, alike, "spell them alike", option_that("keeps them as two vertices", trust_labels=True))
    return None


def check_labels(place: str, labels: Labels, options: ReadOptions) -> None:
    if not options.trust_labels and (error := doubt_about_labels(place, labels)):
        raise error
