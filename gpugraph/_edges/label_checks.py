"""Notices about text labels that may not be the vertices that their owner means."""

import re
import unicodedata
from bisect import bisect_left

from gpugraph._core.arrays import Array
from gpugraph._edges.table import MISSING_MARKS
from gpugraph.errors import notify

_ASCII_BLANKS = bytes(code for code in range(128) if chr(code).isspace())


def _folded(text: str) -> str:
    if text.isascii():  # the same, many times quicker
        return text.encode().lower().translate(None, _ASCII_BLANKS).decode()
    return re.sub(r"[\s\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold())


def _notify_of_lookalikes(name: str, labels: list[str]) -> None:
    joined = "\0".join(labels)  # one call for all, which is many times quicker
    if (folded := _folded(joined)) == joined or len(set(keys := folded.split("\0"))) == len(keys):
        return
    first_of: dict[str, str] = {}
    alike = [(first, label) for label in labels if (first := first_of.setdefault(_folded(label), label)) != label]
    if alike:
        show = ascii if len({unicodedata.normalize("NFKC", label) for label in alike[0]}) == 1 else repr
        more = f", as are {len(alike) - 1:,} more" if len(alike) > 1 else ""
        notify(
            f"{name}: {show(alike[0][0])} and {show(alike[0][1])} differ only in case, blanks or Unicode form, and are "
            f"separate vertices{more}; spell them alike if they are one"
        )


def notify_of_doubtful_labels(name: str, labels: Array | range) -> None:
    """They are in ascending order."""
    if isinstance(labels, range) or labels.dtype != object:
        return
    texts = labels.tolist()
    for mark in sorted(MISSING_MARKS):
        if texts[(at := bisect_left(texts, mark)) : at + 1] == [mark]:
            notify(f"{name}: {mark!r} was read as a vertex; if it marks a missing value, remove the rows that have it")
    _notify_of_lookalikes(name, texts)
