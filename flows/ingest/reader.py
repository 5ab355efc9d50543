"""Read sales files as shops have them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from flows.ingest.asking import read_or_ask
from flows.ingest.formats.files import Piece
from flows.ingest.formats.grid import Grid
from flows.ingest.formats.opening import Source, check_options, open_source, source_name
from flows.ingest.layout.text_table import TextTable, choices_attached, load_text_table
from flows.ingest.merge.combining import combine
from flows.ingest.merge.stores import in_named_store
from flows.ingest.merge.workbook_sheets import reconcile
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, NoDates, NoRows
from flows.ingest.rows.table_sales import SourceSales, TableSales, interpret
from flows.ingest.sales import Sales
from flows.ingest.values.dates import decide_order, followed_order
from flows.ingest.vocabulary.words import fold
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say

__all__ = ["NeedsOption", "SourceSales", "combine", "read_sales", "read_source", "read_stock"]

SalesSources: TypeAlias = Sales | Source | Sequence[Source]
_DEFAULTS = ReadOptions()


def read_sales(sources: SalesSources, options: ReadOptions = _DEFAULTS) -> Sales:
    """Read files, folders and data frames into one table, or raise one error with every open question."""
    if isinstance(sources, Sales):
        return sources
    every = [sources] if isinstance(sources, str | PathLike | pd.DataFrame) else sources
    several = len(every) > 1 or any(not isinstance(each, pd.DataFrame) and Path(each).is_dir() for each in every)

    def read(options: ReadOptions) -> Sales:
        sales = combine(
            [read_source(source, options, name=name) for source, name in zip(every, source_names(every), strict=True)]
        )
        headers = [header for reading in sales.readings for header in reading.headers]
        if several and not options.as_stock:
            check_named_columns(options, headers)
        if (
            len({reading.headers for reading in sales.readings}) > 1
            and "none" in dict(options.columns.items() - stated.items()).values()
        ):
            raise InputError("That answer would hold for every file, so read these apart, or add each to a workspace.")
        return sales

    stated = options.columns
    return read_or_ask(read, replace(options, among_others=several))


def check_named_columns(options: ReadOptions, headers: Sequence[str]) -> None:
    """Check that each named column is in some file.

    Among several files, a column that the user names need be in only one.
    """
    for role, header in options.columns.items():
        if fold(header) not in {"none", *map(fold, headers)}:
            way_out = say(
                "{Pass --column $column}, using one of {headers:listed}",
                column=f"{role}=HEADER",
                headers=dict.fromkeys(headers),
            )
            raise NeedsOption(
                say("No file has a column {header:quoted}. {way_out}.", header=header, way_out=way_out),
                "columns",
                role,
                headers,
            )


def source_names(sources: Sequence[Source]) -> list[str]:
    """What messages call each. Different ones of one name are told apart by their folders, or by number."""
    names = [source_name(source) for source in sources]
    return [
        name
        if names.count(name) == 1
        else f"{name} {number}"
        if isinstance(source, pd.DataFrame)
        else str(Path(*Path(source).absolute().parts[-2:]))
        for number, (source, name) in enumerate(zip(sources, names, strict=True), 1)
    ]


def read_stock(sources: Sequence[Source], options: ReadOptions) -> Sales:
    """Read sources as stock records, whatever else they hold. The sheet that was named is that of the sales."""
    return read_sales(sources, replace(options, as_stock=True, sheet=None, across=(), stores_by_file=False))


def read_source(source: Source | Piece, options: ReadOptions = _DEFAULTS, *, name: str | None = None) -> SourceSales:
    """Read one file, folder or data frame, ready for ``combine``. ``name`` is what messages call it."""
    check_options(options)
    warnings: list[Message] = []
    passed_over: list[tuple[str, NoDates | NoRows]] = []
    grids = open_source(
        source, name or (source.name if isinstance(source, Piece) else source_name(source)), options, warnings
    )
    files = [tables for file in grids if (tables := _load(file, options, passed_over))]
    read: list[tuple[TableSales, ...]] = []
    for tables, order in zip(files, _date_orders(files, options, warnings), strict=True):
        found = []
        for table in tables:
            try:
                found.append(in_named_store(interpret(table, order), options))
                warnings += table.warnings
            except NoRows as error:
                passed_over.append((table.origin.place, error))
        if found:
            read.append(tuple(reconcile(found, options, warnings)))
    if not read:
        raise passed_over[0][1]
    for place, reason in passed_over:
        why = say("no sales") if isinstance(reason, NoRows) else say("no table of dates and quantities")
        warnings.append(say("{place}: passed over, as it has {why}.", place=place, why=why))
    return SourceSales(tuple(read), tuple(warnings))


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
                error.question = joined([error.question, say("If the sales are on another sheet, {pass --sheet}.")])
                error.args = (error.question,)
            raise
    return tables


def _date_orders(files: list[list[TextTable]], options: ReadOptions, warnings: list[Message]) -> list[str | None]:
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
                warnings.append(followed_order(orders[-1]))
    return orders


def _order(name: str, tables: list[TextTable], options: ReadOptions, warnings: list[Message]) -> str | None:
    return decide_order(name, (text for table in tables for text in table.dates.values), options.date_order, warnings)
