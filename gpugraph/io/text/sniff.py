"""From the first lines of a table to its layout: comments, delimiter, title, header and the style of its numbers.

What the user states wins, and then what the file states. The rest is worked out here, once, or refused if it is
ambiguous. Edge lists, matrices, points, lists of vertices and the separator's files all go through this.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from gpugraph._edges.columns import holds_chosen_name
from gpugraph._edges.doubts import either, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import DATE, has_endpoint_names, is_index_name, names_a_kind, names_labels, twins
from gpugraph.errors import advise
from gpugraph.io.text.blocks import (
    MAX_TITLE_LINES,
    SAMPLE_ROWS,
    SPREADSHEET_ERROR,
    Head,
    Line,
    comments_before,
    content_lines,
    error_at,
)
from gpugraph.io.text.plan import Plan, has_integer_ids, is_integer, is_number, split_fields

Rows: TypeAlias = list[list[str]]

_TAG = r"[#%][^\s\d#%]|%[0-9A-F]{2}"  # how a hashtag or a URL's escape begins, unlike a row that is commented out
_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}(%s[0-9]{3})+"


# Comments and the delimiter


def without_quoted_text(text: str) -> str:
    """Marks inside a quoted field say nothing of the delimiter."""
    return re.sub(r'(?<![^,;|\s])"(?:[^"]|"")+"(?![^,;|\s])', "q", text) if '"' in text else text


def find_delimiter(head: Head, lines: list[Line]) -> str | None:
    """None stands for runs of blanks."""
    if head.delimiter:
        return None if head.delimiter == " " else head.delimiter
    texts = [line.text for line in lines[:SAMPLE_ROWS]]

    def most(pattern: str) -> bool:
        return 2 * sum(re.match(pattern, text) is not None for text in texts) > len(texts)

    for text, following in zip(texts[: MAX_TITLE_LINES + 1], [*texts[1:], None], strict=False):
        for delimiter in ",;|\t":
            if delimiter in text and (following is None or delimiter in following or '"' in following):
                names = split_fields(text, delimiter)
                if all(names[1:]) and has_endpoint_names(names):
                    return delimiter

    # Blanks between two ids, or before a number with a decimal comma, settle it whatever marks come later.
    if most(r"\s*-?\d+\s+-?\d+(\s|$)") or most(r"[^\s,;|]+\s+[^\s,;|]+\s+[-+]?\d+,\d+$"):
        # Where tabs are used strictly, keeping to them lets an empty field show.
        tabs = {text.count("\t") for text in texts if re.match(r"\s*-?\d", text)}
        strict = len(tabs) <= 1 and any(re.fullmatch(r"\S+(\t\S+)+", text) for text in texts)
        strict = strict or (len(tabs) == 1 and all(re.match(r"\S+\t\S+\t\S", text) for text in texts))
        return "\t" if strict or most(r"[^\t]+\t[^\t]*[^\s\d.,+-] [^\t]") or _has_tabbed_header(texts) else None

    texts = list(map(without_quoted_text, texts))

    def agreement(delimiter: str) -> int:
        """Empty fields at the end of a row may be written or left out."""
        split = [text for text in texts if delimiter in text and len(split_fields(text, delimiter)) > 1]
        widths = Counter(len(split_fields(text, delimiter)) for text in split)
        return max([*widths.values(), *Counter(text.count(delimiter) for text in split).values()], default=0)

    best = max("\t;,|", key=agreement)
    usable = agreement(best) and 2 * sum(best in text for text in texts) >= len(texts)
    return best if usable and not (best == "\t" and most(r"\S+\t\t") and not _has_tabbed_header(texts)) else None


def _has_tabbed_header(texts: list[str]) -> bool:
    """A header and rows with the same number of tabs: empty fields and blanks in names are then meant."""
    names = texts[0].split("\t")
    has_names = len(names) > 1 and all(names[1:]) and not any(map(is_number, texts[0].split()))
    return has_names and all(text.count("\t") == len(names) - 1 for text in texts)


def could_be_a_row(line: Line, delimiter: str | None) -> bool:
    """For a line that begins with # or %."""
    gap = re.escape(delimiter) if delimiter else r"\s"
    return re.match(rf"({_TAG}).*{gap}", line.text) is not None and not re.match(SPREADSHEET_ERROR, line.text)


