"""Which column of a table has the weights, where no option names one."""

from typing import NamedTuple

from gpugraph._core.weighing import Weighing
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.table import (
    WEIGHTS,
    Table,
    find_usual,
    is_index_name,
    is_unlikely_weight,
    kind_of_weight,
    names_a_coordinate,
    names_a_key,
    names_a_moment,
    names_a_step,
    names_a_weight,
    plain_name,
)

_MIN_RISING_ROWS = 8  # fewer random weights are in order too often
_MOST_OFFERED = 4


class WeightChoice(NamedTuple):
    """It has a column, or candidates and the reason why none of them is evident, or neither."""

    column: int | None = None
    candidates: tuple[int, ...] = ()
    reason: str = ""

    def weighing_in(self, table: Table) -> Weighing:
        """Candidates that are all of one kind are left out alike by a job that takes the other kind."""
        if not self.candidates:
            return Weighing(None if self.column is None else kind_of_weight(table.name(self.column)))
        offers = [option_that("takes that column", weight=table.choice(x)) for x in self.candidates[:_MOST_OFFERED]]
        error = ambiguity(table.place, self.reason, *offers, option_that("makes each edge weigh 1", weight="none"))
        kinds = {kind_of_weight(table.name(index)) for index in self.candidates}
        return Weighing(kinds.pop() if len(kinds) == 1 else None, doubt=str(error))


def _could_weigh(table: Table, index: int) -> bool:
    name = table.name(index)
    if not table.is_mostly_numbers(index):
        return False
    if table.names and (is_index_name(name) or names_a_key(name) or names_a_moment(name) or names_a_coordinate(name)):
        return False
    is_bookkeeping = table.holds_unix_times(index) or table.holds_years(index) or (not index and table.counts_rows(0))
    return names_a_weight(name) or not is_bookkeeping


def _among(table: Table, candidates: list[int]) -> WeightChoice:
    verb = "may or may not be the weight" if len(candidates) == 1 else "could each be the weight"
    return WeightChoice(None, tuple(candidates), f"{table.titles(candidates)} {verb}")


def _unless_times(table: Table, ends: tuple[int, int], index: int) -> WeightChoice:
    """For a column that only its place speaks for."""
    values, pairs = table.integers(index), list(zip(*(table.values[end] for end in ends), strict=True))
    is_unix = table.holds_unix_times(index)
    if table.holds_dates(index):
        return WeightChoice()
    if is_unix and len(values) > 3 and values == sorted(values) and 0 < 20 * (values[-1] - values[0]) < values[0]:
        return WeightChoice()  # they rise by at most a few years, as in a log
    is_a_log = len(pairs) >= _MIN_RISING_ROWS and (values[:1] == [0] or 2 * len(set(pairs)) <= len(pairs))
    if table.distinct(index) > 2 and (is_unix or table.holds_years(index) or (is_a_log and table.rises(index))):
        return WeightChoice(None, (index,), f"{table.titles([index])} may hold times and not weights")
    return WeightChoice(index)


def _by_name(table: Table, free: list[int], numbers: list[int]) -> WeightChoice | None:
    usual = find_usual(table.names, WEIGHTS, set(range(len(table.names))) - set(free))
    if usual is not None and plain_name(table.name(usual)) in WEIGHTS[:3]:
        return WeightChoice(usual)
    named = [index for index in free if index == usual or (index in numbers and names_a_weight(table.name(index)))]
    if any(kind_of_weight(table.name(index)) == "length" for index in named):  # then "time" is a rival, not a moment
        named += [index for index in numbers if plain_name(table.name(index)) == "time"]
    return _among(table, named) if named[1:] else WeightChoice(named[0]) if named else None


def choose_weight(table: Table, ends: tuple[int, int], free: list[int], ends_are_named: bool) -> WeightChoice:
    """A name decides. Failing that, the weight follows ends that went by their place, as a third column does."""
    free = [index for index in free if index > min(ends) or not names_a_step(table.name(index))]
    numbers = [index for index in free[:1000] if _could_weigh(table, index)]
    if by_name := _by_name(table, free, numbers):
        return by_name
    free = [index for index in free if not table.is_empty(index)]
    if table.names:
        first = [x for x in free if not (is_index_name(table.name(x)) or names_a_coordinate(table.name(x)))][:1]
        placed = [x for x in first if x > max(ends) and table.numeric[x] and not is_unlikely_weight(table.name(x))]
        placed = [] if ends_are_named else placed
    else:
        placed = [index for index in free if index > max(ends)][:1]
    if table.is_declared:
        return WeightChoice(next(iter(placed), None))
    rivals = [index for index in numbers if index not in placed and not (placed and table.rises(index))]
    is_conventional = not table.names and ends == (0, 1) and placed and _unless_times(table, ends, placed[0]).column
    if rivals and not is_conventional:
        return _among(table, [index for index in numbers if index in placed] + rivals)
    return _unless_times(table, ends, placed[0]) if placed else WeightChoice()
