"""What was thrown away during the day. It comes on top of whatever is counted at closing."""

from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger


class Waste(NamedTuple):
    name: Name
    day: date
    units: float
    keeps: bool  # whether the item did, when this was noted
    at: datetime


def waste_between(ledger: Ledger, first: date = date.min, last: date = date.max) -> dict[int, Waste]:
    """The notes of waste, by their ids."""
    rows = ledger.execute(
        "SELECT id, store, item, day, units, keeps, at FROM waste WHERE day BETWEEN ? AND ? ORDER BY id",
        [str(first), str(last)],
    )
    return {
        id: Waste(ledger.series(store, item), date.fromisoformat(day), units, bool(keeps), datetime.fromisoformat(at))
        for id, store, item, day, units, keeps, at in rows
    }


def waste_totals(
    ledger: Ledger, first: date = date.min, last: date = date.max, *, keeps: bool | None = None
) -> dict[tuple[Name, date], float]:
    """The units noted, by series and day: of goods that keep, of the others, or with None of both."""
    found: dict[tuple[Name, date], float] = defaultdict(float)
    for each in waste_between(ledger, first, last).values():
        if keeps in (None, each.keeps):
            found[each.name, each.day] += each.units
    return dict(found)


def note_waste(ledger: Ledger, name: Name, day: date, units: float, *, keeps: bool, form: str) -> bool:
    """Note some waste, unless the same `form` has brought it already, as when a button is pressed twice."""
    row = str(day), *ledger.ids(name), units, form
    if ledger.execute(
        "SELECT 1 FROM waste WHERE day = ? AND store = ? AND item = ? AND units = ? AND form = ?", row
    ).fetchone():
        return False
    ledger.execute(
        "INSERT INTO waste VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", (*row, keeps, ledger.now.isoformat(timespec="seconds"))
    )
    ledger.note("waste", None, units, *name, day)
    ledger.outdate(*name, only_kept=True)
    return True


def remove_waste(ledger: Ledger, id: int) -> None:
    if waste := waste_between(ledger).get(id):
        ledger.execute("DELETE FROM waste WHERE id = ?", [id])
        ledger.note("waste", waste.units, None, *waste.name, waste.day)
        ledger.outdate(*waste.name, only_kept=True)
