"""Stores that the user names, for files with no column of them."""

from pathlib import PurePath

import numpy as np

from flows.ingest.formats.files import without_endings
from flows.ingest.options import ReadOptions
from flows.ingest.rows.table_sales import TableSales
from flows.text.errors import InputError
from flows.text.names import tidy_name


def store_of_file(name: str) -> str:
    """A file's name without its endings. Where two have one name, it comes with their folders'."""
    return str(PurePath(name).with_name(without_endings(name))) if without_endings(name) else name


def in_named_store(table: TableSales, options: ReadOptions) -> TableSales:
    """A file whose own column names several stores keeps them."""
    if not (options.store or options.stores_by_file):
        return table
    stores = {table.lines.store.values[code] for code in np.unique(table.lines.store.codes)}
    if len(stores | set(() if table.stock is None else table.stock["store"])) <= 1:
        return table.all_of("store", tidy_name(options.store or store_of_file(table.reading.name)))
    if options.store:
        raise InputError(
            "{place}: its own column names several stores, so it cannot all be one's. Name no store, or"
            " {pass --column store=none} as well to pool them.",
            place=table.reading.place,
        )
    return table
