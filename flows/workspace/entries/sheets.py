"""The entries as planning takes them, and as the sheets that the command line takes."""

import math
import sqlite3
from collections.abc import Callable

from flows.reports.files import Cell, Table
from flows.terms.cycles import clock
from flows.terms.entered import Entered
from flows.workspace.entries.changes import changes_in
from flows.workspace.entries.counts import stock_record
from flows.workspace.entries.database import reading
from flows.workspace.entries.diary import events_in, orders_in
from flows.workspace.entries.recipes import lines_in
from flows.workspace.folder import Workspace


def entered(workspace: Workspace) -> Entered:
    with reading(workspace) as database:
        return Entered(
            calendar=tuple(event.row for event in events_in(database).values()),
            preorders=tuple(order.row for order in orders_in(database).values()),
            recipes=tuple(lines_in(database)),
            stock=stock_record(database),
        )


def _calendar(database: sqlite3.Connection) -> Table:
    return Table("date end kind name factor store item".split(), list(events_in(database).values()))


def _preorders(database: sqlite3.Connection) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (each.first, *each[2:], *(("week", each.last) if each.stands else (None, None)))
        for each in orders_in(database).values()
    ]
    return Table("date store item quantity customer every end".split(), rows)


def _recipes(database: sqlite3.Connection) -> Table:
    return Table("item ingredient amount unit".split(), [line[1:] for line in lines_in(database)])


def _stock(database: sqlite3.Connection) -> Table:
    rows = [
        (
            day.date(),
            store,
            item,
            *(None if math.isnan(count) else count for count in counts),
            None if math.isnan(empty_at) else clock(int(empty_at)),
        )
        for store, item, day, *counts, _, empty_at in stock_record(database).itertuples(index=False)
    ]
    return Table("date store item stocked left_over wasted sold_out".split(), rows)


def _changes(database: sqlite3.Connection) -> Table:
    rows = [(each.day, each.store, each.item, each.units + each.preordered) for each in changes_in(database).values()]
    return Table("date store item quantity".split(), sorted(rows))


# All but the last are named for the flag that takes them.
SHEETS: dict[str, Callable[[sqlite3.Connection], Table]] = {
    "calendar": _calendar,
    "preorders": _preorders,
    "recipes": _recipes,
    "stock": _stock,
    "changes": _changes,
}


def exported(workspace: Workspace, name: str) -> Table:
    """With no store column where no row has a store."""
    with reading(workspace) as database:
        table = SHEETS[name](database)
    kept = [
        place
        for place, column in enumerate(table.columns)
        if column != "store" or any(row[place] for row in table.rows)
    ]
    return Table([table.columns[place] for place in kept], [[row[place] for place in kept] for row in table.rows])
