"""What each step adds to an item, ending in a plan. Worker processes load this, so it keeps clear of pandas."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from fitting.additivity import Additivity
from fitting.autocorrelation import LjungBox
from fitting.fit import PeriodFit
from fitting.widening import CycleDemand, cycle_demand
from flows.history.inputs import DriverRow, ItemInputs, SoldOutDay
from flows.terms.settings import Settings
from flows.text.doors import Door
from flows.text.names import Name
from flows.text.notes import Note
from planner.batch import Problem
from planner.plan import Solution


@dataclass(frozen=True, eq=False)
class Fitted:
    inputs: ItemInputs
    fits: tuple[PeriodFit, ...]
    autocorrelation: LjungBox

    @property
    def name(self) -> Name:
        return self.inputs.name


@dataclass(frozen=True, eq=False)
class Modelled(Fitted):
    additivity: Additivity

    @property
    def demand(self) -> CycleDemand:
        """The fits, widened for what the past cycles cannot show."""
        outlook = self.inputs.history.outlook
        return cycle_demand(self.fits, self.additivity, outlook.widening if outlook else 0)


@dataclass(frozen=True, eq=False)
class Planned(Modelled):
    problem: Problem
    solution: Solution
    widened: bool
    on_trial: bool = False  # the recommended first order was raised to the item's trial


class LimitUse(NamedTuple):
    """How one store's budget or shelf space bears on the recommended policy."""

    store: str
    name: str
    limit: float
    used: float
    marginal_profit: float  # per extra unit of the limit
    profit_forgone: float  # to all the store's limits together
    gap: float


@dataclass(frozen=True, eq=False)
class PlanResult:
    """The outcome of the main job. Its messages advise flags, until a door words them."""

    settings: Settings
    items: list[Planned]
    skipped: list[Note]
    notes: list[Note]
    warnings: list[str]
    assumptions: list[str]
    first_sale: date
    last_sale: date
    limits: list[LimitUse]
    sell_outs: list[SoldOutDay]
    drivers: list[DriverRow]
    capped: list[Name]  # the series whose sales seem limited by supply, with no evidence of when

    def worded(self, door: Door) -> "PlanResult":
        return replace(
            self,
            skipped=[note._replace(text=door.worded(note.text)) for note in self.skipped],
            notes=[note._replace(text=door.worded(note.text)) for note in self.notes],
            warnings=[door.worded(text) for text in self.warnings],
            assumptions=[door.worded(text) for text in self.assumptions],
        )
