"""The sheets that `export` writes."""

from collections.abc import Callable
from datetime import date

from flows.reports.files import Cell, Table
from flows.reports.week.schedule import SCHEDULE_COLUMNS, schedule
from flows.terms.cycles import clock
from flows.terms.suppliers import TERMS
from flows.text.names import Name
from flows.workspace.ledger.changes import changes_since
from flows.workspace.ledger.counts import Count
from flows.workspace.ledger.diary import events_in, orders_in
from flows.workspace.ledger.items import items_table
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import typed_lines
from flows.workspace.ledger.stock_record import stock_record
from flows.workspace.ledger.terms import rows_of
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.diary import Diary
from flows.workspace.week.shortages import supplies
from flows.workspace.week.tables import order_lines_table, schedule_of
from flows.workspace.week.week import read_week


def _calendar(ledger: Ledger) -> Table:
    return Table("date end kind name factor store item".split(), list(events_in(ledger).values()))


def _preorders(ledger: Ledger) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (each.first, *each[2:], *(("week", each.last) if each.stands else (None, None)))
        for each in orders_in(ledger).values()
    ]
    return Table("date store item quantity customer every end".split(), rows)


def _recipes(ledger: Ledger) -> Table:
    lines, columns = typed_lines(ledger), "item ingredient amount unit yield yield_unit".split()
    end = None if any(line.makes for line in lines) else -2
    return Table(columns[:end], [line[1:end] for line in lines])


def _suppliers(ledger: Ledger) -> Table:
    rows = [(each.name, each.store, *map(each.cells.get, TERMS)) for each in ledger.typed_suppliers]
    return Table(["supplier", "store", *TERMS], rows)


def _supply(ledger: Ledger) -> Table:
    return Table(
        "date item quantity".split(), [(day, item, units) for (item, day), units in supplies(ledger, date.min).items()]
    )


def _sold_out(count: Count) -> str | None:
    if count.empty_at is not None:
        return clock(int(count.empty_at))
    return None if count.sold_out is None else "yes" if count.sold_out else "no"


def _stock(ledger: Ledger) -> Table:
    rows = [(day, *name, *count[:3], _sold_out(count)) for (name, day), count in stock_record(ledger).items()]
    return Table("date store item stocked left_over wasted sold_out".split(), rows)


def preordered_on(diary: Diary, name: Name, day: date) -> float:
    """The units pre-ordered for a day that no line holds."""
    return sum(order.quantity for its, _, order in diary.due(day, day) if its == name)


def _changes(ledger: Ledger) -> Table:
    """Each with its pre-orders, as the week shows it."""
    changes, diary = changes_since(ledger, date.min), Diary(ledger)
    lines = order_lines(ledger, min((day for _, day in changes), default=date.max), diary=diary)
    shown = {(line.name, line.day): line.wanted for line in lines if line.is_changed}
    rows = [
        (day, *name, shown[name, day] if (name, day) in shown else units + preordered_on(diary, name, day))
        for (name, day), units in changes.items()
    ]
    return Table("date store item quantity".split(), sorted(rows))


def _items(ledger: Ledger) -> Table:
    table = items_table(rows_of(ledger.sheet))
    filled = [
        place for place in range(len(table.columns)) if not place or any(row[place] is not None for row in table.rows)
    ]
    return Table([table.columns[place] for place in filled], [[row[place] for place in filled] for row in table.rows])


def _week(ledger: Ledger) -> Table:
    week = read_week(ledger)
    return schedule(schedule_of(week)) if week else Table(SCHEDULE_COLUMNS, [])


def _history(ledger: Ledger) -> Table:
    stores, items = ledger.stores.by_id, ledger.items.by_id
    rows = ledger.execute("SELECT at, who, store, item, day, what, before, after FROM history ORDER BY id")
    return Table(
        "when who store item day what before after".split(),
        [(at, who, stores.get(store), items.get(item), *rest) for at, who, store, item, *rest in rows],
    )


# What people have entered. Each is named for the flag of `import` that takes it.
ENTRIES: dict[str, Callable[[Ledger], Table]] = {
    "calendar": _calendar,
    "preorders": _preorders,
    "recipes": _recipes,
    "stock": _stock,
    "changes": _changes,
    "items": _items,
    "suppliers": _suppliers,
    "supply": _supply,
}
RECORDS: dict[str, Callable[[Ledger], Table]] = {"week": _week, "order_lines": order_lines_table, "history": _history}


def exported(ledger: Ledger, name: str) -> Table:
    """A sheet of entries has no store column where no row has a store."""
    if name in RECORDS:
        return RECORDS[name](ledger)
    table = ENTRIES[name](ledger)
    kept = [
        place
        for place, column in enumerate(table.columns)
        if column != "store" or any(row[place] for row in table.rows)
    ]
    return Table([table.columns[place] for place in kept], [[row[place] for place in kept] for row in table.rows])
