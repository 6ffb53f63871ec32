"""Choosing the column of weights, where no option names it."""

from gpugraph._edges.column_names import (
    is_plainly_weight,
    is_unlikely_weight,
    mentions_weight,
    names_a_key,
    names_a_moment,
)
from gpugraph._edges.table import Table


def _could_weigh(table: Table, index: int) -> bool:
    """Whether a user might miss the column, were it left out unsaid."""
    name = table.name(index)
    is_bookkeeping = names_a_key(name) or names_a_moment(name) or table.holds_unix_times(index)
    return table.is_mostly_numbers(index) and not is_bookkeeping


def _unnamed_choice(table: Table, spare: list[int], ends: tuple[int, int], goes_by_place: bool) -> int | None:
    if not table.names:
        return next((index for index in spare if index > max(ends)), None)
    likely = [index for index in spare if table.numeric[index] and not is_unlikely_weight(table.name(index))]
    if goes_by_place and likely[:1] == spare[:1]:
        return next(iter(likely), None)
    mentioning = [index for index in likely if mentions_weight(table.name(index))]
    return mentioning[0] if len(mentioning) == 1 else None


def choose_weight(
    table: Table, spare: list[int], ends: tuple[int, int], usual: int | None, goes_by_place: bool
) -> tuple[int | None, str | None]:
    """Also what a notice should say of the choice, or None if it is evident. `usual` has a usual name for weights."""
    weight = _unnamed_choice(table, spare, ends, goes_by_place) if usual is None else usual
    if table.is_declared:
        return weight, None
    rivals = [index for index in spare if index != weight and _could_weigh(table, index)]
    rivals.sort(key=lambda index: not mentions_weight(table.name(index)))
    if weight is None:
        doubt = "no column has a usual name for weights, so each edge weighs 1; {} uses that column"
        return None, doubt.format(table.option("weight", rivals[0])) if rivals else None
    took = f"took {table.titles([weight])} as the weight"
    if usual is None and table.holds_unix_times(weight):
        return weight, f"{took}, though it looks like Unix timestamps; `weight='none'` makes each edge weigh 1"
    if rivals and not is_plainly_weight(table.name(weight)):
        return weight, f"{took} and not {table.titles(rivals)}; {table.option('weight', rivals[0])} picks another"
    if usual is None and len(spare) > 1 and table.has_own_names and not mentions_weight(table.name(weight)):
        return weight, f"{took}; `weight` picks another column, and `weight='none'` none"
    return weight, None
