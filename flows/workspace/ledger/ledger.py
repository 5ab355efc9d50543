"""The open ledger: its names, its terms, its single facts and its history. Loads neither numpy nor pandas."""

import json
import sqlite3
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from flows.ingest.options import ReadOptions
from flows.terms.item_rows import ItemRow, ItemsSheet
from flows.terms.item_terms import ItemTerms
from flows.terms.settings import Settings
from flows.terms.suppliers import TERMS, Supplier, Suppliers
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import Name, name_key
from flows.workspace.clock import now, trading_day
from flows.workspace.folder import Workspace
from flows.workspace.ledger.names import Names
from flows.workspace.ledger.setting_sheets import rows_in

# The names of the single facts.
WORKING_DAY = "working day"  # set only while every plan has been made from old sales, as in a trial of sellby
ITEMS_SHEET = "items sheet"  # its checksum and warnings, as last taken in


def _as_text(value: object) -> str | None:
    return None if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _suppliers_in(path: Path, options: ReadOptions) -> list[Supplier]:
    from flows.terms.suppliers_sheet import read_suppliers  # it loads pandas

    return read_suppliers(path, options)[0]


class Ledger:
    """One transaction's view. `reading` and `writing` open it."""

    def __init__(self, workspace: Workspace, database: sqlite3.Connection, *, can_write: bool) -> None:
        self.workspace, self.database, self.can_write = workspace, database, can_write
        self.execute = database.execute
        self._series: dict[tuple[int, int], Name] = {}
        self._members: dict[int, dict[str, list[int]]] = {}

    def look_again(self) -> None:
        """Forget what was derived from the names, the terms, the settings or the working day, once one changes."""
        for name in ("stores", "items", "settings", "today", "renamed", "sheet", "suppliers", "terms"):
            self.__dict__.pop(name, None)
        self._series, self._members = {}, {}

    @cached_property
    def stores(self) -> Names:
        return Names(self.database, "store")

    @cached_property
    def items(self) -> Names:
        return Names(self.database, "item")

    @cached_property
    def settings(self) -> Settings:
        return self.workspace.settings()

    @cached_property
    def now(self) -> datetime:
        return now(self.settings)

    @cached_property
    def today(self) -> date:
        """The day that the shop is working on."""
        working = self.fact(WORKING_DAY)
        return date.fromisoformat(working) if working else trading_day(self.now, self.settings)

    def fact(self, name: str) -> Any:
        """A single stored fact. None if it has not been set."""
        row = self.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def set_fact(self, name: str, value: object) -> None:
        self.execute("REPLACE INTO facts VALUES (?, ?)", [name, json.dumps(value, default=str)])

    @cached_property
    def renamed(self) -> dict[str, str]:
        """The latest name of each item that the till has renamed."""
        rows = self.execute("SELECT id, became FROM items WHERE became IS NOT NULL")
        return {self.items.by_id[old]: self.items.by_id[new] for old, new in rows}

    @cached_property
    def sheet(self) -> ItemsSheet:
        """The items' terms, under today's names."""
        rows = []
        for store_id, item_id, place, cells, settings, fault in self.execute("SELECT * FROM terms ORDER BY rowid"):
            store, item = self.stores.by_id.get(store_id), self.items.by_id[item_id]
            cells = {"item": item} | ({"store": store} if store else {}) | json.loads(cells)
            if cells.get("same_as"):
                cells["same_as"] = self.items.current(str(cells["same_as"]))
            fault = Message.from_json(json.loads(fault)) if fault else None
            rows.append(
                ItemRow(place, (name_key(store or ""), name_key(item)), item, cells, json.loads(settings), fault)
            )
        return ItemsSheet(
            tuple(rows), tuple(map(Message.from_json, (self.fact(ITEMS_SHEET) or {}).get("warnings", ())))
        )

    @property
    def typed_suppliers(self) -> list[Supplier]:
        rows = self.execute("SELECT store, name, cells FROM suppliers ORDER BY key, store")
        return [
            Supplier(
                name,
                self.stores.by_id.get(store),
                **{term: TERMS[term](text) for term, text in json.loads(cells).items()},
            )
            for store, name, cells in rows
        ]

    def sheet_suppliers(self) -> list[Supplier]:
        """The rows of the settings' suppliers sheet. Raises InputError if it cannot be read."""
        rows = rows_in("suppliers", self.settings, _suppliers_in)
        return [replace(row, store=row.store and self.stores.current(row.store)) for row in rows]

    @cached_property
    def suppliers(self) -> Suppliers:
        with suppress(InputError):  # the week and the next run say so
            return Suppliers([*self.sheet_suppliers(), *self.typed_suppliers])
        return Suppliers(self.typed_suppliers)

    @cached_property
    def terms(self) -> ItemTerms:
        return ItemTerms(self.settings, self.sheet, self.renamed, self.suppliers)

    def counted_as(self, store: str, item: str) -> Name:
        """The series that any names mean now: after renames, and as the item that it is merged into."""
        store, item = self.stores.current(store), self.items.current(item)
        try:
            return store, self.items.current(self.terms.counted_as((store, item)))
        except InputError:  # a loop of names, which a run reports
            return store, item

    def series(self, store: int, item: int) -> Name:
        """The series under which the entries of two ids count."""
        if (store, item) not in self._series:
            name = self.stores.by_id[store], self.items.by_id[item]
            is_itself = name[1] not in self.renamed and name_key(name[1]) not in self.terms.merged
            self._series[store, item] = (
                name
                if is_itself and self.items.find(name[1]) == item and self.stores.find(name[0]) == store
                else self.counted_as(*name)
            )
        return self._series[store, item]

    def ids(self, name: Name) -> tuple[int, int]:
        return self.stores.id_of(name[0]), self.items.id_of(name[1])

    def members(self, name: Name) -> list[int]:
        """The ids of the items whose entries count under a series: its own, and those merged into it."""
        store, item = self.ids(name)
        if store not in self._members:
            self._members[store] = defaultdict(list)
            for each in self.items.by_id:
                self._members[store][self.series(store, each)[1]].append(each)
        return [item, *(each for each in self._members[store][name[1]] if each != item)]

    def remove(self, table: str, name: Name, **where: object) -> None:
        """Delete a series' rows, which a form shows as one."""
        conditions = "".join(f" AND {column} = ?" for column in where)
        rows = [(self.stores.id_of(name[0]), item, *map(str, where.values())) for item in self.members(name)]
        self.database.executemany(f"DELETE FROM {table} WHERE store = ? AND item = ?{conditions}", rows)

    @property
    def revision(self) -> int:
        return self.execute("SELECT coalesce(max(id), 0) FROM history").fetchone()[0]

    def _scope(self, store: str | None, item: str | None) -> tuple[int | None, int | None]:
        return None if store is None else self.stores.id_of(store), None if item is None else self.items.id_of(item)

    def note(
        self,
        what: str,
        before: object,
        after: object,
        store: str | None = None,
        item: str | None = None,
        day: date | None = None,
    ) -> None:
        """Add a change to the history."""
        who = self.now.isoformat(timespec="seconds"), self.workspace.user
        row = *who, *self._scope(store, item), _as_text(day), what, _as_text(before), _as_text(after)
        self.execute("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row)

    def outdate(
        self,
        store: str | None = None,
        item: str | None = None,
        first: date | None = None,
        last: date | None = None,
        *,
        only_kept: bool = False,
    ) -> None:
        """Mark the lines that the change just noted touches, until a run has read it. None stands for all."""
        row = self.revision, *self._scope(store, item), _as_text(first), _as_text(last), only_kept
        self.execute("INSERT INTO outdated VALUES (?, ?, ?, ?, ?, ?)", row)
