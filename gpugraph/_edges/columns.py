"""Finding the source, target and weight among a table's columns, by option, usual name or place."""

import re
from typing import NamedTuple

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, notify

_PAIRS = """
    source/target src/dst src/dest src/tgt src/trg source/destination source/sink from/to origin/destination
    start/end tail/head sender/receiver sender/recipient parent/child row/col row/column u/v i/j
    node1/node2 nodea/nodeb nodeu/nodev vertex1/vertex2 id1/id2 v1/v2 n1/n2 numericid1/numericid2
"""
_SOURCES, _TARGETS = (list(names) for names in zip(*(pair.split("/") for pair in _PAIRS.split()), strict=True))
_WEIGHTS = "weight weights edgeweight wgt wt w cost length distance dist value val rating score capacity".split()  # noqa: SIM905
_NOT_A_WEIGHT = r".*(time|date|stamp|year|id|type|label|kind|key|index|class)s?|ts?"


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def _plain(name: str) -> str:
    """Lower case, without marks, a unit in brackets or an ending such as "_node_id"."""
    name = re.sub(r"[\W_]+", "", re.sub(r"\s*[(\[].*[)\]]$", "", name).lower())
    return re.sub(r"(?<=..)(node|vertex)?(id|name|label)?$", "", name, count=1)


def _usual(names: list[str], usual: list[str], taken: list[int | None]) -> int | None:
    plain = [None if index in taken else _plain(name) for index, name in enumerate(names)]
    return next((plain.index(name) for name in usual if name in plain), None)


def _named(names: list[str], choice: str | int | None) -> int | None:
    for spelling in (str, str.casefold):
        if spelling(str(choice)) in (spelled := list(map(spelling, names))):
            return spelled.index(spelling(str(choice)))
    return None


def _choices(options: ReadOptions) -> list[str | int | None]:
    return [options.source_column, options.target_column, None if options.ignores_weights else options.weight]


def has_endpoint_names(names: list[str]) -> bool:
    return _usual(names, _SOURCES, []) is not None and _usual(names, _TARGETS, []) is not None


def holds_chosen_name(names: list[str], options: ReadOptions) -> bool:
    return any(isinstance(c, str) and not c.isdecimal() and _named(names, c) is not None for c in _choices(options))


def _chosen(place: str, names: list[str], width: int, choice: str | int | None) -> int | None:
    if choice is None:
        return None
    if isinstance(choice, str) and (index := _named(names, choice)) is not None:
        return index
    if str(choice).isdecimal() and 1 <= int(choice) <= width:
        return int(choice) - 1
    known = (
        f"its columns are {', '.join(map(repr, names))}"
        if names
        else f"it has no header, so give a number from 1 to {width}"
    )
    raise InputError(f"{place} has no column {choice!r}: {known}")


def find_columns(place: str, names: list[str], numeric: list[bool], options: ReadOptions) -> Columns:
    """`names` is empty where there is no header; `numeric` tells which columns hold numbers."""
    width = len(numeric)
    found = [_chosen(place, names, width, choice) for choice in _choices(options)]
    for role, usual in enumerate((_SOURCES, _TARGETS, _WEIGHTS)):
        if found[role] is None:
            found[role] = _usual(names, usual, found)
    ends_are_named = bool(names) and None not in found[:2]

    # What is still open goes by place, passing over the unnamed index column that data frames write.
    has_index = width > 2 and bool(names) and re.fullmatch(r"|Unnamed: 0|__index_level_0__", names[0]) is not None
    spare = [index for index in range(has_index, width) if index not in found]
    source, target = (spare.pop(0) if index is None and spare else index for index in found[:2])
    if source is None or target is None or source == target:
        raise InputError(
            f"{place} needs two different columns for the ends of an edge: set `source_column` and `target_column`"
        )
    if options.ignores_weights or found[2] is not None:
        return Columns(source, target, None if options.ignores_weights else found[2])
    if not names:
        return Columns(source, target, next((index for index in spare if index > max(source, target)), None))

    likely = [i for i in spare if numeric[i] and not re.fullmatch(_NOT_A_WEIGHT, names[i].strip(), re.I)]
    if likely and not ends_are_named and likely[0] == spare[0]:
        return Columns(source, target, likely[0])
    if likely:
        notify(
            f"{place}: no column has a usual name for weights, so each edge weighs 1; "
            f"`weight={names[likely[0]]!r}` uses that column"
        )
    return Columns(source, target, None)
