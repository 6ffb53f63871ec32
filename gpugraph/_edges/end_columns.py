"""Which columns of a table are the source and the target, where the options do not name both.

A name in the header comes first, and then the place. A column that plainly holds no vertices is passed over.
"""

from itertools import combinations, takewhile
from typing import NamedTuple, TypeAlias

from gpugraph._edges.table import (
    SOURCES,
    TARGETS,
    Table,
    find_usual,
    index_pair,
    is_index_name,
    names_a_coordinate,
    names_a_key,
    names_a_kind,
    names_a_moment,
    names_a_step,
    names_a_weight,
    names_an_id,
    names_the_row,
    plain_name,
    twins,
)

Ends: TypeAlias = tuple[int, int]
Known: TypeAlias = list[int | None]  # the source, the target and the weight, or None where that is still open

_MAX_COLUMNS_COMPARED = 30


class EndsChoice(NamedTuple):
    """With a reason, the ends are only the likelier of two readings."""

    ends: Ends | None  # None if the table has too few columns
    are_named: bool = False
    reason: str = ""
    rival: Ends | None = None
    may_be_points: bool = False
    may_be_bipartite: bool = False


def _free_columns(table: Table, taken: Known) -> list[int]:
    """Those with no role yet, but for a frame's index and for empty ones."""
    indices = len(list(takewhile(is_index_name, table.names[: table.width - 2])))  # two, if it was saved twice
    first = 0 if index_pair(table.names) == (0, 1) else indices
    free = [index for index in range(first, table.width) if index not in taken][:_MAX_COLUMNS_COMPARED]
    filled = [index for index in free if not table.is_empty(index)]
    return filled if len(filled) >= taken[:2].count(None) else free


def _filled_in(known: Known, free: list[int]) -> Ends | None:
    """The ends that are still open take the first free columns."""
    rest = iter(free)
    source, target = (next(rest, None) if index is None else index for index in known[:2])
    return None if source is None or target is None or source == target else (source, target)


def _holds_moments(table: Table, index: int) -> bool:
    name = table.name(index)
    if table.holds_dates(index) or names_a_moment(name) or (table.numeric[index] and names_a_step(name)):
        return True
    has_shorter_ids = any(other and len(other[0]) < 9 for other in table.values[:2])
    return has_shorter_ids and table.holds_unix_times(index) and table.rises(index)


def _holds_no_vertices(table: Table, index: int) -> bool:
    name = table.name(index)
    is_amount = table.holds_fractions(index) or (table.numeric[index] and names_a_weight(name))
    return is_amount or _holds_moments(table, index) or (names_the_row(name) and table.counts_rows(index))


def _are_flags(table: Table, ends: Ends) -> bool:
    """Or the names of one or two data sets: too few values to be vertices."""
    return len(table.values[ends[0]]) > 2 and table.distinct(*ends) <= 2


# Ends that the header names


def _named_end(table: Table, usual: list[str], taken: Known) -> int | None:
    """Of two usual names, such as Target and Destination, one whose column has gaps comes last."""
    with_gaps = [index for index, values in enumerate(table.values[:_MAX_COLUMNS_COMPARED]) if not all(values)]
    full = find_usual(table.names, usual, [*taken, *with_gaps])
    return find_usual(table.names, usual, taken) if full is None else full


def _usable_pairs(table: Table, free: list[int]) -> list[Ends]:
    """Twins such as city_a and city_b. Those that hold only flags come last."""

    def is_usable(index: int) -> bool:
        return index in free and not _holds_no_vertices(table, index) and "time" not in table.name(index).lower()

    pairs = [pair for pair in twins(table.names) if all(map(is_usable, pair))] if table.has_own_names else []
    return sorted(pairs, key=lambda pair: _are_flags(table, pair))


