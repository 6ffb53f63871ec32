"""Working out the layout of an edge list or table: delimiter, title, header, columns and number style."""

import re
from collections import Counter
from itertools import takewhile

from gpugraph.errors import notify
from gpugraph.io.column_names import find_columns, holds_chosen_name, names_the_ends
from gpugraph.io.layout import SPREADSHEET_ERROR, Layout, is_integer, is_number, split_fields, whole_number
from gpugraph.io.lines import Head, Line, error_at
from gpugraph.io.options import ReadOptions

_MOST_TITLE_LINES = 10
_SAMPLE = 500
_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}(%s[0-9]{3})+"


def is_empty(text: str) -> bool:
    return not text.strip(' \t,;|"')


def content_lines(head: Head, marks: str = "#%", after: int = 0) -> list[Line]:
    return [line for line in head.lines[after:] if not is_empty(line.text) and line.text.lstrip()[0] not in marks]


def comments_before(head: Head, rows: list[Line]) -> list[Line]:
    before = head.lines[: rows[0].number - 1 if rows else None]
    return list(
        takewhile(lambda line: not re.match(SPREADSHEET_ERROR, line.text), (x for x in before if not is_empty(x.text)))
    )


def find_delimiter(rows: list[Line], options: ReadOptions) -> str | None:
    if options.delimiter:
        return None if options.delimiter == " " else options.delimiter
    texts = [row.text for row in rows[:_SAMPLE]]

    def most(pattern: str) -> bool:
        return 2 * sum(re.match(pattern, text) is not None for text in texts) > len(texts)

    for text, following in zip(texts[: _MOST_TITLE_LINES + 1], [*texts[1:], None], strict=False):
        for delimiter in ",;|\t":
            names = split_fields(text, delimiter)
            goes_on = following is None or delimiter in following or '"' in following
            if delimiter in text and goes_on and all(names[1:]) and names_the_ends(names):
                return delimiter

    # Blanks between two ids, or before a number with a decimal comma, settle it whatever marks come later.
    if most(r"\s*-?\d+\s+-?\d+(\s|$)") or most(r"[^\s,;|]+\s+[^\s,;|]+\s+[-+]?\d+,\d+$"):
        # Where tabs are used strictly, keeping to them lets an empty field show.
        tabs = {text.count("\t") for text in texts if re.match(r"\s*-?\d", text)}
        strict = len(tabs) <= 1 and any(re.fullmatch(r"\S+(\t\S+)+", text) for text in texts)
        return "\t" if strict or most(r"[^\t]+\t[^\t]*[^\s\d.,+-] [^\t]") or _has_tabbed_header(texts) else None

    def agreement(delimiter: str) -> int:
        widths = Counter(len(split_fields(text, delimiter)) for text in texts if delimiter in text)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max("\t;,|", key=agreement)
    usable = agreement(best) and 2 * sum(best in text for text in texts) >= len(texts)
    return best if usable and not (best == "\t" and most(r"\S+\t\t") and not _has_tabbed_header(texts)) else None


def _has_tabbed_header(texts: list[str]) -> bool:
    """A header and rows with the same number of tabs: empty fields and blanks in names are then meant."""
    names = texts[0].split("\t")
    has_names = len(names) > 1 and all(names[1:]) and not any(map(is_number, texts[0].split()))
    return has_names and all(text.count("\t") == len(names) - 1 for text in texts)


def _has_ids(fields: list[str]) -> bool:
    return len(fields) > 1 and all(whole_number(each) is not None for each in fields[:2])


def _find_header(name: str, rows: list[Line], table: list[list[str]], options: ReadOptions) -> tuple[int, bool]:
    """How many rows come before the edges, and whether the last of them names the columns."""
    if options.header is False or not table:
        return 0, False
    for index, fields in enumerate(table[: _MOST_TITLE_LINES + 1]):
        if _has_ids(fields):
            break
        if holds_chosen_name(fields, options) or sorted(map(str.lower, fields)) in (
            ["source", "weight"],
            ["target", "weight"],
        ):
            return index + 1, True
        if names_the_ends(fields) and not any(map(is_number, fields)):
            later = table[index + 1 :]
            # Names such as "u v" or "node1 node2" can be vertices. They are, if they come again or stand among edges.
            among_edges = any(len(row) == len(fields) for row in table[:index]) and not any(map(_has_ids, later))
            recurs = any(label in fields for row in later for label in row)
            if [each.lower() for each in fields[:2]] == ["source", "target"] or not (among_edges or recurs):
                return index + 1, True
    if options.header:
        return 1, True

    # Text above rows of integer ids is a title or a header, unless it has the shape of an edge.
    width = len(table[-1])
    lead = next((index for index, fields in enumerate(table) if _has_ids(fields)), 0)
    if 0 < lead <= _MOST_TITLE_LINES and 10 * sum(map(_has_ids, table[lead:])) >= 9 * len(table[lead:]):
        shaped = [
            any(map(is_number, row)) if len(row) == width else is_integer(row[0]) and len(row) > 1
            for row in table[:lead]
        ]
        if not any(shaped):
            is_header = len(table[lead - 1]) == width
            if is_header and width == 2:
                notify(
                    f"{name}, line {rows[lead - 1].number}: read {rows[lead - 1].text!r} as a header; "
                    "--no-header reads it as an edge"
                )
            return lead, is_header

    # Among text labels, a title is narrower than the rows and a header has words where they have numbers.
    # Neither names a vertex.
    def is_apart(index: int) -> bool:
        return not any(label in table[index][:2] for row in table[index + 1 :] for label in row[:2])

    lead = 0
    while lead < min(_MOST_TITLE_LINES, len(table) - 2) and len(table[lead]) < width and is_apart(lead):
        lead += 1
    lead = 0 if any(map(_has_ids, table[:lead])) else lead
    first, second = [*table[lead:], []][:2]
    is_header = len(first) == len(second) > 2 and not any(map(is_number, first)) and is_apart(lead)
    is_header = is_header and (any(map(is_number, second[2:])) or _has_ids(second))
    return lead + is_header, is_header


