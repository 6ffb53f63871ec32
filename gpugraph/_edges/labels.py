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
from gpugraph._edges.doubts import Doubt
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MISSING_MARKS
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import InputError, advise, notify
from gpugraph.gpu.relabel import number_labels as number_on_device
from gpugraph.gpu.runtime import adopt, device_of
from gpugraph.gpu.transfer import upload
from gpugraph.vectorised import labels as vectorised

TOTAL = r"(?i:(?:grand |sub)?totals?:?)|Sum|SUM|All"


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


_ASCII_BLANKS = bytes(code for code in range(128) if chr(code).isspace())


def _folded(text: str) -> str:
    if text.isascii():  # the same, many times quicker
        return text.encode().lower().translate(None, _ASCII_BLANKS).decode()
    return re.sub(r"[\s\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold())


def _lookalikes(labels: list[str]) -> str | None:
    joined = "\0".join(labels)  # one call for all, which is many times quicker
    if (folded := _folded(joined)) == joined or len(set(keys := folded.split("\0"))) == len(keys):
        return None
    first_of: dict[str, str] = {}
    alike = [(first, label) for label in labels if (first := first_of.setdefault(_folded(label), label)) != label]
    if not alike:
        return None
    show = ascii if len({unicodedata.normalize("NFKC", label) for label in alike[0]}) == 1 else repr
    more = f", as are {len(alike) - 1:,} more" if len(alike) > 1 else ""
    first, second = map(show, alike[0])
    return f"{first} and {second} differ only in case, blanks or Unicode form, and are separate vertices{more}"


def label_doubt(place: str, evidence: str) -> Doubt:
    trust = {"trust_labels": True}
    return Doubt("labels", place, evidence, trust, trust, "says that the labels are meant as they are", ("labels",))


def total_doubt(place: str, label: object, row: str, options: ReadOptions) -> Doubt | None:
    """For the label of a table's first or last row."""
    if options.trust_labels or not re.fullmatch(TOTAL, str(label)):
        return None
    remedy = "remove it if it sums up the others, or set " + advise(trust_labels=True)
    return Doubt("total", place, f"a row of totals may have been read as {row}", {"trust_labels": True}, effect=remedy)


def text_labels_doubt(place: str, label: str) -> Doubt:
    return label_doubt(place, f"{label[:40]!r} is not a plain 64-bit integer, so all labels are read as text")


def _is_in_one_case(labels: TextLabels) -> bool:
    """And is ASCII with no blanks, as most ids are. No two such labels look alike."""
    pieces = [labels.data[start : start + 2**18] for start in range(0, len(labels.data), 2**18)]
    has_case = [any((piece - np.uint8(ord(first)) < 26).any() for piece in pieces) for first in "aA"]
    return not all(has_case) and all(piece.min() > ord(" ") and piece.max() < 128 for piece in pieces)


def doubt_about_labels(place: str, labels: Labels) -> Doubt | None:
    """Whether text labels, which are in ascending order, may not be the vertices that their owner means."""
    if isinstance(labels, range) or labels.dtype != object:
        return None
    marks = [
        mark for mark in sorted(MISSING_MARKS) if (at := bisect_left(labels, mark)) < len(labels) and labels[at] == mark
    ]
    evidence = [f"{marks[0]!r} was read as a vertex, though it may mark a missing value"] if marks else []
    if not (isinstance(labels, TextLabels) and _is_in_one_case(labels)):
        evidence += filter(None, [_lookalikes(labels.tolist())])
    return label_doubt(place, ", and ".join(evidence)) if evidence else None


def check_labels(place: str, labels: Labels, options: ReadOptions) -> None:
    if not options.trust_labels:
        options.report(doubt_about_labels(place, labels))
