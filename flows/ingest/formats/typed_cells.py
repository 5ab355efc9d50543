"""Grids whose cells already have types: a data frame, a workbook's sheet, a Parquet file."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.grid import HEAD_ROWS, Array, Body, Column, NativeNumber, Origin, Request, head_rows

_UTC = ("UTC", "Etc/UTC", "+00:00")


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
    if isinstance(value, Decimal):
        return cell_text(float(value))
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
    before, after = _column(days), _column(local - days)
    if str(stamps.dt.tz) in _UTC:
        after = Column(after.codes, [text and f"{text}Z" for text in after.values])
    return Column(before.codes, [text.removesuffix("00:00") for text in before.values]), after


def frame_grid(frame: pd.DataFrame, name: str) -> TypedGrid:
    """A data frame, as if it were a file with its column names in row 1. An index that says something is a column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        levels = [level or ("date" if frame.index.dtype.kind == "M" else "") for level in frame.index.names]
        frame = frame.rename_axis(levels).reset_index(allow_duplicates=True)
    headers = [cell_text(label[-1] or label[0] if isinstance(label, tuple) else label) for label in frame.columns]
    if frame.columns.nlevels == 2 and len(set(headers)) < len(headers):
        return TypedGrid(
            Origin(name, "dataframe"), frame, [[*map(cell_text, level)] for level in zip(*frame.columns, strict=True)]
        )
    if isinstance(frame.columns, pd.RangeIndex) and len(frame):  # no names were given, so any are among the rows
        return TypedGrid(Origin(name, "dataframe"), frame, [])
    return TypedGrid(Origin(name, "dataframe"), frame, [headers])
