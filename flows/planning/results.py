"""What passes from stage to stage, ending in a Plan. Worker processes load this, so it keeps clear of pandas."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from fitting.additivity import Additivity
from fitting.fit import PeriodFit, SeriesHistory
from flows.terms.settings import Settings
from planner.batch import Problem
from planner.plan import Solution
from planner.terms import Constraints, Costs


class Note(NamedTuple):
    """Something about one item that a manager should know, or why it is not planned."""

    store: str
    item: str
    text: str


class Recent(NamedTuple):
    """The last cycles, for a chart."""

    days: np.ndarray
    sales: np.ndarray
    forecast: np.ndarray | None


@dataclass(frozen=True, eq=False)
class ItemInputs:
    """All that is needed to plan one item for one cycle."""

    store: str
    item: str
    cycle: str
    cycle_start: date
    cycle_end: date
    period_starts: tuple[str, ...]  # clock times where a day is split, else dates
    costs: Costs
    constraints: Constraints
    space: float | None
    history: SeriesHistory
    recent: Recent


@dataclass(frozen=True, eq=False)
class Fitted:
    inputs: ItemInputs
    fits: tuple[PeriodFit, ...]


@dataclass(frozen=True, eq=False)
class Modelled(Fitted):
    additivity: Additivity


@dataclass(frozen=True, eq=False)
class Planned(Modelled):
    problem: Problem
    solution: Solution


class Limit(NamedTuple):
    """How one store's budget or shelf space bears on the recommended policy."""

    store: str
    name: str
    limit: float
    used: float
    marginal_profit: float  # per extra unit of the limit
    profit_forgone: float  # to all the store's limits together
    gap: float


@dataclass(frozen=True, eq=False)
class Plan:
    """The outcome of `sellby plan`."""

    settings: Settings
    items: list[Planned]
    skipped: list[Note]
    notes: list[Note]
    warnings: list[str]
    assumptions: list[str]
    first_sale: date
    last_sale: date
    limits: list[Limit] = field(default_factory=list)
