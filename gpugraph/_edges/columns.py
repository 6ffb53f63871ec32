"""Every guess about which columns are the source, the target and the weight, for files, frames and graphs.

An option comes first, then a name in the header, then the place: source, target, weight. The values never change that
choice and never refuse it. Where they speak strongly against it, one doubt names the columns that fit better.
"""

from itertools import combinations, takewhile
from typing import TypeAlias

from gpugraph._edges.doubts import AS_POINTS, Arguments, Doubt, Subject
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import (
    SOURCES,
    TARGETS,
    WEIGHTS,
    Columns,
    Table,
    find_named,
    find_usual,
    index_pair,
    is_index_name,
    is_unlikely_weight,
    mentions_weight,
    names_a_coordinate,
    names_a_key,
    names_a_moment,
    names_an_id,
    names_the_row,
    plain_name,
    twins,
)
from gpugraph.errors import InputError, advise

Ends: TypeAlias = tuple[int, int]
Known: TypeAlias = list[int | None]  # a column for each role, or None where that is still open

_MAX_COLUMNS_COMPARED = 30
_MIN_RISING_ROWS = 8  # fewer random weights are in order too often


# What the user states


def _choices(options: ReadOptions) -> list[str | int | None]:
    return [options.source_column, options.target_column, None if options.replaces_weights else options.weight]


def holds_chosen_name(names: list[str], options: ReadOptions) -> bool:
    return any(isinstance(c, str) and not c.isdecimal() and find_named(names, c) is not None for c in _choices(options))


def _place(table: Table, choice: str | int | None) -> int | None:
    return int(str(choice)) - 1 if str(choice).isdecimal() and 1 <= int(str(choice)) <= table.width else None


def _numbers_are_names(table: Table, choices: list[str | int | None]) -> tuple[bool, Doubt | None]:
    """Columns may be named by numbers. All the choices are then read one way: as names, or as places from 1."""
    numbers = [choice for choice in choices if str(choice).isdecimal()]
    as_names, as_places = ([find_named(table.names, x) for x in numbers], [_place(table, x) for x in numbers])
    if None in as_names or None in as_places or as_names == as_places:
        return None in as_places, None
    first_end = int(is_index_name(table.name(0)))
    weighs_an_end = choices[:2] == [None, None] and _place(table, choices[2]) in (first_end, first_end + 1)
    are_names = weighs_an_end or all(isinstance(number, str) for number in numbers)
    taken = table.titles(index or 0 for index in (as_names if are_names else as_places))
    evidence = f"{numbers[0]} is both a column's name and a place, counted from 1. It was read as the "
    return are_names, Doubt("columns", table.place, evidence + f"{'name' if are_names else 'place'}, to give {taken}")


def _stated(table: Table, options: ReadOptions) -> tuple[Known, Doubt | None]:
    choices, found = _choices(options), []
    numbers_are_names, doubt = _numbers_are_names(table, choices)
    for choice in choices:
        named, place = None if choice is None else find_named(table.names, choice), _place(table, choice)
        if choice is not None and named is None and place is None:
            raise table.lacking(choice)
        found.append(named if place is None or (numbers_are_names and named is not None) else place)
    return found, doubt


def stating(table: Table, columns: Columns, options: ReadOptions) -> dict[str, str | int]:
    """The options that choose these columns."""
    ends = {"source_column": table.choice(columns.source), "target_column": table.choice(columns.target)}
    return ends if options.ignores_weights else ends | {"weight": table.choice(columns.weight)}


# The source and the target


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


def _holds_no_vertices(table: Table, index: int) -> str | None:
    """The reason to think so."""
    if table.holds_dates(index) or names_a_moment(table.name(index)):
        return "holds dates or times"
    if table.holds_fractions(index) or (table.numeric[index] and mentions_weight(table.name(index))):
        return "holds amounts"
    has_shorter_ids = any(other and len(other[0]) < 9 for other in table.values[:2])
    return "looks like Unix time" if has_shorter_ids and table.holds_unix_times(index) and table.rises(index) else None


def _are_flags(table: Table, ends: Ends) -> bool:
    """Or the names of one or two data sets: too few values to be vertices."""
    return len(table.values[ends[0]]) > 2 and table.distinct(*ends) <= 2


