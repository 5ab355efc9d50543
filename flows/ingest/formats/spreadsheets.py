"""A workbook's sheets as grids."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
import python_calamine as calamine

from flows.ingest import size_limits
from flows.ingest.formats import files
from flows.ingest.formats.grid import Array, Origin
from flows.ingest.formats.typed_cells import TypedGrid
from flows.ingest.formats.workbook_checks import (
    ErrorCells,
    check_ods,
    check_xlsx,
    ods_error_cells,
    xls_error_cells,
    xlsx_error_cells,
)
from flows.ingest.problems import NeedsOption
from flows.text.messages import Message, say
from flows.text.names import name_key


def _ods_error_cells(name: str, content: io.BytesIO) -> ErrorCells:
    try:
        return ods_error_cells(name, content)
    except (ValueError, IndexError, SyntaxError) as error:  # bad XML is a SyntaxError
        raise files.damaged(name) from error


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


def sheet_grids(document: files.Document, wanted: str | None, warnings: list[Message]) -> Iterator[TypedGrid]:
    """The sheet named ``wanted``, or else every visible sheet that has something on it."""
    name = document.name
    content = files.whole(name, document.open, document.stored_bytes)
    errors: ErrorCells = {}
    if document.format == "xlsx":
        errors = xlsx_error_cells(name, content) if check_xlsx(name, content) else {}
    elif document.format == "xls" and "EncryptedPackage".encode("utf-16-le") in content.getvalue():
        raise files.locked(name)
    ods_errors = document.format == "ods" and check_ods(name, content)
    try:
        content.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(content)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in sheets)
        # Only now, since a locked workbook would pass for a damaged one.
        if ods_errors:
            errors = _ods_error_cells(name, content)
        elif document.format == "xls":
            errors = xls_error_cells(name, content, names)
        if wanted is not None:
            chosen = [sheet for sheet in names if name_key(sheet) == name_key(wanted)][:1]
            chosen = [wanted] if wanted in names else chosen
            if not chosen:
                message = say(
                    "{name}: there is no sheet {wanted:quoted}. {Pass --sheet}, using one of {names:listed}.",
                    name=name,
                    wanted=wanted,
                    names=names,
                )
                raise NeedsOption(message, "sheet", sheets=names)
        else:
            chosen = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
            if hidden := [sheet for sheet in names if sheet not in chosen]:
                warnings.append(
                    say(
                        "{name}: hidden sheets were passed over: {hidden:listed}. To read one, {pass --sheet}.",
                        name=name,
                        hidden=hidden,
                    )
                )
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
