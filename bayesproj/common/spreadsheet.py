"""Writing tables in which the user's text cannot become a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_COLUMN = 100


def as_text(cell: Any) -> Any:
    """With an apostrophe in front, if a spreadsheet would otherwise run it."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def as_csv(table: "pd.DataFrame") -> str:
    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: table[name].map(as_text) for name in texts})
    return safe.rename(columns=as_text).to_csv(
        index=False, float_format="%.10g", lineterminator="\n"
    )


def write_table(table: "pd.DataFrame", path: Path) -> None:
    path.write_text(as_csv(table), encoding="utf-8", newline="")


def write_workbook(sheets: Mapping[str, "pd.DataFrame"], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in [table.columns, *table.astype(object).where(table.notna(), None).to_numpy()]:
            sheet.append(
                [ILLEGAL_CHARACTERS_RE.sub(" ", v) if isinstance(v, str) else v for v in row]
            )
        for cells in sheet.iter_cols():
            cells[0].font = Font(bold=True)
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
                elif isinstance(cell.value, float):
                    cell.number_format = "#,##0" if abs(cell.value) >= 1000 else "0.000"
            longest = max(len(cell.value) for cell in cells if isinstance(cell.value, str))
            sheet.column_dimensions[cells[0].column_letter].width = min(
                max(longest + 2, 14), _WIDEST_COLUMN
            )
        sheet.freeze_panes = "A2"
    book.save(path)