def _usable_pairs(table: Table, free: list[int]) -> list[Ends]:
    """Twins such as city_a and city_b. Those that hold only flags come last."""

    def is_usable(index: int) -> bool:
        return index in free and not _holds_no_vertices(table, index) and "time" not in table.name(index).lower()

    pairs = [pair for pair in twins(table.names) if all(map(is_usable, pair))] if table.has_own_names else []
    return sorted(pairs, key=lambda pair: _are_flags(table, pair))


def _named_as_a_pair(table: Table, plain: Ends, pairs: list[Ends]) -> Ends | None:
    """One whose names give a direction, or that the plain choice would split or lose."""
    directional = twins(table.names, only_with_direction=True)
    is_plain_poor = _are_flags(table, plain) or any(_holds_no_vertices(table, x) or table.counts_rows(x) for x in plain)
    is_plain_poor = is_plain_poor or any(set(pair) & set(plain) and _are_flags(table, pair) for pair in pairs)
    return next((pair for pair in pairs if pair in directional or set(pair) & set(plain) or is_plain_poor), None)


def _rival_of_pair(table: Table, pair: Ends, plain: Ends, pairs: list[Ends]) -> Ends | None:
    """Twins with fewer values describe the vertices, and with as many they name the same ones."""
    if finer := [
        each for each in pairs if table.distinct(*each) > table.distinct(*pair) and _could_be_ids(table, each)
    ]:
        return finer[0]
    in_pairs = {index for each in (pair, *pairs) for index in each}
    passed_over = [x for x in plain if x not in in_pairs and not (_holds_no_vertices(table, x) or table.counts_rows(x))]
    return plain if passed_over and pair not in twins(table.names, only_with_direction=True) else None


def _could_be_ids(table: Table, pair: Ends) -> bool:
    """Numbers that are not named as ids are more likely ages or sizes."""
    return not table.numeric[pair[0]] or "id" in table.name(pair[0]).lower()


def _around_a_relation(table: Table, plain: Ends) -> Ends | None:
    """The first and the third column of triples, whose middle one has a few words."""
    if plain != (0, 1) or table.width < 3 or table.is_mostly_numbers(1) or table.shared_labels(0, 1)[0]:
        return None
    if table.is_mostly_numbers(0) != table.is_mostly_numbers(2) or _holds_no_vertices(table, 2):
        return None
    lengths = {len(value) for index in (0, 2) for value in table.values[index]}
    are_alike = table.shared_labels(0, 2)[0] > 1 or not table.numeric[2] or (len(lengths) == 1 and min(lengths) > 3)
    is_few = 2 * table.distinct(1) <= min(table.distinct(0), table.distinct(2)) + 1 and len(table.values[0]) > 3
    return (0, 2) if are_alike and is_few and not mentions_weight(table.name(2)) else None


def _text_pair(table: Table, plain: Ends, free: list[int]) -> Ends | None:
    """Two other columns of text that share several labels, where the plain ones share none."""
    texts = [index for index in free if not table.is_mostly_numbers(index)]
    if len(texts) < 2 or table.shared_labels(*plain)[0]:
        return None
    best = max(combinations(texts, 2), key=lambda pair: table.shared_labels(*pair)[0])
    shared, distinct = table.shared_labels(*best)
    return best if shared >= 3 and 4 * shared >= distinct else None


def _is_row_number(table: Table, index: int, plain: Ends, rest: Ends) -> bool:
    """The first column of a path, a star or a tree counts the rows too, so that alone is no evidence."""

    def steps_of_one(ends: Ends) -> int:
        return sum(abs(a - b) == 1 for a, b in zip(*map(table.integers, ends), strict=False))

    if not table.counts_rows(index):
        return False
    if names_the_row(table.name(index)) or all(names_a_key(table.name(each)) for each in rest):
        return True
    is_a_path = steps_of_one(plain) >= max(0.75 * len(table.values[index]), steps_of_one(rest))
    if is_a_path or any(a == b for a, b in zip(*(table.values[each] for each in rest), strict=True)):
        return False
    shared, distinct = table.shared_labels(*rest)
    if max(rest) + 1 < table.width and table.holds_fractions(max(rest) + 1):  # a weight follows them
        return shared >= 2 and 2 * shared >= distinct
    return shared >= 8 and 2 * shared >= len({*table.values[rest[0]], *table.values[rest[1]]})


def _are_the_only_ids(table: Table, ends: Ends, free: list[int]) -> bool:
    return [index for index in free if names_an_id(table.name(index))] == list(ends)


