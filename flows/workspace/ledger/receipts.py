"""What was checked in of each order line, and what of it is still to come."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple, TypeAlias

from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger


class Receipt(NamedTuple):
    """The part of a line that is for one day. `came` is None for a late part that nobody has checked in."""

    on: date
    expected: float
    came: float | None
    expires: date | None = None

    @property
    def units(self) -> float:
        """A late part is taken to come as it was promised, like any other delivery."""
        return self.expected if self.came is None else self.came

    def plus(self, other: "Receipt") -> "Receipt":
        """The receipts of two items that count as one."""
        came = None if self.came is None and other.came is None else self.units + other.units
        expires = min(filter(None, (self.expires, other.expires)), default=None)
        return Receipt(self.on, self.expected + other.expected, came, expires)


Receipts: TypeAlias = dict[tuple[Name, date], tuple[Receipt, ...]]  # by series and the line's own day, in order


def receipts_since(ledger: Ledger, since: date = date.min) -> Receipts:
    """The receipts of the lines from a day on."""
    found: dict[tuple[Name, date], dict[str, Receipt]] = defaultdict(dict)
    rows = ledger.execute("SELECT * FROM receipts WHERE day >= ? ORDER BY came_on", [str(since)])
    for day, store, item, on, expected, came, expires in rows:
        its = found[ledger.series(store, item), date.fromisoformat(day)]
        receipt = Receipt(date.fromisoformat(on), expected, came, expires and date.fromisoformat(expires))
        its[on] = its[on].plus(receipt) if on in its else receipt
    return {key: tuple(its.values()) for key, its in found.items()}


def first_line_due(ledger: Ledger, since: date) -> date:
    """The day of the earliest line of which a late part is for this day or a later one; or else this day."""
    (day,) = ledger.execute("SELECT min(day) FROM receipts WHERE came_on >= ?", [str(since)]).fetchone()
    return min(date.fromisoformat(day), since) if day else since


def store_receipts(ledger: Ledger, name: Name, day: date, receipts: tuple[Receipt, ...]) -> None:
    """Put these in place of a line's."""
    ledger.remove("receipts", name, day=day)
    rows = [
        (str(day), *ledger.ids(name), str(each.on), each.expected, each.came, each.expires and str(each.expires))
        for each in receipts
    ]
    ledger.database.executemany("INSERT INTO receipts VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