def choose_columns(head: Head, layout: Layout, rows: list[Line], names: list[str], options: ReadOptions) -> None:
    """Set the layout's columns and number style from the first rows of edges."""
    skip = bool(layout.prefix)
    table = [split_fields(row.text, layout.delimiter)[skip:] for row in rows[:_SAMPLE]]
    width = max(len(names) or (len(table[0]) if table else 0), 2)
    numeric = [all(is_number(row[index]) for row in table[:20] if index < len(row)) for index in range(width)]
    layout.source, layout.target, layout.weight = find_columns(head.name, names, numeric, options)
    # A row wider than its header, or a weight where the first row had none, would otherwise be lost unseen.
    if names or (width == 2 and not options.ignores_weights):
        layout.most_fields = width
    if layout.weight is not None:
        layout.facts.weight_column = names[layout.weight] if names else f"column {layout.weight + 1}"
        weights = [
            (line, row[layout.weight]) for line, row in zip(rows, table, strict=False) if layout.weight < len(row)
        ]
        _choose_decimal(head.name, layout, weights, options)

    ids = [row[column] for row in table for column in (layout.source, layout.target) if column < len(row)]
    if ids and all(whole_number(each, padded=False) is not None for each in ids):
        layout.whole_number_ids = True
    layout.marks_may_be_labels = not layout.id_ranges and not all(map(is_number, ids)) and layout.delimiter is not None


def _choose_decimal(name: str, layout: Layout, weights: list[tuple[Line, str]], options: ReadOptions) -> None:
    if options.decimal:
        layout.decimal, layout.grouped_digits = options.decimal, True
        return
    with_comma = [(line, text) for line, text in weights if "," in text]
    with_point = [(line, text) for line, text in weights if "." in text]
    if with_both := [text for _, text in with_comma if "." in text]:  # the later mark is the decimal one
        layout.decimal, layout.grouped_digits = max(".,", key=with_both[0].rfind), True
    elif with_comma:
        if with_point or (
            layout.delimiter != ";" and all(re.fullmatch(_THOUSANDS % ",", text) for _, text in with_comma)
        ):
            cause = f"the comma in {with_comma[0][1]!r} may be a decimal mark or group thousands"
            cause += "; set --decimal , or --decimal ."
            raise error_at(name, with_comma[0][0], cause)
        layout.decimal = ","
    elif (
        with_point and layout.delimiter == ";" and all(re.fullmatch(_THOUSANDS % r"\.", text) for _, text in with_point)
    ):
        notify(
            f"{name}: read the point in {with_point[0][1]!r} as a decimal mark; if it groups thousands, set --decimal ,"
        )


def lay_out_table(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> None:
    """Complete the layout of a file that declares no format."""
    table = [split_fields(row.text, layout.delimiter) for row in rows[:_SAMPLE]]
    lead, has_header = _find_header(head.name, rows, table, options)
    names = table[lead - 1] if has_header else []
    if lead > has_header:
        notify(f"{head.name}, line {rows[0].number}: skipped {rows[0].text[:60]!r} as a title")
    if lead:
        layout.skipped_lines = rows[lead - 1].number
    if has_header:
        layout.facts.header = "column names: " + ", ".join(names)
        layout.escaped_labels = names[:2] == ["source", "target"] and layout.delimiter is not None
    elif comments := comments_before(head, rows):
        layout.facts.header = "comments"
        layout.skipped_lines = max(layout.skipped_lines, comments[-1].number)
        commented = split_fields(comments[-1].text.lstrip("#% \t"), layout.delimiter)
        if (
            table
            and len(commented) == len(table[lead])
            and (names_the_ends(commented) or holds_chosen_name(commented, options))
        ):
            names = commented
    body = rows[lead:]
    if has_header and layout.delimiter:  # under a header, "#python,#java" is a row; "#1,2" is one commented out
        tag = f"[#%][^\\s\\d#%].*{re.escape(layout.delimiter)}"
        tagged = [line for line in head.lines[layout.skipped_lines :] if re.match(tag, line.text)]
        body = sorted(body + tagged) if not any(map(_has_ids, table[lead:])) else body
    choose_columns(head, layout, body, names, options)

    if not table or not all(map(_has_ids, table[lead:])):
        _notify_of_doubts(head, layout, rows[lead:], table[lead:], has_header or options.header is not None)


def _notify_of_doubts(
    head: Head, layout: Layout, rows: list[Line], table: list[list[str]], header_is_known: bool
) -> None:
    """Among text labels, a header looks like an edge and a hashtag like a comment."""
    is_doubtful = layout.delimiter and not header_is_known and len(table) > 2 and len(table[0]) == 2
    if is_doubtful and not any(label in table[0] for row in table[1:] for label in row):
        line = rows[0]
        notify(f"{head.name}, line {line.number}: read {line.text[:60]!r} as an edge; if it is a header, set --header")
    for line in head.lines[: layout.skipped_lines if layout.marks_may_be_labels else None]:
        if re.match(r"[#%]\w", line.text) and (
            not table or len(split_fields(line.text, layout.delimiter)) == len(table[-1])
        ):
            notify(
                f"{head.name}, line {line.number}: skipped {line.text[:60]!r} as a comment; "
                "quote a label that starts so"
            )
            break
