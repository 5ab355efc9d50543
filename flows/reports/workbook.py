"""orders.xlsx: a print-ready order sheet, then the tables behind it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from flows.reports.files import Table
from flows.reports.sheet import Line, remarks
from flows.reports.words import width
from flows.results import Plan

MOST_ROWS = 5000  # of a table behind the order sheet; its CSV file has them all
WIDEST = 62
MONEY = "#,##0.00"
FORMATS = {
    **dict.fromkeys(
        ("Expected profit", "Bad day (5%)", "Good day (95%)", "Gain over one order", "price", "cost"), MONEY
    ),
    **dict.fromkeys(("expected_profit", "simulated_profit", "standard_error", "profit_p05", "profit_p95"), MONEY),
    **dict.fromkeys(("Expected waste", "expected_waste", "expected_orders", "aic"), "0.0"),
    **dict.fromkeys(("ks_statistic", "p_value", "independence_p", "sum_ks_p"), "0.0000"),
    "fill_rate": "0.0%",
}


def add_sheet(book: Workbook, title: str, table: Table, *, ruled: bool = False) -> None:
    """Add a table to a write-only workbook, with a frozen header, fitted widths and text that stays text."""
    sheet = book.create_sheet(title)
    widths = []
    for index, name in enumerate(table.columns):
        shown = (row[index] for row in table.rows[:MOST_ROWS])
        longest = max(
            (
                max(map(width, each.split("\n"))) if isinstance(each, str) else 15 if isinstance(each, date) else 9
                for each in shown
            ),
            default=0,
        )
        widths.append(min(WIDEST, max(longest, 8 if ruled else len(name) + 2) + 3))
        sheet.column_dimensions[get_column_letter(index + 1)].width = widths[-1]
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddFooter.center.text = "Page &P of &N"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(table.rows) + 1}"

    # A written row is not kept, so one styled cell per column serves every row; styling a cell is the slow part.
    cells = [WriteOnlyCell(sheet) for _ in widths]
    for cell, name in zip(cells, table.columns, strict=True):
        cell.value, cell.font = name, Font(bold=True, color="FFFFFF")
        cell.fill, cell.alignment = PatternFill("solid", fgColor="1F5F4A"), Alignment(wrap_text=True, vertical="top")
    sheet.append(cells)
    cells = [WriteOnlyCell(sheet) for _ in widths]
    for index, (cell, name) in enumerate(zip(cells, table.columns, strict=True)):
        dated = bool(table.rows) and isinstance(table.rows[0][index], date)
        cell.number_format = "ddd d mmm yyyy" if dated else FORMATS.get(name, "General")
        cell.alignment = Alignment(
            wrap_text=ruled or widths[index] == WIDEST,
            vertical="top",
            horizontal="left" if dated else "center" if name == "Stock" else None,
        )
        cell.font = Font(name="Calibri", size=11, bold=ruled and name in ("Item", "Stock"))
        if ruled:
            cell.border = Border(bottom=Side("thin", color="BBBBBB"))
    for row in table.rows:
        for cell, value in zip(cells, row, strict=True):
            cell.value = (ILLEGAL_CHARACTERS_RE.sub(" ", value) or None) if isinstance(value, str) else value
            if cell.data_type in "fe":
                cell.data_type = "s"
        sheet.append(cells)


def _order_sheet(lines: Sequence[Line]) -> Table:
    names = [
        "Store",
        "Date",
        "Item",
        "Stock",
        "Then",
        "Expected profit",
        "Bad day (5%)",
        "Good day (95%)",
        "Expected waste",
        "Gain over one order",
    ]
    rows = [
        (
            each.job.store,
            each.job.cycle_start,
            each.job.item,
            each.stock,
            "\n".join(each.top_ups),
            each.profit,
            each.low,
            each.high,
            each.waste,
            each.gain,
        )
        for each in lines
    ]
    start = 0 if any(line.job.store for line in lines) else 1
    return Table(names[start:], [row[start:] for row in rows])


def _shortened(name: str, table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    more: list[Any] = [
        f"The first {MOST_ROWS:,} of {len(table.rows):,} rows; {name}.csv has all.",
        *[None] * (len(table.columns) - 1),
    ]
    return Table(table.columns, [*table.rows[:MOST_ROWS], more])


def write_workbook(path: Path, plan: Plan, lines: Sequence[Line], tables: dict[str, Table]) -> None:
    book = Workbook(write_only=True)
    add_sheet(book, "Order sheet", _order_sheet(lines), ruled=True)
    for name in ("profits", "fits", "additivity", "skipped"):
        add_sheet(book, name.capitalize(), _shortened(name, tables[name]))
    add_sheet(book, "Settings", Table(["setting", "value"], list(plan.settings.shown().items())))
    notes = [("", "", text) for text in (*plan.warnings, *remarks(plan))]
    add_sheet(book, "Notes", _shortened("notes", Table(tables["notes"].columns, [*notes, *plan.notes])))
    book.save(path)
