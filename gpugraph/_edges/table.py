"""The first rows of a table, and what the names and values of its columns say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

from gpugraph._core.weighing import Weighing, WeightKind
from gpugraph.errors import InputError

TABLE_ROWS = 100  # that the choice of columns looks at
MAX_COLUMNS = 2**14  # among which usual names are looked for; as many as a spreadsheet has
MISSING_MARKS = frozenset(r"NA N/A n/a #N/A <NA> NaN nan NULL Null null (null) None \N".split())  # noqa: SIM905

_PAIRS = """
    source/target src/dst src/dest src/tgt src/trg source/destination source/sink from/to origin/destination
    start/end tail/head sender/receiver sender/recipient parent/child row/col row/column u/v i/j
    node1/node2 nodea/nodeb nodeu/nodev vertex1/vertex2 id1/id2 v1/v2 n1/n2 numericid1/numericid2
"""
# These names leave no doubt that a row is an arrow.
_ROLES = "citing/cited sender/receiver sender/recipient follower/followee follower/followed caller/callee payer/payee"
_ROLE_PAIRS = {tuple(pair.split("/")) for pair in _ROLES.split()}
SOURCES, TARGETS = (list(names) for names in zip(*(pair.split("/") for pair in _PAIRS.split()), strict=True))
WEIGHTS = "weight weights edgeweight wgt wt w cost length distance dist value val rating score capacity".split()  # noqa: SIM905
_UNITS = "m km mi ft cm mm meters metres miles s sec secs seconds ms min mins minutes h hours kg g t usd eur gbp pct"
_LENGTHS = """
    cost costs delay dissimilarity dist distance distances divergence duration fare km kilometers kilometres latency len
    length lengths meters metres mileage miles mins minutes hours price seconds secs toll traveltime
"""
_STRENGTHS = """
    affinity amount bitscore bytes capacity confidence cooccurrence cooccurrences corr correlation cosine count counts
    flow freq frequency identity jaccard overlap passengers pearson pident prob probability quantity rating score scores
    sim similarity spearman strength trips volume votes
"""
_TYPES = "int|long|float|double|short|byte|string|integer|number"
_DIRECTION_WORDS = {*zip(SOURCES[:10], TARGETS[:10], strict=True), ("origin", "dest"), ("orig", "dest"), *_ROLE_PAIRS}
_ORDER_WORDS = {("0", "1"), ("1", "2"), ("a", "b"), ("i", "j"), ("u", "v"), ("l", "r"), ("left", "right")}
_KINDS_OF_VERTEX = """
    account actor airport author buyer city cited citing country customer document email employee film first followee
    follower friend gene group item left manager member movie name neighbor neighbour node page paper parent partner
    person player product protein right sample second seller station tag team terminal town user vertex word child
