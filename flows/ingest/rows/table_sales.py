"""One table read to the end: its lines, its stock record, and how it was read."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.evidence import DATES_ACROSS, ITEMS_ACROSS, STOCK
from flows.ingest.layout.text_table import TextTable, choices_attached
from flows.ingest.problems import NoRows
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.across import read_dates_across, read_items_across
from flows.ingest.rows.lines import is_nameless, read_lines
from flows.ingest.rows.sales_lines import NO_LINES, Lines
from flows.ingest.rows.stock import read_stock, with_derived_sales
from flows.ingest.rows.timing import read_timing
from flows.ingest.sales import Basis, ColumnUse, Reading, RowCount
from flows.ingest.vocabulary import words
from flows.text.messages import Message


@dataclass(frozen=True)
class TableSales:
    """What one file or sheet holds."""

    lines: Lines
    reading: Reading
    stock: pd.DataFrame | None = None
    overlap: str = "auto"  # what it does to earlier files' sales of the same days
    nameless: bool = False  # its one product has only the file's name
    is_agreed: bool = False  # someone has been shown that, and has said yes
    feed: str = ""  # one feed's files are expected to overlap
    is_queried: bool = False  # then it replaces its feed's earlier ones, whatever their figures
    whole_days: tuple[int, int] | None = None  # for a correction: the first and last day that it replaces whole

    @property
    def is_derived(self) -> bool:
        """Whether it has no column of sales, so that any lines are worked out from its stock."""
        return self.reading.shape == STOCK

    @property
    def days(self) -> Array:
        """The days of its lines, or else of its stock record."""
        if self.stock is None or not self.is_derived:
            return self.lines.day
        return self.stock["day"].to_numpy().astype("datetime64[D]").astype(int)

    def without(self, dropped: Mask, reason: str) -> "TableSales":
        """The table less some lines. A row with no line left, and no count of stock, moves from used to left out."""
        lines, count = self.lines.take(~dropped), self.reading.rows
        if self.stock is not None:
            return replace(self, lines=lines)
        used = len(lines.day) if lines.row is None else len(pd.unique(lines.row))
        left_out = Counter(count.left_out) + Counter({reason: max(count.used - used, 0)})
        rows = replace(count, used=min(used, count.used), left_out=dict(left_out))
        return replace(self, lines=lines, reading=replace(self.reading, rows=rows))

    def all_of(self, role: str, name: str) -> "TableSales":
        """This table, with one store or one item throughout."""
        lines = replace(self.lines, **{role: Column.constant(name, len(self.lines.day))})  # type: ignore[arg-type]
        return replace(self, lines=lines, stock=None if self.stock is None else self.stock.assign(**{role: name}))


@dataclass(frozen=True)
class SourceSales:
    """What one source holds: for each of its files, earliest first, the tables that count. Made to be combined."""

    files: tuple[tuple[TableSales, ...], ...]
    warnings: tuple[Message, ...]

    @property
    def tables(self) -> list[TableSales]:
        return [table for tables in self.files for table in tables]

    @property
    def readings(self) -> tuple[Reading, ...]:
        return tuple(table.reading for table in self.tables)


def interpret(table: TextTable, order: str | None) -> TableSales:
    """Turn a table's text into lines and counts of stock, now that the order of its dates is known."""
    origin, layout, account = table.origin, table.layout, RowAccount(table)
    read = {ITEMS_ACROSS: read_items_across, DATES_ACROSS: read_dates_across}.get(layout.shape, read_lines)
    with words.in_languages_of(table.headers), choices_attached(table.headers, origin.sheets):
        nameless = is_nameless(table)
        timing = read_timing(table, order)
        lines = NO_LINES if layout.shape == STOCK else read(table, timing, account)
        has_stock = layout.shape == STOCK or (layout.stock and not layout.across)
        stock = read_stock(table, timing, account) if has_stock else None
    rows = account.close(table.options.skip_bad_rows, table.warnings)
    if stock is not None:
        lines = with_derived_sales(table, lines, stock)
        stock = None if stock.empty else stock.drop(columns="price", errors="ignore")
    if layout.shape == STOCK and stock is None:
        raise NoRows(
            "{place}: this is a stock record with nothing entered in it. Fill it in first.", place=origin.place
        )
    if layout.shape != STOCK and not np.isfinite(lines.quantity).any():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in rows.left_out.items())
        raise NoRows(
            "{place}: none of its rows is a sale ({reasons}). Export a period that has sales.",
            place=origin.place,
            reasons=reasons,
        )
    return TableSales(lines, _reading(table, order, rows), stock, table.options.overlap, nameless)


def _reading(table: TextTable, order: str | None, rows: RowCount) -> Reading:
    origin, layout = table.origin, table.layout
    return Reading(
        name=origin.name,
        format=origin.format,
        encoding=origin.encoding,
        sheet=origin.sheet,
        shape=layout.shape,
        till=layout.till.name if layout.till else None,
        headers=table.headers,
        columns={
            role: ColumnUse(table.header(role), layout.findings[role].basis is Basis.VALUES) for role in layout.roles
        },
        date_order=order,
        rows=rows,
        sheets=origin.sheets,
        evidence=tuple(layout.findings.values()),
    )
