"""Suppliers' terms, and the days on which an item is ordered and arrives. Loads neither numpy nor pandas."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time
from typing import Any, NamedTuple

from flows.terms import checks
from flows.terms.cycles import WEEKDAYS
from flows.terms.settings import MOST_DAYS
from flows.text.messages import Message
from flows.text.names import name_key

# Each term's check, by its column in the suppliers sheet.
TERMS: dict[str, Callable[[object], Any]] = {
    "email": checks.mail_address,
    "order_days": checks.weekdays,
    "delivery_days": checks.weekdays,
    "lead_days": checks.day_count(0, MOST_DAYS),
    "cutoff": checks.time_of_day,
    "min_value": checks.number(0),
    "delivery_cost": checks.number(0),
}


@dataclass(frozen=True)
class Supplier:
    """A supplier's terms for one store, or with none for all. `fault` says why its row cannot be planned with."""

    name: str
    store: str | None = None
    email: str | None = None
    order_days: tuple[str, ...] | None = None
    delivery_days: tuple[str, ...] | None = None
    lead_days: int | None = None
    cutoff: time | None = None
    min_value: float | None = None  # at cost, of one store's delivery
    delivery_cost: float | None = None
    fault: Message | None = field(default=None, compare=False)

    @property
    def key(self) -> tuple[str, str]:
        return name_key(self.store or ""), name_key(self.name)

    @property
    def stated(self) -> dict[str, Any]:
        return {term: value for term in TERMS if (value := getattr(self, term)) is not None}

    @property
    def cells(self) -> dict[str, str]:
        """Its terms as text, which their checks take back."""

        def written(value: object) -> str:
            if isinstance(value, tuple):
                return ", ".join(value)
            return f"{value:%H:%M}" if isinstance(value, time) else f"{value:.10g}"

        return {term: value if isinstance(value, str) else written(value) for term, value in self.stated.items()}

    @property
    def ties_its_items(self) -> bool:
        """Whether what is best to order of one of its items depends on the others."""
        return bool(self.min_value or self.delivery_cost)


class Suppliers:
    """The suppliers that have terms. Of two rows for the same supplier and store, the later one holds."""

    def __init__(self, rows: Iterable[Supplier] = ()) -> None:
        self.rows: Mapping[tuple[str, str], Supplier] = {row.key: row for row in rows}

    def of(self, store: str, name: str) -> Supplier:
        """The terms for all stores, under those for this one."""
        found = Supplier(name)
        for key in dict.fromkeys([("", name_key(name)), (name_key(store), name_key(name))]):
            if row := self.rows.get(key):
                found = replace(found, fault=found.fault or row.fault, **row.stated)
        return found


def weekday_numbers(names: Iterable[str] | None) -> tuple[int, ...] | None:
    """From names as `checks.weekdays` gives them. Monday is 0."""
    return tuple(day for day, name in enumerate(WEEKDAYS) if name[:3] in (names or ())) or None


class Timetable(NamedTuple):
    """The weekdays on which an item can be ordered and can arrive, where None is any, and the least days between."""

    lead_days: int = 0
    order_days: tuple[int, ...] | None = None
    delivery_days: tuple[int, ...] | None = None

    @classmethod
    def of(
        cls, lead_days: int, order_days: tuple[int, ...] | None, delivery_days: tuple[int, ...] | None
    ) -> "Timetable":
        """With order days and no delivery days, each order comes once its lead days have passed."""
        if order_days is None:
            return cls(lead_days, None, delivery_days)
        delivery_days = delivery_days or tuple(sorted((day + lead_days) % 7 for day in order_days))
        stated = cls(lead_days, order_days, delivery_days)
        return stated._replace(lead_days=min(map(stated._notice_on, delivery_days)))

    def _notice_on(self, weekday: int) -> int:
        return self.lead_days + min(((weekday - self.lead_days - day) % 7 for day in self.order_days or ()), default=0)

    def notice(self, arrival: date) -> int:
        """The days from the last order day that can meet an arrival, to that arrival."""
        return self._notice_on(arrival.weekday())

    def delivers_on(self, day: date) -> bool:
        return self.delivery_days is None or day.weekday() in self.delivery_days


ANY_DAY = Timetable()


class Article(NamedTuple):
    """An item as it is bought. The supplier is "" if it has none."""

    supplier: str = ""
    sku: str | None = None
    case_pack: float | None = None

    def cases(self, units: float) -> float | None:
        if not self.case_pack:
            return None
        cases = round(units / self.case_pack, 3)
        return int(cases) if cases % 1 == 0 else cases
