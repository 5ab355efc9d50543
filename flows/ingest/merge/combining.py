"""Several sources into one sales table, without counting a sale twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Column, tally
from flows.ingest.merge.overlaps import (
    among,
    corrected,
    covered,
    day_range,
    differing,
    repeated,
    series_days,
    stragglers,
    with_shared_names,
)
from flows.ingest.merge.renames import renames
from flows.ingest.merge.units import in_common_units
from flows.ingest.problems import Choice, NeedsOption, one_of
from flows.ingest.rows.sales_lines import NO_LINES, Lines, joined
from flows.ingest.rows.table_sales import SourceSales, TableSales
from flows.ingest.rows.timing import check_span
from flows.ingest.sales import Sales
from flows.ingest.values.clocks import DAY_SECONDS
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, say
from flows.text.phrases import counted, listed

FEWEST_DIFFERENT = 3  # figures; a file that changes fewer is a correction
EACH_A_SHOP = say(" If each is a shop, {pass --stores-by-file}.")
PATCH_DAYS = 2  # so is one of this few days, within a week or more, and with about as many units


def combine(parts: Sequence[SourceSales]) -> Sales:
    """Join what ``read_source`` gave, earliest first."""
    files = [tables for part in parts for tables in part.files]
    if not files:
        raise InputError("No sales files were given. Name at least one file or folder.")
    warnings = [warning for part in parts for warning in part.warnings]
    tables, renamed = _under_latest_names([table for tables in files for table in tables], warnings)
    tables = [_where_no_sales(table, tables, warnings) if table.is_derived else table for table in tables]
    _settle_overlaps(tables, [number for number, tables in enumerate(files) for _ in tables], warnings)
    sold = [table for table in tables if len(table.lines.day)]
    lines = in_common_units(_drop_answered_unknowns(joined([table.lines for table in sold] or [NO_LINES])), warnings)
    if sold:
        names = list(dict.fromkeys(table.reading.name for table in sold))
        check_span(names[0] if len(names) == 1 else listed(names, 3), int(lines.day.min()), int(lines.day.max()))
    if len(lines.store.values) > 1 and (storeless := [table.reading.place for table in sold if _is_storeless(table)]):
        warnings.append(
            say(
                "There is no store column in {storeless:listed 3}, so those sales are kept apart from the named"
                " stores' and are not checked against them for overlap.",
                storeless=storeless,
            )
        )
    records = [table.stock for table in tables if table.stock is not None]
    stock = pd.concat(records, ignore_index=True) if records else None
    readings = tuple(table.reading for table in sorted(tables, key=lambda table: table.is_derived))
    return Sales(_frame(lines), tuple(dict.fromkeys(warnings)), readings, stock, renamed)


def _is_storeless(table: TableSales) -> bool:
    return "store" not in table.reading.columns and not table.lines.store.at(0)


def _under_latest_names(tables: list[TableSales], warnings: list[Message]) -> tuple[list[TableSales], dict[str, str]]:
    all_lines = with_shared_names([table.lines for table in tables], warnings)
    one_till = len({table.reading.headers for table in tables if table.lines.sku}) == 1
    codes = renames(all_lines, one_till=one_till and all(table.overlap != "add" for table in tables), warnings=warnings)
    names = all_lines[0].item.values
    if codes:
        latest = Column.of(np.array([codes.get(code, code) for code in range(len(names))]), names).codes
        all_lines = [replace(lines, item=Column(latest[lines.item.codes], names)) for lines in all_lines]
    tables = [replace(table, lines=replace(lines, sku=None)) for table, lines in zip(tables, all_lines, strict=True)]
    return tables, {names[old]: names[new] for old, new in codes.items()}


def _where_no_sales(record: TableSales, tables: list[TableSales], warnings: list[Message]) -> TableSales:
    """Sales that are worked out from stock stand in for a sheet like them, on other days; never for a till."""
    lines, wanted = record.lines, np.ones(len(record.lines.day), bool)
    for sales in (table.lines for table in tables if len(table.lines.day) and not table.is_derived and wanted.any()):
        if not sales.store.at(0) or not lines.store.at(0) or among(lines.store.codes, sales.store.codes).any():
            wanted &= (lines.day < sales.day.min()) | (lines.day > sales.day.max())
            wanted &= (sales.second < 0).all() and among(sales.item.codes, lines.item.codes).all()
    if wanted.any():
        less = " and ".join(
            role.replace("_", " ") for role in ("left_over", "wasted") if role in record.reading.columns
        )
        warnings.append(
            say(
                "{place}: there is no column of sales, so {day_range} they are what was stocked, less what was {less}."
                " That is wrong if leftovers are sold the next day.",
                place=record.reading.place,
                day_range=day_range(lines.day[wanted]),
                less=less,
            )
        )
    return record.without(~wanted, "")


def _span(lines: Lines) -> tuple[int, int]:
    return int(lines.day.min(initial=10**6)), int(lines.day.max(initial=0))


def _settle_overlaps(tables: list[TableSales], file_numbers: list[int], warnings: list[Message]) -> None:
    firsts, lasts = np.array([table.whole_days or _span(table.lines) for table in tables]).T
    files = np.array(file_numbers)
    for late, later in enumerate(tables):
        meets = (firsts[:late] <= lasts[late]) & (firsts[late] <= lasts[:late]) & (files[:late] != files[late])
        meeting = np.flatnonzero(meets).tolist()
        of_its_feed = [tables[early].lines for early in meeting if later.feed and tables[early].feed == later.feed]
        if of_its_feed and not later.is_queried and later.overlap != "add":
            tables[late], later = _with_late_sales(joined(of_its_feed), later, warnings)
        for early in meeting:
            earlier = tables[early]
            shared, same_feed = covered(earlier.lines, later.lines), later.feed and later.feed == earlier.feed
            if later.whole_days and earlier.overlap != "add":
                shared |= corrected(earlier.lines, later.lines, *later.whole_days)
            if not shared.any():
                continue
            overlap = say(
                "{place} and {other_place} overlap {day_range}",
                place=earlier.reading.place,
                other_place=later.reading.place,
                day_range=day_range(earlier.lines.day[shared]),
            )
            is_expected = later.is_agreed or (same_feed and later.overlap in ("replace", "patch"))
            if is_expected or (same_feed and later.is_queried):
                tables[early] = earlier.without(shared, "replaced by a later file")
                continue
            if later.overlap == "add":
                warnings.append(say("{overlap}, and their sales were added together.", overlap=overlap))
                continue
            units = np.nansum(earlier.lines.quantity[shared])
            if later.overlap == "auto":
                _check_correction(earlier, later, units, overlap)
            warnings.append(
                say(
                    "{overlap}: the later file, {place}, replaced {lines} ({units}). If they come from separate tills,"
                    " {pass --overlap add}.",
                    overlap=overlap,
                    place=later.reading.place,
                    lines=how_many(int(shared.sum()), "line", "lines"),
                    units=how_many(round(units, 6), "unit", "units"),
                )
            )
            tables[early] = earlier.without(shared, "replaced by a later file")


def _with_late_sales(earlier: Lines, later: TableSales, warnings: list[Message]) -> tuple[TableSales, TableSales]:
    """A feed's export may hold a few late sales of a past day, which must not replace that day.

    Gives it with only the new ones among those, and without any.
    """
    late = stragglers(earlier, later.lines)
    if not late.any():
        return later, later
    known = late & repeated(later.lines, earlier)
    if (unsure := late & ~known & (later.lines.second < 0)).any():
        which = f"{counted(int(unsure.sum()), 'line')} {day_range(later.lines.day[unsure])}"
        warnings.append(
            say(
                "{place}: {which} were left out. With no times, they may be late sales, or a part of what an earlier"
                " file has. To count them, send those days whole.",
                place=later.reading.place,
                which=which,
            )
        )
    return later.without(known | unsure, "of a day that an earlier file has"), later.without(late, "")


def _check_correction(earlier: TableSales, later: TableSales, replaced: float, overlap: Message) -> None:
    """Check that a later file can be a correction.

    Raises NeedsOption unless the later file is like enough to be another export of the same sales.
    """
    different, compared = differing(earlier.lines, later.lines)
    units = np.nansum(later.lines.quantity[covered(later.lines, earlier.lines)])
    like_leftovers = units < replaced / 2 and later.reading.headers != earlier.reading.headers
    days = [len(np.unique(table.lines.day)) for table in (earlier, later)]
    is_patch = days[1] <= PATCH_DAYS and days[0] >= 7 and replaced / 2 <= units <= 2 * replaced
    if different <= compared / 2:
        return
    if later.feed:  # nobody is looking, so it must plainly be the same sales, and more
        old = earlier.lines.take(covered(earlier.lines, later.lines))
        if (old.second >= 0).all() and repeated(old, later.lines).all():
            return
    elif is_patch or (different < FEWEST_DIFFERENT and not like_leftovers):
        return
    choices = one_of("overlap", "replace", "add")
    shops: Message | str = ""
    if all(len(np.unique(table.lines.store.codes)) == 1 for table in (earlier, later)):
        choices.insert(0 if _is_storeless(later) else 2, Choice({"stores_by_file": True}))
        shops = EACH_A_SHOP
    raise NeedsOption(
        say(
            "{overlap}, and {different:amount} of their {figures} differ ({units} against {other_units:,.15g}, where"
            " they overlap).{shops} If they are two tills of one shop, {pass --overlap add}. If the later corrects the"
            " earlier, {pass --overlap replace}.{stock}",
            overlap=overlap,
            different=different,
            figures=how_many(compared, "figure", "figures"),
            units=how_many(round(replaced, 3), "unit", "units"),
            other_units=round(units, 3),
            shops=shops,
            stock=say(" If it counts stock, head its column left_over, wasted or stocked.") if like_leftovers else "",
        ),
        "overlap",
        choices=choices,
        likely=not like_leftovers,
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