def _better_ends(
    table: Table, plain: Ends, known: Known, free: list[int], is_bipartite: bool
) -> tuple[Ends, str] | None:
    """Other ends that the values speak for, and why."""
    if known[:2] == [None, None] and not is_bipartite and (pair := _text_pair(table, plain, free)):
        return pair, "they share no label"
    if known[:2] == [None, None] and not is_bipartite and (pair := _around_a_relation(table, plain)):
        return pair, f"{table.titles([1])} looks like the relation of a triple"
    for index in (each for each in plain if each not in known):
        rest = _filled_in(known, [each for each in free if each != index and not _holds_no_vertices(table, each)])
        if rest and (reason := _holds_no_vertices(table, index)):
            return rest, f"{table.titles([index])} {reason}"
        if rest and table.numeric[index] and _are_the_only_ids(table, rest, free):
            return rest, f"{table.titles(rest)} are named as ids"
        if rest and _is_row_number(table, index, plain, rest):
            return rest, f"{table.titles([index])} counts the rows"
    return None


def _other_possible_ends(table: Table, columns: Columns, free: list[int]) -> list[int]:
    """In a wide table with a header that is not laid out as source, target, weight."""
    ends, weight = columns[:2], columns.unread_weight if columns.weight is None else columns.weight
    if not table.has_own_names or len({*free, *columns.taken}) < 4 or weight == max(ends) + 1:
        return []
    kinds = set(map(table.is_mostly_numbers, ends))
    others = [index for index in free if index not in (*ends, weight) and not _holds_no_vertices(table, index)]
    return [index for index in others if table.is_mostly_numbers(index) in kinds and not table.holds_unix_times(index)]


# The weight


def _weight_beside(table: Table, ends: Ends, known: Known) -> int | None:
    if known[2] is not None:
        return known[2]
    free = [index for index in range(table.width) if index not in ends and not table.is_empty(index)]
    if not table.names:
        return next((index for index in free if index > max(ends)), None)
    free = [index for index in free if not (is_index_name(table.name(index)) or names_a_coordinate(table.name(index)))]
    likely = [index for index in free if table.numeric[index] and not is_unlikely_weight(table.name(index))]
    if None in known[:2] and likely[:1] == free[:1]:  # where the ends go by their place, so does the weight
        return next(iter(likely), None)
    mentioning = [index for index in likely if mentions_weight(table.name(index))]
    return mentioning[0] if len(mentioning) == 1 else None


def _rival_weights(table: Table, columns: Columns) -> list[int]:
    """The columns that a user might miss, the likeliest first. Beside a usual name, only such a name competes."""

    def could_weigh(index: int) -> bool:
        name = table.name(index)
        if table.names and (
            is_index_name(name) or names_a_key(name) or names_a_moment(name) or names_a_coordinate(name)
        ):
            return False
        is_bookkeeping = table.holds_unix_times(index) or table.holds_years(index)
        return table.is_mostly_numbers(index) and not is_bookkeeping and (index > 0 or not table.counts_rows(index))

    taken = "" if columns.weight is None else plain_name(table.name(columns.weight))
    if taken in WEIGHTS[:3]:
        return []
    rivals = [index for index in range(min(table.width, 1000)) if index not in columns.taken and could_weigh(index)]
    mentioning = [index for index in rivals if mentions_weight(table.name(index))]
    return mentioning if taken in WEIGHTS else mentioning + [index for index in rivals if index not in mentioning]


def _looks_like_times(table: Table, columns: Columns, index: int) -> bool:
    """Unix times, or a rising column that starts at 0 or stands beside pairs that meet again."""
    if table.holds_unix_times(index):
        return True
    pairs = list(zip(table.values[columns.source], table.values[columns.target], strict=True))
    is_a_log = table.values[index][:1] == ["0"] or 2 * len(set(pairs)) <= len(pairs)
    return len(pairs) >= _MIN_RISING_ROWS and is_a_log and table.rises(index)


def _weight_doubt(table: Table, columns: Columns) -> Doubt | None:
    weight, rivals = columns.weight, _rival_weights(table, columns)

    def doubt(evidence: str, other: int | None, effect: str) -> Doubt:
        taken, instead = ({"weight": table.choice(index)} for index in (weight, other))
        if not table.names and table.width > 3:  # the ends went by their place too
            instead |= {"source_column": columns.source + 1, "target_column": columns.target + 1}
            effect += ", and states the ends"
        return Doubt("weights", table.place, evidence, taken, instead, effect)

    if weight is None:
        evidence = "no column has a usual name for weights, so each edge weighs 1"
        return doubt(evidence, rivals[0], "uses that column") if rivals else None
    took, name = f"took {table.titles([weight])} as the weight", table.name(weight)
    if plain_name(name) not in WEIGHTS and not mentions_weight(name) and _looks_like_times(table, columns, weight):
        other, effect = (rivals[0], "picks another column") if rivals else (None, "makes each edge weigh 1")
        return doubt(f"{took}, though it looks like timestamps", other, effect)
    return doubt(f"{took} and not {table.titles(rivals)}", rivals[0], "picks another column") if rivals else None


