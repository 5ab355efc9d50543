"""Changing the items' terms, only where a plan could use the result, and writing items.xlsx again."""

import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from flows.reports.files import Table
from flows.reports.spreadsheet import Book
from flows.terms.item_rows import Cell, ItemRow, ItemsSheet, Key
from flows.terms.item_terms import ImpossibleTerms, ItemTerms, MissingTerm
from flows.terms.items_sheet import COLUMNS, NOT_TERMS, read_items
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, joined, say
from flows.text.names import name_key
from flows.workspace.config import write_settings
from flows.workspace.folder import write_whole
from flows.workspace.ledger.ledger import ITEMS_SHEET, Ledger
from flows.workspace.ledger.terms import PRICE_NOTE, Rows, checksum_of, entered, rows_of, store_terms, take_in_sheet
from planner.terms import TermsError

OFFERED = ("item", "units_sold", "cost", "price", "salvage", "order_cost", "case_pack", "min_order", "cycle")
FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Sold:
    """One item over all stores. `price` is the lowest of their recent prices."""

    name: str
    units: float
    price: float | None
    stores: list[str]


def items_table(rows: Rows, sold: Sequence[Sold] = ()) -> Table:
    """Every item sold, with what has been entered. The price stays blank, so that it goes on following the till."""
    filled: Rows = {}
    for item in sold:
        row: dict[str, Cell] = {"item": item.name, "units_sold": item.units}
        if item.price:
            row["notes"] = f"{PRICE_NOTE}{item.price:g}"
        filled["", name_key(item.name)] = row
    for key, row in rows.items():
        if cells := entered(row):
            named = {"item": row["item"]} | ({"store": row["store"]} if key[0] else {})
            filled[key] = named | filled.get(key, {}) | cells
    others = (column for row in filled.values() for column in row if column != "notes")
    columns = list(dict.fromkeys([*OFFERED, *others, "notes"]))
    return Table(columns, [[row.get(column) for column in columns] for row in filled.values()])


def workbook(rows: Rows, sold: Sequence[Sold]) -> bytes:
    book = Book()
    book.add("Items", items_table(rows, sold))
    return book.as_bytes()


def current_rows(ledger: Ledger) -> Rows:
    """The terms' cells, for editing.

    Raises InputError if the sheet holds an edit that cannot be read, since writing would lose it.
    """
    take_in_sheet(ledger)
    return rows_of(ledger.sheet)


def laid_over(rows: Rows, changes: Rows) -> Rows:
    """Rows, with some changes laid over them. None clears a cell."""
    return rows | {key: rows.get(key, {}) | row for key, row in changes.items()}


def value_of(rows: Rows, item: Sold, store: str | None, column: str) -> Cell:
    """An item's term in one store. For all stores: theirs if they agree, or else that of the row for all."""
    key = name_key(item.name)
    shared = rows.get(("", key), {}).get(column)
    own = (rows.get((name_key(each), key), {}).get(column) for each in (item.stores if store is None else [store]))
    values = {shared if value is None else value for value in own}
    return values.pop() if len(values) == 1 else shared


def with_cells(rows: Rows, items: Iterable[Sold], store: str | None, cells: Mapping[str, Cell]) -> Rows:
    """Rows, with some cells set for some items. For all stores, they also take the place of each store's own."""
    changes: Rows = {}
    for item in items:
        key = name_key(item.name)
        changes[name_key(store or ""), key] = {"item": item.name, "store": store, **cells}
        if store is None:
            changes |= {each: dict.fromkeys(cells) for each in rows if each[0] and each[1] == key}
    return laid_over(rows, changes)


def unlike_stores(item: Sold, rows: Collection[Key]) -> list[str]:
    """The stores whose terms may differ: those with a row of their own, and one that stands for all the rest."""
    key = name_key(item.name)
    own = [store for store in item.stores if store and (name_key(store), key) in rows]
    return [*own, *[store for store in item.stores if store not in own][:1]]


def _check_item(terms: ItemTerms, store: str, item: Sold) -> None:
    name = store, item.name
    if other := terms.label(name, "same_as"):
        if name_key(other) == name_key(item.name):
            raise InputError("it cannot be merged into itself. Choose another item, or none.")
        if terms.hidden((store, into := terms.counted_as(name))) and not terms.hidden(name):
            raise InputError(
                "it would be merged into {into:quoted}, which is hidden, and get no plan. Unhide that one, or hide"
                " both.",
                into=into,
            )
    try:
        terms.constraints(name)
    except TermsError as error:
        raise InputError("{error}.", error=error) from None
    terms.terms(name, lambda: item.price)


def _faults(
    settings: Settings, sheet: ItemsSheet, sold: Sequence[Sold], renamed: Mapping[str, str]
) -> dict[str, Message]:
    """What is wrong with the terms, by item. A cost or price that is only missing can be given later."""
    terms, keys, found = ItemTerms(settings, sheet, renamed), {row.key for row in sheet.rows}, {}
    for item in sold:
        for store in unlike_stores(item, keys):
            try:
                _check_item(terms, store, item)
            except MissingTerm:
                continue
            except InputError as error:
                found[item.name] = (
                    say("{fault}.", fault=error.fault) if isinstance(error, ImpossibleTerms) else error.message
                )
    return found


def _as_read(content: bytes, settings: Settings) -> ItemsSheet:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "items.xlsx")).write_bytes(content)
        return read_items(path, settings.reading)


