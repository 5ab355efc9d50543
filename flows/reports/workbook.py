"""orders.xlsx: a print-ready order sheet, then the tables behind it."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import count
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from flows.planning.results import PlanResult
from flows.reports.files import Cell, Table
from flows.reports.order_sheet import OrderLine, ceiling_words, remarks
from flows.reports.tables import table_of
from flows.reports.week import grids
from flows.reports.week.schedule import has_stores
from flows.reports.words import width
from flows.text.doors import Door
from flows.text.phrases import currency_style, short_date

MOST_ROWS = 5000  # of a table behind the order sheet; its CSV file has them all
WIDEST, DATE_WIDTH, NUMBER_WIDTH = 62, 14, 8  # in letters
TALLEST = 409  # points; Excel's limit for a row
LONGEST_NAME, LONGEST_HEADING = 31, 200  # letters; Excel's limit for a sheet's name, and within that for a heading
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")  # what XML 1.0 cannot hold
MONEY = "#,##0.00"
FORMATS = {
    **dict.fromkeys(
        ("Expected profit", "Bad cycle (5%)", "Good cycle (95%)", "Gain over one order", "price", "cost"), MONEY
    ),
    **dict.fromkeys(("expected_profit", "simulated_profit", "standard_error", "profit_p05", "profit_p95"), MONEY),
    **dict.fromkeys(("Expected waste", "expected_waste", "expected_orders", "aic"), "0.0"),
    **dict.fromkeys(("ks_statistic", "p_value", "independence_p", "sum_ks_p"), "0.0000"),
    "fill_rate": "0.0%",
}


def _width(value: Cell) -> int:
    if isinstance(value, str):
        return max(map(width, value.split("\n")))
    return DATE_WIDTH if isinstance(value, date) else NUMBER_WIDTH


def _height(row: Sequence[Cell], widths: Sequence[int]) -> int:
    """Not every spreadsheet program fits a row to wrapped text by itself."""
    texts = ((value.split("\n"), room) for value, room in zip(row, widths, strict=True) if isinstance(value, str))
    lines = max((sum(1 + width(line) // room for line in text) for text, room in texts), default=1)
    return min(TALLEST, 15 * lines + 4)


def add_sheet(
    book: Workbook, title: str, table: Table, *, ruled: bool = False, heading: str = "", currency: str | None = None
) -> None:
    """Add a table to a write-only workbook, with a frozen header, fitted widths and text that stays text."""
    sheet = book.create_sheet(title)
    # A written row is not kept, so one styled cell per column serves every row; styling a cell is the slow part.
    headers, cells, widths = [], [], []
    for index, name in enumerate(table.columns):
        values = [row[index] for row in table.rows[:MOST_ROWS] if row[index] is not None]
        widths.append(min(WIDEST, max([10 if ruled else len(name) + 2, *map(_width, values)]) + 3))
        sheet.column_dimensions[get_column_letter(index + 1)].width = widths[-1]
        kind = type(values[0]) if values else str
        side = "left" if kind in (str, date) else "right"
        if name == "Stock":
            side = "center"
        header, cell = WriteOnlyCell(sheet, NOT_XML.sub(" ", name)), WriteOnlyCell(sheet)
        header.data_type = "s"
        header.font, header.fill = Font("Calibri", 11, bold=True, color="FFFFFF"), PatternFill("solid", "1F5F4A")
        header.alignment = cell.alignment = Alignment(side, "top", wrap_text=True, indent=0 if side == "center" else 1)
        cell.number_format = {date: "ddd d mmm yyyy", bool: '"true";;"false"'}.get(kind) or FORMATS.get(name, "General")
        if currency and cell.number_format == MONEY:
            symbol, digits = currency_style(currency)
            cell.number_format = f'"{symbol}"#,##{0:.{digits}f}'
        cell.font = Font("Calibri", 11, bold=ruled and name in ("Item", "Stock"))
        if ruled:
            cell.border = Border(bottom=Side("thin", color="BBBBBB"))
        headers.append(header)
        cells.append(cell)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddHeader.left.text = heading or None
    sheet.oddFooter.center.text = "Page &P of &N"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(table.rows) + 1}"

    sheet.row_dimensions[1].height = _height(table.columns, widths)
    sheet.append(headers)
    for number, row in enumerate(table.rows, 2):
        if ruled or WIDEST in widths:
            sheet.row_dimensions[number].height = _height(row, widths)
        for cell, value in zip(cells, row, strict=True):
            cell.value = (NOT_XML.sub(" ", value) or None) if isinstance(value, str) else value
            if cell.data_type in "fe":
                cell.data_type = "s"
        sheet.append(cells)


def _when_to_order(line: OrderLine) -> str:
    if not line.inputs.lead_days or not line.stock:
        return ""
    return f"Order on {short_date(line.inputs.order_date)}."


def _cut(text: str, most: int) -> str:
    """Excel counts an emoji as two letters."""
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def _sheet_name(wanted: str, taken: Sequence[str]) -> str:
    """As near as Excel allows, and unlike any other."""
    name = re.sub(r"[][:*?/\\]", " ", NOT_XML.sub(" ", wanted)).strip(" '") or "Supplier"
    used = {each.casefold() for each in (*taken, "History")}  # Excel keeps that one for itself
    for number in count(1):
        ending = f" ({number})" if number > 1 else ""
        if (found := _cut(name, LONGEST_NAME - len(ending)).rstrip(" '") + ending).casefold() not in used:
            break
    return found


def _order_sheet(lines: Sequence[OrderLine]) -> Table:
    names = [
        "Store",
        "Date",
        "Item",
        "Stock",
        "Then",
        "Expected profit",
        "Bad cycle (5%)",
        "Good cycle (95%)",
        "Expected waste",
        "Gain over one order",
        "Note",
    ]
    rows = [
        (
            each.inputs.store,
            each.inputs.cycle_start,
            each.inputs.item,
            each.stock,
            "\n".join([_when_to_order(each), *each.then]).strip(),
            each.profit,
            each.low,
            each.high,
            each.waste,
            each.gain,
            each.caution,
        )
        for each in lines
    ]
    start = 0 if any(line.inputs.store for line in lines) else 1
    end = None if any(line.caution for line in lines) else -1
    return Table(names[start:end], [row[start:end] for row in rows])


def _shortened(name: str, table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    more: list[Cell] = [
        f"The first {MOST_ROWS:,} of {len(table.rows):,} rows; {name}.csv has all.",
        *[None] * (len(table.columns) - 1),
    ]
    return Table(table.columns, [*table.rows[:MOST_ROWS], more])


def write_workbook(
    path: Path, plan: PlanResult, lines: Sequence[OrderLine], tables: dict[str, Table], door: Door
) -> None:
    book, worded = Workbook(write_only=True), plan.worded(door)
    heading = ceiling_words(plan) if plan.capped else ""
    add_sheet(book, "Order sheet", _order_sheet(lines), ruled=True, heading=heading, currency=plan.settings.currency)
    if grids.has_week(plan):
        add_sheet(book, "Week", _shortened("schedule", grids.week(plan)), ruled=True, heading=grids.ESTIMATES)
    if grids.has_week(plan) or has_stores(plan):
        add_sheet(book, "Kitchen totals", _shortened("totals", grids.kitchen(plan)), ruled=True)
    if plan.recipes.needs:
        add_sheet(
            book,
            "Ingredients",
            _shortened("ingredients", grids.ingredients_by_day(plan)),
            ruled=True,
            heading=grids.WITH_TOP_UPS,
        )
    for name in ("profits", "fits", "additivity"):
        add_sheet(book, name.capitalize(), _shortened(name, tables[name]))
    add_sheet(book, "Skipped", _shortened("skipped", table_of(worded, "skipped")))
    add_sheet(book, "Settings", Table(["setting", "value"], list(plan.settings.shown().items())))
    notes = [("", "", text) for text in (*worded.warnings, *remarks(plan, door))]
    add_sheet(book, "Notes", _shortened("notes", Table(tables["notes"].columns, [*notes, *worded.notes])))
    add_sheet(book, "Why", _shortened("why", tables["why"]))
    if plan.drivers:
        add_sheet(book, "Drivers", _shortened("drivers", tables["drivers"]))
    if plan.sell_outs:
        add_sheet(book, "Sell-outs", _shortened("sell_outs", tables["sell_outs"]))
    add_suppliers(book, grids.by_supplier(plan))
    book.save(path)


def add_suppliers(book: Workbook, by_supplier: Mapping[str, Table]) -> None:
    for supplier, orders in by_supplier.items():
        # In a heading, one ampersand would start a code.
        heading = NOT_XML.sub(" ", supplier[: LONGEST_HEADING // 2]).replace("&", "&&")
        add_sheet(book, _sheet_name(supplier, book.sheetnames), orders, ruled=True, heading=heading)
