"""Changing items' terms in the sheet, only where a plan could use the result."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from flows.terms.item_terms import ItemTerms
from flows.terms.items_sheet import Cell, read_items
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.text.phrases import quoted
from flows.workspace.costing import unlike_stores
from flows.workspace.items import Rows, Sold, laid_over, workbook


def value_of(rows: Rows, item: Sold, store: str | None, column: str) -> Cell:
    """For all stores: theirs if they agree, or else that of the row for all."""
    key = name_key(item.name)
    shared = rows.get(("", key), {}).get(column)
    own = (rows.get((name_key(each), key), {}).get(column) for each in (item.stores if store is None else [store]))
    values = {shared if value is None else value for value in own}
    return values.pop() if len(values) == 1 else shared


def with_cells(rows: Rows, items: Iterable[Sold], store: str | None, cells: Mapping[str, Cell]) -> Rows:
    """For all stores, they also take the place of each store's own."""
    changes: Rows = {}
    for item in items:
        key = name_key(item.name)
        changes[name_key(store or ""), key] = {"item": item.name, "store": store, **cells}
        if store is None:
            changes |= {each: dict.fromkeys(cells) for each in rows if each[0] and each[1] == key}
    return laid_over(rows, changes)


def _faults(rows: Rows, items: Iterable[Sold], settings: Settings) -> dict[str, str]:
    """By item. A cost or price that is only missing can be given later."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "items.xlsx")).write_bytes(workbook(rows, []))
        terms = ItemTerms(settings, read_items(path, settings.reading))
    found = {}
    for item in items:
        try:
            for store in unlike_stores(item, rows):
                terms.counted_as((store, item.name))
                terms.terms((store, item.name), lambda: item.price)  # noqa: B023
        except InputError as error:
            if not str(error).startswith(("cost is missing", "price is missing")):
                found[item.name] = str(error)
    return found


def check_edit(before: Rows, after: Rows, items: list[Sold], settings: Settings) -> None:
    """Raise InputError if one of the items gains a fault."""
    if faults := _faults(after, items, settings):
        known = _faults(before, items, settings)
        if new := next((item for item in faults if item not in known), None):
            cause = faults[new].removesuffix(" Correct it in the items sheet or the settings.")
            raise InputError(f"{quoted(new)}: {cause}")
