"""The quantities that managers have chosen, without the pre-orders."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger


def changes_since(ledger: Ledger, since: date) -> dict[tuple[Name, date], float]:
    """Each series' chosen quantity by day. Those of merged items add up."""
    found: dict[tuple[Name, date], float] = defaultdict(float)
    chosen = set()
    for day, store, item, units, is_share in ledger.execute("SELECT * FROM changes WHERE day >= ?", [str(since)]):
        key = ledger.series(store, item), date.fromisoformat(day)
        found[key] += units
        if not is_share:
            chosen.add(key)
    return {key: units for key, units in found.items() if key in chosen}


def store_change(ledger: Ledger, name: Name, day: date, units: float | None) -> None:
    """Store a manager's choice for a whole series. None takes it back."""
    ledger.remove("changes", name, day=day)
    if units is not None:
        ledger.execute("INSERT INTO changes VALUES (?, ?, ?, ?, 0)", (str(day), *ledger.ids(name), units))


@contextmanager
def keeping_shares(ledger: Ledger) -> Iterator[None]:
    """Keep the shares of items that a change of terms merges: an unchanged one adds its own order to the other's
    change.

    A change to 30 buns must not become the whole order of buns and baguettes.
    """
    changed = changes_since(ledger, ledger.today)
    open_lines = ledger.execute(
        "SELECT day, store, item, max(recommended - preordered, 0) FROM lines WHERE look = '' AND placed IS NULL"
        " AND recommended IS NOT NULL AND (day, store) IN (SELECT day, store FROM changes WHERE day >= ?)",
        [str(ledger.today)],
    ).fetchall()

    def has_change(day: str, store: int, item: int) -> bool:
        return (ledger.series(store, item), date.fromisoformat(day)) in changed

    unchanged = [
        (day, store, item, 0 if ledger.terms.hidden(ledger.series(store, item)) else units)
        for day, store, item, units in open_lines
        if not has_change(day, store, item)
    ]
    yield
    changed = changes_since(ledger, ledger.today)
    shares = [row for row in unchanged if has_change(*row[:3])]
    ledger.database.executemany("REPLACE INTO changes VALUES (?, ?, ?, ?, 1)", shares)
