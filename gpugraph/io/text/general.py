"""The general route through a block: text labels, quotes and odd numbers. Every fault of a line is found here."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array, integer_type, narrowed
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import first_true
from gpugraph._edges.arrow import is_missing, to_numpy, ways_in
from gpugraph._edges.chunk import PLAIN_INTEGER, Chunk
from gpugraph._edges.direction import EITHER_DIRECTION
from gpugraph._edges.doubts import either, option_that
from gpugraph._edges.labels import FOR_MISSING_LABELS, SKIP_MISSING
from gpugraph._edges.table import MISSING_MARKS
from gpugraph.errors import advise
from gpugraph.io.text.blocks import Block, Line, LineError, error_at
from gpugraph.io.text.fields import NOT_UTF8, Rows, decode, refuse_swallowed_rows, split_rows
from gpugraph.io.text.plan import FLOAT, INTEGER, Plan, first_out_of_range, whole_number

_MOST_FURTHER_FIELDS = 64  # that are looked at in a row that is too wide
_WITHOUT_WEIGHTS = advise(weight="none") + " leaves the weights out"
_AS_LISTS = option_that("reads each row as a vertex and its neighbours", format="adjlist")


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
    """Exact integers if all are spelled so and fit one type of 64 bits, else float64."""
    are_integers = _first_mismatch(texts[:100], INTEGER) is None and _first_mismatch(texts, INTEGER) is None
    if are_integers and (values := _integers(texts)) is not None:
        return values
    try:
        values = to_numpy(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        if (bad := _first_mismatch(texts, FLOAT)) is not None:
            raise LineError(lines[bad], f"the {what} {texts[bad].as_py()[:40]!r} is not a number") from None
        values = to_numpy(pc.utf8_ltrim(texts, "+").cast(pa.float64()))
    if (bad := first_true(np.isnan(values))) is not None:
        raise LineError(lines[bad], f"the {what} is NaN")
    return values


def parse_weights(texts: pa.Array, lines: Array, plan: Plan, what: str = "weight") -> Array:
    texts = pc.utf8_trim_whitespace(texts)
    texts = texts if pc.all(pc.string_is_ascii(texts)).as_py() else pc.replace_substring(texts, "\u2212", "-")
    group = "," if plan.decimal == "." else "."
    if plan.grouped_digits:
        pattern = f"^[+-]?[1-9][0-9]{{0,2}}([{group} '\xa0\u202f][0-9]{{3}})+([{plan.decimal}][0-9]*)?$"
        ungrouped = pc.replace_substring_regex(texts, f"[{group} '\xa0\u202f]", "")
        texts = pc.if_else(pc.match_substring_regex(texts, pattern), ungrouped, texts)
    if plan.decimal == ",":
        if (bad := first_true(to_numpy(pc.match_substring(texts, ".")))) is not None:
            may_group = re.fullmatch(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?", texts[bad].as_py())
            remedy = advise(decimal=",") + " reads it as grouping thousands" if may_group else ""
            raise LineError(lines[bad], f"the {what} has a point, where the decimal mark is a comma", remedy)
        texts = pc.replace_substring(texts, ",", ".")
    try:
        return parse_numbers(texts, lines, what)
    except LineError as error:
        bad = _first_mismatch(texts, FLOAT)
        error.remedy = "" if bad is None or plan.grouped_digits else _number_style_remedy(texts[bad].as_py(), plan)
        raise


def _number_style_remedy(text: str, plan: Plan) -> str:
    """For a number in a style that the first rows did not show."""
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}([, '\xa0\u202f][0-9]{3})+(\.[0-9]*)?", text):
        return advise(decimal=plan.decimal) + " reads such groups of digits as thousands"
    return advise(decimal=",") + " reads a decimal comma" if re.fullmatch(r"[+-]?[0-9.' ]*,[0-9]+", text) else ""


def labelled_chunk(ends: list[pa.Array], lines: Array, plan: Plan, is_utf8: bool) -> Chunk:
    both = pa.concat_arrays(ends)
    values = None if plan.has_text_labels else _integers(both)
    if values is not None and pa.array(values).cast(pa.string()).equals(both):  # so none is spelled 007 or +7
        return Chunk(*values.reshape(2, -1))
    encoded = pc.dictionary_encode(both)
    distinct, codes = encoded.dictionary, to_numpy(encoded.indices).reshape(2, -1)

    def fault(index: int, cause: str, remedy: str = "") -> LineError:
        return LineError(lines[(codes == index).any(axis=0).argmax()], cause, remedy)

    if _first_mismatch(distinct, PLAIN_INTEGER) is None and (values := _integers(distinct)) is not None:
        return Chunk(values[codes[0]], values[codes[1]])
    names: list[str] = distinct.to_pylist()
    if plan.whole_number_ids:
        numbers = [whole_number(name.strip(), padded=bool(plan.id_ranges)) for name in names]
        whole = [number for number in numbers if number is not None]
        if len(whole) == len(names) and (dtype := integer_type(min(whole), max(whole))):
            values = np.array(whole, dtype)
            return Chunk(values[codes[0]], values[codes[1]])
        if plan.id_ranges:
            bad = numbers.index(None if len(whole) < len(names) else max(whole, key=abs))
            raise fault(bad, f"the vertex {names[bad][:40]!r} is not an integer of up to 64 bits")
        names = [name if number is None else str(number) for name, number in zip(names, numbers, strict=True)]
    if not is_utf8:
        for index, name in enumerate(names):
            try:
                names[index] = name.encode("latin-1").decode()
            except UnicodeError:
                raise fault(index, *NOT_UTF8) from None
    return Chunk(codes[0], codes[1], None, TextLabels.of(names))


def has_more_fields(rows: Rows, count: int) -> Array:
    extra = range(count, min(int(rows.widths.max(initial=0)), count + _MOST_FURTHER_FIELDS))
    return np.any([to_numpy(pc.not_equal(rows.column(index), "")) for index in extra] or [np.zeros(0, bool)], axis=0)


def _first_line_with(chunk: Chunk, name: int, lines: Array) -> int:
    return int(lines[((chunk.u == name) | (chunk.v == name)).argmax()])


def _refuse_stray_text(chunk: Chunk, lines: Array, plan: Plan) -> None:
    """Among integer labels, R's NA and its like are gaps, and a row of two new words is a footer or a header."""
    if chunk.names is None or plan.has_text_labels or plan.trusts_labels:
        return
    names = chunk.names.tolist()
    is_word = np.array([re.search("[0-9]", name) is None for name in names], np.bool_)
    if not 0 < 2 * is_word.sum() <= len(names):
        return
    if gaps := [x for x in np.flatnonzero(is_word).tolist() if names[x] in MISSING_MARKS]:
        line, mark = min((_first_line_with(chunk, index, lines), names[index]) for index in gaps)
        raise LineError(line, f"a vertex is missing ({mark})", FOR_MISSING_LABELS)
    is_stray = is_word & (np.bincount(np.r_[chunk.u, chunk.v], minlength=len(names)) == 1)
    if (row := first_true(is_stray[chunk.u] & is_stray[chunk.v])) is not None:
        remedy = either("remove it", option_that("takes it as an edge", trust_labels=True))
        raise LineError(lines[row], "this row has words, where the others have numbers", remedy)