# The direction


def type_column(table: Table) -> int | None:
    """Gephi's column that says of each edge whether it is directed."""
    index = find_named(table.names, "type")
    kinds = set() if index is None else set(map(str.lower, table.values[index]))
    return index if kinds and kinds <= {"directed", "undirected"} else None


def direction_doubt(place: str, evidence: str, directed: bool = False) -> Doubt:
    effect = "lets paths go both ways" if directed else "lets paths go only from source to target"
    evidence += f", and the graph was read as {'directed' if directed else 'undirected'}"
    return Doubt("direction", place, evidence, {"directed": directed}, {"directed": not directed}, effect)


def _direction(table: Table) -> tuple[bool | None, Doubt | None]:
    if (index := type_column(table)) is not None:
        kinds = set(map(str.lower, table.values[index]))
        evidence = f"{table.titles([index])} calls some edges directed and others not"
        return kinds == {"directed"}, direction_doubt(table.place, evidence) if len(kinds) > 1 else None
    if (index := find_usual(table.names, ["oneway", "directed", "isdirected"])) is not None:
        return None, direction_doubt(table.place, f"{table.titles([index])} says that edges have a direction")
    return None, None


# The decision


def _with_ends(table: Table, ends: Ends, known: Known, options: ReadOptions) -> Columns:
    weight = None if options.replaces_weights else _weight_beside(table, ends, known)
    return Columns(*ends, None, unread_weight=weight) if options.ignores_weights else Columns(*ends, weight)


def _offer(table: Table, ends: Ends, known: Known, options: ReadOptions) -> Arguments:
    """The options for other ends. They name a weight only where it is evident, so that they bring no new doubt."""
    columns = _with_ends(table, ends, known, options)
    is_evident = known[2] is not None or (columns.weight is not None and table.numeric[columns.weight])
    if not is_evident or (known[2] is None and _weight_doubt(table, columns)):
        columns = columns._replace(weight=None)
    return stating(table, columns, options)


def _chain_up(table: Table, ends: Ends) -> bool:
    """As edges do whose labels only look like fractions, such as sections 1.2 and 1.10."""
    shared, distinct = table.shared_labels(*ends)
    has_loops = any(a == b for a, b in zip(*(table.values[end] for end in ends), strict=True))
    return not table.names and table.width < 4 and 2 * shared >= distinct > 0 and not has_loops


def as_points(options: ReadOptions) -> str:
    return (AS_POINTS if options.is_file else "`Points`") + " reads each row as a point"


def _ends_doubt(table: Table, columns: Columns, how: str, other: Arguments, options: ReadOptions) -> Doubt:
    evidence = f"took {table.titles(columns[:2])} as the source and target {how}"
    effect = "takes the other columns" if other else advise("source_column", "target_column") + " choose others"
    covers: tuple[Subject, ...] = ("labels",) if other else ()
    return Doubt("columns", table.place, evidence, stating(table, columns, options), other, effect, covers)


