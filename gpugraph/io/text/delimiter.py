"""Telling which mark separates the fields of a file."""

import re
from collections import Counter

from gpugraph._edges.column_names import has_endpoint_names
from gpugraph._edges.options import ReadOptions
from gpugraph.io.text.layout import is_number, split_fields
from gpugraph.io.text.lines import MAX_TITLE_LINES, SAMPLE_ROWS, Line


def find_delimiter(rows: list[Line], options: ReadOptions) -> str | None:
    if options.delimiter:
        return None if options.delimiter == " " else options.delimiter
    texts = [row.text for row in rows[:SAMPLE_ROWS]]

    def most(pattern: str) -> bool:
        return 2 * sum(re.match(pattern, text) is not None for text in texts) > len(texts)

    for text, following in zip(texts[: MAX_TITLE_LINES + 1], [*texts[1:], None], strict=False):
        for delimiter in ",;|\t":
            names = split_fields(text, delimiter)
            goes_on = following is None or delimiter in following or '"' in following
            if delimiter in text and goes_on and all(names[1:]) and has_endpoint_names(names):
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
