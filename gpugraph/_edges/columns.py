"""The one decision on which columns are the source, the target and the weight, for files, frames and streams.

An option comes first, then a usual name, then the place. Whatever is not evident gets a notice, and a guess that the
values speak against is an error.
"""

from gpugraph._edges.column_names import SOURCES, TARGETS, WEIGHTS, find_named, find_usual, is_index_name
from gpugraph._edges.end_columns import choose_ends
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Columns, Table
from gpugraph._edges.weight_column import choose_weight
from gpugraph.errors import InputError, notify

_ARGUMENTS = ("source_column", "target_column", "weight")


def _choices(options: ReadOptions) -> list[str | int | None]:
    return [options.source_column, options.target_column, None if options.ignores_weights else options.weight]


def holds_chosen_name(names: list[str], options: ReadOptions) -> bool:
    return any(isinstance(c, str) and not c.isdecimal() and find_named(names, c) is not None for c in _choices(options))


def _position(table: Table, choice: str | int | None) -> int | None:
    return int(str(choice)) - 1 if str(choice).isdecimal() and 1 <= int(str(choice)) <= table.width else None


def _numbers_are_names(table: Table, choices: list[str | int | None]) -> bool:
    """For columns that are named by numbers. All choices are read one way: as names, or as places from 1."""
    numbers = [choice for choice in choices if str(choice).isdecimal()]
    if any(_position(table, number) is None for number in numbers):
        return True
    if any(find_named(table.names, number) is None for number in numbers):
        return False
    first_end = int(is_index_name(table.name(0)))
    weighs_an_end = choices[:2] == [None, None] and _position(table, choices[2]) in (first_end, first_end + 1)
    return weighs_an_end or all(isinstance(number, str) for number in numbers)


def _chosen(table: Table, options: ReadOptions) -> list[int | None]:
    choices, found = _choices(options), []
    for argument, choice in zip(_ARGUMENTS, choices, strict=True):
        named, position = None if choice is None else find_named(table.names, choice), _position(table, choice)
        if named is not None and position not in (None, named):
            is_name = _numbers_are_names(table, choices)
            taken = table.titles([named if is_name else position])
            notify(
                f"{table.place}: {choice} is both a column's name and a place, counted from 1. For `{argument}` it was "
                f"read as the {'name' if is_name else 'place'}, which is {taken}"
            )
            named = named if is_name else None
        if choice is not None and named is None and position is None:
            known = f"its columns are {', '.join(map(repr, table.names))}"
            unnamed = f"it has no header, so give a number from 1 to {table.width}"
            raise InputError(f"{table.place} has no column {choice!r}: {known if table.names else unnamed}")
        found.append(position if named is None else named)
    return found


def type_column(table: Table) -> int | None:
    """Gephi's column that says of each edge whether it is directed."""
    index = find_named(table.names, "type")
    kinds = set() if index is None else set(map(str.lower, table.values[index]))
    return index if kinds and kinds <= {"directed", "undirected"} else None


def _direction(table: Table, options: ReadOptions) -> bool | None:
    if (index := type_column(table)) is None:
        return None
    kinds = set(map(str.lower, table.values[index]))
    if len(kinds) > 1 and options.directed is None:
        notify(
            f"{table.place}: {table.titles([index])} calls some edges directed and others not. "
            "All were read as undirected; `directed=True` changes that"
        )
    return kinds == {"directed"}


def _decide(table: Table, options: ReadOptions) -> Columns:
    found = _chosen(table, options)
    chosen = found.copy()
    for role, usual in enumerate((SOURCES, TARGETS, WEIGHTS)):
        if found[role] is None:
            found[role] = find_usual(table.names, usual, found)
    ends, how = choose_ends(table, found[:2], found[2])
    if chosen[:2] == [None, None] and table.width > 3 and not how and all(map(table.holds_dates, ends)):
        how = "by their names, though they hold dates"

    weight, of_weight = None if options.ignores_weights else found[2], None
    spare = [i for i in range(table.width) if i not in ends and not (table.names and is_index_name(table.name(i)))]
    if chosen[2] is None and not options.ignores_weights:
        weight, of_weight = choose_weight(table, spare, ends, found[2], goes_by_place=None in found[:2])

    doubts = [of_weight] if of_weight else []
    if how:
        left = [index for index in spare if index != weight]
        doubts.insert(
            0,
            f"took {table.titles(ends)} as the source and target {how}"
            + (f", with {table.titles([weight])} as the weight" if weight is not None and not of_weight else "")
            + (f", and left out {table.titles(left)}" if left else "")
            + "; `source_column`, `target_column` and `weight` choose the columns",
        )
    for doubt in doubts:
        notify(f"{table.place}: {doubt}")
    return Columns(*ends, weight, _direction(table, options))


def find_columns(table: Table, options: ReadOptions) -> Columns:
    first = options.first_part
    if first and first.columns and (first.names, first.width) == (table.names, table.width):
        return first.columns
    columns = _decide(table, options)
    if first and not first.columns and (table.names or any(table.values)):
        first.names, first.width, first.columns = table.names, table.width, columns
    elif first and first.columns and first.names and any(table.values):
        earlier = Table("", first.names, [], [False] * first.width).describe(first.columns)
        if table.describe(columns) != earlier:
            took, before = (", ".join(filter(None, each.values())) for each in (table.describe(columns), earlier))
            notify(f"{table.place} has other columns than the first part: took {took}, where that has {before}")
    return columns
