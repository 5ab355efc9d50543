"""Several sources into one sales table, without counting a sale twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Column, tally
from flows.ingest.layout.roles import DATES_ACROSS, ITEMS_ACROSS
from flows.ingest.layout.stock import STOCK_HEADERS
from flows.ingest.merge.overlaps import among, covered, day_range, series_days, with_shared_names
from flows.ingest.options import ReadOptions
from flows.ingest.rows.lines import Lines
from flows.ingest.rows.table_sales import SourceSales, TableSales
from flows.ingest.rows.timing import check_span
from flows.ingest.sales import Sales
from flows.ingest.values.clocks import DAY_SECONDS
from flows.ingest.vocabulary import stock_words
from flows.text.errors import InputError
from flows.text.phrases import counted, listed

_NOTHING = np.zeros(0, np.int32)
_NO_LINES = Lines(Column.constant("", 0), Column.constant("", 0), _NOTHING, _NOTHING, np.zeros(0))
_LIKE_LEFTOVERS = 0.5  # a file with less than this share of the units that it would replace may be counting stock


def combine(parts: Sequence[SourceSales], options: ReadOptions) -> Sales:
    """Join what ``read_source`` gave, earliest first. Of the options, only ``overlap`` applies."""
    files = [tables for part in parts for tables in part.files]
    stock = [table for part in parts for table in part.stock]
    if not files and not stock:
        raise InputError("No sales files were given. Name at least one file or folder.")
    warnings = [warning for part in parts for warning in part.warnings]
    counts = pd.concat([table.rows for table in stock], ignore_index=True) if stock else None
    stock_readings = tuple(table.reading for table in stock)
    if not files:
        return Sales(_frame(_NO_LINES), tuple(warnings), stock_readings, counts)
    tables = [table for tables in files for table in tables]
    all_lines = with_shared_names([table.lines for table in tables], warnings)
    tables = [replace(table, lines=lines) for table, lines in zip(tables, all_lines, strict=True)]
    file_numbers = [number for number, tables in enumerate(files) for _ in tables]
    _settle_overlaps(tables, file_numbers, options, warnings)
    lines = _drop_answered_unknowns(_join([table.lines for table in tables]))
    names = list(dict.fromkeys(table.reading.name for table in tables))
    check_span(names[0] if len(names) == 1 else listed(names, 3), int(lines.day.min()), int(lines.day.max()))
    storeless = [table.reading.place for table in tables if "store" not in table.reading.columns]
    if storeless and len(lines.store.values) > 1:
        warnings.append(
            f"There is no store column in {listed(storeless, 3)}, so those sales are kept apart from the named "
            "stores' and are not checked against them for overlap."
        )
    readings = (*(table.reading for table in tables), *stock_readings)
    return Sales(_frame(lines), tuple(dict.fromkeys(warnings)), readings, counts)


def _settle_overlaps(
    tables: list[TableSales], file_numbers: list[int], options: ReadOptions, warnings: list[str]
) -> None:
    spans = [(table.lines.day.min(initial=10**6), table.lines.day.max(initial=0)) for table in tables]
    # Earliest first, so that each file is judged against later ones that are still whole.
    for early in range(len(tables)):
        for late in reversed(range(early + 1, len(tables))):
            apart = spans[early][0] > spans[late][1] or spans[late][0] > spans[early][1]
            if apart or file_numbers[early] == file_numbers[late]:
                continue
            earlier, later = tables[early], tables[late]
            shared = covered(earlier.lines, later.lines)
            if not shared.any():
                continue
            overlap = (
                f"{earlier.reading.place} and {later.reading.place} overlap {day_range(earlier.lines.day[shared])}"
            )
            if options.overlap == "add":
                warnings.append(f"{overlap}, and their sales were added together.")
                continue
            units = np.nansum(earlier.lines.quantity[shared])
            if _may_be_stock(later, earlier, units):
                warnings.append(
                    f"{overlap}, but the later file has far fewer units and may be counting stock, so it was not used."
                    f" A stock record needs the columns {STOCK_HEADERS}. If these are sales, remove the earlier file."
                )
                tables[late] = later.without(np.ones(len(later.lines.day), bool), "may be counting stock")
                continue
            warnings.append(
                f"{overlap}: the later file, {later.reading.place}, replaced {counted(int(shared.sum()), 'line')} "
                f"({counted(round(units, 6), 'unit')}). If they come from separate tills, pass --overlap add."
            )
            tables[early] = earlier.without(shared, "replaced by a later file")


def _may_be_stock(later: TableSales, earlier: TableSales, replaced_units: float) -> bool:
    """Whether a file that nothing shows to be sales, or that is named like a stock record, would wipe real ones out."""
    reading, quantity = later.reading, later.reading.columns.get("quantity")
    guessed = quantity is not None and quantity.guessed and quantity.header not in earlier.reading.headers
    guessed |= reading.shape in (DATES_ACROSS, ITEMS_ACROSS) and reading.shape != earlier.reading.shape
    named = stock_words.meaning_of(reading.place) and not stock_words.meaning_of(earlier.reading.place)
    if reading.till or not (guessed or named):
        return False
    return np.nansum(later.lines.quantity[covered(later.lines, earlier.lines)]) < _LIKE_LEFTOVERS * replaced_units


def _join(all_lines: list[Lines]) -> Lines:
    if len(all_lines) == 1:
        return all_lines[0]

    def optional(columns: list[Array | None], filler: np.generic) -> Array | None:
        if all(column is None for column in columns):
            return None
        pairs = zip(columns, all_lines, strict=True)
        return np.concatenate([np.full(len(t.day), filler) if column is None else column for column, t in pairs])

    marked = [lines.sold_out is not None for lines in all_lines]
    return Lines(
        Column(np.concatenate([lines.store.codes for lines in all_lines]), all_lines[0].store.values),
        Column(np.concatenate([lines.item.codes for lines in all_lines]), all_lines[0].item.values),
        np.concatenate([lines.day for lines in all_lines]),
        np.concatenate([lines.second for lines in all_lines]),
        np.concatenate([lines.quantity for lines in all_lines]),
        optional([lines.price for lines in all_lines], np.float32("nan")),
        optional([lines.sold_out for lines in all_lines], np.False_),
        marked=np.repeat(marked, [len(lines.day) for lines in all_lines]) if any(marked) and not all(marked) else None,
    )


def _drop_answered_unknowns(lines: Lines) -> Lines:
    """A day left blank in one place is not unknown if its sales are given in another."""
    unknown = np.isnan(lines.quantity)
    if not unknown.any():
        return lines
    keys = series_days(lines)
    return lines.take(~(unknown & among(keys, keys[~unknown])))


def _categorical(column: Column) -> pd.Categorical:
    used = tally(column.codes, len(column.values)) > 0
    codes = column.codes if used.all() else (np.cumsum(used) - 1).astype(column.codes.dtype)[column.codes]
    names = pd.Index([str(name) for name, kept in zip(column.values, used, strict=True) if kept], dtype="str")
    return pd.Categorical.from_codes(codes, categories=names, validate=False)


def _frame(lines: Lines) -> pd.DataFrame:
    columns = {
        "store": _categorical(lines.store),
        "item": _categorical(lines.item),
        "day": np.multiply(lines.day, DAY_SECONDS, dtype=np.int64).view("datetime64[s]"),
        "minute": (lines.second // 60).astype(np.int16),  # untimed stays -1
        "quantity": lines.quantity,
        "price": lines.price,
        "sold_out": lines.sold_out,
        "marked": lines.marked,
    }
    return pd.DataFrame({name: column for name, column in columns.items() if column is not None}, copy=False)