def _beside_a_span(table: Table, named: Ends, stated: Known) -> EndsChoice | None:
    """The columns start and end, or from and to, may say when an edge holds."""
    usable = [index for index in _free_columns(table, [*named, stated[2]]) if not _holds_no_vertices(table, index)]
    ids = [index for index in usable if names_an_id(table.name(index)) or names_a_kind(table.name(index))]
    words = [plain_name(table.name(index)) for index in named]
    if len(usable) > 1 and words[0] in ("start", "from") and all(map(table.holds_dates, named)):
        return _by_pair_or_place(table, stated, usable)
    steps = list(zip(*map(table.integers, named), strict=False))
    if words != ["start", "end"] or not steps or any(start > end for start, end in steps):
        return None
    if not (pairs := _usable_pairs(table, usable) or list(combinations(ids, 2))):
        return None
    likeliest = max(reversed(pairs), key=lambda pair: table.shared_labels(*pair)[0])
    return EndsChoice(likeliest, reason=f"{table.titles(named)} may be times and not vertices", rival=named)


def _beside_a_lone_name(table: Table, known: Known) -> EndsChoice:
    """A column `source` or `dst` beside twins may say where a row came from, or hold a distance."""
    free, (lone,) = _free_columns(table, known), (index for index in known[:2] if index is not None)
    by_name = _by_place(table, known, free)
    if not (pairs := _usable_pairs(table, free)) or by_name.ends is None:
        return by_name
    is_coarse = 2 * table.distinct(lone) <= min(map(table.distinct, pairs[0]))
    is_apart = not table.shared_labels(*by_name.ends)[0] and (is_coarse or table.shared_labels(*pairs[0])[0])
    if is_apart or _holds_no_vertices(table, lone):
        return _of_pair(table, pairs[0], pairs)
    reason = f"{table.titles([lone])} is named as an end, and so are {table.titles(pairs[0])}"
    return EndsChoice(pairs[0], reason=reason, rival=by_name.ends)


def _of_pair(table: Table, pair: Ends, pairs: list[Ends]) -> EndsChoice:
    """Twins with fewer values describe the vertices, and with as many they name the same ones."""
    for other in pairs:
        could_be_ids = not table.numeric[other[0]] or "id" in table.name(other[0]).lower()  # and not ages or sizes
        if could_be_ids and table.distinct(*other) > table.distinct(*pair):
            return EndsChoice(other, reason=f"{table.titles(pair)} are a pair, but so are finer ones", rival=pair)
    origins = [x for x in pairs if x != pair and "dataset" in plain_name(table.name(x[0])) and table.distinct(*x) > 1]
    if (
        origins
        and not table.shared_labels(*origins[0])[0]
        and (table.numeric[pair[0]] or table.shared_labels(*pair)[0])
    ):
        reason = f"{table.titles(origins[0])} name two tables, so one id may stand for two records"
        return EndsChoice(pair, reason=reason, may_be_bipartite=True)
    return EndsChoice(pair)


def _by_pair_or_place(table: Table, known: Known, free: list[int]) -> EndsChoice:
    """A pair is taken if its names give a direction, or if the first two columns would split it or are poor."""
    if not (plain := _filled_in(known, free)) or index_pair(table.names) == plain:
        return EndsChoice(plain)
    pairs, directional = _usable_pairs(table, free), twins(table.names, only_with_direction=True)
    is_plain_poor = _are_flags(table, plain) or any(_holds_no_vertices(table, x) or table.counts_rows(x) for x in plain)
    is_plain_poor = is_plain_poor or any(set(pair) & set(plain) and _are_flags(table, pair) for pair in pairs)
    if pair := next((x for x in pairs if x in directional or set(x) & set(plain) or is_plain_poor), None):
        return _of_pair(table, pair, pairs)
    if levels := index_pair(table.names):
        return EndsChoice(levels, reason="" if is_plain_poor else "its index has two levels", rival=plain)
    return _by_place(table, known, free)


# Ends that go by their place