def check_terms(ledger: Ledger, sold: Sequence[Sold], settings: Settings, sheet: ItemsSheet | None = None) -> None:
    """Raise InputError if, with these settings and this sheet in place of the ledger's, an item gains a fault."""
    if faults := _faults(settings, sheet or ledger.sheet, sold, ledger.renamed):
        known = _faults(ledger.settings, ledger.sheet, sold, ledger.renamed)
        if new := [
            say("{item:quoted}: {fault}", item=item, fault=fault) for item, fault in faults.items() if item not in known
        ]:
            more = len(new) - FAULTS_SHOWN
            rest = say("So for {items}.", items=how_many(more, "more item", "more items")) if more > 0 else None
            raise InputError(joined([*new[:FAULTS_SHOWN], rest]))


def write_sheet(ledger: Ledger, sold: Sequence[Sold]) -> None:
    """Write items.xlsx from the ledger. The old one goes to replaced/, as it may hold formulas and other tabs.

    Do this last in a transaction: if that is then cut short, the sheet's edit is taken in like any other.
    """
    workspace, rows = ledger.workspace, rows_of(ledger.sheet)
    if workspace.items.exists():
        write_whole(
            workspace.replaced / f"items-{datetime.now():%Y-%m-%d_%H%M%S_%f}.xlsx", workspace.items.read_bytes()
        )
    write_whole(workspace.items, workbook(rows, sold))
    listed = [*(name_key(item.name) for item in sold), *(key[1] for key in rows)]
    ledger.set_fact(
        ITEMS_SHEET,
        {
            "checksum": checksum_of(workspace.items),
            "warnings": [each.to_json() for each in ledger.sheet.warnings],
            "items": listed,
        },
    )
    if ledger.settings.items != workspace.items:
        write_settings(workspace, replace(ledger.settings, items=workspace.items.name), ["items"])


def store_rows(ledger: Ledger, rows: Rows, sold: Sequence[Sold], settings: Settings | None = None) -> int:
    """Make these the terms, if a plan could use them with these settings. Gives the number of cells that changed."""
    sheet = _as_read(workbook(rows, sold), ledger.settings)
    check_terms(ledger, sold, settings or ledger.settings, sheet)
    ledger.set_fact(
        ITEMS_SHEET, (ledger.fact(ITEMS_SHEET) or {}) | {"warnings": [each.to_json() for each in sheet.warnings]}
    )
    return store_terms(ledger, sheet)


def save_rows(ledger: Ledger, rows: Rows, sold: Sequence[Sold], settings: Settings | None = None) -> int:
    """Store them, and write the sheet again."""
    if changed := store_rows(ledger, rows, sold, settings):
        write_sheet(ledger, sold)
    return changed


def import_sheet(
    ledger: Ledger, path: Path, name: str, sold: Sequence[Sold], *, is_part_of_more: bool = False
) -> tuple[int, list[Message]]:
    """Lay a sheet's rows over the ledger's, all or none. Gives their number, and warnings that call it `name`.

    If it `is_part_of_more`, it need have no costs, and the caller writes items.xlsx once the rest has gone in.
    """

    def as_named(message: Message) -> Message:
        return message.with_figures(lambda each: each.replace(path.name, name) if isinstance(each, str) else each)

    try:
        sheet = read_items(path, ledger.settings.reading)
        if faults := ItemTerms(ledger.settings, sheet).faults:
            shown, more = faults[:FAULTS_SHOWN], len(faults) - FAULTS_SHOWN
            if more > 0:
                shown.append(say("{rows}.", rows=how_many(more, "more row has a fault", "more rows have faults")))
            raise InputError(joined(shown))
        sheet = replace(sheet, rows=tuple(_under_current_names(ledger, row) for row in sheet.rows))
        rows = rows_of(sheet)
        if not is_part_of_more and not any(set(row) & set(COLUMNS) - set(NOT_TERMS) for row in rows.values()):
            raise InputError(
                '{name}: there are no costs in it. It needs an "item" column and a "cost" column.', name=name
            )
        (store_rows if is_part_of_more else save_rows)(ledger, laid_over(current_rows(ledger), rows), sold)
    except InputError as error:
        raise InputError(as_named(error.message)) from None
    names = [(store, item.name) for item in sold for store in item.stores]
    warnings = ItemTerms(ledger.settings, sheet, ledger.renamed).warnings(names)
    return len(rows), list(map(as_named, warnings))


def _under_current_names(ledger: Ledger, row: ItemRow) -> ItemRow:
    store, item = row.key[0] and ledger.stores.current(str(row.cells["store"])), ledger.items.current(row.item)
    cells = {**row.cells, "item": item} | ({"store": store} if store else {})
    return replace(row, key=(name_key(store), name_key(item)), item=item, cells=cells)


def list_items(ledger: Ledger, sold: Sequence[Sold]) -> None:
    """Keep the sheet's list of items up with the sales until someone enters something, and write a lost one again."""
    if ledger.settings.items != ledger.workspace.items:
        return
    try:
        rows = current_rows(ledger)
    except InputError:
        return  # a run reports the fault
    listed = set((ledger.fact(ITEMS_SHEET) or {}).get("items", ()))
    if not ledger.workspace.items.exists() or (not rows and listed != {name_key(item.name) for item in sold}):
        write_sheet(ledger, sold)
