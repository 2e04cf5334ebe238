"""CSV files and Excel workbooks in which text stays text."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from geobio import files

_FORMULA_START = r"^(?=\s*[=+\-@]|[\t\r])"
_SHEET_ROWS = 1_048_576


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    defused = frame.copy(deep=False)
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        texts = pd.Series([value for value in frame[column].unique() if isinstance(value, str)], dtype=object)
        risky = texts[texts.str.contains(_FORMULA_START)] if len(texts) else texts
        if len(risky):
            defused[column] = frame[column].replace({text: f"'{text}" for text in risky})
    text = defused.to_csv(index=False, lineterminator="\r\n", float_format="%.12g")
    # Excel reads accents rightly only after a byte order mark. Other programs are happier without one.
    files.write_text(path, text if text.isascii() else "\ufeff" + text)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    with files.writing(path) as draft, xlsxwriter.Workbook(draft, {"in_memory": True}) as book:
        for name, frame in sheets.items():
            if len(frame) >= _SHEET_ROWS:
                frame = pd.DataFrame({"note": ["This table is too long for Excel. Its CSV file holds all of it."]})
            _fill(book, book.add_worksheet(name), frame)


def _fill(book: Any, sheet: Any, frame: pd.DataFrame) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#f4f6f7"})
    for number, (name, column) in enumerate(frame.items()):
        longest = max([len(str(name)) + 3, *(len(cell) for cell in column.head(200) if isinstance(cell, str))])
        width = min(max(longest + 1, 16 if column.dtype.kind in "fO" else 8), 100)
        sheet.set_column(number, number, width, book.add_format(_number_format(column)))
        sheet.write_string(0, number, str(name), heading)
    for row, cells in enumerate(zip(*(column.tolist() for _, column in frame.items()), strict=True), start=1):
        # The general `write` would take "=..." and "{=...}" for formulas, and addresses for links.
        for number, cell in enumerate(cells):
            if isinstance(cell, str) and cell.startswith("<r>"):  # XlsxWriter would take it for its own markup
                sheet.write_rich_string(row, number, cell[0], cell[1], cell[2:])
            elif isinstance(cell, str):
                sheet.write_string(row, number, cell)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, number, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, number, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)


def _number_format(column: pd.Series) -> dict[str, str]:
    if column.dtype.kind != "f":
        return {}
    return {"num_format": "#,##0" if column.abs().max() >= 10_000 else "#,##0.000"}
