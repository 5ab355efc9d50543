"""The week as it now stands: a plan's arrivals, with the changes made and the items hidden since."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import cached_property

from flows.history.inputs import Arrival
from flows.planning.changes import cost_of
from flows.text.names import Name, name_key
from flows.workspace.entries.changes import Change, Changes
from flows.workspace.saved_week import Row, SavedWeek
from planner.rule import tidy

Days = dict[date, Row]  # one item's, in order


class ByItem:
    """A saved week by store and item, best sellers first. It is made once for each run."""

    def __init__(self, saved: SavedWeek, hidden: Callable[[Name], bool]) -> None:
        series: dict[Name, Days] = defaultdict(dict)
        for row in saved.rows:
            series[row.arrival[:2]][row.arrival.arrival_date] = row
        shown = [name for name in series if not hidden(name)]
        shown.sort(key=lambda name: (name[0], -sum(row.arrival.quantity for row in series[name].values()), name[1]))
        self.saved, self.stores = saved, defaultdict[str, dict[str, Days]](dict)
        for store, item in shown:
            self.stores[store][item] = series[store, item]
        self.by_key = {(name_key(store), name_key(item)): (store, item) for store, item in shown}
        self.days = sorted({day for name in shown for day in series[name]})
        self.last_day = max((row.last_day or row.day for name in shown for row in series[name].values()), default=None)


def with_change(row: Row, change: Change) -> Row:
    quantity = tidy(change.units + row.arrival.preordered)
    return row._replace(arrival=row.arrival._replace(quantity=quantity, overridden=True))


def can_change(row: Row) -> bool:
    """Not a row of pre-orders alone."""
    return row.arrival.recommended is not None


def expected_cost(row: Row) -> float | None:
    """Of its change, in profit. None for a plan that an earlier release made."""
    return cost_of(row.arrival.forgone, row.arrival.quantity - (row.arrival.recommended or 0), row.loss)


class Week:
    """`today` is the day that the shop is working on: the real one, or the plan's first if all its days have passed."""

    def __init__(self, by_item: ByItem, changes: Changes, today: date) -> None:
        self.days, self.recipes, self.peaks = by_item.days, by_item.saved.recipes, by_item.saved.peaks
        self.has_passed = by_item.last_day is not None and by_item.last_day < today
        self.today = self.days[0] if self.has_passed else today
        self.stores = {store: dict(items) for store, items in by_item.stores.items()}
        for (*key, day), change in changes.items():
            store, item = by_item.by_key.get((key[0], key[1]), ("", ""))
            days = self.stores.get(store, {}).get(item, {})
            if day in days and can_change(days[day]):
                self.stores[store][item] = days | {day: with_change(days[day], change)}

    def rows(self, stores: Iterable[str] | None = None) -> list[Row]:
        """From today on."""
        items = (self.stores[store] for store in (self.stores if stores is None else stores))
        return [row for its in items for days in its.values() for day, row in days.items() if day >= self.today]

    @cached_property
    def arrivals(self) -> list[Arrival]:
        return sorted((row.arrival for row in self.rows()), key=lambda each: each[:2])

    def planned_for(self, days: Days, day: date) -> Row | None:
        """The arrival whose rule holds on a day."""
        return next((row for row in days.values() if row.saved and row.day <= day <= (row.last_day or row.day)), None)
