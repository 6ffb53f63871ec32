"""Telling the decimal mark of a column of weights, and whether its digits are grouped."""

import re

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import Line, error_at

_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}(%s[0-9]{3})+"


def choose_decimal(name: str, layout: Layout, weights: list[tuple[Line, str]], options: ReadOptions) -> None:
    if options.decimal:
        layout.decimal, layout.grouped_digits = options.decimal, True
        return
    with_comma = [(line, text) for line, text in weights if "," in text]
    with_point = [(line, text) for line, text in weights if "." in text]
    if with_both := [text for _, text in with_comma if "." in text]:  # the later mark is the decimal one
        layout.decimal, layout.grouped_digits = max(".,", key=with_both[0].rfind), True
    elif with_comma:
        may_group = all(re.fullmatch(_THOUSANDS % ",", text) for _, text in with_comma)
        # A decimal such as 1,200 would have been written 1,2 by whatever wrote 950 and not 950,000.
        groups_among_whole = len(with_comma) < len(weights) and any(text.endswith("0") for _, text in with_comma)
        line, text = with_comma[0]
        if with_point or (may_group and (layout.delimiter != ";" or groups_among_whole)):
            cause = f"the comma in {text!r} may be a decimal mark or group thousands"
            raise error_at(name, line, f"{cause}; set `decimal=','` for the first, or `decimal='.'`")
        if may_group:
            notify(f"{name}: read the comma in {text!r} as a decimal mark; if it groups thousands, set `decimal='.'`")
        layout.decimal = ","
    elif (
        with_point and layout.delimiter == ";" and all(re.fullmatch(_THOUSANDS % r"\.", text) for _, text in with_point)
    ):
        notify(
            f"{name}: read the point in {with_point[0][1]!r} as a decimal mark; "
            "if it groups thousands, set `decimal=','`"
        )
