"""What the history gives for each item. Worker processes load this, so it keeps clear of pandas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from fitting.fit import SeriesHistory
from flows.terms.suppliers import ANY_DAY, Article, Supplier, Timetable
from flows.terms.trading import ALWAYS_OPEN, TradingDays
from flows.text.names import Name
from planner.terms import Constraints, Costs, Keeping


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


class OtherCycle(NamedTuple):
    """A cycle beside the fitted one. It takes that one's fits, unless it is so much busier that it needs its own."""

    start: date
    scales: tuple[float, ...]  # by period: its expected demand over the fitted cycle's
    widening: float
    history: SeriesHistory | None = None


class LaterCycle(NamedTuple):
    demand: OtherCycle
    costs: Costs
    preordered: float


class OnHand(NamedTuple):
    """The stock of an item that keeps, on the morning of the order, and how it is known."""

    batches: tuple[float, ...]  # those on their last day, then a day fresher, and so on
    due: tuple[float, ...]  # by day, from that one
    known: bool = True  # if not, the shelf is taken to be empty
    counted: date | None = None  # when it last was
    by_plan: bool = False  # some deliveries are taken to be as earlier plans said
    short: float = 0  # units lately sold beyond what was thought to be there
    expired: float = 0  # units taken to have ended last night
    set_aside: float = 0  # for pre-orders, and so not among the batches or what is due
    outlasts: bool = False  # a batch lately had a last day beyond the shelf life
    counted_later: date | None = None  # a count that is not used, being of the order's own day or after it
    is_ordered: bool = False  # a workspace has an order line for a coming day, if only of nothing
    at_opening: float = 0  # the units on the shelf before today's delivery, waste and pre-orders


class KeptInputs(NamedTuple):
    """Sequences are by day, from that of the order."""

    keeping: Keeping
    days: tuple[OtherCycle, ...]
    arrives: tuple[bool, ...]
    scheduled: int  # deliveries on so many days go in the schedule
    preordered: tuple[float, ...]  # by the day of their delivery
    stock: OnHand  # less what is set aside for pre-orders before the first delivery


class Arrival(NamedTuple):
    """A row of schedule.csv, and after it what only the pages and the ingredients need."""

    store: str
    item: str
    order_date: date
    arrival_date: date
    quantity: float
    preordered: float
    overridden: bool = False
    expected_demand: float | None = None
    demand_p10: float | None = None
    demand_p90: float | None = None
    top_ups: tuple[tuple[date, float], ...] = ()  # the units that they are expected to add, by date
    recommended: float | None = None  # the quantity, had nobody changed it
    forgone: bytes = b""  # see `planning.changes.cost_of`
    recommended_top_ups: tuple[tuple[date, float], ...] = ()  # of a changed one: the top-ups, had nobody changed it
    last_day: date | None = None  # of its cycle, or before the next delivery; None for pre-orders alone
    cost: float | None = None  # of one unit
    article: Article | None = None  # as it was ordered, if it has been
    alone: bytes = b""  # of one with top-ups: see `planning.changes.one_order_curve`


@dataclass(frozen=True, eq=False)
class ItemInputs:
    """All that is needed to plan one item for one cycle, and the later ones. For goods that keep, a cycle is a day."""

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
    period_days: tuple[int, ...] = (0,)  # from the cycle's start to each period's
    timetable: Timetable = ANY_DAY
    supplier: Supplier | None = None
    supply: Mapping[date, float] = field(default_factory=dict)  # the most that all stores can have of it
    trading: TradingDays = ALWAYS_OPEN
    preordered: float = 0
    later: tuple[LaterCycle, ...] = ()
    kept: KeptInputs | None = None
    changes: Mapping[date, float] | None = None  # in a workspace: first orders that the manager chose, by arrival
    made: float | None = None  # its first order, without pre-orders, if that is on the shelf already

    @property
    def order_date(self) -> date:
        return self.order_day(self.cycle_start)

    def order_day(self, arrival: date) -> date:
        return self.trading.order_day(arrival, self.timetable.notice(arrival))

    @property
    def name(self) -> Name:
        return self.store, self.item
