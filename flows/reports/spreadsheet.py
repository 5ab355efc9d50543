"""Tables as the sheets of a workbook, with a frozen header, fitted widths and text that stays text."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import count
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from flows.reports.files import Cell, Table
from flows.reports.words import width
from flows.text.phrases import currency_style

MEASURED_ROWS = 5000  # from which a column's width is judged
LONGEST_TEXT = 32_767  # Excel's limit for a cell
WIDEST, DATE_WIDTH, NUMBER_WIDTH = 62, 14, 8  # in letters
TALLEST = 409  # points; Excel's limit for a row
LONGEST_NAME, LONGEST_HEADING = 31, 200  # letters; Excel's limit for a sheet's name, and within that for a heading
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")  # what XML 1.0 cannot hold
HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F5F4A"}
RULE = {"bottom": 1, "bottom_color": "#BBBBBB"}
MONEY = "#,##0.00"
FORMATS = {
    **dict.fromkeys(
        ("Expected profit", "Bad cycle (5%)", "Good cycle (95%)", "Gain over one order", "price", "cost"), MONEY
    ),
    **dict.fromkeys(("expected_profit", "simulated_profit", "standard_error", "profit_p05", "profit_p95"), MONEY),
    **dict.fromkeys(("Expected waste", "expected_waste", "expected_orders", "aic", "usual", "expected_demand"), "0.0"),
    **dict.fromkeys(("ks_statistic", "p_value", "independence_p", "sum_ks_p"), "0.0000"),
    "fill_rate": "0.0%",
}


def _width(value: Cell) -> int:
    if isinstance(value, str):
        return max(map(width, value.split("\n")))
    return DATE_WIDTH if isinstance(value, date) else NUMBER_WIDTH


def _height(row: Sequence[Cell], widths: Sequence[int]) -> int:
    """A row's height, in points. Not every spreadsheet program fits a row to wrapped text by itself."""
    texts = ((value.split("\n"), room) for value, room in zip(row, widths, strict=True) if isinstance(value, str))
    lines = max((sum(1 + width(line) // room for line in text) for text, room in texts), default=1)
    return min(TALLEST, 15 * lines + 4)


def _cut(text: str, most: int) -> str:
    """Excel counts an emoji as two letters."""
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def _sheet_name(wanted: str, taken: Sequence[str]) -> str:
    """A sheet's name, as near as Excel allows, and unlike any other."""
    name = re.sub(r"[][:*?/\\]", " ", NOT_XML.sub(" ", wanted)).strip(" '") or "Supplier"
    used = {each.casefold() for each in (*taken, "History")}  # Excel keeps that one for itself
    for number in count(1):
        ending = f" ({number})" if number > 1 else ""
        if (found := _cut(name, LONGEST_NAME - len(ending)).rstrip(" '") + ending).casefold() not in used:
            break
    return found


def _write(sheet: Worksheet, row: int, column: int, value: Cell, style: Format) -> None:
    """Write a cell by the value's own type, since `Worksheet.write` would take some texts for formulas or links."""
    if isinstance(value, str) and value:
        sheet.write_string(row, column, NOT_XML.sub(" ", value[:LONGEST_TEXT]), style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif value is None or isinstance(value, str) or not math.isfinite(value):
        sheet.write_blank(row, column, None, style)
    else:
        sheet.write_number(row, column, value, style)


def _alignment(name: str, kind: type) -> dict[str, Any]:
    side = "center" if name == "Stock" else "left" if kind in (str, date) else "right"
    return {"align": side, "valign": "top", "text_wrap": True, "indent": int(side != "center")}


def _number_format(name: str, kind: type, currency: str | None) -> str:
    found = {date: "ddd d mmm yyyy", bool: '"true";;"false"'}.get(kind) or FORMATS.get(name, "General")
    if currency and found == MONEY:
        symbol, digits = currency_style(currency)
        return f'"{symbol}"#,##{0:.{digits}f}'
    return found


class Book:
    """A workbook that is written a table at a time. `ruled` sheets are meant for paper."""

    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._book = Workbook(self._content, {"constant_memory": True})  # a chain's order sheet has 100,000 rows

    def add(
        self, title: str, table: Table, *, ruled: bool = False, heading: str = "", currency: str | None = None
    ) -> None:
        sheet, styles, widths = self._book.add_worksheet(title), [], []
        for index, name in enumerate(table.columns):
            values = [row[index] for row in table.rows[:MEASURED_ROWS] if row[index] is not None]
            kind = type(values[0]) if values else str
            widths.append(min(WIDEST, max([10 if ruled else len(name) + 2, *map(_width, set(values))]) + 3))
            sheet.set_column(index, index, widths[-1])
            style = _alignment(name, kind) | {"num_format": _number_format(name, kind, currency)}
            styles.append(self._book.add_format(style | (RULE | {"bold": name in ("Item", "Stock")} if ruled else {})))
            _write(sheet, 0, index, name, self._book.add_format(_alignment(name, kind) | HEADER))
        sheet.set_row(0, _height(table.columns, widths))
        for number, row in enumerate(table.rows, 1):
            if ruled or WIDEST in widths:
                sheet.set_row(number, _height(row, widths))
            for index, (value, cell_style) in enumerate(zip(row, styles, strict=True)):
                _write(sheet, number, index, value, cell_style)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table.rows), len(widths) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header(f"&L{heading.replace('&', '&&')}" if heading else "")  # one ampersand would start a code
        sheet.set_footer("&CPage &P of &N")

    def add_suppliers(self, by_supplier: Mapping[str, Table]) -> None:
        for supplier, orders in by_supplier.items():
            name = _sheet_name(supplier, [str(sheet.name) for sheet in self._book.worksheets()])
            self.add(name, orders, ruled=True, heading=NOT_XML.sub(" ", supplier[: LONGEST_HEADING // 2]))

    def as_bytes(self) -> bytes:
        """The finished file. Nothing more can be added."""
        self._book.close()
        return self._content.getvalue()
