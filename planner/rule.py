"""An order table in a form that people and saved plans can hold. Free of numpy, so `reorder` answers at once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from planner.terms import Constraints, Costs


class Band(NamedTuple):
    """One case of a rule. With `low` to `high` on hand, order `amount`, or top up to it."""

    low: float
    high: float
    amount: float
    up_to: bool


class Step(NamedTuple):
    """One period of a schedule. Unless `plain`, it only outlines a table: the most stock that orders, and reached."""

    period: int
    reorder_at: float | None
    order_up_to: float | None
    plain: bool


class Outcome(NamedTuple):
    """What a cycle came to."""

    bought: float
    orders: int
    sold: float
    wasted: float
    lost: float
    profit: float


def tidy(quantity: float) -> float:
    """A quantity without float dust, as an int where it is whole."""
    rounded = float(quantity)
    if not rounded.is_integer():  # rounding is slow, and most are whole
        rounded = round(rounded, 9)
    return int(rounded) if rounded.is_integer() else rounded


def settle(costs: Costs, *, demand: float, bought: float, sold: float, orders: int) -> Outcome:
    """What one cycle came to, where all that was not sold is thrown away."""
    return settle_day(costs, demand=demand, bought=bought, sold=sold, wasted=bought - sold, orders=orders)


def settle_day(
    costs: Costs,
    *,
    demand: float,
    bought: float,
    sold: float,
    wasted: float,
    orders: int,
    carried: float = 0,
    holding_cost: float = 0,
) -> Outcome:
    """What some days came to. `carried` is the sum of the units left on the shelf each night."""
    lost, fees = demand - sold, sum(costs.next_order_cost(placed) for placed in range(orders))
    profit = costs.unit_values(holding_cost).profit(sold=sold, wasted=wasted, lost=lost, carried=carried, fees=fees)
    return Outcome(tidy(bought), orders, tidy(sold), tidy(wasted), tidy(lost), profit)


@dataclass(frozen=True)
class Rule:
    """What to order in every situation: ``bands[period][orders placed]``, the last count standing for all higher."""

    bands: tuple[tuple[tuple[Band, ...], ...], ...]
    step: float
    constraints: Constraints
    preordered: float = 0  # they come with the first order, and are set aside: no other figure here counts them
    changed_to: float | None = None  # a first order that someone chose in place of the bands', whatever the constraints

    @classmethod
    def one_order(cls, units: float, step: float = 1, preordered: float = 0) -> "Rule":
        """The rule that opens with so many, beside the pre-orders, and never tops up."""
        opening = (Band(0, 0, units, True),) if units else ()
        return cls(((opening,),), step, Constraints(), preordered)

    @property
    def first_order(self) -> float:
        """What is on the shelf when the cycle starts (Q_1)."""
        return self.order(1, 0, 0) if self.constraints.lags(len(self.bands))[0] == 0 else 0

    @property
    def opening_order(self) -> float:
        """The first order with the pre-orders."""
        if self.changed_to is not None:
            return tidy(self.changed_to + self.preordered)
        return tidy(max(self.first_order + self.preordered, self.constraints.covering(self.preordered)))

    def cases(self, period: int) -> dict[int, tuple[Band, ...]]:
        """The bands for each number of orders that can have been placed when `period` starts."""
        if period == 1 and self.changed_to is not None:
            return {0: (Band(0, 0, self.changed_to, True),) if self.changed_to else ()}
        by_count, opens = self.bands[period - 1], self.bands[0][0] if self.changed_to is None else self.changed_to
        least = 1 if period > 1 and opens else 0
        most = least + sum(any(earlier) for earlier in self.bands[1 : period - 1])
        most = min(most, self.constraints.max_orders or most)
        return {placed: by_count[min(placed, len(by_count) - 1)] for placed in range(least, most + 1)}

    def order(self, period: int, on_hand: float, placed: int) -> float:
        """How much to order at the start of a period, counted from 1."""
        if self.changed_to is not None and (period, on_hand, placed) == (1, 0, 0):
            return tidy(self.changed_to)
        by_count, limits, half = self.bands[period - 1], self.constraints, self.step / 2
        bands = by_count[min(placed, len(by_count) - 1)]
        band = next((band for band in bands if band.low - half <= on_hand < band.high + half), None)
        if band is None or (limits.max_orders is not None and placed >= limits.max_orders):
            return 0
        # Stock that falls between two steps must still lead to an order that the constraints allow.
        aside = self.preordered if period == 1 and limits.lags(len(self.bands))[0] == 0 else 0
        amount = max(aside + (band.amount - on_hand if band.up_to else band.amount), limits.smallest_order)
        room = math.inf if limits.capacity is None else max(limits.capacity - on_hand + aside, limits.covering(aside))
        if pack := limits.case_pack:
            amount = math.floor(min(amount + pack / 2, room) / pack + 1e-9) * pack
        amount = min(amount, room)
        return tidy(max(amount - aside, 0)) if amount >= limits.smallest_order - 1e-9 else 0

    def schedule(self) -> list[Step]:
        """Each period as "at or below s, up to S"."""
        steps = []
        for period in range(1, len(self.bands) + 1):
            cases = list(self.cases(period).values())
            bands = next((case for case in cases if case), ())
            if not bands:
                nothing = 0 if period == 1 else None
                steps.append(Step(period, nothing, nothing, True))
                continue
            lowest = bands[0]
            plain = set(cases) == {(lowest,)} and lowest.low == 0 and (lowest.up_to or lowest.high == 0)
            level = max(band.amount + (0 if band.up_to else band.high) for band in bands)
            steps.append(Step(period, bands[-1].high, tidy(level), plain))
        return steps

    def walk(self, demands: Sequence[float]) -> Iterator[tuple[float, float]]:
        """Follow the rule through one cycle of known demand: each period's order, and what is on its shelf."""
        stock, placed = 0.0, 0
        for period, (demand, lag) in enumerate(zip(demands, self.constraints.lags(len(demands)), strict=True), 1):
            order = self.order(period, stock, placed)
            shelf = stock if lag else stock + order
            yield order, shelf
            stock = stock + order - min(demand, shelf)
            if order > 0:
                placed += 1

    def play(self, demands: Sequence[float], costs: Costs) -> Outcome:
        """What following the rule through one cycle of known demand comes to."""
        orders, shelves = zip(*self.walk(demands), strict=True)
        sold, placed = sum(map(min, demands, shelves)), sum(order > 0 for order in orders)
        return settle(costs, demand=sum(demands), bought=sum(orders), sold=sold, orders=placed)

    def to_json(self) -> dict[str, Any]:
        limits = {name: value for name, value in asdict(self.constraints).items() if value is not None}
        preordered = {"preordered": self.preordered} if self.preordered else {}
        changed = {} if self.changed_to is None else {"changed_to": self.changed_to}
        return {"step": self.step, "constraints": limits, "bands": self.bands, **preordered, **changed}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Rule":
        bands = tuple(tuple(tuple(Band(*band) for band in case) for case in period) for period in saved["bands"])
        limits = Constraints(**saved["constraints"])
        return cls(bands, saved["step"], limits, saved.get("preordered", 0), saved.get("changed_to"))
