"""What NetworkX's `write_edgelist` writes by default: two labels and a dictionary, as in `0 1 {'weight': 4}`."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from gpugraph._convert.attributed import attribute_table, choose_attribute, ways_of_attribute, weighing_with_gaps
from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Table
from gpugraph.errors import InputError, advise
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.text.blocks import Head, LineError, content_lines, error_at
from gpugraph.io.text.plan import Plan

_ROW = re.compile(r"\s*([^{]+?)([ \t,;|])\s*(\{.*\})\s*")
_ONE_NUMBER = re.compile(r"\{'(\w+)': ([-+.e0-9]+)\}")


def looks_like_networkx(head: Head, options: ReadOptions) -> bool:
    rows = content_lines(head)[:20]
    return bool(rows) and all(
        _ROW.fullmatch(row.text) and re.search(r"""\{(['"].*)?\}\s*$""", row.text) for row in rows
    )


def _attributes(text: str) -> dict[Any, Any]:
    if found := _ONE_NUMBER.fullmatch(text):  # nearly every line, and many times quicker
        return {found[1]: found[2]}
    text = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text)  # as NumPy 2 prints its numbers
    return dict(ast.literal_eval(re.sub(r"(?<=: )(-?inf|nan)\b", r"'\1'", text)))


def _parse(text: str, line: int) -> tuple[list[str], dict[Any, Any]]:
    if not (found := _ROW.fullmatch(text)) or len(ends := found[1].split(found[2])) != 2:
        raise LineError(line, "expected two labels and a dictionary; a label may not hold the mark between them")
    try:
        return ends, _attributes(found[3])
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise LineError(line, "the attributes are not a dictionary of plain values") from None


def _table_of(head: Head, asked: str | int | None) -> Table:
    rows = []
    for line in content_lines(head)[:TABLE_ROWS]:
        try:
            rows.append(_parse(line.text, 0)[1])
        except LineError as error:
            raise error_at(head.name, line, error.cause) from None
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if isinstance(asked, str) and asked not in keys and not head.complete:
        keys.append(asked)
    return attribute_table(head.name, rows, keys)


def open_networkx_edges(head: Head, reading: Reading) -> Opened:
    import pyarrow as pa

    from gpugraph.io.text.fields import read_lines
    from gpugraph.io.text.general import labelled_chunk, parse_numbers

    options, metadata = reading.options, Metadata("networkx", trusts_labels=True)
    table = _table_of(head, None if options.ignores_weights else options.weight)
    columns = choose_attribute(table, options)
    metadata.take_columns(table, columns)
    key, edges, unweighted = None if columns.weight is None else table.names[columns.weight], 0, 0

    def convert(texts: list[str], lines: Array) -> Chunk:
        nonlocal edges, unweighted
        ends, attributes = zip(*map(_parse, texts, lines), strict=True)
        labels = [pa.array([pair[end] for pair in ends]) for end in columns[:2]]
        chunk = labelled_chunk(labels, lines, Plan(), True)
        if columns.ways is not None:
            chunk = chunk._replace(ways=ways_of_attribute(head.name, attributes, table.names[columns.ways]))
        if key is None:
            late = [line for line, each in zip(lines, attributes, strict=True) if "weight" in each]
            if late and not options.ignores_weights:
                raise LineError(
                    late[0], "the first edges had no weight", advise(weight="weight") + " makes those weigh 1"
                )
            return chunk
        edges, unweighted = edges + len(lines), unweighted + sum(key not in each for each in attributes)
        return chunk._replace(
            w=parse_numbers(pa.array([str(each.get(key, 1)) for each in attributes]), lines, "weight")
        )

    def chunks() -> Iterator[Chunk]:
        yield from map(reading.finish, read_lines(head, Plan(), reading.block_bytes, convert))
        if edges and unweighted == edges:
            raise InputError(f"{head.name}: no edge has the attribute {key!r}")
        metadata.weighing = weighing_with_gaps(head.name, key, unweighted, metadata.weighing, options)

    return metadata, chunks()
