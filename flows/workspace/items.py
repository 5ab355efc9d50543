"""The workspace's items sheet: filled from the sales, and changed without losing what the user entered."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from flows.history.daily import DailySales
from flows.ingest.options import ReadOptions
from flows.reports.files import Table
from flows.reports.spreadsheet import Book
from flows.terms.checks import SheetSource
from flows.terms.item_terms import ItemTerms
from flows.terms.items_sheet import COLUMNS, NOT_TERMS, Cell, ItemsSheet, Key, read_items
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.text.phrases import counted
from flows.workspace.config import save_settings
from flows.workspace.folder import Workspace, write_whole

Rows = dict[Key, dict[str, Cell]]
OFFERED = ("item", "units_sold", "cost", "price", "salvage", "order_cost", "case_pack", "min_order", "cycle")
PRICE_NOTE = "Recent price in the sales: "
FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Sold:
    """One item over all stores. `price` is the lowest of their recent prices."""

    name: str
    units: float
    price: float | None
    stores: list[str]


def items_sold(daily: DailySales) -> list[Sold]:
    """Best sellers first."""
    units = daily.net_units(daily.days)
    by_item: dict[str, list[int]] = {}
    for series, (_, item) in enumerate(daily.names):
        by_item.setdefault(item, []).append(series)
    sold = []
    for item, members in by_item.items():
        prices = filter(None, (daily.recent_price(series, daily.days) for series in members))
        stores = [daily.names[series][0] for series in members]
        sold.append(Sold(item, round(float(units[members].sum()), 3), min(prices, default=None), stores))
    return sorted(sold, key=lambda each: (-each.units, each.name))


def rows_of(sheet: ItemsSheet) -> Rows:
    """A sheet's cells, for editing. Raises InputError if it lists an item twice, since one row would be lost."""
    rows: Rows = {}
    for row in sheet.rows:
        if _entered(rows.setdefault(row.key, dict(row.cells))) != _entered(row.cells):
            raise InputError(f'{row.place}: "{row.item}" is listed again. Keep one row.')
    return rows


def read_rows(source: "SheetSource | None", options: ReadOptions) -> Rows:
    return rows_of(read_items(source, options))


def _entered(row: Mapping[str, Cell]) -> dict[str, Cell]:
    """What a person put in a row, as against what was filled in from the sales."""
    return {
        column: value
        for column, value in row.items()
        if value is not None and column not in ("store", "item", "units_sold") and not str(value).startswith(PRICE_NOTE)
    }


def workbook(rows: Rows, sold: list[Sold]) -> bytes:
    """Every item sold, with what has been entered. The price stays blank, so that it goes on following the till."""
    filled: Rows = {}
    for item in sold:
        row: dict[str, Cell] = {"item": item.name, "units_sold": item.units}
        if item.price:
            row["notes"] = f"{PRICE_NOTE}{item.price:g}"
        filled["", name_key(item.name)] = row
    for key, row in rows.items():
        if entered := _entered(row):
            named = {"item": row["item"]} | ({"store": row["store"]} if key[0] else {})
            filled[key] = named | filled.get(key, {}) | entered
    others = (column for row in filled.values() for column in row if column != "notes")
    columns = list(dict.fromkeys([*OFFERED, *others, "notes"]))
    book = Book()
    book.add("Items", Table(columns, [[row.get(column) for column in columns] for row in filled.values()]))
    return book.as_bytes()


def _replace_sheet(workspace: Workspace, content: bytes) -> None:
    """The old one may hold formulas, formatting and other tabs, which the new one does not."""
    if workspace.items.exists():
        earlier = workspace.replaced / f"items-{datetime.now():%Y-%m-%d_%H%M%S_%f}.xlsx"
        write_whole(earlier, workspace.items.read_bytes())
    write_whole(workspace.items, content)


def current_rows(settings: Settings) -> Rows:
    return read_rows(settings.items if settings.items and settings.items.exists() else None, settings.reading)


def write_rows(workspace: Workspace, rows: Rows, sold: list[Sold]) -> None:
    """The caller holds the edit lock. The sheet as it was goes to replaced/."""
    _replace_sheet(workspace, workbook(rows, sold))
    if (settings := workspace.settings()).items != workspace.items:
        save_settings(workspace, replace(settings, items=workspace.items.name), ["items"])


def laid_over(rows: Rows, changes: Rows) -> Rows:
    """None clears a cell."""
    return rows | {key: rows.get(key, {}) | row for key, row in changes.items()}


def save_rows(workspace: Workspace, changes: Rows, sold: list[Sold]) -> None:
    with workspace.lock("edit"):
        write_rows(workspace, laid_over(current_rows(workspace.settings()), changes), sold)


def import_sheet(workspace: Workspace, path: Path, name: str, sold: list[Sold]) -> tuple[int, list[str]]:
    """Take a sheet's rows into the workspace's, all or none. Gives their number, and warnings that call it `name`."""
    settings = workspace.settings()
    try:
        sheet = read_items(path, settings.reading)
        terms = ItemTerms(settings, sheet)
        if faults := terms.faults:
            shown, more = faults[:FAULTS_SHOWN], len(faults) - FAULTS_SHOWN
            if more > 0:
                shown.append(f"{counted(more, 'more row has a fault', 'more rows have faults')}.")
            raise InputError(" ".join(shown))
        rows = rows_of(sheet)
    except InputError as error:
        raise InputError(str(error).replace(path.name, name)) from None
    if not any(set(row) & set(COLUMNS) - set(NOT_TERMS) for row in rows.values()):
        raise InputError(f'{name}: there are no costs in it. It needs an "item" column and a "cost" column.')
    save_rows(workspace, rows, sold)
    names = [(store, item.name) for item in sold for store in item.stores]
    return len(rows), [warning.replace(path.name, name) for warning in terms.warnings(names)]


def fill_if_untouched(workspace: Workspace, settings: Settings, daily: DailySales) -> None:
    """Keep the sheet's list of items up with the sales, until someone enters something in it."""
    if settings.items != workspace.items:
        return
    with workspace.lock("edit"):
        try:
            rows = read_rows(workspace.items, settings.reading)
        except InputError:
            return  # planning reads it next, and reports the fault
        if not any(map(_entered, rows.values())) and set(rows) != {("", name_key(item)) for _, item in daily.names}:
            _replace_sheet(workspace, workbook({}, items_sold(daily)))
