"""Tables as the sheets of one spreadsheet."""

import io
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

LONGEST_NAME = 31


def workbook(tables: Mapping[str, pd.DataFrame], notes: Iterable[str]) -> bytes:
    """An .xlsx file, with the notes on its first sheet. Text stays text, even if it looks like a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        text.data_type = "s"
        return text

    for name, table in {"notes": pd.DataFrame({"note": list(notes)}), **tables}.items():
        sheet = book.create_sheet(name[:LONGEST_NAME])
        sheet.freeze_panes = "A2"
        sheet.column_dimensions["A"].width = 40
        for row in [table.columns, *table.astype(object).itertuples(index=False)]:
            sheet.append([cell(sheet, value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
