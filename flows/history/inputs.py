"""What the history gives for each item. Worker processes load this, so it keeps clear of pandas."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from fitting.fit import SeriesHistory
from flows.text.names import Name
from planner.terms import Constraints, Costs


class Recent(NamedTuple):
    """The last cycles, for a chart."""

    days: np.ndarray  # on which each starts, counted from 1970
    sales: np.ndarray
    forecast: np.ndarray | None
    sold_out: np.ndarray  # more likely than not


class Reasons(NamedTuple):
    """How the baseline reached its forecast."""

    usual: float  # on such a day with nothing special about it
    effects: tuple[tuple[str, float], ...]  # each one's name, and the units that it adds to those before it
    like: tuple[tuple[int, float], ...]  # the last few like cycles: the day on which each starts, and its sales


class DriverRow(NamedTuple):
    """A row of drivers.csv. The figures are None for a driver that never varied enough to tell."""

    store: str
    item: str
    driver: str
    effect: float | None
    low: float | None
    high: float | None
    used: bool


class SoldOutDay(NamedTuple):
    """A row of sell_outs.csv. `demand` is the estimate, given that it did sell out."""

    store: str
    item: str
    date: date
    source: str
    chance: float
    sold: float
    demand: float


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
    reasons: Reasons | None  # None for stationary demand
    gaps: np.ndarray  # between demand and forecast in the last cycles, in order, each over its usual size
    trial: float  # the least first order, for an item that has been off the shelf; else 0

    @property
    def name(self) -> Name:
        return self.store, self.item
