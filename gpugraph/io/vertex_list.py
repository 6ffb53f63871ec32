"""Reading a list of vertices. The graph helps to tell its header from a vertex, and its column from the others."""

import os
import re
from bisect import bisect_left
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._convert.vertices import listed_labels
from gpugraph._core.arrays import Labels
from gpugraph._edges.arrow import labels_from_arrow, table_of
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.labels import FOR_TOTALS, TOTAL
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Table, names_a_kind, names_labels
from gpugraph.errors import Advice, InputError, Message
from gpugraph.graph import Graph
from gpugraph.io.tables import TableFile, open_table, typed_labels
from gpugraph.io.text.apostrophes import NEEDS_APOSTROPHE, without_apostrophe
from gpugraph.io.text.blocks import Head, LineError
from gpugraph.io.text.fields import Rows
from gpugraph.io.text.plan import is_number, split_fields, whole_number
from gpugraph.io.text.sniff import Header, Top
from gpugraph.io.text.table import ONE_COLUMN, TextTable, Wanted

_OWN_OPTIONS = ("column", "member", "encoding", "skip_lines", "comment", "delimiter", "header")
_NAME_OF_A_LIST = r"(?i)accession|code|ids|labels?|nodes|ref|reference|terminals?|vertices"


def _about_the_list(message: str) -> Message:
    """The shared reader advises `header` and the like, which would apply to the graph's file."""

    def renamed(part: Advice) -> Advice:
        return Advice(part.in_python.replace("`", "`list_", 1), f"list_{part.name}", part.value)

    parts = Message(message).parts
    return Message(*(renamed(x) if isinstance(x, Advice) and x.name in _OWN_OPTIONS else x for x in parts))


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text))


class _Vertices(Wanted):
    row = "a vertex"

    def __init__(self, graph: Graph) -> None:
        self._sides = [graph._label_column().labels] if graph.sides is None else graph._labels_by_side()
        self.are_integers = isinstance(self._sides[0], range) or self._sides[0].dtype != object
        self._source_column = graph.info.get("source_column")

    def has(self, text: str) -> bool:
        return self._has_exactly(text) or (text[:1] == "'" and self._has_exactly(without_apostrophe(text)))

    def without_apostrophes(self, texts: pa.ChunkedArray, is_like_ours: bool) -> pa.ChunkedArray:
        """Drop those that are there for a spreadsheet, unless the graph has more of the labels as they stand."""
        marked = texts.filter(pc.starts_with(texts, "'")).to_pylist()
        gain = sum(self._has_exactly(without_apostrophe(each)) - self._has_exactly(each) for each in marked)
        drops = marked and (gain > 0 if gain else is_like_ours)
        return pc.replace_substring_regex(texts, f"^'({NEEDS_APOSTROPHE})", r"\1") if drops else texts

    def _has_exactly(self, text: str) -> bool:
        if (label := whole_number(text, padded=False) if self.are_integers else text) is None:
            return False
        return any((at := bisect_left(side, label)) < len(side) and side[at] == label for side in self._sides)

    def is_value(self, field: str) -> bool:
        return self.has(field) or (self.are_integers and is_number(field))

    def is_row(self, fields: list[str], numeric: list[bool]) -> bool:
        may_be_a_tag = not self.are_integers and re.match(r"[#%][^\s#%]", fields[0]) is not None
        return (may_be_a_tag and len(fields) >= len(numeric)) or any(map(self.has, fields[:1]))

    def width_of(self, rows: list[list[str]]) -> int:
        """Labels that stand side by side may fill their lines unevenly."""
        return max(map(len, rows), default=0)

    def choose_delimiter(self, texts: list[str], found: str | None) -> str | None:
        """A label may hold blanks or commas, so lines are split only if that shows more vertices, or they are even."""

        def count(delimiter: str | None) -> int:
            return sum(any(map(self.has, split_fields(text, delimiter))) for text in texts)

        whole, split = count(ONE_COLUMN), count(found)
        is_even = found is not None and all(len(text.split(found)) > 1 for text in texts[-2:])
        is_better = split > whole and (found is not None or not whole)
        return found if is_better or (is_even and split == whole) else ONE_COLUMN

    def _rank(self, name: str) -> int:
        """The less, the likelier that it names the column of vertices."""
        return 0 if name == self._source_column else 1 if names_labels(name) else 2 if name else 3

    def find_header(self, top: Top, options: ReadOptions) -> Header:
        title = self.title_height(top) if options.skip_lines is None else 0
        first, *below = top.rows[title:]
        has_names, is_in_doubt = (True, False) if options.header else self._is_header(first, below)
        return Header(title + has_names, has_names, is_in_doubt=is_in_doubt)

    def _is_header(self, first: list[str], below: list[list[str]]) -> tuple[bool, bool]:
        """Also whether that is in doubt. A first line that the graph lacks may well be a vertex with no edge."""
        name, labels = first[0], [row[0] for row in below]
        if self.is_value(name):
            is_from_pandas = first == ["0"] and not self.has("0") and labels[:1] != ["1"]
            return False, is_from_pandas

        has_digits = "0" in _shape(name)
        is_named = not name or any(self._rank(each) < 2 or re.fullmatch(_NAME_OF_A_LIST, each) for each in first)
        is_above_numbers = bool(below) and any(
            not is_number(above) and all(row[index:] and is_number(row[index]) for row in below)
            for index, above in enumerate(first)
        )
        if is_named or (is_above_numbers and (len(first) > 1 or not has_digits)):
            return True, False
        if any(map(self.has, first)):
            return False, False
        if names_a_kind(name) or (labels and not has_digits and all("0" in _shape(each) for each in labels)):
            return True, False

        is_proper_name = len(first) == 1 and "name" not in name.lower() and all(map(str.istitle, [name, *labels]))
        is_among_lone_names = is_proper_name and not all(map(self.has, labels))
        is_like_the_ids = has_digits and _shape(name) in map(_shape, labels)
        return False, not (is_among_lone_names or is_like_the_ids)

    def choose_columns(self, table: Table, stated: str | int | None) -> list[int]:
        everything = list(range(table.width))
        if stated is not None:
            return everything if stated == "all" and "all" not in table.names else [table.find(stated)]
        hits = [sum(map(self.has, values)) for values in table.values]
        is_one_line = not table.names and len(table.values[0]) == 1
        if is_one_line and sum(hits) > 1:
            return everything
        rank = [self._rank(name) for name in table.names] + [2] * (table.width - len(table.names))
        chosen = min(everything, key=rank.__getitem__)
        others = sorted((each for each in everything if each != chosen and hits[each]), key=lambda each: -hits[each])
        is_evident = others and not (table.numeric[others[0]] and table.numeric[chosen])  # numbers match by chance
        if is_evident and not hits[chosen] and table.distinct(others[0]) == len(table.values[chosen]):
            chosen, *others = others
        as_likely = [each for each in others if rank[each] <= rank[chosen] or not hits[chosen]]
        could_be_ids = {x for x in others if table.distinct(x) == len(table.values[x]) and hits[x] >= hits[chosen]}
        rivals = [each for each in as_likely if each in could_be_ids or not table.numeric[each]]
        if rivals := everything[1:] if is_one_line and not chosen else rivals:
            evidence = f"{table.titles([chosen, *rivals])} could each be the list"
            other, effect = (table.choice(rivals[0]), "that one") if table.names else ("all", "every field")
            first = option_that("takes that column", column=table.choice(chosen))
            raise ambiguity(table.place, evidence, first, option_that(f"takes {effect}", column=other))
        return [chosen]