def _begins_labels(head: Head, mark: str, lines: list[Line]) -> bool:
    """Whether the lines that begin with # or % are edges: the labels are text, and more of them are of that kind."""
    tagged = [line for line in head.lines[:SAMPLE_ROWS] if line.text[:1] == mark and re.match(_TAG, line.text)]
    if not tagged:
        return False
    delimiter = find_delimiter(head, sorted(lines[:SAMPLE_ROWS] + tagged))
    tags = [split_fields(line.text, delimiter) for line in tagged if could_be_a_row(line, delimiter)]
    others = [split_fields(line.text, delimiter) for line in lines[:SAMPLE_ROWS]]
    if not tags or min(map(len, tags)) < 2 or (others and all(map(has_integer_ids, others[-3:]))):
        return False
    is_uniform = len({len(row) for row in tags + others[1:]}) == 1
    is_a_target = any(re.match(rf"{mark}\w", row[1]) for row in tags + others if len(row) > 1)
    has_weights = all(len(row) > 2 and is_number(row[2]) for row in tags)
    is_escape = all(re.match("%[0-9A-F]{2}", row[0]) for row in tags)
    is_all = not others and len(tags) > 1 and len(tags[0]) <= 3
    return is_uniform and (is_a_target or has_weights or is_escape or is_all)


def find_rows(head: Head, options: ReadOptions) -> tuple[list[Line], str]:
    """The lines that are neither empty nor comments, and the marks that always begin a comment."""
    if options.comment is not None:
        marks = "" if options.comment == "none" else options.comment
    else:
        lines = content_lines(head)
        marks = "".join(mark for mark in "#%" if not _begins_labels(head, mark, lines))
        if marks == "#%":
            return lines, marks
    delimiter = find_delimiter(head, lines := [x for x in content_lines(head, marks) if not re.match("[#%] ", x.text)])
    return [line for line in lines if line.text[0] not in "#%" or len(split_fields(line.text, delimiter)) > 1], marks


# The title and the header


class Header(NamedTuple):
    rows: int  # before the first edge, the title's included
    has_names: bool  # whether the last of them names the columns
    has_row_names: bool = False  # R gives the column of those no name
    is_in_doubt: bool = False  # whether the row after the title may be a header or data


class Top:
    """The first rows of a table, and what their shapes say."""

    def __init__(self, lines: list[Line], rows: Rows, delimiter: str | None) -> None:
        self.lines, self.rows, self.delimiter = lines, rows, delimiter
        last = max((index for index, row in enumerate(rows) if len(row) > 1), default=-1)
        self.width = len(rows[last])
        # A last column that is empty has no fields, but it may have a name.
        self._most_names = max(self.width, lines[last].text.count(delimiter or "\n") + 1)

    def is_full(self, index: int) -> bool:
        return self.width <= len(self.rows[index]) <= self._most_names

    def below(self, index: int) -> Rows:
        return [row for row in self.rows[index + 1 :] if row != self.rows[index]]

    def labels_below(self, index: int) -> set[str]:
        return {label for row in self.below(index) for label in row[:2] if label}

    def names_a_vertex(self, index: int) -> bool:
        return not self.labels_below(index).isdisjoint(self.rows[index][:2])

    def is_numbered_like_the_labels(self, index: int) -> bool:
        """As n1 and n2 are, above n3 and n4."""
        stems = {re.sub("[0-9]+", "0", label) for label in self.labels_below(index)}
        return all("0" in (stem := re.sub("[0-9]+", "0", field)) and stem in stems for field in self.rows[index][:2])