"""
_MOMENTS = {"date", "datetime", "day", "month", "since", "stamp", "timestamp", "ts", "when", "year"}
_STEPS = {"epoch", "hour", "period", "step", "t", "tick", "time", "timestep", "week"}
_KEYS = {"class", "id", "idx", "index", "key", "kind", "label", "type"}

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = rf"\d{{4}}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{4}}|(\d\d?[- ])?{_MONTH}[- ](\d\d?,? )?\d{{4}}"
DATE = re.compile(rf"({_DAY}|(19|20)\d\d-[01]\d)([ T].*)?|\d\d?:\d\d:\d\d.*")
_YEAR = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])[0-3]\d)?")  # perhaps with its month and day
_NUMBER = re.compile(r"[+-]?([0-9][0-9.,]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"-?[0-9]{1,30}(\.0*)?")
_FRACTION = re.compile(r"-?\d*(\.|,(?!\d{3}$))\d+([eE].\d+)?")
_UNIX_SECONDS = range(6 * 10**8, 22 * 10**8)  # 1989 to 2039


def words_of(name: str) -> list[str]:
    """In lower case, without a unit in brackets or a type such as ":int"."""
    name = re.sub(rf"(?i)(?<=\w):({_TYPES})$", "", re.sub(r"\s*[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@lru_cache(2**15)
def plain_name(name: str) -> str:
    """In lower case, without marks, and without an ending such as "_node_id" or "_km"."""
    words = words_of(name)
    if len(words) > 1 and words[-1] in _UNITS.split() and "".join(words[:-1]) in WEIGHTS:
        words.pop()
    return re.sub(r"(?<=..)(node|vertex)?(id|name|label)?$", "", "".join(words), count=1)


def find_usual(names: list[str], usual: list[str], taken: Iterable[int | None] = ()) -> int | None:
    """The free column with the earliest of the usual names."""
    plain = [None if index in taken else plain_name(name) for index, name in enumerate(names[:MAX_COLUMNS])]
    return next((plain.index(name) for name in usual if name in plain), None)


def find_named(names: list[str], choice: object) -> int | None:
    for spelling in (str, str.casefold):
        if spelling(str(choice)) in (spelled := list(map(spelling, names))):
            return spelled.index(spelling(str(choice)))
    return None


def has_endpoint_names(names: list[str]) -> bool:
    return all(find_usual(names[:1000], usual) is not None for usual in (SOURCES, TARGETS))


def twins(names: list[str], only_with_direction: bool = False) -> list[tuple[int, int]]:
    """Pairs such as city_a and city_b, or from_city and to_city, with the source first."""
    marks, found = _DIRECTION_WORDS | (set() if only_with_direction else _ORDER_WORDS), []
    for (a, first), (b, second) in combinations(enumerate(map(words_of, names[:100])), 2):
        different = [words for words in zip(first, second, strict=False) if words[0] != words[1]]
        if len(first) == len(second) and len(different) == 1:
            known = marks if len(first) > 1 else _ROLE_PAIRS
            if different[0] in known:
                found.append((a, b))
            elif different[0][::-1] in known:
                found.append((b, a))
    return found


def is_index_name(name: str) -> bool:
    """What data frames and R call the column of row names."""
    return re.fullmatch(r"|Unnamed: 0|__index_level_0__", name) is not None


def mentions_weight(name: str) -> bool:
    return any(word in WEIGHTS and len(word) > 2 for word in words_of(name)) and not is_unlikely_weight(name)


def kind_of_weight(name: str) -> WeightKind | None:
    """Say what a column of that name measures. In "cosine_distance" or "distance_score", the length decides."""
    words = words_of(re.split(r"(?i)[_ ]per[_ ]|/", name)[0])
    if names_a_key(name) or names_a_moment(name) or "speed" in words:
        return None
    if not set(_LENGTHS.split()).isdisjoint([*words, "".join(words[:2])]):
        return "length"
    return None if set(_STRENGTHS.split()).isdisjoint(words) else "strength"


def names_a_weight(name: str) -> bool:
    return mentions_weight(name) or kind_of_weight(name) is not None


def name_roles(source: str, target: str) -> bool:
    """Whether the names of two columns say that each row goes one way, as Neo4j's and "citing" and "cited" do."""
    if ":START_ID" in source + target and ":END_ID" in source + target:
        return True
    pairs = product(words_of(source), words_of(target))
    return any(pair in _ROLE_PAIRS or pair[::-1] in _ROLE_PAIRS for pair in pairs)


def names_a_coordinate(name: str) -> bool:
    return not {"lat", "latitude", "lng", "lon", "longitude"}.isdisjoint(words_of(name))


def index_pair(names: list[str]) -> tuple[int, int] | None:
    """The two levels of pandas' MultiIndex, by the names that it gives them."""
    for level in ("level_{}", "__index_level_{}__", "Unnamed: {}"):
        if level.format(0) in names and level.format(1) in names and level.format(2) not in names:
            return names.index(level.format(0)), names.index(level.format(1))
    return (0, 1) if names[:2] == ["", ""] and all(names[2:3]) else None


def is_unlikely_weight(name: str) -> bool:
    pattern = r".*(time|date|stamp|year|id|type|label|kind|key|index|class)s?|ts?"
    return re.fullmatch(pattern, name.strip(), re.I) is not None


def names_a_moment(name: str) -> bool:
    return not _MOMENTS.isdisjoint(words_of(name)[-1:])


def names_a_step(name: str) -> bool:
    return not _STEPS.isdisjoint(words_of(name)[-1:])


def names_a_key(name: str) -> bool:
    return not _KEYS.isdisjoint(words_of(name)[-1:]) or name.endswith(("ID", "osmid"))


def names_an_id(name: str) -> bool:
    return words_of(name)[-1:] == ["id"]


def names_a_kind(name: str) -> bool:
    """Of the things that are usually vertices."""
    return plain_name(name) in _KINDS_OF_VERTEX.split()


