"""The apostrophe that keeps a label from running in a spreadsheet. The writer adds it, and the readers drop it."""

import re

import numpy as np

from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.doubts import ambiguity

NEEDS_APOSTROPHE = "'*([=+@\t\r\n -]|$)"  # how the labels begin that a spreadsheet would run or trim
FIRST_NAMES = ("source", "vertex")  # of our headers
_ESCAPED = re.compile(f"'{NEEDS_APOSTROPHE}".replace("$", r"\Z"))


def without_apostrophe(text: str) -> str:
    return text[1:] if _ESCAPED.match(text) else text


def _starting_with(labels: TextLabels, marks: bytes) -> list[int]:
    filled = np.flatnonzero(labels.offsets[1:] > labels.offsets[:-1])
    return filled[np.isin(labels.data[labels.offsets[filled]], list(marks))].tolist()


class Apostrophes:
    """Drops them from the labels of one file, a block at a time and on any thread.

    We write one before every label that needs it. If a file has it before only some, `'=x` may not mean `=x`.
    """

    def __init__(self, name: str) -> None:
        self._name, self._escaped, self._bare = name, "", ""

    def dropped_from(self, labels: TextLabels) -> TextLabels:
        if not self._bare and (bare := _starting_with(labels, b"=@+-")):
            self._bare = labels[bare[0]]
        if candidates := _starting_with(labels, b"'"):
            texts = labels.tolist()
            for index in candidates:
                if _ESCAPED.match(text := texts[index]):
                    self._escaped, texts[index] = text, text[1:]
            labels = TextLabels.of(texts)
        if self._escaped and self._bare:
            raise ambiguity(
                self._name,
                f"the label {self._escaped!r:.40} has a spreadsheet's apostrophe, and {self._bare!r:.40} has none",
                "remove such apostrophes",
                "rename the first column, which keeps them as part of the labels",
            )
        return labels
