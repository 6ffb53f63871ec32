"""Choosing the two columns that hold the ends of the edges, where options and usual names leave that open."""

from itertools import combinations
from typing import TypeAlias

from gpugraph._edges.column_names import is_index_name, mentions_weight, names_a_key, names_a_moment, twins
from gpugraph._edges.table import Table
from gpugraph.errors import InputError

Ends: TypeAlias = tuple[int, int]

_MAX_COLUMNS_COMPARED = 30


def _objection(table: Table, index: int) -> str | None:
    """Why a column is unlikely to hold vertices."""
    if table.holds_dates(index) or names_a_moment(table.name(index)):
        return "holds dates or times"
    if table.holds_fractions(index) or (table.numeric[index] and mentions_weight(table.name(index))):
        return "holds amounts"
    if table.holds_unix_times(index) and not all(map(table.holds_unix_times, range(2))):
        return "looks like Unix time"
    return "counts the rows" if table.counts_rows(index) else None


def _filled(known: list[int | None], spare: list[int]) -> Ends | None:
    """The ends that are still open take the first spare columns."""
    rest = iter(spare)
    source, target = (next(rest, None) if index is None else index for index in known)
    return None if source is None or target is None or source == target else (source, target)


def _text_pair(table: Table, guess: Ends, spare: list[int]) -> Ends | None:
    """Two other columns of text that share labels, where the guessed ones share none."""
    if table.shared_labels(*guess):
        return None
    texts = [index for index in spare if not table.is_mostly_numbers(index) and len(set(table.values[index])) > 1]
    best = max(combinations(texts, 2), key=lambda pair: table.shared_labels(*pair), default=None)
    return best if best and table.shared_labels(*best) >= 0.25 else None


def _named_twins(table: Table, guess: Ends, spare: list[int]) -> Ends | None:
    """Columns named as a pair, if their names give a direction or the guess would take only one of them."""
    if not table.has_own_names:
        return None
    directional = twins(table.names, only_with_direction=True)
    for pair in twins(table.names):
        is_called_for = pair in directional or set(pair) & set(guess) or any(_objection(table, i) for i in guess)
        is_free = all(index in spare and _objection(table, index) in (None, "counts the rows") for index in pair)
        if is_called_for and is_free and not any("time" in table.name(index).lower() for index in pair):
            return pair
    return None


def _advice(table: Table, ends: Ends) -> str:
    return f"{table.option('source_column', ends[0])} {table.option('target_column', ends[1])}"


def _refusal(table: Table, guess: Ends, reason: str, better: Ends) -> InputError:
    return InputError(
        f"{table.place}: {table.titles(guess)} do not look like the ends of an edge, since {reason}. "
        f"{table.titles(better)} may be: set {_advice(table, better)}, or name the right ones"
    )


def _weigh_objections(table: Table, guess: Ends, known: list[int | None], spare: list[int]) -> str | None:
    """Raise if the evidence is against the guess. Return a doubt that is too weak for that."""
    doubted = next((index for index in guess if index not in known and _objection(table, index)), None)
    if doubted is None or not (better := _filled(known, [each for each in spare if not _objection(table, each)])):
        return None
    objection = _objection(table, doubted)
    reason = f"{table.titles([doubted])} {objection}"
    if objection == "counts the rows":
        # So does the first column of a path or a tree, hence the call for more evidence.
        is_alike = table.shared_labels(*better) > 0.5 or known != [None, None]
        is_key = names_a_key(table.name(doubted))
        is_too_short = len(table.values[0]) < 4 and not is_key
        if is_too_short or all(map(table.counts_rows, guess)) or not (is_alike or is_key):
            return None
        is_firm = is_alike and (is_key or (table.width > 3 and len(table.values[0]) > 4))
    else:
        is_firm = objection != "looks like Unix time" or table.width > 3
    if is_firm:
        raise _refusal(table, guess, reason, better)
    return f"{reason}, so {_advice(table, better)} may be meant"


def _leaves_no_choice(table: Table, guess: Ends, known: list[int | None], spare: list[int]) -> bool:
    """Whether no other column could be an end: it is the weight, or holds amounts, or numbers beside their text."""
    are_text = not any(map(table.is_mostly_numbers, guess))
    others = [index for index in spare if index not in guess]
    return known == [None, None] and all(table.holds_fractions(i) or (are_text and table.numeric[i]) for i in others)


def choose_ends(table: Table, known: list[int | None], weight: int | None) -> tuple[Ends, str | None]:
    """Also what a notice should say of the choice, or None if it is evident. `known` has None for each open end."""
    has_index = table.width > 2 and bool(table.names) and is_index_name(table.names[0])
    spare = [index for index in range(has_index, table.width) if index not in (*known, weight)][:_MAX_COLUMNS_COMPARED]
    if not (guess := _filled(known, spare)):
        raise InputError(
            f"{table.place} needs two different columns for the ends of an edge: "
            "set `source_column` and `target_column`"
        )
    if None not in known or table.is_declared:
        return guess, None
    if known == [None, None]:
        if pair := _named_twins(table, guess, spare):
            return pair, None if pair == guess else "by their names"
        if pair := _text_pair(table, guess, spare):
            raise _refusal(table, guess, "they share no label", pair)
    if doubt := _weigh_objections(table, guess, known, spare):
        return guess, f"by their place, but {doubt}"
    width = table.width - has_index
    is_evident = width == 2 or (
        width == 3 and (not table.has_own_names or _leaves_no_choice(table, guess, known, spare))
    )
    return guess, None if is_evident else "by their place"