def _could_be_vertices(top: Top, index: int) -> bool:
    """Names such as "u v" or "node1 node2" can be vertices. They are, if they come again or stand among edges."""
    fields, later = top.rows[index], top.below(index)
    if [each.lower() for each in fields[:2]] == ["source", "target"]:
        return False
    if len(fields) > 2 and later and len(later[0]) == len(fields) and is_number(later[0][-1]):  # a name above a weight
        return False
    among_edges = any(len(row) == len(fields) for row in top.rows[:index]) and not any(map(has_integer_ids, later))
    comes_again = any(label in fields for row in later for label in row if label)
    return among_edges or comes_again or top.is_numbered_like_the_labels(index)


def _by_column_names(top: Top, options: ReadOptions) -> Header | None:
    """A row near the top that holds usual names of columns, or one that the user has asked for."""
    for index, fields in enumerate(top.rows[: 1 if options.skip_lines is not None else MAX_TITLE_LINES + 1]):
        if has_integer_ids(fields):
            break
        lacks_one_end = sorted(map(str.lower, fields)) in (["source", "weight"], ["target", "weight"])
        names_both_ends = has_endpoint_names(fields) and not any(map(is_number, fields))
        if holds_chosen_name(fields, options) or lacks_one_end:
            return Header(index + 1, True)
        if names_both_ends and not _could_be_vertices(top, index):
            return Header(index + 1, True)
    return None


def _above_integer_ids(top: Top) -> Header | None:
    """Text above rows of integer ids is a title or a header, unless it has the shape of an edge."""
    rows = top.rows
    lead = next((index for index, fields in enumerate(rows) if has_integer_ids(fields)), 0)
    body = rows[lead:]
    while lead > 1 and is_integer(rows[lead - 1][0]) and (top.delimiter or "\n") in top.lines[lead - 1].text:
        lead -= 1  # an edge that lacks its target, as the root of a hierarchy does
    if not 0 < lead <= MAX_TITLE_LINES or 10 * sum(map(has_integer_ids, body)) < 9 * len(body):
        return None

    def looks_like_edge(index: int) -> bool:
        row = rows[index]
        if len(row) == top.width:
            return any(map(is_number, row))
        return len(row) > 1 and (is_integer(row[0]) or all(map(is_number, row)))

    if any(map(looks_like_edge, range(lead))):
        return None
    return Header(lead, top.is_full(lead - 1))


def _are_names_of_columns(top: Top, index: int) -> bool:
    """For a full row of words that name no vertex."""
    fields, below, labels = top.rows[index], top.below(index), top.labels_below(index)
    if any(is_number(each) for row in below[:5] for each in row[2:]) or (len(fields) > 2 and has_integer_ids(below[0])):
        return True
    if any(DATE.fullmatch(value) and not DATE.fullmatch(name) for name, value in zip(fields, below[0], strict=False)):
        return True
    if len(below) > 1 and any(all(len(row) > end and is_number(row[end]) for row in below) for end in (0, 1)):
        return True
    if top.is_numbered_like_the_labels(index):
        return False
    are_kinds = all(map(names_a_kind, fields[:2]))
    are_letters = len(below) > 2 and max(map(len, fields[:2])) == 1 < min(map(len, labels), default=0)
    lack_digits = len(below) > 2 and all(re.search("[0-9]", label) for label in labels)
    lack_digits = lack_digits and not any(re.search("[0-9]", name) for name in fields[:2])
    return are_kinds or are_letters or lack_digits or bool(twins(fields) and not twins(below[0]))


def _above_text_labels(top: Top, may_have_title: bool) -> Header:
    """A title is narrower than the rows, and a header is unlike them. Neither names a vertex."""
    rows, title = top.rows, 0
    most = min(MAX_TITLE_LINES, len(rows) - 2) if may_have_title else 0
    while title < most and len(rows[title]) < top.width and not top.names_a_vertex(title):
        title += 1
    if any(map(has_integer_ids, rows[:title])) or all(is_number(x) for row in rows[: title + 1] for x in row):
        title = 0
    fields = rows[title]
    is_full = len(fields) > 1 and top.below(title) and (top.is_full(title) or len(fields) == len(rows[title + 1]))
    if not is_full or any(map(is_number, fields)) or top.names_a_vertex(title) or fields[0] == fields[1]:
        return Header(title, False)
    if _are_names_of_columns(top, title):
        return Header(title + 1, True)
    return Header(title, False, is_in_doubt=len(rows) > title + 2 and _stands_out(fields[:2], top.labels_below(title)))


