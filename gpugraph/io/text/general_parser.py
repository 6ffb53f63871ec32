"""The general route through a block: text labels, quotes and odd numbers. Every fault of a line is found here."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array, integer_type, narrowed
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import first_true
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.chunk import PLAIN_INTEGER, Chunk
from gpugraph._edges.table import MISSING_MARKS
from gpugraph.io.text.fields import Rows, split_rows
from gpugraph.io.text.layout import FLOAT, INTEGER, NEEDS_APOSTROPHE, Layout, first_out_of_range, whole_number
from gpugraph.io.text.lines import Block, LineError
from gpugraph.io.text.remarks import MORE_FIELDS, TEXT_LABEL, Remark


def _first_mismatch(values: pa.Array, pattern: str) -> int | None:
    return first_true(~to_numpy(pc.match_substring_regex(values, f"^({pattern})$")))


def _integers(texts: pa.Array) -> Array | None:
    """None if they do not fit one 64-bit type."""
    for dtype in (pa.int64(), pa.uint64()):
        try:
            return narrowed(to_numpy(pc.utf8_ltrim(texts, "+").cast(dtype)))
        except pa.ArrowInvalid:
            continue
    return None


def parse_numbers(texts: pa.Array, lines: Array, what: str) -> Array:
    """Exact integers if all are spelled so, else float64."""
    if _first_mismatch(texts, INTEGER) is None:
        if (values := _integers(texts)) is None:
            row = max(range(len(texts)), key=lambda row: abs(float(texts[row].as_py())))
            raise LineError(lines[row], f"the {what}s do not fit one 64-bit integer type; write this one as a float")
        return values
    if (bad := _first_mismatch(texts, FLOAT)) is not None:
        text = texts[bad].as_py()
        may_be_styled = re.fullmatch(r"[+-]?[.,]?[0-9][0-9.,'\s]*", text)
        advice = "; if it has a decimal comma or groups of digits, set `decimal`" if may_be_styled else ""
        raise LineError(lines[bad], f"the {what} {text[:40]!r} is not a number{advice}")
    values = to_numpy(pc.utf8_ltrim(texts, "+").cast(pa.float64()))
    if (bad := first_true(np.isnan(values))) is not None:
        raise LineError(lines[bad], f"the {what} is NaN")
    return values


def parse_weights(texts: pa.Array, lines: Array, layout: Layout) -> Array:
    texts = pc.replace_substring(pc.utf8_trim_whitespace(texts), "\u2212", "-")
    group = "," if layout.decimal == "." else "."
    if layout.grouped_digits:
        pattern = f"^[+-]?[1-9][0-9]{{0,2}}([{group} '\xa0\u202f][0-9]{{3}})+([{layout.decimal}][0-9]*)?$"
        ungrouped = pc.replace_substring_regex(texts, f"[{group} '\xa0\u202f]", "")
        texts = pc.if_else(pc.match_substring_regex(texts, pattern), ungrouped, texts)
    if layout.decimal == ",":
        if (bad := first_true(to_numpy(pc.match_substring(texts, ".")))) is not None:
            raise LineError(lines[bad], "the weight has a point, where the decimal mark is a comma; set `decimal`")
        texts = pc.replace_substring(texts, ",", ".")
    return parse_numbers(texts, lines, "weight")


def labelled_chunk(ends: list[pa.Array], lines: Array, layout: Layout, is_utf8: bool) -> Chunk:
    encoded = pc.dictionary_encode(pa.concat_arrays(ends))
    distinct, codes = encoded.dictionary, to_numpy(encoded.indices).reshape(2, -1)

    def fault(index: int, cause: str) -> LineError:
        return LineError(lines[(codes == index).any(axis=0).argmax()], cause)

    if _first_mismatch(distinct, PLAIN_INTEGER) is None and (values := _integers(distinct)) is not None:
        return Chunk(values[codes[0]], values[codes[1]])
    names: list[str] = distinct.to_pylist()
    if layout.whole_number_ids:
        numbers = [whole_number(name.strip(), padded=bool(layout.id_ranges)) for name in names]
        whole = [number for number in numbers if number is not None]
        if len(whole) == len(names) and (dtype := integer_type(min(whole), max(whole))):
            values = np.array(whole, dtype)
            return Chunk(values[codes[0]], values[codes[1]])
        if layout.id_ranges:
            bad = numbers.index(None if len(whole) < len(names) else max(whole, key=abs))
            raise fault(bad, f"the vertex {names[bad][:40]!r} is not an integer of up to 64 bits")
        names = [name if number is None else str(number) for name, number in zip(names, numbers, strict=True)]
    if not is_utf8:
        for index, name in enumerate(names):
            try:
                names[index] = name.encode("latin-1").decode()
            except UnicodeError:
                raise fault(index, "a label is not UTF-8; name the code page, as in `encoding='cp1252'`") from None
    if layout.escaped_labels and pc.any(pc.starts_with(distinct, "'")).as_py():
        names = [name[1:] if re.match(f"'{NEEDS_APOSTROPHE}", name) else name for name in names]
    return Chunk(codes[0], codes[1], None, TextLabels.of(names))


def _has_more_fields(rows: Rows, count: int) -> Array:
    extra = range(count, min(int(rows.widths.max(initial=0)), count + 64))
    return np.any([to_numpy(pc.not_equal(rows.column(index), "")) for index in extra] or [np.zeros(0, bool)], axis=0)


def _first_line_with(chunk: Chunk, name: int, lines: Array) -> int:
    return int(lines[((chunk.u == name) | (chunk.v == name)).argmax()])


def _odd_label(chunk: Chunk, lines: Array, layout: Layout) -> Remark | None:
    """A label that makes text of what otherwise are numbers. R's NA and its like are errors there."""
    names = chunk.names.tolist() if chunk.names and not layout.has_text_labels else []
    is_plain = re.compile(PLAIN_INTEGER).fullmatch
    odd = [index for index, name in enumerate(names) if not is_plain(name)]
    # Our own files may hold any label.
    if odd and len(odd) < len(names) and not layout.escaped_labels and all(names[i] in MISSING_MARKS for i in odd):
        line, mark = min((_first_line_with(chunk, index, lines), names[index]) for index in odd)
        raise LineError(line, f"a vertex is missing ({mark}); remove such rows, or fill them in")
    if 2 * sum(name.lstrip("+-").isdecimal() for name in names[:1000]) <= len(names[:1000]):
        return None
    index = odd[0] if odd else max(range(len(names)), key=lambda index: len(names[index]))
    return Remark(_first_line_with(chunk, index, lines), TEXT_LABEL, f"{names[index][:40]!r} ")


