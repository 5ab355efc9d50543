"""Workbooks and data frames as grids: sources whose cells already have types."""

import io
import struct
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd
import python_calamine as calamine

from flows.ingest import size_limits
from flows.ingest.formats import files
from flows.ingest.formats.grid import HEAD_ROWS, Array, Body, Column, NativeNumber, Origin, Request, head_rows
from flows.ingest.formats.workbook_checks import ErrorCells, check_ods, check_xlsx, error_cells, ods_error_cells
from flows.ingest.formats.xls_errors import xls_error_cells
from flows.ingest.problems import NeedsOption
from flows.text.names import name_key
from flows.text.phrases import listed, quoted


def cell_text(value: object) -> str:
    """A typed cell as text that parses back to it: 7.0 is "7", and dates and times are ISO."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return NativeNumber(value)
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return NativeNumber(int(value) if value.is_integer() else f"{float(str(value)):.15g}")
    if isinstance(value, datetime):
        value = value.replace(tzinfo=None)
        if value.microsecond >= 999_000 and value.year < 9999:  # Excel's fractions of a day land just short
            value += timedelta(milliseconds=1)
        return f"{value.date().isoformat()} {cell_text(value.time())}"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(int(value.total_seconds() + 0.001), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return str(value)


def _column(cells: Array | pd.Series) -> Column:
    shape = cells.shape
    flat = cells if isinstance(cells, pd.Series) else cells.ravel()
    try:
        codes, values = pd.factorize(flat)
    except TypeError:  # lists and the like, in a data frame
        codes, values = pd.factorize(np.array([cell_text(cell) for cell in flat], dtype=object))
    texts = [*map(cell_text, values.to_numpy() if values.dtype == np.float32 else values), ""]
    return Column.of(np.where(codes < 0, len(values), codes).reshape(shape), texts)


class TypedGrid:
    """Cells held in a data frame, under some rows of text if the frame has its headers apart."""

    def __init__(self, origin: Origin, cells: pd.DataFrame, above: list[list[str]]) -> None:
        size_limits.check(origin.place, "columns", cells.shape[1], size_limits.COLUMNS)
        size_limits.check(origin.place, "rows", len(cells), size_limits.ROWS)
        self.origin = origin
        self._cells = cells
        self._above = len(above)
        # A sheet's table may start far down, so empty rows at the top do not count towards the head.
        filled = (cells.head(20 * HEAD_ROWS).iloc[:, :50] != "").any(axis=1).to_numpy() if not above else [True]
        first = cells.head(int(np.argmax(filled)) + head_rows(cells.shape[1])).to_numpy(dtype=object)
        self.head = above + [[cell_text(cell) for cell in row] for row in first]

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""
        cells = self._cells.iloc[max(request.start - self._above, 0) :]
        size_limits.check(self.origin.place, "cells", len(cells) * len(request.block), size_limits.CELLS)
        singles = {index: _column(cells.iloc[:, index]) for index in request.singles}
        block = _column(cells.iloc[:, list(request.block)].to_numpy(dtype=object))
        stamp = None if request.stamp is None else _halves(cells.iloc[:, request.stamp])
        return Body(len(cells), singles, block, stamp)


def _halves(stamps: pd.Series) -> tuple[Column, Column]:
    if stamps.dtype.kind != "M":
        return _column(stamps), Column.constant("", len(stamps))
    local = stamps.dt.tz_localize(None).dt.floor("s")
    days = local.dt.normalize()
    before = _column(days)
    return Column(before.codes, [text.removesuffix("00:00") for text in before.values]), _column(local - days)


def frame_grid(frame: pd.DataFrame, name: str) -> TypedGrid:
    """A data frame, as if it were a file with its column names in row 1. An index that says something is a column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        levels = [level or ("date" if frame.index.dtype.kind == "M" else "") for level in frame.index.names]
        frame = frame.rename_axis(levels).reset_index(allow_duplicates=True)
    headers = [cell_text(label[-1] or label[0] if isinstance(label, tuple) else label) for label in frame.columns]
    if isinstance(frame.columns, pd.RangeIndex) and len(frame):  # no names were given, so any are among the rows
        return TypedGrid(Origin(name, "dataframe"), frame, [])
    return TypedGrid(Origin(name, "dataframe"), frame, [headers])


def _other_error_cells(document: files.Document, content: io.BytesIO) -> ErrorCells:
    try:
        if document.format == "ods":
            return ods_error_cells(document.name, content)
        return xls_error_cells(content.getvalue())
    except (ValueError, IndexError, SyntaxError, struct.error) as error:  # bad XML is a SyntaxError
        raise files.damaged(document.name) from error


def _with_errors(place: str, cells: Array, errors: list[tuple[int, int, str]]) -> Array:
    """The cells with the errors written in, which may lie past the last value."""
    if not errors:
        return cells
    height = max(cells.shape[0], *(row + 1 for row, _, _ in errors))
    width = max(cells.shape[1], *(column + 1 for _, column, _ in errors))
    size_limits.check(place, "cells", height * width, size_limits.CELLS)
    grown = np.full((height, width), "", dtype=object)
    grown[: cells.shape[0], : cells.shape[1]] = cells
    for row, column, text in errors:
        grown[row, column] = text
    return grown


def sheet_grids(document: files.Document, wanted: str | None, warnings: list[str]) -> Iterator[TypedGrid]:
    """The sheet named ``wanted``, or else every visible sheet that has something on it."""
    name = document.name
    content = files.whole(name, document.open, document.stored_bytes)
    errors: ErrorCells = {}
    if document.format == "xlsx":
        errors = error_cells(name, content) if check_xlsx(name, content) else {}
    elif document.format == "xls" and "EncryptedPackage".encode("utf-16-le") in content.getvalue():
        raise files.locked(name)
    ods_errors = document.format == "ods" and check_ods(name, content)
    try:
        content.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(content)
        if ods_errors or document.format == "xls":  # only now, since a locked workbook would pass for a damaged one
            errors = _other_error_cells(document, content)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in sheets)
        if wanted is not None:
            chosen = [sheet for sheet in names if name_key(sheet) == name_key(wanted)][:1]
            chosen = [wanted] if wanted in names else chosen
            if not chosen:
                message = f"{name}: there is no sheet {quoted(wanted)}. Pass --sheet, using one of {listed(names)}."
                raise NeedsOption(message, "sheet", sheets=names)
        else:
            chosen = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
            if hidden := [sheet for sheet in names if sheet not in chosen]:
                warnings.append(f"{name}: hidden sheets were passed over: {listed(hidden)}. To read one, pass --sheet.")
        for title in chosen:
            origin = Origin(name, document.format, sheet=title, sheets=names)
            sheet = book.get_sheet_by_name(title)
            if sheet.end is not None:
                size_limits.check(origin.place, "cells", (sheet.end[0] + 1) * (sheet.end[1] + 1), size_limits.CELLS)
                cells = np.array(sheet.to_python(skip_empty_area=False), dtype=object)
                cells = _with_errors(origin.place, cells, errors.get(title, []))
                yield TypedGrid(origin, pd.DataFrame(cells, dtype=object), [])
    except calamine.PasswordError as error:
        raise files.locked(name) from error
    except BaseException as error:
        # Rust reports some damage by a panic, which reaches Python as a BaseException with no importable class.
        if isinstance(error, calamine.CalamineError | OSError) or type(error).__name__ == "PanicException":
            raise files.damaged(name) from error
        raise