def _chain_up(table: Table, ends: Ends) -> bool:
    """As edges do whose labels only look like fractions, such as sections 1.2 and 1.10."""
    shared, distinct = table.shared_labels(*ends)
    has_loops = any(a == b for a, b in zip(*(table.values[end] for end in ends), strict=True))
    return not table.names and table.width < 4 and 2 * shared >= distinct > 0 and not has_loops


def _around_a_relation(table: Table) -> EndsChoice | None:
    """The first and the third column of triples, whose middle one has a few words."""
    if table.width < 3 or table.is_mostly_numbers(1) or table.shared_labels(0, 1)[0]:
        return None
    if table.is_mostly_numbers(0) != table.is_mostly_numbers(2) or _holds_no_vertices(table, 2):
        return None
    lengths, shared = {len(x) for index in (0, 2) for x in table.values[index]}, table.shared_labels(0, 2)[0]
    are_alike = not table.numeric[2] or (len(lengths) == 1 and min(lengths) > 3)
    is_few = 2 * table.distinct(1) <= min(table.distinct(0), table.distinct(2)) + 1 and len(table.values[0]) > 3
    if not is_few or not (are_alike or shared > 1):
        return None
    reason = "" if are_alike and shared > 1 else f"{table.titles([1])} may be the relation of a triple"
    return EndsChoice((0, 2), reason=reason, rival=(0, 1))


def _text_pair(table: Table, plain: Ends, free: list[int]) -> Ends | None:
    """Two other columns of text that share several labels, where the plain ones share none."""
    texts = [index for index in free if not table.is_mostly_numbers(index)]
    if len(texts) < 2 or table.shared_labels(*plain)[0]:
        return None
    best = max(combinations(texts, 2), key=lambda pair: table.shared_labels(*pair)[0])
    shared, distinct = table.shared_labels(*best)
    return best if shared >= 3 and 4 * shared >= distinct else None


def _only_ids(table: Table, plain: Ends, free: list[int]) -> Ends | None:
    """The two columns that are named as ids, where the plain ones have a number or a name in place of one."""
    ids = [index for index in free if names_an_id(table.name(index))]
    if len(ids) != 2 or len(others := set(plain) - set(ids)) != 1:
        return None
    return (ids[0], ids[1]) if table.numeric[others.pop()] or table.shared_labels(*ids)[0] else None


def _may_number_the_rows(table: Table, index: int, plain: Ends, rest: Ends) -> bool:
    """The first column of a path, a star or a tree counts the rows too, so that alone is no evidence."""

    def steps_of_one(ends: Ends) -> int:
        return sum(abs(a - b) == 1 for a, b in zip(*map(table.integers, ends), strict=False))

    if not table.counts_rows(index):
        return False
    if all(names_a_key(table.name(each)) for each in rest):
        return True
    if index != min(plain):  # as the children of a tree do
        return False
    if plain_name(table.name(index)) in ("id", "no", "nr") or not any(map(table.is_mostly_numbers, rest)):
        return True
    is_a_path = steps_of_one(plain) >= max(0.75 * len(table.values[index]), steps_of_one(rest))
    has_loops = any(a == b for a, b in zip(*(table.values[each] for each in rest), strict=True))
    if is_a_path or has_loops or not all(map(table.numeric.__getitem__, rest)):
        return False
    shared, distinct = table.shared_labels(*rest)
    if max(rest) + 1 < table.width and table.holds_fractions(max(rest) + 1):  # a weight follows them
        return shared >= 2 and 2 * shared >= distinct
    return shared >= 8 and 2 * shared >= table.distinct(*rest)