def _check_shape(rows: Rows, layout: Layout, skip: int) -> None:
    faults = {}
    if layout.prefix:
        faults[f"expected a line that starts with {layout.prefix!r}"] = ~to_numpy(
            pc.equal(rows.column(0), layout.prefix)
        )
    faults[f"expected {layout.fields_needed} fields"] = rows.widths < layout.fields_needed + skip
    for role in ("source", "target", "weight"):
        if (index := getattr(layout, role)) is not None:
            faults[f"the {role} is empty"] = to_numpy(pc.equal(rows.column(index + skip), ""))
    if layout.max_fields:
        cause = (
            f"more fields than the {layout.max_fields} of the first row; check `delimiter`, or set `format='adjlist'` "
            "if a row lists a vertex's neighbours"
        )
        faults[cause] = _has_more_fields(rows, layout.max_fields + skip)
    found = {cause: row for cause, flags in faults.items() if (row := first_true(flags)) is not None}
    if found:
        cause = min(found, key=found.__getitem__)
        raise LineError(rows.lines[found[cause]], cause)


def decode(block: Block) -> tuple[str, bool, int]:
    """The text, whether it was UTF-8 (else it is taken byte for byte), and its number of lines."""
    data = bytes(block.data[: block.size])
    line_count = data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
    if b"\0" in data:
        raise LineError(len(data[: data.index(0) + 1].splitlines()) - 1, "a zero byte, so the file may be damaged")
    try:
        return data.decode().replace("\n\ufeff", "\n"), True, line_count
    except UnicodeDecodeError:
        return data.decode("latin-1"), False, line_count


def parse_text(block: Block, layout: Layout) -> tuple[Chunk, int, list[Remark]]:
    """The edges, the number of lines, and what deserves a notice."""
    text, is_utf8, line_count = decode(block)
    rows, skip = split_rows(text, layout, line_count), int(bool(layout.prefix))
    _check_shape(rows, layout, skip)
    chunk = labelled_chunk(
        [rows.column(index + skip) for index in (layout.source, layout.target)], rows.lines, layout, is_utf8
    )
    if fault := first_out_of_range(chunk, layout):
        raise LineError(rows.lines[fault[0]], fault[1])
    if layout.weight is not None:
        chunk = chunk._replace(w=parse_weights(rows.column(layout.weight + skip), rows.lines, layout))
    remarks = [odd] if (odd := _odd_label(chunk, rows.lines, layout)) else []
    if layout.usual_fields and (row := first_true(_has_more_fields(rows, layout.usual_fields))) is not None:
        remarks.append(Remark(int(rows.lines[row]), MORE_FIELDS))
    return chunk, line_count, remarks
