"""The stock record that a plan learns from: the counts, over what the rounds, the deliveries and the waste show."""

from collections import defaultdict
from datetime import date

from flows.terms.cycles import day_number
from flows.text.names import Name
from flows.workspace.ledger.counts import Count, Counts, counts_between, rounds_since
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import Receipts, receipts_since
from flows.workspace.ledger.waste import waste_totals


def _unchecked_lines(ledger: Ledger, receipts: Receipts) -> dict[tuple[Name, date], float]:
    """The placed lines that nobody checked in, of the days on which their store has a round or a delivery on record."""
    found: dict[tuple[Name, date], float] = defaultdict(float)
    for day, store, item, units in ledger.execute(
        "SELECT day, store, item, coalesce(units, placed) FROM lines"
        " JOIN (SELECT cycle_start AS day, store FROM rounds UNION SELECT came_on, store FROM receipts)"
        " USING (day, store) LEFT JOIN shares USING (day, store, item)"
        " WHERE look = '' AND placed IS NOT NULL AND NOT is_cancelled"
    ):
        if (key := (ledger.series(store, item), date.fromisoformat(day))) not in receipts:
            found[key] += units
    return found


def _stocked(ledger: Ledger) -> Counts:
    """What came or was made, on the days with a round or a delivery on record. A shelf found empty is a sell-out."""
    rounds, receipts = rounds_since(ledger), receipts_since(ledger)
    parts = [(name, each) for (name, _), its in receipts.items() for each in its]
    days = {
        *((name, start) for name, start, _ in rounds),
        *((name, each.on) for name, each in parts if each.came is not None),
    }
    unchecked = _unchecked_lines(ledger, receipts)
    made = defaultdict(float, {key: unchecked[key] for key in days})
    batches: dict[tuple[Name, date], tuple[tuple[int, float, bool], ...]] = defaultdict(tuple)
    for name, each in parts:
        if (name, each.on) in days:
            made[name, each.on] += each.units
        if each.came and each.expires:
            batches[name, each.on] += ((day_number(each.expires), each.came, False),)
    empty_at: dict[tuple[Name, date], int] = {}
    for (name, _, _), counted in sorted(rounds.items(), reverse=True):
        made[name, counted.day] += counted.baked
        if counted.left == 0 and counted.minute is not None:
            empty_at[name, counted.day] = counted.minute
    # What is dropped in the day was never there to be sold, and is no leftover.
    for key, units in waste_totals(ledger, keeps=False).items():
        if key in made:
            made[key] = max(made[key] - units, 0)
    return {
        key: Count(units, sold_out=1 if key in empty_at else None, empty_at=empty_at.get(key), batches=batches.get(key))
        for key, units in made.items()
    }


def stock_record(ledger: Ledger) -> Counts:
    """Each series' days, in order of day, store and item."""
    found = counts_between(ledger)
    for key, count in _stocked(ledger).items():
        found[key] = found.get(key, Count()).over(count)
    for key, units in waste_totals(ledger, keeps=True).items():
        found[key] = found.get(key, Count()).plus(Count(wasted=units))
    return dict(sorted(found.items(), key=lambda each: each[0][::-1]))
