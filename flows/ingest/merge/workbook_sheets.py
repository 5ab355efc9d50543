"""Which sheets of a workbook count: all that add sales, and none twice."""

import numpy as np
import pandas as pd

from flows.ingest.layout.roles import LINES, ONE_PRODUCT
from flows.ingest.merge.overlaps import covered, day_range, same_totals, with_shared_names
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.rows.table_sales import TableSales
from flows.text.phrases import listed, quoted


def reconcile(tables: list[TableSales], options: ReadOptions, warnings: list[str]) -> list[TableSales]:
    """Drop what a sheet repeats of another. Sheets have no order in time, so where two differ the user must choose."""
    if len(tables) == 1:
        return tables
    asides = [table for table in tables if any(_is_aside(table, other) for other in tables)]
    for table in asides:
        warnings.append(f"{table.reading.place}: passed over as a summary or a list. To read it, pass --sheet.")
    tables = [table for table in tables if not any(table is aside for aside in asides)] or tables
    # Of two sheets with the same sales, the one with times says more.
    tables = sorted(tables, key=lambda table: not (table.lines.second >= 0).any())
    all_lines = with_shared_names([table.lines for table in tables], [])
    kept: list[int] = []
    for index, table in enumerate(tables):
        for before in kept:
            other, lines = tables[before].reading, all_lines[index]
            repeated = covered(lines, all_lines[before])
            pair = f"{other.name}: sheets {quoted(other.sheet or '')} and {quoted(table.reading.sheet or '')}"
            way_out = (
                f"Pass --sheet, using one of {listed(other.sheets)}, "
                "or pass --overlap add if they are separate sales, such as those of two tills."
            )
            if not repeated.any():
                shared = _spans_meet(table, tables[before])
                shapes = {other.shape, table.reading.shape}
                if shared and len(shapes) > 1 and options.overlap != "add":
                    message = f"{pair} are different kinds of table for the same days. {way_out}"
                    raise NeedsOption(message, "sheet", headers=other.headers, sheets=other.sheets)
                continue
            days = day_range(lines.day[repeated])
            if same_totals(lines.take(repeated), all_lines[before].take(covered(all_lines[before], lines))):
                warnings.append(f"{pair} have the same sales {days}, which were counted once.")
                all_lines[index] = lines.take(~repeated)
                table = tables[index] = table.without(repeated, "repeats another sheet")
            elif options.overlap == "add":
                warnings.append(f"{pair} both have sales {days}, which were added together.")
            else:
                message = f"{pair} give different sales for the same items {days}. {way_out}"
                raise NeedsOption(message, "sheet", headers=other.headers, sheets=other.sheets)
        kept.append(index)
    return tables


def _is_aside(table: TableSales, other: TableSales) -> bool:
    """Whether a sheet is monthly or daily totals of the other, or a list that merely has a column of dates."""
    if _is_daily_total(table, other):
        return True
    return (_is_list(table) and not _is_list(other)) or (
        _monthly(table) and _spans_meet(table, other) and len(np.unique(other.lines.day)) > 1 and not _monthly(other)
    )


def _is_daily_total(table: TableSales, other: TableSales) -> bool:
    """Whether a sheet with no items gives, for every day of the other, the sum of its items."""
    if table.reading.shape != ONE_PRODUCT or other.reading.shape == ONE_PRODUCT:
        return False
    own, theirs = (pd.Series(p.lines.quantity).groupby(p.lines.day).sum() for p in (table, other))
    return len(theirs) > 1 and bool(np.allclose(own.reindex(theirs.index, fill_value=0), theirs))


def _is_list(table: TableSales) -> bool:
    columns = table.reading.columns
    return table.reading.shape == LINES and "quantity" not in columns and columns["date"].guessed


def _monthly(table: TableSales) -> bool:
    days = np.unique(table.lines.day).astype("datetime64[D]")
    return len(days) > 1 and bool((days == days.astype("datetime64[M]")).all())


def _spans_meet(one: TableSales, other: TableSales) -> bool:
    """Whether two sheets' spans of days meet."""
    a, b = one.lines.day, other.lines.day
    return bool(len(a) and len(b) and a.min() <= b.max() and b.min() <= a.max())
