"""One table read to the end: its lines, and the record of how it was read."""

from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from flows.ingest.formats.grid import Array, Mask
from flows.ingest.layout.roles import DATES_ACROSS, ITEMS_ACROSS
from flows.ingest.layout.text_table import TextTable, choices_attached
from flows.ingest.problems import NoRows
from flows.ingest.rows.account import RowAccount
from flows.ingest.rows.across import read_dates_across, read_items_across
from flows.ingest.rows.lines import Lines, read_lines
from flows.ingest.rows.stock import read_stock
from flows.ingest.rows.timing import read_timing
from flows.ingest.sales import ColumnUse, Reading, RowCount


@dataclass(frozen=True)
class TableSales:
    """The sales of one file or sheet."""

    lines: Lines
    reading: Reading

    def without(self, dropped: Mask, reason: str) -> "TableSales":
        """The table less some lines. A row with no line left moves from used to left out."""
        lines, count = self.lines.take(~dropped), self.reading.rows
        used = len(lines.day) if lines.row is None else len(pd.unique(lines.row))
        left_out = Counter(count.left_out) + Counter({reason: count.used - used})
        return TableSales(lines, replace(self.reading, rows=replace(count, used=used, left_out=dict(left_out))))


@dataclass(frozen=True)
class StockTable:
    """The stock record in one file or sheet."""

    rows: pd.DataFrame
    reading: Reading

    @property
    def days(self) -> Array:
        """Counted from 1970."""
        return self.rows["day"].to_numpy().astype("datetime64[D]").astype(int)


@dataclass(frozen=True)
class SourceSales:
    """What one source holds: for each of its files, earliest first, the tables that count. Made to be combined."""

    files: tuple[tuple[TableSales, ...], ...]
    warnings: tuple[str, ...]
    stock: tuple[StockTable, ...] = ()

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How each table was read."""
        return (*(table.reading for tables in self.files for table in tables), *(table.reading for table in self.stock))


def interpret(table: TextTable, order: str | None) -> TableSales:
    """Turn a table's text into lines, now that the order of its dates is known."""
    origin, layout = table.origin, table.layout
    account = RowAccount(origin.place, table.position.start, table.body.length)
    read = {ITEMS_ACROSS: read_items_across, DATES_ACROSS: read_dates_across}.get(layout.shape, read_lines)
    with choices_attached(table.headers, origin.sheets):
        lines = read(table, read_timing(table, order), account)
    rows = account.close(table.options.skip_bad_rows, table.warnings)
    if not len(lines.day):
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in rows.left_out.items())
        raise NoRows(f"{origin.place}: none of its rows is a sale ({reasons}). Export a period that has sales.")
    return TableSales(lines, _reading(table, order, rows))


def interpret_stock(table: TextTable, order: str | None) -> StockTable:
    account = RowAccount(table.origin.place, table.position.start, table.body.length)
    with choices_attached(table.headers, table.origin.sheets):
        found = read_stock(table, read_timing(table, order), account)
    rows = account.close(table.options.skip_bad_rows, table.warnings)
    if found.empty:
        raise NoRows(f"{table.origin.place}: this is a stock record with nothing entered in it. Fill it in first.")
    return StockTable(found, _reading(table, order, rows))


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
        columns={role: ColumnUse(table.header(role), role in layout.guessed) for role in layout.roles},
        date_order=order,
        rows=rows,
        sheets=origin.sheets,
    )
