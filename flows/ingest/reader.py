"""Read sales files as shops have them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from typing import TypeAlias

import pandas as pd

from flows.ingest.formats.grid import Grid
from flows.ingest.formats.opening import Source, check_options, open_source, source_name
from flows.ingest.layout.roles import STOCK
from flows.ingest.layout.text_table import TextTable, choices_attached, load_text_table
from flows.ingest.merge.combining import combine
from flows.ingest.merge.workbook_sheets import reconcile
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, NoDates, NoRows, UnusableStock
from flows.ingest.rows.table_sales import SourceSales, StockTable, TableSales, interpret, interpret_stock
from flows.ingest.sales import Sales
from flows.ingest.values.dates import decide_order

__all__ = ["NeedsOption", "SourceSales", "combine", "read_sales", "read_source", "read_stock"]

SalesSources: TypeAlias = Sales | Source | Sequence[Source]
_DEFAULTS = ReadOptions()


def read_sales(sources: SalesSources, options: ReadOptions = _DEFAULTS) -> Sales:
    """Read files, folders and data frames into one table. Where they overlap, a later source wins."""
    if isinstance(sources, Sales):
        return sources
    if isinstance(sources, str | PathLike | pd.DataFrame):
        sources = [sources]
    return combine([read_source(source, options) for source in sources], options)


def read_stock(sources: Sequence[Source], options: ReadOptions) -> Sales:
    """Read sources as stock records, whatever else they hold. The sheet that was named is that of the sales."""
    return read_sales(sources, replace(options, as_stock=True, sheet=None))


def read_source(source: Source, options: ReadOptions = _DEFAULTS, *, name: str | None = None) -> SourceSales:
    """Read one file, folder or data frame, ready for ``combine``. ``name`` is what messages call it."""
    check_options(options)
    warnings: list[str] = []
    passed_over: list[tuple[str, NoDates | NoRows]] = []
    grids = open_source(source, name or source_name(source), options, warnings)
    files = [tables for file in grids if (tables := _load(file, options, passed_over))]
    read: list[tuple[TableSales, ...]] = []
    stock: list[StockTable] = []
    for tables, order in zip(files, _date_orders(files, options, warnings), strict=True):
        sold = []
        for table in tables:
            try:
                if table.layout.shape == STOCK:
                    stock.append(interpret_stock(table, order))
                else:
                    sold.append(interpret(table, order))
                warnings += table.warnings
            except NoRows as error:
                passed_over.append((table.origin.place, error))
        if sold:
            read.append(tuple(reconcile(sold, options, warnings)))
    if not read and not stock:
        raise passed_over[0][1]
    for place, reason in passed_over:
        why = "no sales" if isinstance(reason, NoRows) else "no table of dates and quantities"
        warnings.append(str(reason) if isinstance(reason, UnusableStock) else f"{place}: passed over, as it has {why}.")
    return SourceSales(tuple(read), tuple(warnings), tuple(stock))


def _load(
    grids: Iterator[Grid], options: ReadOptions, passed_over: list[tuple[str, NoDates | NoRows]]
) -> list[TextTable]:
    """The tables in one file."""
    tables = []
    for grid in grids:
        try:
            tables.append(load_text_table(grid, options))
        except (NoDates, NoRows) as error:
            passed_over.append((grid.origin.place, error))
        except NeedsOption as error:
            if len(error.sheets) > 1 and options.sheet is None:
                error.args = (f"{error} If the sales are on another sheet, pass --sheet.",)
            raise
    return tables


def _date_orders(files: list[list[TextTable]], options: ReadOptions, warnings: list[str]) -> list[str | None]:
    """Each file's order of dates. One that cannot tell, such as a day's export, follows its like in the folder."""
    orders: list[str | None] = []
    for tables in files:
        first = tables[0]
        with choices_attached(first.headers, first.origin.sheets):
            try:
                orders.append(_order(first.origin.name, tables, options, warnings))
            except NeedsOption as undecided:
                alike = [table for file in files for table in file if table.headers == first.headers]
                try:
                    orders.append(_order(first.origin.name, tables + alike, options, []))
                except NeedsOption:
                    raise undecided from None
                warnings.append(f"Dates that could be read two ways follow the other files' order, {orders[-1]}.")
    return orders


def _order(name: str, tables: list[TextTable], options: ReadOptions, warnings: list[str]) -> str | None:
    return decide_order(name, (text for table in tables for text in table.dates.values), options.date_order, warnings)
