"""What the name of a column says of its role."""

import re
from itertools import combinations

_PAIRS = """
    source/target src/dst src/dest src/tgt src/trg source/destination source/sink from/to origin/destination
    start/end tail/head sender/receiver sender/recipient parent/child row/col row/column u/v i/j
    node1/node2 nodea/nodeb nodeu/nodev vertex1/vertex2 id1/id2 v1/v2 n1/n2 numericid1/numericid2
"""
SOURCES, TARGETS = (list(names) for names in zip(*(pair.split("/") for pair in _PAIRS.split()), strict=True))
WEIGHTS = "weight weights edgeweight wgt wt w cost length distance dist value val rating score capacity".split()  # noqa: SIM905
_UNITS = "m km mi ft cm mm meters metres miles s sec secs seconds ms min mins minutes h hours kg g t usd eur gbp pct"
_TYPES = "int|long|float|double|short|byte|string|integer|number"
_DIRECTION_WORDS = {*zip(SOURCES[:10], TARGETS[:10], strict=True), ("origin", "dest")}
_ORDER_WORDS = {("0", "1"), ("1", "2"), ("a", "b"), ("i", "j"), ("u", "v"), ("left", "right")}
_MOMENTS = {"date", "datetime", "day", "month", "stamp", "timestamp", "ts", "year"}
_KEYS = {"class", "id", "idx", "index", "key", "kind", "label", "type"}


def words_of(name: str) -> list[str]:
    """In lower case, without a unit in brackets or a type such as ":int"."""
    name = re.sub(rf"(?i)(?<=\w):({_TYPES})$", "", re.sub(r"\s*[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _plain(name: str) -> str:
    """Also without an ending such as "_node_id" or "_km"."""
    words = words_of(name)
    if len(words) > 1 and words[-1] in _UNITS.split() and "".join(words[:-1]) in WEIGHTS:
        words.pop()
    return re.sub(r"(?<=..)(node|vertex)?(id|name|label)?$", "", "".join(words), count=1)


def find_usual(names: list[str], usual: list[str], taken: list[int | None]) -> int | None:
    """The free column with the earliest of the usual names."""
    plain = [None if index in taken else _plain(name) for index, name in enumerate(names)]
    return next((plain.index(name) for name in usual if name in plain), None)


def find_named(names: list[str], choice: object) -> int | None:
    for spelling in (str, str.casefold):
        if spelling(str(choice)) in (spelled := list(map(spelling, names))):
            return spelled.index(spelling(str(choice)))
    return None


def has_endpoint_names(names: list[str]) -> bool:
    return find_usual(names, SOURCES, []) is not None and find_usual(names, TARGETS, []) is not None


def _differing_words(first: list[str], second: list[str]) -> tuple[str, str] | None:
    """If two names of several words differ in only one."""
    different = [(a, b) for a, b in zip(first, second, strict=False) if a != b]
    return different[0] if len(first) == len(second) > 1 and len(different) == 1 else None


def twins(names: list[str], only_with_direction: bool = False) -> list[tuple[int, int]]:
    """Pairs such as city_a and city_b, or from_city and to_city, with the source first."""
    marks, found = _DIRECTION_WORDS | (set() if only_with_direction else _ORDER_WORDS), []
    for (a, first), (b, second) in combinations(enumerate(map(words_of, names[:100])), 2):
        if words := _differing_words(first, second):
            found += [(a, b)] * (words in marks) + [(b, a)] * (words[::-1] in marks)
    return found


def is_index_name(name: str) -> bool:
    """What data frames and R call the column of row names."""
    return re.fullmatch(r"|Unnamed: 0|__index_level_0__", name) is not None


def is_placeholder(name: str) -> bool:
    """What libraries call a column that has no name."""
    return re.fullmatch(r"(column_?|_c|f)?[0-9]+", name) is not None


def is_plainly_weight(name: str) -> bool:
    return _plain(name) in WEIGHTS[:3]


def mentions_weight(name: str) -> bool:
    return any(word in WEIGHTS and len(word) > 2 for word in words_of(name)) and not is_unlikely_weight(name)


def is_unlikely_weight(name: str) -> bool:
    pattern = r".*(time|date|stamp|year|id|type|label|kind|key|index|class)s?|ts?"
    return re.fullmatch(pattern, name.strip(), re.I) is not None


def names_a_moment(name: str) -> bool:
    return not _MOMENTS.isdisjoint(words_of(name)[-1:])


def names_a_key(name: str) -> bool:
    return not _KEYS.isdisjoint(words_of(name)[-1:]) or name.endswith("ID")