def _stands_out(fields: list[str], labels: set[str]) -> bool:
    """Whether two words that are no vertices further down could name columns, or are spelled unlike every label."""
    if any(names_a_kind(field) or names_labels(field) for field in fields):
        return True
    styles = str.islower, str.isupper, lambda text: "_" in text, lambda text: " " in text
    return any(len(own := set(map(style, fields))) == 1 and own.isdisjoint(map(style, labels)) for style in styles)


def _has_row_names(top: Top) -> bool:
    """As R's write.table has them: each row has one field more than the header, its number or a quoted name."""
    names, body = top.rows[0], top.rows[1:]
    if not body or len(names) < 2 or any(map(is_number, names)) or any(len(row) != len(names) + 1 for row in body):
        return False
    firsts = [row[0] for row in body]
    is_quoted = all(line.text.startswith('"') for line in top.lines) and len(set(firsts)) == len(firsts)
    return is_quoted or (has_endpoint_names(names) and firsts == [str(number + 1) for number in range(len(body))])


def _numbered_by_pandas(top: Top) -> Header | None:
    """pandas calls unnamed columns 0, 1, 2. Unless the row begins with the index's empty name, it may be an edge."""
    first, body, is_csv = top.rows[0], top.rows[1:], top.delimiter != "\t"
    numbers = first[is_index_name(first[0]) :]
    if len(numbers) < 2 or numbers != list(map(str, range(len(numbers)))):
        return None
    if is_index_name(first[0]):
        return Header(1, True)
    ends = {label for row in body for label in row[:2]}
    columns = [[row[index] for row in body if row[index:] and row[index]] for index in range(len(first))]
    is_unlike_rows = any(column and not any(map(is_integer, column)) for column in columns)
    is_far_from_ids = len(first) > 2 and bool(body) and ends.isdisjoint(map(str, range(len(first) + 1)))
    if is_csv and (is_unlike_rows or is_far_from_ids):
        return Header(1, True)
    # A path, a star or a tree that is numbered from 0 begins with the edge from 0 to 1, and goes on to 2.
    goes_on = bool(body) and "2" in body[0][:2]
    is_repeated = any(row[:2] == first[:2] for row in body)
    is_odd = ends.isdisjoint(first[:2]) or (len(first) > 2 and (is_repeated or not goes_on))
    return Header(0, False, is_in_doubt=True) if len(body) > 1 and (is_odd if is_csv else is_far_from_ids) else None


def _of_later_part(rows: Rows, first_names: list[str], options: ReadOptions) -> Header | None:
    """A row as wide as the first part's header is an edge, unless it names columns."""
    names_columns = has_endpoint_names(rows[0]) or holds_chosen_name(rows[0], options)
    if sorted(rows[0]) == sorted(first_names) or (names_columns and not any(map(is_number, rows[0]))):
        return Header(1, True)
    is_words_above_ids = len(rows) > 1 and has_integer_ids(rows[1]) and not any(map(is_number, rows[0]))
    return Header(0, False) if len(rows[0]) == len(first_names) and not is_words_above_ids else None


def _find_header(top: Top, options: ReadOptions) -> Header:
    first_names = options.first_part.names if options.first_part else []
    if first_names and (header := _of_later_part(top.rows, first_names, options)):
        return header
    if _has_row_names(top):
        return Header(1, True, has_row_names=True)
    if options.header is None and top.delimiter and (header := _numbered_by_pandas(top)):
        return header
    if header := _by_column_names(top, options):
        return header
    if options.header:
        return Header(1, True)
    may_have_title = options.skip_lines is None
    if (header := _above_integer_ids(top)) and (may_have_title or header.rows == header.has_names):
        return header
    return _above_text_labels(top, may_have_title)