def _in_text(head: Head, wanted: _Vertices, column: Any, options: ReadOptions) -> tuple[Table, list[int], Any]:
    text = TextTable(head, options, wanted)
    chosen = wanted.choose_columns(text.sample, column) if text.sample.width else []

    def labels_in(rows: Rows) -> list[pa.Array]:
        columns = list(map(rows.column, chosen))
        columns = columns if text.is_like_ours else list(map(pc.utf8_trim_whitespace, columns))
        if len(chosen) == 1 and (row := pc.index(columns[0], "").as_py()) >= 0:
            raise LineError(rows.lines[row], "the label is empty")
        return [each.filter(pc.not_equal(each, "")) for each in columns]

    blocks = text.read(chosen[0], labels_in) if chosen else []
    texts = pa.chunked_array([each for block in blocks for each in block], pa.string())
    last = texts[-1].as_py() if len(texts) and not text.plan.trusts_labels else ""
    if re.fullmatch(TOTAL, last) and not wanted.has(last):
        raise ambiguity(head.name, f"its last row, {last!r}, may be one of totals", FOR_TOTALS)
    labels = typed_labels(texts) if wanted.are_integers else wanted.without_apostrophes(texts, text.is_like_ours)
    return text.sample, chosen, labels


def _in_columns(file: TableFile, wanted: _Vertices, column: Any) -> tuple[Table, list[int], Any]:
    """Of a Parquet file, only the chosen columns are read."""
    is_parquet = file.format == "parquet"
    first = next(file.content.iter_batches(TABLE_ROWS), None) if is_parquet else file.content
    first = file.content.schema_arrow.empty_table() if first is None else first
    table = table_of(file.name, first.column_names, first.columns)
    chosen = wanted.choose_columns(table, column)
    whole = file.content.read([table.names[index] for index in chosen]) if is_parquet else first.select(chosen)
    return table, chosen, pa.chunked_array([x for each in whole.columns for x in each.chunks], whole.column(0).type)


def vertex_list_of(graph: Graph, options: ReadOptions) -> tuple[Labels, dict[str, Any]]:
    """Also what was understood of its file, if it is one."""
    if not (isinstance(options.vertices, str | os.PathLike) or hasattr(options.vertices, "readline")):
        return listed_labels(options.vertices), {}
    stated: dict[str, Any] = {"encoding": options.encoding} | options.of_list
    column = stated.pop("column", None)
    try:
        own = ReadOptions(**stated, strict=options.strict, trust_labels=options.trust_labels)
        with open_table(options.vertices, own, "a list of vertices") as file:
            about = {"file": file.name, "format": file.format, "header": False, "column": None}
            if isinstance(file.content, np.ndarray):
                return listed_labels(file.content), about
            if isinstance(file.content, Head):
                table, chosen, labels = _in_text(file.content, _Vertices(graph), column, own)
            else:
                table, chosen, labels = _in_columns(file, _Vertices(graph), column)
            about |= {"header": bool(table.names), "column": ", ".join(map(table.label, chosen))}
            return labels_from_arrow(file.name, labels), about
    except InputError as error:
        raise InputError(_about_the_list(str(error))) from None