def _may_be_a_clock(table: Table, index: int, rest: Ends) -> bool:
    """As in a list of contacts, whose ticks rise and lie beyond or between the ids that follow them."""
    ticks, ids = table.integers(index), [each for end in rest for each in table.integers(end)]
    shared, distinct = table.shared_labels(*rest)
    if ticks != sorted(ticks) or len(set(ticks)) < 3 or not ids or shared < 3 or 3 * shared < distinct:
        return False
    is_beyond = ticks[0] > max(ids) and ticks[-1] - ticks[0] > len(set(ticks))
    return is_beyond or (not any(tick % 10 for tick in ticks) and any(each % 10 for each in table.integers(rest[0])))


def _reason_to_skip(table: Table, index: int, plain: Ends, rest: Ends) -> str:
    if _may_number_the_rows(table, index, plain, rest):
        return f"{table.titles([index])} counts the rows"
    return f"{table.titles([index])} may hold time steps" if _may_be_a_clock(table, index, rest) else ""


def _other_possible_end(table: Table, ends: Ends, usable: list[int]) -> int | None:
    """In a wide table with a header that is not laid out as source, target, weight."""
    following, are_kinds = max(ends) + 1, all(names_a_kind(table.name(end)) for end in ends)
    if not table.has_own_names or table.width < 4 or are_kinds or table.shared_labels(*ends)[0]:
        return None
    if following < table.width and table.numeric[following] and not names_a_key(table.name(following)):
        return None
    kinds = set(map(table.is_mostly_numbers, ends))
    others = [x for x in usable if x not in ends and table.is_mostly_numbers(x) in kinds and table.distinct(x) > 1]
    return next((index for index in others if not table.holds_unix_times(index)), None)


def _by_place(table: Table, known: Known, free: list[int]) -> EndsChoice:
    if (first := _filled_in(known, free)) is None:
        return EndsChoice(None)
    usable = [index for index in free if not _holds_no_vertices(table, index)]
    fractions = [x for x in first if x not in known and table.holds_fractions(x) and not names_a_weight(table.name(x))]
    if fractions and _chain_up(table, first):
        return EndsChoice(first)
    plain = _filled_in(known, usable) or first
    if fractions:
        return EndsChoice(plain, reason=f"there are fractions in {table.titles(fractions)}", may_be_points=True)
    if known[:2] == [None, None]:
        names = [plain_name(table.name(index)) for index in free[:3]]
        if names[1:] == ["x", "y"] or any(names_a_coordinate(table.name(index)) for index in plain):
            return EndsChoice(plain, reason="its columns are named as coordinates", may_be_points=True)
        if plain == (0, 1) and (triple := _around_a_relation(table)):
            return triple
        if pair := _only_ids(table, plain, usable):
            return EndsChoice(pair, reason=f"only {table.titles(pair)} are named as ids", rival=plain)
        if pair := _text_pair(table, plain, usable):
            return EndsChoice(pair, reason=f"{table.titles(plain)} share no label, though others do", rival=plain)
    for index in (each for each in plain if each not in known):
        rest = _filled_in(known, [each for each in usable if each != index])
        if rest and (reason := _reason_to_skip(table, index, plain, rest)):
            return EndsChoice(rest, reason=reason, rival=plain)
    if (other := _other_possible_end(table, plain, usable)) is not None:
        rival = (other, plain[1]) if plain[1] in known else (plain[0], other)
        return EndsChoice(plain, reason="its header does not say which columns are the ends", rival=rival)
    return EndsChoice(plain)


def choose_ends(table: Table, stated: Known) -> EndsChoice:
    known = stated.copy()
    for role, usual in enumerate((SOURCES, TARGETS)):
        known[role] = _named_end(table, usual, known) if known[role] is None else known[role]
    free, is_open = _free_columns(table, known), stated[:2] == [None, None]
    if None not in known[:2] or table.is_declared:
        named = _filled_in(known, free)
        return (named and is_open and _beside_a_span(table, named, stated)) or EndsChoice(named, None not in known[:2])
    if known[:2] == [None, None]:
        return _by_pair_or_place(table, known, free)
    return _beside_a_lone_name(table, known) if is_open else _by_place(table, known, free)