class Layout(NamedTuple):
    plan: Plan  # with no columns yet
    comments: list[Line]  # above the rows
    header: Line | None
    names: list[str]  # from the header, or empty
    lines: list[Line]  # the first ones below it
    rows: Rows  # their fields
    is_whole: bool  # whether those are all there are
    options: dict[str, Any]  # that state all this


def sniff_layout(
    head: Head,
    lines: list[Line],
    plan: Plan,
    options: ReadOptions,
    find_header: Callable[[Top, ReadOptions], Header] = _find_header,
    row: str = "an edge",
) -> Layout:
    """From what `find_rows` gives, and a plan that has the comment marks and the delimiter."""
    comments, sample = comments_before(head, lines), lines[:SAMPLE_ROWS]
    rows = [split_fields(line.text, plan.delimiter) or [""] for line in sample]
    has_no_header = options.header is False or not rows
    header = Header(0, False) if has_no_header else find_header(Top(sample, rows, plan.delimiter), options)
    title = sample[: header.rows - 1 if header.has_names else header.rows]
    if header.is_in_doubt and options.header is None:
        readings = option_that("reads it as a header", header=True), option_that(f"reads it as {row}", header=False)
        remedy = either(*readings) + (", with " + advise(skip_lines=title[-1].number) if title else "")
        raise error_at(head.name, sample[len(title)], f"this may be a header or {row}", remedy)
    stated: dict[str, Any] = {"delimiter": name_of_delimiter(plan.delimiter), "header": header.has_names}
    stated |= {"skip_lines": title[-1].number} if title else {}

    above = sample[: header.rows] or comments
    plan = replace(plan, skipped_lines=above[-1].number + above[-1].text.count("\n") if above else 0)
    is_whole, body, body_rows = head.complete and len(lines) == len(sample), sample[header.rows :], rows[header.rows :]
    if not header.has_names:
        return Layout(plan, comments, None, [], body, body_rows, is_whole, stated)

    line, names = sample[header.rows - 1], rows[header.rows - 1]
    labels = {label for row in body_rows if row != names for label in row[:2]}
    if not all(map(is_number, names)) and (len(names) > 2 or labels.isdisjoint(names)):  # else it could be an edge
        plan = replace(plan, repeated_header=line.text.encode())
        body_rows = [row for each, row in zip(body, body_rows, strict=True) if each.text != line.text]
        body = [each for each in body if each.text != line.text]
    names = ["", *names] if header.has_row_names else names
    return Layout(plan, comments, line, names, body, body_rows, is_whole, stated)


def name_of_delimiter(delimiter: str | None) -> str:
    return {None: "space", "\t": "tab"}.get(delimiter, delimiter or "")


# The style of numbers


def with_number_style(head: Head, plan: Plan, numbers: list[tuple[Line, str]], options: ReadOptions) -> Plan:
    """Find the decimal mark, and whether digits are grouped."""
    if options.decimal:
        return replace(plan, decimal=options.decimal, grouped_digits=True)
    with_comma, with_point = ([(line, text) for line, text in numbers if mark in text] for mark in ",.")
    if with_both := [text for _, text in with_comma if "." in text]:  # the later mark is the decimal one
        return replace(plan, decimal=max(".,", key=with_both[0].rfind), grouped_digits=True)
    mark, other, marked = (",", ".", with_comma) if with_comma else (".", ",", with_point)
    may_group = bool(marked) and all(re.fullmatch(_THOUSANDS % re.escape(mark), text) for _, text in marked)
    # Between semicolons a decimal comma is usual, and whole numbers would not all happen to lie above a thousand.
    has_fixed_decimals = len(marked) == len(numbers) and (mark == "," or len(marked) >= 10)
    if may_group and (not has_fixed_decimals if plan.delimiter == ";" else mark == ","):
        cause = f"the {'comma' if with_comma else 'point'} in {marked[0][1]!r} may be a decimal mark or group thousands"
        remedy = either(option_that("says the first", decimal=mark), option_that("says the second", decimal=other))
        raise error_at(head.name, marked[0][0], cause, remedy)
    return replace(plan, decimal=mark)
