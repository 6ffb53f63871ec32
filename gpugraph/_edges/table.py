"""The first rows of a table, from a file or a frame, and what their values say of each column."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gpugraph._edges.column_names import is_index_name, is_placeholder

TABLE_ROWS = 100  # that the choice of columns looks at
MISSING_MARKS = frozenset(["NA", "N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N"])

_DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?|\d\d?:\d\d:\d\d.*")
_NUMBER = re.compile(r"[+-]?([0-9][0-9.,]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"-?[0-9]{1,30}(\.0*)?")
_UNIX_SECONDS = range(6 * 10**8, 22 * 10**8)  # 1989 to 2039
_MIN_COUNTER_ROWS = 3


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None
    directed: bool | None = None  # as a column says

    @property
    def taken(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])


@dataclass
class FirstPart:
    """The first table of a graph in several parts. Its choice of columns is recorded here, and the others follow it."""

    names: list[str]
    width: int = 0
    columns: Columns | None = None


class Table(NamedTuple):
    place: str
    names: list[str]  # empty where there is no header
    values: list[list[str]]  # by column, as text; a missing one is empty
    numeric: list[bool]
    is_declared: bool = False  # by a format that fixes the order of the columns

    @property
    def width(self) -> int:
        return len(self.numeric)

    @property
    def has_own_names(self) -> bool:
        return not all(is_placeholder(name) or is_index_name(name) for name in self.names)

    def name(self, index: int) -> str:
        return self.names[index] if self.names else ""

    def label(self, index: int) -> str:
        return self.name(index) or f"column {index + 1}"

    def describe(self, columns: Columns) -> dict[str, str | None]:
        """As `Graph.info` has it."""
        keys = "source_column", "target_column", "weight_column"
        return {key: None if index is None else self.label(index) for key, index in zip(keys, columns[:3], strict=True)}

    def titles(self, indices: Iterable[int]) -> str:
        """For a message."""
        shown = [repr(self.name(index)) if self.name(index) else self.label(index) for index in indices]
        shown[7:] = [f"{len(shown) - 7:,} more"] if len(shown) > 8 else shown[7:]
        return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))

    def option(self, argument: str, index: int) -> str:
        """The advice that picks a column."""
        is_usable = self.name(index) and self.names.count(self.name(index)) == 1
        return f"`{argument}={self.name(index) if is_usable else index + 1!r}`"

    def _present(self, index: int) -> list[str]:
        return [value for value in self.values[index] if value and value not in MISSING_MARKS]

    def _all(self, index: int, pattern: re.Pattern[str]) -> bool:
        return bool(present := self._present(index)) and all(map(pattern.fullmatch, present))

    def is_mostly_numbers(self, index: int) -> bool:
        present = self._present(index)
        return bool(present) and (
            self.numeric[index] or 2 * sum(_NUMBER.fullmatch(each) is not None for each in present) >= len(present)
        )

    def holds_dates(self, index: int) -> bool:
        return self._all(index, _DATE)

    def holds_fractions(self, index: int) -> bool:
        if not self.numeric[index] or self._all(index, _WHOLE):
            return False
        return any(float(each) % 1 for each in self._present(index) if re.fullmatch(r"-?\d*\.\d+(e.\d+)?", each))

    def holds_unix_times(self, index: int) -> bool:
        """In seconds, or in thousandths, millionths or billionths of them."""
        present = self._present(index)
        if not present or not all(re.fullmatch(r"[0-9]{9,19}(\.[0-9]*)?", each) for each in present):
            return False
        whole = [int(each.partition(".")[0]) for each in present]
        return any(all(value // 1000**power in _UNIX_SECONDS for value in whole) for power in range(4))

    def counts_rows(self, index: int) -> bool:
        if len(self.values[index]) < _MIN_COUNTER_ROWS or not all(map(_WHOLE.fullmatch, self.values[index])):
            return False
        return all(b - a == 1 for a, b in pairwise(int(each.partition(".")[0]) for each in self.values[index]))

    def shared_labels(self, first: int, second: int) -> float:
        """The share of the smaller column's distinct values that the other has too."""
        a, b = set(self._present(first)), set(self._present(second))
        return len(a & b) / max(min(len(a), len(b)), 1) if self.values[first] != self.values[second] else 0
