"""Tables as the sheets of a workbook, with a frozen header, fitted widths and text that stays text.

openpyxl lays out each sheet, its styles and its header. The rows are written as XML here, which is far quicker.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import count
from pathlib import Path
from typing import IO
from xml.sax.saxutils import escape

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

from flows.reports.files import Cell, Table
from flows.reports.words import width
from flows.text.phrases import currency_style

MEASURED_ROWS = 5000  # from which a column's width is judged
LONGEST_TEXT = 32_767  # Excel's limit for a cell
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
    **dict.fromkeys(("Expected waste", "expected_waste", "expected_orders", "aic", "usual", "expected_demand"), "0.0"),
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


def _cell(place: str, style: int, value: Cell) -> str:
    if isinstance(value, str) and value:
        text = escape(NOT_XML.sub(" ", value[:LONGEST_TEXT]))
        if "_x" in text:  # Excel would read _x0041_ as A
            text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
        return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if isinstance(value, bool):
        return f'<c r="{place}" s="{style}" t="b"><v>{value:d}</v></c>'
    number = to_excel(value) if isinstance(value, date) else value
    if number is None or isinstance(number, str) or not math.isfinite(number):
        return f'<c r="{place}" s="{style}"/>'
    return f'<c r="{place}" s="{style}"><v>{number:.16g}</v></c>'


def _rows(table: Table, styles: Sequence[int], widths: Sequence[int], *, wraps: bool) -> Iterator[str]:
    letters = [get_column_letter(number) for number in range(1, len(styles) + 1)]
    for number, row in enumerate(table.rows, 2):
        height = f' ht="{_height(row, widths)}" customHeight="1"' if wraps else ""
        cells = map(_cell, [f"{letter}{number}" for letter in letters], styles, row)
        yield f'<row r="{number}"{height}>{"".join(cells)}</row>'


class Book:
    def __init__(self) -> None:
        self._book, self._rows = Workbook(write_only=True), list[Iterator[str]]()

    def add(
        self, title: str, table: Table, *, ruled: bool = False, heading: str = "", currency: str | None = None
    ) -> None:
        sheet = self._book.create_sheet(title)
        headers, styles, widths = [], [], []
        for index, name in enumerate(table.columns):
            values = [row[index] for row in table.rows[:MEASURED_ROWS] if row[index] is not None]
            widths.append(min(WIDEST, max([10 if ruled else len(name) + 2, *map(_width, set(values))]) + 3))
            sheet.column_dimensions[get_column_letter(index + 1)].width = widths[-1]
            kind = type(values[0]) if values else str
            side = "left" if kind in (str, date) else "right"
            if name == "Stock":
                side = "center"
            header, cell = WriteOnlyCell(sheet, NOT_XML.sub(" ", name)), WriteOnlyCell(sheet)
            header.data_type = "s"
            header.font, header.fill = Font("Calibri", 11, bold=True, color="FFFFFF"), PatternFill("solid", "1F5F4A")
            header.alignment = cell.alignment = Alignment(
                side, "top", wrap_text=True, indent=0 if side == "center" else 1
            )
            cell.number_format = {date: "ddd d mmm yyyy", bool: '"true";;"false"'}.get(kind) or FORMATS.get(
                name, "General"
            )
            if currency and cell.number_format == MONEY:
                symbol, digits = currency_style(currency)
                cell.number_format = f'"{symbol}"#,##{0:.{digits}f}'
            cell.font = Font("Calibri", 11, bold=ruled and name in ("Item", "Stock"))
            if ruled:
                cell.border = Border(bottom=Side("thin", color="BBBBBB"))
            headers.append(header)
            styles.append(cell.style_id)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.oddHeader.left.text = heading or None
        sheet.oddFooter.center.text = "Page &P of &N"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(table.rows) + 1}"

        sheet.row_dimensions[1].height = _height(table.columns, widths)
        sheet.append(headers)
        self._rows.append(_rows(table, styles, widths, wraps=ruled or WIDEST in widths))

    def add_suppliers(self, by_supplier: Mapping[str, Table]) -> None:
        for supplier, orders in by_supplier.items():
            # In a heading, one ampersand would start a code.
            heading = NOT_XML.sub(" ", supplier[: LONGEST_HEADING // 2]).replace("&", "&&")
            self.add(_sheet_name(supplier, self._book.sheetnames), orders, ruled=True, heading=heading)

    def save(self, target: Path | IO[bytes]) -> None:
        self._book.save(laid_out := io.BytesIO())
        rows = {sheet.path.lstrip("/"): its for sheet, its in zip(self._book.worksheets, self._rows, strict=True)}
        with (
            zipfile.ZipFile(laid_out) as source,
            zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as whole,
        ):
            for name in source.namelist():
                start, end, rest = source.read(name).partition(b"</sheetData>")
                with io.BufferedWriter(whole.open(name, "w")) as part:
                    part.write(start)
                    part.writelines(row.encode() for row in rows.get(name, ()))
                    part.write(end + rest)

    def as_bytes(self) -> bytes:
        self.save(content := io.BytesIO())
        return content.getvalue()
