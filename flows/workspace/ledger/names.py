"""Stores and items: each has an id, a name, and the other names that mean it."""

import sqlite3
from collections.abc import Iterable
from typing import Literal

from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import name_key
from flows.workspace.ledger.schema import ITEM_COLUMNS, STORE_TABLES

Kind = Literal["store", "item"]


class Names:
    """The ids and names of the stores, or of the items. The store with no name is called ""."""

    def __init__(self, database: sqlite3.Connection, kind: Kind) -> None:
        self._database, self.kind = database, kind
        rows = database.execute(f"SELECT id, name, is_chosen, has_sales FROM {kind}s").fetchall()
        self.by_id: dict[int, str] = {id: name for id, name, _, _ in rows}
        self._chosen = {id for id, _, is_chosen, _ in rows if is_chosen}
        self.with_sales = {id for id, _, _, has_sales in rows if has_sales}
        self._ids: dict[str, int] = dict(database.execute("SELECT key, id FROM names WHERE kind = ?", [kind]))

    def find(self, name: str) -> int | None:
        return self._ids.get(name_key(name))

    def current(self, name: str) -> str:
        """What it is now called. A name that is not known stays as it is."""
        id = self.find(name)
        return name if id is None else self.by_id[id]

    @property
    def chosen(self) -> dict[str, str]:
        """By key, the names that mean one which a person has renamed."""
        return {key: self.by_id[id] for key, id in self._ids.items() if id in self._chosen}

    def _means(self, name: str, id: int) -> None:
        self._database.execute("REPLACE INTO names VALUES (?, ?, ?)", [self.kind, name_key(name), id])
        self._ids[name_key(name)] = id

    def id_of(self, name: str) -> int:
        """A name's id. A new name is given one."""
        if (id := self.find(name)) is None:
            (id,) = self._database.execute(
                f"INSERT INTO {self.kind}s (name) VALUES (?) RETURNING id", [name]
            ).fetchone()
            self.by_id[id] = name
            self._means(name, id)
        return id

    def note_sold(self, names: Iterable[str]) -> None:
        """Note the names in the sales, as the till spells them."""
        spelt = {self.id_of(name): name for name in names}
        for id, name in spelt.items():
            if id not in self._chosen and self.by_id[id] != name:
                self._database.execute(f"UPDATE {self.kind}s SET name = ? WHERE id = ?", [name, id])
                self.by_id[id] = name
        changed = [(id in spelt, id) for id in self.with_sales ^ spelt.keys()]
        self._database.executemany(f"UPDATE {self.kind}s SET has_sales = ? WHERE id = ?", changed)
        self.with_sales = set(spelt)

    def _take_over(self, other: int, id: int) -> None:
        """Give one id the entries of another that has no sales, such as a pre-order typed under the new name."""
        columns = ITEM_COLUMNS if self.kind == "item" else [(table, "store") for table in STORE_TABLES]
        try:
            for table, column in columns:
                self._database.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [id, other])
        except sqlite3.IntegrityError:
            both = say("{one:quoted} and {other:quoted}", one=self.by_id[id], other=self.by_id[other])
            raise InputError(
                "{both} both have orders or counts for the same day. Choose another name.", both=both
            ) from None
        self._database.execute("UPDATE names SET id = ? WHERE kind = ? AND id = ?", [id, self.kind, other])
        self._ids = {key: id if each == other else each for key, each in self._ids.items()}

    def rename(self, id: int, name: str, *, keep_old: bool = True) -> None:
        """Give a new name. With `keep_old`, sales and sheets that go on using the old name still mean it."""
        if (other := self.find(name)) not in (None, id):
            assert other is not None
            if other in self.with_sales:
                way_out = (
                    say("merge them on the Items page")
                    if self.kind == "item"
                    else say("move its files on the Sales page")
                )
                raise InputError(
                    "{name:quoted} already means another {kind}. Choose another name; or, to count them as one,"
                    " {way_out}.",
                    name=name,
                    kind=self.kind,
                    way_out=way_out,
                )
            self._take_over(other, id)
        if not keep_old:
            self._database.execute(
                "DELETE FROM names WHERE kind = ? AND key = ?", [self.kind, name_key(self.by_id[id])]
            )
            del self._ids[name_key(self.by_id[id])]
        self._database.execute(f"UPDATE {self.kind}s SET name = ?, is_chosen = 1 WHERE id = ?", [name, id])
        self.by_id[id] = name
        self._chosen.add(id)
        self._means(name, id)
