"""Every arrival in the schedule, summed for the kitchen and turned into ingredients."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, Protocol

from flows.history.inputs import Arrival
from flows.planning.results import PlanResult
from flows.reports.files import Table
from flows.terms.recipes import Recipes
from flows.terms.suppliers import Article
from flows.text.messages import Message, how_many, say
from flows.text.names import Name, name_key
from flows.text.phrases import counted
from planner.rule import tidy

SCHEDULE_COLUMNS = Arrival._fields[: Arrival._fields.index("top_ups")]


class Scheduled(Protocol):
    """A plan, or a workspace's week with the latest changes."""

    @property
    def arrivals(self) -> Sequence[Arrival]: ...

    @property
    def recipes(self) -> Recipes: ...

    @property
    def articles(self) -> Mapping[Name, Article]: ...


def _summed(rows: Iterable[tuple[tuple, float]]) -> list[tuple]:
    sums: dict[tuple, float] = defaultdict(float)
    for key, units in rows:
        sums[key] += units
    return [(*key, tidy(round(units, 6))) for key, units in sorted(sums.items())]


def added_up(tables: Sequence[Table]) -> Table:
    """Several tables of totals, or of ingredients, as one. A name goes by its first spelling."""
    spelt: dict[str, str] = {}

    def key(row: Sequence[Any]) -> tuple:
        return row[0], spelt.setdefault(name_key(row[1]), row[1]), *row[2:-1]

    rows: list[Sequence[Any]] = [row for table in tables for row in table.rows]
    return Table(tables[0].columns, _summed((key(row), row[-1]) for row in rows))


def schedule(plan: Scheduled) -> Table:
    return Table(SCHEDULE_COLUMNS, [*map(attrgetter(*SCHEDULE_COLUMNS), plan.arrivals)])


def totals(plan: Scheduled) -> Table:
    rows = _summed(((arrival.arrival_date, arrival.item), arrival.quantity) for arrival in plan.arrivals)
    return Table(["arrival_date", "item", "quantity"], rows)


def _made(arrival: Arrival) -> list[tuple[date, float]]:
    return [(arrival.arrival_date, arrival.quantity), *arrival.top_ups]


def ingredients(plan: Scheduled) -> Table:
    """The ingredients for the opening orders and the top-ups expected.

    One with a recipe of its own is listed, and so are its parts.
    """
    needs = plan.recipes.needs
    made = _summed(((day, each.item), units) for each in plan.arrivals if needs for day, units in _made(each))
    rows = _summed(
        ((day, *ingredient), units * each)
        for day, item, units in made
        if units
        for ingredient, each in needs.get(name_key(item), {}).items()
    )
    return Table(["date", "ingredient", "unit", "amount"], rows)


def ordered_earlier(plan: PlanResult) -> list[Message]:
    """A remark, if the first days' sums lack items that had to be ordered before today."""
    leads = [item.inputs.timetable.lead_days for item in plan.items]
    summed = plan.recipes.needs or plan.is_of_a_chain
    if not summed or min(leads) == max(leads):
        return []
    days = counted(max(leads) - min(leads), "day")
    return [
        say(
            "For the first {days}, the totals and ingredients leave out any item that had to be ordered before now.",
            days=days,
        )
    ]


def without_recipes(plan: PlanResult) -> list[Message]:
    """A remark, if the ingredients leave some items out."""
    made = dict.fromkeys(each.item for each in plan.arrivals if each.quantity and plan.recipes.needs)
    if not (items := [item for item in made if name_key(item) not in plan.recipes.needs]):
        return []
    return [
        say(
            "The ingredients leave out {items} with no recipe: {names:listed 5}.",
            items=how_many(len(items), "item", "items"),
            names=items,
        )
    ]
