"""The plan of one item. Goods for one cycle and goods that keep both fill it, and all that comes after reads it."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from flows.history.inputs import Arrival, OnHand
from flows.planning.stages import Modelled
from planner.plan import PolicyPlan, Solution
from planner.rule import tidy
from planner.simulate import Simulation
from planner.terms import Keeping


class StockRow(NamedTuple):
    """A row of on_hand.csv. `expiring` units end by `covers_until`; `expected_expired` of them will be unsold."""

    order_date: date
    firm: bool
    covers_until: date
    on_hand: float
    on_its_way: float
    last_count: date | None
    expiring: float
    expected_expired: float


class CoveredDays(NamedTuple):
    """The days that the first delivery is for, up to the next that is not empty, and their demand."""

    last_day: date
    expected_demand: float
    demand_p10: float
    demand_p90: float


@dataclass(frozen=True)
class StockOutlook:
    """What is carried from day to day: the shelf on the morning of the plan, and what will become of it."""

    today: date
    keeping: Keeping
    on_hand: OnHand
    expiring: tuple[float, ...]  # of each batch, the units that are expected to be left at its end
    cover: CoveredDays
    is_at_capacity: bool


@dataclass(frozen=True, eq=False)
class ItemPlan(Modelled):
    """An item's fits, its policies and its orders. The figures are those of its first order."""

    solution: Solution
    policy: str  # the one that is recommended
    step: float  # of the grid that it was planned on
    arrivals: tuple[Arrival, ...]  # the first, and then the estimates for later days
    promised: float  # the profit expected up to the first arrival's last day, which a score is held against
    is_firm: bool = True  # else more will sell before its first order is placed
    on_trial: bool = False  # its first order was raised, since it has been off the shelf
    widening: float = 0  # the variance, as a share of the mean, that was added for an unusual or distant cycle
    stock: StockOutlook | None = None  # None where nothing outlasts a cycle

    @property
    def recommended(self) -> PolicyPlan:
        return self.solution.policies[self.policy]

    @property
    def simulation(self) -> Simulation:
        assert self.recommended.simulation is not None
        return self.recommended.simulation

    @property
    def expected_demand(self) -> tuple[float, ...]:
        """The demand by period, of the cycle or day that was fitted."""
        return self.solution.expected_demand

    @property
    def gain(self) -> float:
        """The profit that its top-ups add to that of one order."""
        return self.recommended.expected_profit - self.solution.policies.get("single", self.recommended).expected_profit

    @property
    def stock_waste(self) -> float:
        """The units now on the shelf that are expected to be thrown away."""
        return sum(self.stock.expiring) if self.stock else 0

    @property
    def waste_cost(self) -> float:
        """The cost of all that is expected to be thrown away, of this order and of the stock."""
        return (self.recommended.expected_waste + self.stock_waste) * self.inputs.costs.loss

    @property
    def stock_row(self) -> StockRow | None:
        if (stock := self.stock) is None:
            return None
        days, batches = (stock.cover.last_day - stock.today).days + 1, stock.on_hand.batches
        return StockRow(
            order_date=self.inputs.order_date,
            firm=self.is_firm,
            covers_until=stock.cover.last_day,
            on_hand=tidy(round(sum(batches), 3)),
            on_its_way=tidy(round(sum(stock.on_hand.due), 3)),
            last_count=stock.on_hand.counted,
            expiring=tidy(round(sum(batches[:days]), 3)),
            expected_expired=round(sum(stock.expiring[:days]), 6),
        )