def _choose(table: Table, known: Known, options: ReadOptions) -> tuple[Columns, Doubt | None]:
    """The columns, and any doubt about the ends."""
    free = _free_columns(table, known)
    if not (plain := _filled_in(known, free)):
        raise InputError(
            f"{table.place} needs two different columns for the ends of an edge: set "
            + advise("source_column", "target_column")
        )
    if None not in known[:2] or table.is_declared:
        return _with_ends(table, plain, known, options), None
    if known[:2] == [None, None] and index_pair(table.names) == plain:
        return _with_ends(table, plain, known, options), None
    pairs = _usable_pairs(table, free) if known[:2] == [None, None] else []
    pair = _named_as_a_pair(table, plain, pairs)
    columns = _with_ends(table, pair or plain, known, options)

    def doubt(how: str, other: Ends | None) -> Doubt:
        return _ends_doubt(table, columns, how, _offer(table, other, known, options) if other else {}, options)

    if pair:
        rival = _rival_of_pair(table, pair, plain, pairs)
        return columns, doubt("by their names", rival) if rival else None
    if known[:2] == [None, None] and (levels := index_pair(table.names)):
        return columns, doubt("by their place, and not the two levels of the index", levels)
    better = _better_ends(table, plain, known, free, bool(options.bipartite))
    fractions = [] if _chain_up(table, plain) else [x for x in plain if x not in known and table.holds_fractions(x)]
    if fractions and (not better or (plain[1] in fractions and not table.shared_labels(*better[0])[0])):
        of_points = doubt(f"by their place, though there are fractions in {table.titles(fractions)}", None)
        effect = as_points(options) + ", or " + of_points.effect
        return columns, of_points._replace(effect=effect, covers=("labels", "weights"))
    if better:
        return columns, doubt(f"by their place, but {better[1]}", better[0])
    if others := _other_possible_ends(table, columns, free):
        return columns, doubt(f"by their place, and not {table.titles(others)}", None)
    return columns, None


def _choose_beside_a_lone_name(table: Table, known: Known, options: ReadOptions) -> tuple[Columns, Doubt | None]:
    """A column `source` or `dst` beside twins may say where a row came from, or hold a distance."""
    by_name, without = _choose(table, known, options), [None, None, known[2]]
    (lone,) = (index for index in known[:2] if index is not None)
    if not (pairs := _usable_pairs(table, _free_columns(table, [lone, None, known[2]]))):
        return by_name
    if _holds_no_vertices(table, lone):
        return _choose(table, without, options)
    plain: Ends = by_name[0][:2]
    is_pair_better = table.shared_labels(*pairs[0])[0] > 0 == table.shared_labels(*plain)[0]
    taken, other = (pairs[0], plain) if is_pair_better else (plain, pairs[0])
    columns = _with_ends(table, taken, without, options)
    return columns, _ends_doubt(table, columns, "by their names", _offer(table, other, without, options), options)


def _decide(table: Table, options: ReadOptions) -> tuple[Columns, list[Doubt]]:
    stated, of_numbers = _stated(table, options)
    known = stated.copy()
    for role, usual in enumerate((SOURCES, TARGETS, WEIGHTS)):
        if known[role] is None:
            known[role] = find_usual(table.names, usual, known)
    has_lone_name = stated[:2] == [None, None] and known[:2].count(None) == 1
    columns, doubt = (_choose_beside_a_lone_name if has_lone_name else _choose)(table, known, options)
    guesses_weight = stated[2] is None and not options.ignores_weights and not table.is_declared
    if guesses_weight and not (doubt and doubt.covers) and (of_weight := _weight_doubt(table, columns)):
        doubt = of_weight if doubt is None else _joined(doubt, of_weight)
    directed, of_direction = _direction(table)
    doubts = [of_numbers, doubt, of_direction if options.directed is None else None]
    return columns._replace(directed=directed), [each for each in doubts if each]


def _joined(of_ends: Doubt, of_weight: Doubt) -> Doubt:
    evidence, effect = f"{of_ends.evidence}, and {of_weight.evidence}", of_weight.effect + ", and " + of_ends.effect
    return of_ends._replace(evidence=evidence, other=of_weight.other, effect=effect)


def choose_columns(table: Table, options: ReadOptions) -> tuple[Columns, list[Doubt]]:
    """A later part of a graph keeps to the first part's choice, if it has the same header."""
    first = options.first_part
    if first and first.columns and (first.names, first.width) == (table.names, table.width):
        return first.columns, []
    columns, doubts = _decide(table, options)
    if first and not first.columns and (table.names or any(table.values)):
        first.names, first.width, first.columns = table.names, table.width, columns
    elif first and first.columns and first.names and any(table.values):
        earlier = Table("", first.names, [], [False] * first.width).describe(first.columns)
        if table.describe(columns) != earlier:
            took, before = (", ".join(filter(None, each.values())) for each in (table.describe(columns), earlier))
            doubts.append(Doubt("columns", table.place, f"took the columns {took}, where the first part has {before}"))
    return columns, doubts


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """As `choose_columns`, with the doubts reported."""
    columns, doubts = choose_columns(table, options)
    options.report(*doubts)
    return columns


def unread_weight_doubt(table: Table) -> Doubt | None:
    """For edges whose weight is taken only if it is called "weight", as in NetworkX."""
    return _weight_doubt(table, Columns(0, 1, None))
