"""Which columns are the source, the target, the weight and the direction, for files, frames and graphs alike.

An option always decides. Otherwise the names and the first values do, and where they leave two readings, that is an
error with the options for each.
"""

from gpugraph._core.weighing import Weighing
from gpugraph._edges.direction import BOTH_WAYS, EITHER_DIRECTION, FORWARDS, way_column, way_of
from gpugraph._edges.doubts import AS_POINTS, ambiguity, option_that
from gpugraph._edges.end_columns import Ends, EndsChoice, Known, choose_ends
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import WEIGHTS, Columns, Table, find_named, find_usual, kind_of_weight, name_roles
from gpugraph._edges.weight_column import WeightChoice, choose_weight
from gpugraph.errors import InputError, advise

# What the user states


def _choices(options: ReadOptions) -> list[str | int | None]:
    return [options.source_column, options.target_column, options.weight if options.states_weight else None]


def holds_chosen_name(names: list[str], options: ReadOptions) -> bool:
    return any(isinstance(c, str) and not c.isdecimal() and find_named(names, c) is not None for c in _choices(options))


def _place(table: Table, choice: str | int | None) -> int | None:
    return int(str(choice)) - 1 if str(choice).isdecimal() and 1 <= int(str(choice)) <= table.width else None


def _numbers_are_names(table: Table, options: ReadOptions) -> bool:
    """Columns may be named by numbers. All the choices are then read one way: as names, or as places from 1."""
    choices = zip(("source_column", "target_column", "weight"), _choices(options), strict=True)
    numbers = {option: choice for option, choice in choices if str(choice).isdecimal()}
    as_names, as_places = ([find(x) for x in numbers.values()] for find in (table.named, lambda x: _place(table, x)))
    if None in as_names or None in as_places or as_names == as_places:
        return None in as_places
    if all(isinstance(number, str) for number in numbers.values()):
        return True
    by_name, by_place = (dict(zip(numbers, map(table.choice, each), strict=True)) for each in (as_names, as_places))
    evidence = f"{next(iter(numbers.values()))} is both a column's name and a place, counted from 1"
    readings = option_that("means the name", **by_name), option_that("means the place", **by_place)
    raise ambiguity(table.place, evidence, *readings)


def _stated(table: Table, options: ReadOptions) -> Known:
    found, numbers_are_names = [], _numbers_are_names(table, options)
    for choice in _choices(options):
        named, place = None if choice is None else table.named(choice), _place(table, choice)
        if choice is not None and named is None and place is None:
            raise table.lacking(choice)
        found.append(named if place is None or (numbers_are_names and named is not None) else place)
    return found


def stating(table: Table, columns: Columns, options: ReadOptions) -> dict[str, str | int]:
    """Give the options that choose these columns."""
    ends = {"source_column": table.choice(columns.source), "target_column": table.choice(columns.target)}
    is_open = options.ignores_weights or columns.weighing.doubt
    return ends if is_open else ends | {"weight": table.choice(columns.weight)}


def as_points(options: ReadOptions) -> str:
    return (AS_POINTS if options.is_file else "`Points`") + " reads each row as a point"


# What the table says


def _weight_beside(table: Table, ends: Ends, ends_are_named: bool) -> WeightChoice:
    taken = (*ends, way_column(table))
    return choose_weight(table, ends, [index for index in range(table.width) if index not in taken], ends_are_named)


def _ambiguous_ends(table: Table, choice: EndsChoice, ends: Ends, options: ReadOptions) -> InputError:
    def offer(ends: Ends) -> str:
        """It names a weight only where that would be the next doubt."""
        stated = {"source_column": table.choice(ends[0]), "target_column": table.choice(ends[1])}
        if options.weight is None and not options.ignores_weights:
            weight = _weight_beside(table, ends, ends_are_named=True)
            if weight.candidates or (weight.column is not None and not table.is_mostly_numbers(weight.column)):
                placed = _weight_beside(table, ends, ends_are_named=False).column
                stated["weight"] = table.choice(placed if placed is not None and table.numeric[placed] else None)
        return option_that("takes those as the ends", **stated)

    points = as_points(options) if choice.may_be_points else ""
    sides = option_that("keeps the two tables apart", bipartite=True) if choice.may_be_bipartite else ""
    return ambiguity(table.place, choice.reason, points, sides, *map(offer, filter(None, [ends, choice.rival])))


def _with_direction(table: Table, columns: Columns, options: ReadOptions) -> Columns:
    if options.directed is not None or table.is_declared:
        return columns
    if (index := way_column(table)) is None or index in columns.taken:
        return columns._replace(directed=name_roles(*map(table.name, columns[:2])) or None)
    if "direction" not in options.unused:
        if odd := [value for value in table.values[index] if way_of(value) is None]:
            evidence = f"{table.titles([index])} holds {odd[0][:40]!r}, which is neither true nor false"
            raise ambiguity(table.place, evidence, EITHER_DIRECTION)
        return columns._replace(directed=True, ways=index)
    ways = set(map(way_of, table.values[index]))  # only to describe the file
    return columns._replace(directed=True if ways == {FORWARDS} else False if ways == {BOTH_WAYS} else None)


def _decide(table: Table, options: ReadOptions) -> Columns:
    source, target, weight = _stated(table, options)
    usual_weight = find_usual(table.names, WEIGHTS, [source, target])
    choice = choose_ends(table, [source, target, usual_weight if weight is None else weight])
    if choice.ends is None:
        raise InputError(
            f"{table.place} needs two different columns for the ends of an edge: set "
            + advise("source_column", "target_column")
        )
    if choice.reason and not (choice.may_be_bipartite and options.bipartite):
        raise _ambiguous_ends(table, choice, choice.ends, options)
    if options.replaces_weights:
        columns = Columns(*choice.ends, None)
    elif weight is not None:
        columns = Columns(*choice.ends, weight, Weighing(kind_of_weight(table.name(weight)), is_stated=True))
    else:
        found = _weight_beside(table, choice.ends, choice.are_named)
        columns = Columns(*choice.ends, found.column, options.tolerated(found.weighing_in(table)))
    if options.ignores_weights:
        columns = columns._replace(weight=None, weighing=Weighing(columns.weighing.kind), unread_weight=columns.weight)
    return _with_direction(table, columns, options)


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """A later part of a graph keeps to the first part's choice, if it has the same header."""
    first = options.first_part
    if first and first.columns and (first.names, first.width) == (table.names, table.width):
        return first.columns
    columns = _decide(table, options)
    if first and not first.columns and (table.names or any(table.values)):
        first.names, first.width, first.columns = table.names, table.width, columns
    elif first and first.columns and first.names and any(table.values) and options.weight is None:
        own, earlier = table.name(columns.weight or 0), first.names[first.columns.weight or 0]
        if None not in (columns.weight, first.columns.weight) and own.lower() != earlier.lower():
            evidence = f"its weight is {own!r}, where the first part's is {earlier!r}"
            by_place = option_that("takes that column of every part", weight=int(columns.weight or 0) + 1)
            raise ambiguity(table.place, evidence, by_place, "give the parts one header")
    return columns
