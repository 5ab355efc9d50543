"""A look at a workbook for what calamine does not handle.

It sets aside memory for a sheet's whole rectangle, however empty, and it gives a cell such as #REF! as blank.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import TypeAlias
from xml.etree import ElementTree

from flows.ingest import size_limits
from flows.ingest.formats import files
from flows.text.errors import InputError

ErrorCells: TypeAlias = dict[str, list[tuple[int, int, str]]]  # by sheet: row and column (from 0), and text

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_ERROR = re.compile(r"#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|N/A)|Err:[0-9]{3}")
_WIDE_CELL = re.compile(rb'c r="([A-Z]{2,3})[0-9]+"[^>/]*>')
_CELL_ROW = re.compile(rb'c r="[A-Z]+([0-9]+)"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="([0-9]{1,12})"')


def _blocks(archive: zipfile.ZipFile, member: str, boundary: bytes) -> Iterator[bytes]:
    """A member's bytes, cut only before ``boundary`` unless that is very far off."""
    rest = b""
    with archive.open(member) as stream:
        while block := stream.read(2**22):
            text = rest + block
            end = cut if (cut := text.rfind(boundary)) > 0 else len(text)
            yield text[:end]
            rest = text[end:]
    yield rest


def _check(name: str, rows: int, columns: int) -> None:
    if rows * columns > size_limits.CELLS:
        raise InputError(
            "{name}: a sheet reaches row {rows:amount} and column {columns:amount}, past the limit of {cells:amount}"
            " cells. Delete stray cells far from the table, or save the table as CSV.",
            name=name,
            rows=rows,
            columns=columns,
            cells=size_limits.CELLS,
        )


def check_xlsx(name: str, content: io.BytesIO) -> bool:
    """Refuse a sheet with a cell far out in a corner. Returns whether any cell holds an error."""
    has_errors = False
    with files.plain_errors(name), zipfile.ZipFile(content) as archive:
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            letters, rows = {b"Z"}, 0
            for text in _blocks(archive, member, b"<row "):
                has_errors |= b' t="e"' in text
                letters.update(_WIDE_CELL.findall(text))
                # Rows come in order, so the last value in a block is in its furthest row.
                last = max(text.rfind(b"</c>"), text.rfind(b":c>"))
                if last >= 0 and (row := _CELL_ROW.match(text, max(text.rfind(b'c r="', 0, last), 0))):
                    rows = max(rows, int(row[1]))
            _check(name, rows, max(sum((c - 64) * 26**k for k, c in enumerate(column[::-1])) for column in letters))
    return has_errors


def check_ods(name: str, content: io.BytesIO) -> bool:
    """Refuse a sheet whose filled cells, with their repeats, reach too far. Returns whether any may hold an error."""
    has_errors = False
    row = column = widest = 0
    with files.plain_errors(name), zipfile.ZipFile(content) as archive:
        for text in _blocks(archive, "content.xml", b"<"):
            has_errors |= b'value-type="error"' in text or (b">#" in text and b"table:formula" in text)
            for tag, attributes in _ODS_TAG.findall(text):
                repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
                if tag == b"table":
                    row = widest = 0
                elif tag == b"table-row":
                    row, column = row + repeat, 0
                else:
                    column += repeat
                    if b"value-type" in attributes:
                        widest = max(widest, column)
                        _check(name, row, widest)
    return has_errors


def ods_error_cells(name: str, content: io.BytesIO) -> ErrorCells:
    """The cells of an OpenDocument workbook that hold an error."""
    found: ErrorCells = {}
    cells: list[tuple[int, int, str]] = []
    row = column = tall = 0
    with files.plain_errors(name), zipfile.ZipFile(content) as archive, archive.open("content.xml") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = event, element.tag.removeprefix(_TABLE)
            if tag == ("start", "table"):
                cells, row = found.setdefault(element.get(f"{_TABLE}name", ""), []), 0
            elif tag == ("start", "table-row"):
                column, tall = 0, int(element.get(f"{_TABLE}number-rows-repeated", 1))
            elif tag == ("end", "table-row"):
                row += tall
                element.clear()
            elif tag in (("end", "table-cell"), ("end", "covered-table-cell")):
                wide = int(element.get(f"{_TABLE}number-columns-repeated", 1))
                text = "".join(element[-1].itertext()) if len(element) else ""  # a comment would come first
                marked = any(key.endswith("}value-type") and value == "error" for key, value in element.items())
                if marked or _ODS_ERROR.fullmatch(text):
                    _check(name, row + tall, column + wide)
                    cells += [(row + r, column + c, text or "#N/A") for r in range(tall) for c in range(wide)]
                column += wide
    return found


def xlsx_error_cells(name: str, content: io.BytesIO) -> ErrorCells:
    """The cells of an xlsx workbook that hold an error."""
    import openpyxl  # slow to import and to read with, and few workbooks need it

    found = {}
    try:
        for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            cells = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "e" and cell.value)
            found[sheet.title] = [(cell.row - 1, cell.column - 1, cell.value) for cell in cells]
    except Exception as error:  # openpyxl has no error class of its own for damage
        raise files.damaged(name) from error
    return found


def xls_error_cells(name: str, content: io.BytesIO, titles: Sequence[str]) -> ErrorCells:
    """The cells of an old Excel workbook that hold an error. `titles` are its worksheets', as calamine reads them."""
    import xlrd  # few sales come in this format

    found = {}
    try:
        book = xlrd.open_workbook(
            file_contents=content.getvalue(), logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
        )
        for title, sheet in zip(titles, book.sheets(), strict=True):
            found[title] = [
                (row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A"))
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            ]
    except Exception as error:  # xlrd reports most damage by whatever error it happens to meet
        raise files.damaged(name) from error
    return found
