"""Which sheets of a workbook count: all that add sales, and none twice."""

from itertools import combinations

import numpy as np
import pandas as pd

from flows.ingest.layout.evidence import LINES, ONE_PRODUCT
from flows.ingest.merge.overlaps import covered, day_range, differing, same_totals, with_shared_names
from flows.ingest.options import ReadOptions
from flows.ingest.problems import Choice, NeedsOption, one_of
from flows.ingest.rows.table_sales import TableSales
from flows.ingest.vocabulary import calendar_names, meanings, words
from flows.text.messages import Message, say
from flows.text.names import tidy_name

_SAYS_NOTHING = words.Words("sheet")


def reconcile(tables: list[TableSales], options: ReadOptions, warnings: list[Message]) -> list[TableSales]:
    """Drop what a sheet repeats of another. Sheets have no order in time, so where two differ the user must choose."""
    if len(tables) == 1:
        return tables
    tables = _named_by_sheets(tables, options)
    records, tables = (
        [table for table in tables if table.is_derived],
        [table for table in tables if not table.is_derived],
    )
    asides = [table for table in tables if any(_is_aside(table, other) for other in tables)]
    for table in asides:
        warnings.append(
            say("{place}: passed over as a summary or a list. To read it, {pass --sheet}.", place=table.reading.place)
        )
    tables = [table for table in tables if not any(table is aside for aside in asides)] or tables
    # Of two sheets with the same sales, the one with times says more.
    tables = sorted(tables, key=lambda table: not (table.lines.second >= 0).any())
    all_lines = with_shared_names([table.lines for table in tables], [])
    kept: list[int] = []
    for index, table in enumerate(tables):
        for before in kept:
            other, lines = tables[before].reading, all_lines[index]
            repeated = covered(lines, all_lines[before])
            pair = say(
                "{other}: sheets {sheet:quoted} and {other_sheet:quoted}",
                other=other.name,
                sheet=other.sheet or "",
                other_sheet=table.reading.sheet or "",
            )
            way_out = say(
                "{Pass --sheet}, using one of {sheets:listed}, or {pass --overlap add} if they are two tills of one"
                " shop.",
                sheets=other.sheets,
            )
            sheets = one_of("sheet", *(each.sheet for each in (other, table.reading)))
            if not repeated.any():
                shared = _spans_meet(table, tables[before])
                shapes = {other.shape, table.reading.shape}
                if shared and len(shapes) > 1 and options.overlap != "add":
                    message = say(
                        "{pair} are different kinds of table for the same days. {way_out}", pair=pair, way_out=way_out
                    )
                    raise NeedsOption(message, "sheet", None, other.headers, other.sheets, choices=sheets)
                continue
            days = day_range(lines.day[repeated])
            if same_totals(lines.take(repeated), all_lines[before].take(covered(all_lines[before], lines))):
                warnings.append(
                    say("{pair} have the same sales {days}, which were counted once.", pair=pair, days=days)
                )
                all_lines[index] = lines.take(~repeated)
                table = tables[index] = table.without(repeated, "repeats another sheet")
            elif options.overlap == "add":
                warnings.append(say("{pair} both have sales {days}, which were added together.", pair=pair, days=days))
            else:
                message = say(
                    "{pair} give different sales for the same items {days}. {way_out}"
                    " If each is a shop, {pass --stores-by-file}.",
                    pair=pair,
                    days=days,
                    way_out=way_out,
                )
                different, compared = differing(all_lines[before], lines)
                by_store, added = Choice({"stores_by_file": True}), Choice({"overlap": "add"})
                choices = [by_store, added, *sheets] if different > compared / 2 else [*sheets, by_store, added]
                raise NeedsOption(message, "sheet", None, other.headers, other.sheets, choices=choices)
        kept.append(index)
    return tables + records


def _names_something(sheet: str) -> bool:
    """Whether a sheet's name is more than "Sheet2", "Total" or "March 2025"."""
    of_the_calendar = {*calendar_names.months(), *calendar_names.weekdays()}
    plain = (
        len(word) < 2 or word.isdecimal() or word in _SAYS_NOTHING or word in of_the_calendar
        for word in words.tokens(sheet)
    )
    return not all(plain) and not meanings.is_not_product(sheet) and not meanings.meaning_of_name(sheet)


def _named_by_sheets(tables: list[TableSales], options: ReadOptions) -> list[TableSales]:
    """Sheets that give different figures for the same days are a product each, or if the user says so, a store each."""

    def differ(one: TableSales, other: TableSales) -> bool:
        first, second = with_shared_names([one.lines, other.lines], [])
        shared = first.take(covered(first, second))
        return len(shared.day) > 0 and not same_totals(shared, second.take(covered(second, first)))

    named = [table for table in tables if table.nameless and _names_something(table.reading.sheet or "")]
    role = "item"
    if not named and options.stores_by_file:
        named, role = [table for table in tables if not any(_is_aside(table, other) for other in tables)], "store"
    is_goods = role == "item" and any(words.GOODS.within(table.reading.sheet or "") for table in named)
    if len(named) < 2 or not (
        is_goods or (options.overlap != "add" and any(differ(*pair) for pair in combinations(named, 2)))
    ):
        return tables
    return [
        table.all_of(role, tidy_name(table.reading.sheet or "")) if any(table is each for each in named) else table
        for table in tables
    ]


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
