"""A whole plan: its items, its schedule, and what it says of each store."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from flows.history.inputs import Arrival, DriverRow, SoldOutDay
from flows.history.sell_outs.advice import ceiling_warnings
from flows.planning.item_plan import ItemPlan
from flows.terms.recipes import Recipes
from flows.terms.settings import Settings
from flows.terms.suppliers import Article, Supplier
from flows.text.messages import Message
from flows.text.names import Name
from planner.minimum import Decision


class TopUpGain(NamedTuple):
    """A row of top_ups.csv: what all its top-ups would add to one order, and what those that it was given do."""

    store: str
    item: str
    gain: float
    planned_gain: float


class Rounds(NamedTuple):
    """The top-up times that a store's schedule uses, where each has a cost."""

    store: str
    times: tuple[str, ...]
    cost: float
    proved: bool  # the best of all choices, and not only of those near it


class LimitUse(NamedTuple):
    """How one store's budget or shelf space bears on the recommended policy."""

    store: str
    name: str
    limit: float
    used: float
    marginal_profit: float  # per extra unit of the limit
    profit_forgone: float  # to all the store's limits together
    gap: float


class SupplierDelivery(NamedTuple):
    """What was decided of one store's delivery from a supplier that has a minimum or a delivery cost."""

    store: str
    supplier: Supplier
    day: date
    value_alone: float  # at cost, if each item were ordered by itself
    moved: tuple[tuple[str, float], ...]  # the units by which each item's order differs from that
    decision: Decision | None  # None where there was nothing to decide
    lost_by_waiting: float
    next_day: date | None  # of the delivery after it
    comes_with: date | None  # an earlier delivery that stands for this one
    must_come: bool  # for pre-orders, or for what was ordered earlier
    is_empty: bool


class Shortage(NamedTuple):
    """An item of which the stores together could have less than they wanted on a day."""

    item: str
    day: date
    supply: float
    wanted: float
    profit_lost: float
    unmet: float  # pre-ordered units


# The fields of a PlanResult whose rows each belong to a store.
OF_ONE_STORE = (
    "items",
    "skipped",
    "notes",
    "limits",
    "sell_outs",
    "drivers",
    "arrivals",
    "top_ups",
    "rounds",
    "deliveries",
)


@dataclass(frozen=True, eq=False)
class PlanResult:
    """The outcome of the main job."""

    settings: Settings
    items: list[ItemPlan]  # in order of store and item
    skipped: list[Message]
    notes: list[Message]
    warnings: list[Message]
    assumptions: list[Message]
    first_sale: date
    last_sale: date
    limits: list[LimitUse]
    sell_outs: list[SoldOutDay]
    drivers: list[DriverRow]
    capped: list[Name]  # the series whose sales seem limited by supply, with no evidence of when
    arrivals: list[Arrival]
    top_ups: list[TopUpGain]
    rounds: list[Rounds]
    recipes: Recipes
    articles: dict[Name, Article]
    deliveries: list[SupplierDelivery]
    shortages: list[Shortage]

    @property
    def is_of_a_chain(self) -> bool:
        return len({item.inputs.store for item in self.items} | {each.store for each in self.arrivals}) > 1

    def by_store(self) -> dict[str, "PlanResult"]:
        """Each store's plan, in order. A warning or an assumption goes to every store, unless it names only others."""
        rows: dict[str, dict[str, Any]] = defaultdict(lambda: {name: [] for name in OF_ONE_STORE})
        for name in OF_ONE_STORE:
            for row in getattr(self, name):
                rows[row.inputs.store if isinstance(row, ItemPlan) else row.store][name].append(row)
        of_all_ceilings = ceiling_warnings(self.capped)

        def about(store: str, said: list[Message]) -> list[Message]:
            return [each for each in said if each.concerns(store) and each not in of_all_ceilings]

        return {
            store: replace(
                self,
                warnings=ceiling_warnings(capped := [name for name in self.capped if name[0] == store])
                + about(store, self.warnings),
                assumptions=about(store, self.assumptions),
                capped=capped,
                **rows[store],
            )
            for store in sorted(rows)
        }


def joined_plans(plans: Sequence[PlanResult]) -> PlanResult:
    """The plans of a chain's groups of stores, in order, as one."""
    rows: dict[str, Any] = {name: [row for plan in plans for row in getattr(plan, name)] for name in OF_ONE_STORE}
    for name in ("warnings", "assumptions"):
        rows[name] = list(dict.fromkeys(text for plan in plans for text in getattr(plan, name)))
    articles = {name: article for plan in plans for name, article in plan.articles.items()}
    return replace(plans[0], articles=articles, shortages=[each for plan in plans for each in plan.shortages], **rows)