def _check_shape(rows: Rows, plan: Plan, skip: int) -> None:
    def is_empty(index: int) -> Array:
        return to_numpy(pc.equal(rows.column(index + skip), ""))

    faults: list[tuple[Array, str, str]] = []
    if plan.prefix:
        lacks_prefix = ~to_numpy(pc.equal(rows.column(0), plan.prefix))
        faults.append((lacks_prefix, f"expected a line that starts with {plan.prefix!r}", ""))
    too_few = f"expected {plan.fields_needed} fields"
    faults.append((rows.widths <= max(plan.source, plan.target) + skip, too_few, ""))
    faults.append((is_empty(plan.source), "the source is empty", SKIP_MISSING))
    faults.append((is_empty(plan.target), "the target is empty", SKIP_MISSING))
    if plan.weight is not None:
        faults.append((rows.widths <= plan.weight + skip, too_few, _WITHOUT_WEIGHTS))
        faults.append((is_empty(plan.weight), "the weight is empty", _WITHOUT_WEIGHTS))
    if plan.max_fields:
        stated = {"format": "edgelist"} | ({"weight": "none"} if plan.weight is None else {})
        readings = either(option_that("leaves the further ones out", **stated), _AS_LISTS)
        remedy = "quote any field that holds the delimiter" if plan.has_names else readings
        too_many = "more fields than the first row has"
        faults.append((has_more_fields(rows, plan.max_fields + skip), too_many, remedy))
    if found := [(row, why, how) for flags, why, how in faults if (row := first_true(flags)) is not None]:
        first, cause, remedy = min(found, key=lambda each: each[0])
        raise LineError(rows.lines[first], cause, remedy)


def edges_in(rows: Rows, plan: Plan, is_utf8: bool) -> Chunk:
    skip = plan.prefix_fields
    _check_shape(rows, plan, skip)
    ends = [rows.column(index + skip) for index in (plan.source, plan.target)]
    chunk = labelled_chunk(ends, rows.lines, plan, is_utf8)
    if fault := first_out_of_range(chunk, plan):
        raise LineError(rows.lines[fault[0]], fault[1])
    if plan.weight is not None:
        try:
            chunk = chunk._replace(w=parse_weights(rows.column(plan.weight + skip), rows.lines, plan))
        except LineError as error:
            error.remedy = error.remedy or _WITHOUT_WEIGHTS
            raise
    if plan.ways is not None:
        ways, row = ways_in(rows.column(plan.ways))
        if row is not None:
            raise LineError(rows.lines[row], "its direction is neither true nor false", EITHER_DIRECTION)
        chunk = chunk._replace(ways=ways)
    return chunk


def parse_text(block: Block, plan: Plan) -> tuple[Chunk, int]:
    """Give the edges and the number of lines."""
    text, is_utf8, line_count = decode(block)
    further = range(plan.max_fields, plan.max_fields + _MOST_FURTHER_FIELDS) if plan.max_fields else ()
    read = [plan.source, plan.target, plan.weight or 0, plan.ways or 0, *further]
    rows = split_rows(text, plan, line_count, {index + plan.prefix_fields for index in read} | set(read))
    refuse_swallowed_rows(text, rows, plan, line_count)
    if plan.skips_missing:
        source, target = (is_missing(rows.column(end + plan.prefix_fields)) for end in (plan.source, plan.target))
        rows = rows.where(~(source | target))
    chunk = edges_in(rows, plan, is_utf8)
    _refuse_stray_text(chunk, rows.lines, plan)
    return chunk, line_count


def parse_row_of_numbers(name: str, line: Line, fields: list[str]) -> Array:
    try:
        return parse_numbers(pa.array(fields, pa.string()), np.zeros(len(fields), np.int64), "value")
    except LineError as error:
        raise error_at(name, line, error.cause) from None