def names_the_row(name: str) -> bool:
    return plain_name(name) in ("arc", "edge", "eid", "index", "link", "row", "rownumber")


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None
    weighing: Weighing = Weighing()
    directed: bool | None = None  # as the names or a column say
    ways: int | None = None  # the column that gives each row's direction, where that is needed
    unread_weight: int | None = None  # the column of weights, where the job needs none

    @property
    def taken(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])

    @property
    def read(self) -> list[int]:
        return self.taken + ([] if self.ways is None else [self.ways])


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
        """Libraries call columns without names 0, column_1, _c0 or f0."""
        return not all(re.fullmatch(r"(column_?|_c|f)?[0-9]+", name) or is_index_name(name) for name in self.names)

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def named(self, choice: object) -> int | None:
        return find_named(self.names, choice)

    def find(self, choice: str | int) -> int:
        """By name, or else by number from 1."""
        if (index := self.named(choice)) is not None:
            return index
        if str(choice).isdecimal() and 1 <= int(choice) <= self.width:
            return int(choice) - 1
        raise self.lacking(choice)

    def lacking(self, choice: object) -> InputError:
        known = f"its columns are {', '.join(map(repr, self.names[:100]))}"
        unnamed = f"it has no header, so give a number from 1 to {self.width}"
        return InputError(f"{self.place} has no column {choice!r}: {known if self.names else unnamed}")

    def label(self, index: int) -> str:
        return self.name(index) or f"column {index + 1}"

    def describe(self, columns: Columns) -> dict[str, str | None]:
        """As `Graph.info` has it."""
        weight = columns.unread_weight if columns.weight is None else columns.weight
        ends = {"source_column": self.label(columns.source), "target_column": self.label(columns.target)}
        return {**ends, "weight_column": None if weight is None else self.label(weight)}

    def titles(self, indices: Iterable[int]) -> str:
        """For a message."""
        shown = [repr(self.name(index)) if self.name(index) else self.label(index) for index in indices]
        if len(shown) > 8:
            shown[7:] = [f"{len(shown) - 7:,} more"]
        return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))

    def choice(self, index: int | None) -> str | int:
        """The value of an option that picks the column."""
        if index is None:
            return "none"
        name = self.name(index)
        return name if name and name.lower() != "none" and self.names.count(name) == 1 else index + 1

    def present(self, index: int) -> list[str]:
        return [value for value in self.values[index] if value and value not in MISSING_MARKS]

    def _all(self, index: int, pattern: re.Pattern[str]) -> bool:
        return bool(present := self.present(index)) and all(map(pattern.fullmatch, present))

    def integers(self, index: int) -> list[int]:
        """Empty unless every value is one."""
        values = self.values[index]
        return [int(each.partition(".")[0]) for each in values] if all(map(_WHOLE.fullmatch, values)) else []

    def is_empty(self, index: int) -> bool:
        return bool(self.values[index]) and not any(self.values[index])

    def is_mostly_numbers(self, index: int) -> bool:
        present = self.present(index)
        return bool(present) and (
            self.numeric[index] or 2 * sum(_NUMBER.fullmatch(each) is not None for each in present) >= len(present)
        )

    def holds_dates(self, index: int) -> bool:
        return self._all(index, DATE)

    def holds_years(self, index: int) -> bool:
        return self._all(index, _YEAR)

    def holds_fractions(self, index: int) -> bool:
        if not self.numeric[index] or self._all(index, _WHOLE):
            return False
        return any(float(x.replace(",", ".")) % 1 for x in self.present(index) if re.fullmatch(_FRACTION, x))

    def holds_unix_times(self, index: int) -> bool:
        """In seconds, or in thousandths, millionths or billionths of them."""
        present = self.present(index)
        if not present or not all(re.fullmatch(r"[0-9]{9,19}(\.[0-9]*)?", each) for each in present):
            return False
        whole = [int(each.partition(".")[0]) for each in present]
        return any(all(value // 1000**power in _UNIX_SECONDS for value in whole) for power in range(4))

    def counts_rows(self, index: int) -> bool:
        values = self.integers(index)
        return len(values) > 2 and all(b - a == 1 for a, b in pairwise(values))

    def rises(self, index: int) -> bool:
        """As times do: seldom down, and mostly up, by uneven steps."""
        steps = [b - a for a, b in pairwise(self.integers(index))]
        falls, climbs = sum(step < 0 for step in steps), sum(step > 0 for step in steps)
        return len(set(steps)) > 2 and 10 * falls <= len(steps) <= 4 * climbs

    def distinct(self, *indices: int) -> int:
        return len({value for index in indices for value in self.present(index)})

    def shared_labels(self, first: int, second: int) -> tuple[int, int]:
        """How many distinct values both columns have, and how many the one with fewer has."""
        a, b = set(self.present(first)), set(self.present(second))
        return len(a & b) if self.values[first] != self.values[second] else 0, min(len(a), len(b))


def names_labels(name: str) -> bool:
    """Whether it is a usual name for a column of ids, such as "id", "doc_id" or "userId"."""
    pattern = r"(?i:index|key|name|node|point|record|row|vertex|(.*[_ ]|node|uu?)?id)|.*[a-z]I[dD]"
    return re.fullmatch(pattern, name.strip()) is not None
