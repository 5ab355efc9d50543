"""The items' terms in the ledger, and noticing that their sheet has been edited. Loads pandas only to read that."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from flows.terms.item_rows import Cell, ItemsSheet, Key
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.workspace.ledger.changes import keeping_shares
from flows.workspace.ledger.ledger import ITEMS_SHEET, Ledger

Rows: TypeAlias = dict[Key, dict[str, Cell]]
PRICE_NOTE = "Recent price in the sales: "
NEED_NO_PLAN = ("sku", "notes")


def entered(row: Mapping[str, Cell]) -> dict[str, Cell]:
    """What a person put in a row, as against what was filled in from the sales."""
    return {
        column: value
        for column, value in row.items()
        if value is not None and column not in ("store", "item", "units_sold") and not str(value).startswith(PRICE_NOTE)
    }


def rows_of(sheet: ItemsSheet) -> Rows:
    """A sheet's cells, for editing. Raises InputError if it lists an item twice, since one row would be lost."""
    rows: Rows = {}
    for row in sheet.rows:
        if entered(rows.setdefault(row.key, dict(row.cells))) != entered(row.cells):
            raise InputError('{place}: "{item}" is listed again. Keep one row.', place=row.place, item=row.item)
    return rows


def _cells_by_ids(ledger: Ledger) -> dict[tuple[int | None, int], dict[str, Cell]]:
    return {
        (store, item): json.loads(cells)
        for store, item, cells in ledger.execute("SELECT store, item, cells FROM terms")
    }


def store_terms(ledger: Ledger, sheet: ItemsSheet) -> int:
    """Put a sheet's rows in place of the ledger's. Gives the number of cells that changed."""
    with keeping_shares(ledger):
        return _replace_terms(ledger, sheet)


def _replace_terms(ledger: Ledger, sheet: ItemsSheet) -> int:
    before, changed = _cells_by_ids(ledger), 0
    ledger.execute("DELETE FROM terms")
    for row in sheet.rows:
        if cells := entered(row.cells):
            ids = ledger.stores.id_of(str(row.cells["store"])) if row.key[0] else None, ledger.items.id_of(row.item)
            texts = (json.dumps(each, default=str) for each in (cells, dict(row.settings)))
            fault = row.fault and json.dumps(row.fault.to_json())
            ledger.execute("INSERT INTO terms VALUES (?, ?, ?, ?, ?, ?)", (*ids, row.place, *texts, fault))
    after, with_terms = _cells_by_ids(ledger), {key for _, key in ledger.suppliers.rows}
    for ids in dict.fromkeys([*before, *after]):
        old, new = before.get(ids, {}), after.get(ids, {})
        store, item = None if ids[0] is None else ledger.stores.by_id[ids[0]], ledger.items.by_id[ids[1]]
        for column in dict.fromkeys([*old, *new]):
            values = [each.get(column) for each in (old, new)]
            if column == "same_as":
                values = [value and ledger.items.current(str(value)) for value in values]
            if values[0] == values[1]:
                continue
            changed += 1
            ledger.note(column, values[0], values[1], store, item)
            is_only_a_name = column == "supplier" and not any(
                name_key(str(each or "")) in with_terms for each in values
            )
            if column not in NEED_NO_PLAN and not is_only_a_name and (column, values[1]) != ("hide", "yes"):
                for each in (item, *filter(None, values if column == "same_as" else ())):
                    ledger.outdate(store, str(each))
    ledger.look_again()
    return changed


def sheet_path(ledger: Ledger) -> Path:
    return ledger.settings.items or ledger.workspace.items


def checksum_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def sheet_is_edited(ledger: Ledger) -> bool:
    """Whether the items sheet is not as it was last taken in or written. The workspace's own can be written again."""
    path = sheet_path(ledger)
    if not path.is_file():
        return path != ledger.workspace.items
    return checksum_of(path) != (ledger.fact(ITEMS_SHEET) or {}).get("checksum")


def take_in_sheet(ledger: Ledger) -> None:
    """Make an edit to the items sheet an entry. Raises InputError, and changes nothing, if it cannot be read."""
    if not sheet_is_edited(ledger):
        return
    from flows.terms.items_sheet import read_items

    path, user = sheet_path(ledger), ledger.workspace
    checksum = checksum_of(path) if path.is_file() else ""  # first, so that an edit made meanwhile is seen next time
    sheet = read_items(path, ledger.settings.reading)
    ledger.workspace = user.used_by(path.name)
    try:
        store_terms(ledger, sheet)
    finally:
        ledger.workspace = user
    ledger.set_fact(
        ITEMS_SHEET,
        {
            "checksum": checksum,
            "warnings": [each.to_json() for each in sheet.warnings],
            "items": [name_key(row.item) for row in sheet.rows],
        },
    )
