"""Excel workbooks, through openpyxl. A sheet becomes CSV text, so that it is understood just as that would be."""

import csv
import io
from typing import Any

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import GraphError, InputError, import_optional
from gpugraph.io.locate import choose_member
from gpugraph.io.source import Source


def _cell(value: object) -> str:
    """Without line breaks, so that a message's line is the sheet's row."""
    return "" if value is None else " ".join(str(value).splitlines())


def _has_cells(sheet: Any) -> bool:
    return any(value is not None for row in sheet.iter_rows(values_only=True) for value in row)


def sheet_as_text(source: Source, member: str | None, options: ReadOptions) -> io.BytesIO:
    openpyxl, text = import_optional("openpyxl", "excel"), io.StringIO()
    try:
        book = openpyxl.load_workbook(source.seekable(), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        names = [sheet.title for sheet in book.worksheets if _has_cells(sheet)]
        rows = book[choose_member(source.name, names, member, options, "sheets")].iter_rows(values_only=True)
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    except (GraphError, MemoryError, Warning):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{source.name} is not a whole Excel workbook ({error})") from error
    content = io.BytesIO(text.getvalue().encode())
    content.name = source.name
    return content
