"""What each step adds to an item on the way to its plan. Worker processes load this, so it keeps clear of pandas."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from fitting.additivity import Additivity
from fitting.autocorrelation import LjungBox
from fitting.fit import PeriodFit
from fitting.widening import CycleDemand, cycle_demand
from flows.history.inputs import ItemInputs
from flows.text.names import Name
from planner.batch import Problem
from planner.plan import Solution


@dataclass(frozen=True, eq=False)
class Fitted:
    """An item with a distribution for each period."""

    inputs: ItemInputs
    fits: tuple[PeriodFit, ...]
    autocorrelation: LjungBox

    @property
    def name(self) -> Name:
        return self.inputs.name


@dataclass(frozen=True, eq=False)
class Modelled(Fitted):
    """An item whose periods have been tested for adding up."""

    additivity: Additivity

    @property
    def demand(self) -> CycleDemand:
        """The fits, widened for what the past cycles cannot show."""
        outlook = self.inputs.history.outlook
        return cycle_demand(self.fits, self.additivity, outlook.widening if outlook else 0)


@dataclass(frozen=True, eq=False)
class Planned(Modelled):
    """One cycle of an item, solved. It has its problem, so that a store's limits can have it solved again."""

    problem: Problem
    solution: Solution
    widened: bool
    on_trial: bool = False  # the recommended first order was raised to the item's trial
    recommended_top_ups: tuple[float, ...] = ()  # by period, where a manager has changed the first order

    @property
    def expected_demand(self) -> tuple[float, ...]:
        return self.solution.expected_demand

    def gain(self, policy: str) -> float:
        """What a policy earns over a single order."""
        return self.solution.policies[policy].expected_profit - self.solution.policies["single"].expected_profit


def by_start(items: Iterable[Planned]) -> dict[date, list[Planned]]:
    found = defaultdict(list)
    for item in items:
        found[item.inputs.cycle_start].append(item)
    return found
