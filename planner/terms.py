"""The terms of trade for one item: what it earns and costs, and how it may be ordered."""

import math
from dataclasses import dataclass

from planner.profit import UnitValues


class TermsError(ValueError):
    """A cost or constraint is impossible. The message names the field."""


def _require(ok: bool, field: str, allowed: str, value: object) -> None:
    if not ok:
        raise TermsError(f"{field} must be {allowed}; got {f'{value:g}' if isinstance(value, float) else value}")


@dataclass(frozen=True)
class Costs:
    """What one unit earns or loses, and what placing an order costs.

    ``order_cost`` is one value, or one for each order number (the paper's Co_j), of which the last repeats.
    A negative ``salvage`` is a disposal fee.
    """

    price: float
    cost: float
    salvage: float = 0.0
    shortage_cost: float = 0.0
    order_cost: float | tuple[float, ...] = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.order_cost, int | float):
            object.__setattr__(self, "order_cost", tuple(self.order_cost))
        for field in ("price", "cost", "salvage", "shortage_cost"):
            _require(math.isfinite(getattr(self, field)), field, "a finite number", getattr(self, field))
        _require(self.price > 0, "price", "above 0", self.price)
        _require(0 <= self.cost < self.price, "cost", f"0 or more and below the price ({self.price:g})", self.cost)
        _require(self.salvage < self.cost, "salvage", f"below the cost ({self.cost:g})", self.salvage)
        _require(self.shortage_cost >= 0, "shortage_cost", "0 or more", self.shortage_cost)
        fees = self.order_costs
        _require(bool(fees) and all(0 <= fee < math.inf for fee in fees), "order_cost", "0 or more", self.order_cost)

    @property
    def order_costs(self) -> tuple[float, ...]:
        """The cost of the first, second... order, without a repeated ending."""
        fees = self.order_cost if isinstance(self.order_cost, tuple) else (self.order_cost,)
        while len(fees) > 1 and fees[-1] == fees[-2]:
            fees = fees[:-1]
        return fees

    def next_order_cost(self, placed: int) -> float:
        """The cost of one more order when `placed` have been placed."""
        fees = self.order_costs
        return fees[min(placed, len(fees) - 1)]

    @property
    def margin(self) -> float:
        """Earned on a unit sold (MP)."""
        return self.price - self.cost

    @property
    def loss(self) -> float:
        """Lost on a unit left over (ML)."""
        return self.cost - self.salvage

    def unit_values(self, holding_cost: float = 0.0) -> UnitValues:
        return UnitValues(self.margin, self.loss, self.shortage_cost, holding_cost)

    @property
    def critical_ratio(self) -> float:
        """Chance of covering demand at which one more unit stops paying (Huang et al., eq. 2)."""
        return (self.margin + self.shortage_cost) / (self.margin + self.loss + self.shortage_cost)


@dataclass(frozen=True)
class Constraints:
    """Limits on ordering. Periods count from 1; None means no limit."""

    case_pack: float | None = None
    min_order: float | None = None
    max_orders: int | None = None
    delivery_periods: tuple[int, ...] | None = None
    capacity: float | None = None
    lead_time: int = 0

    def __post_init__(self) -> None:
        pack, most = self.case_pack, self.max_orders
        _require(pack is None or 0 < pack < math.inf, "case_pack", "above 0", pack)
        for field in ("min_order", "capacity"):
            value = getattr(self, field)
            _require(value is None or 0 <= value < math.inf, field, "0 or more", value)
        _require(most is None or (most >= 1 and most % 1 == 0), "max_orders", "a whole number, 1 or more", most)
        _require(self.lead_time in (0, 1), "lead_time", "0 or 1", self.lead_time)
        object.__setattr__(self, "lead_time", int(self.lead_time))
        object.__setattr__(self, "max_orders", None if most is None else int(most))
        if self.delivery_periods is not None:
            periods = list(self.delivery_periods)
            whole = bool(periods) and all(period >= 1 and period % 1 == 0 for period in periods)
            _require(whole, "delivery_periods", "one or more period numbers, counting from 1", periods)
            object.__setattr__(self, "delivery_periods", tuple(sorted({int(period) for period in periods})))
        if self.capacity is not None:
            fits = self.capacity >= self.smallest_order - 1e-9
            _require(fits, "capacity", f"at least the smallest order ({self.smallest_order:g})", self.capacity)

    @property
    def smallest_order(self) -> float:
        """The least that the pack and the minimum allow, other than nothing; 0 with neither."""
        least = self.min_order or 0.0
        return max(1, math.ceil(least / self.case_pack - 1e-9)) * self.case_pack if self.case_pack else least

    def in_steps(self, step: float) -> tuple[int, int, float]:
        """The constraints on a grid: the pack, the smallest order, and the capacity, which is infinite if there is
        none.
        """
        pack = max(1, round((self.case_pack or 0) / step))
        smallest = max(1, math.ceil(self.smallest_order / step / pack - 1e-9)) * pack
        return pack, smallest, math.inf if self.capacity is None else math.floor(self.capacity / step + 1e-9)

    def covering(self, units: float) -> float:
        """The least order that the pack and the minimum allow, of so many units or more; 0 for none."""
        if units <= 0:
            return 0
        units = max(units, self.smallest_order)
        return math.ceil(units / self.case_pack - 1e-9) * self.case_pack if self.case_pack else units

    def lags(self, periods: int) -> tuple[int | None, ...]:
        """For each period, how many periods an order placed at its start takes; None if none can be placed.

        With a lead time, a second order in period 1 is never better than a larger first one, so it is not offered.
        """
        if not (deliveries := self.delivery_periods):  # the usual case, which is asked for very often
            return (0, *[self.lead_time] * (periods - 2), None if self.lead_time else 0)[:periods]
        _require(
            max(deliveries) <= periods,
            "delivery_periods",
            f"from 1 to {periods}, the number of periods",
            list(deliveries),
        )
        lags = [0 if period == 1 and 1 in deliveries else self.lead_time for period in range(1, periods + 1)]
        return tuple(lag if period + lag in deliveries else None for period, lag in enumerate(lags, 1))


@dataclass(frozen=True)
class Keeping:
    """How goods that keep are delivered and sold. Weekdays count from Monday, 0; None is every open day."""

    shelf_life: int  # the calendar days on which a delivery sells, from the day that it arrives
    lead_days: int = 0
    delivery_days: tuple[int, ...] | None = None
    newest_first: float = 0.0  # the share of customers who take the freshest unit; the rest get the oldest
    holding_cost: float = 0.0  # for each unit carried overnight

    def __post_init__(self) -> None:
        _require(self.shelf_life >= 1, "shelf_life", "1 or more", self.shelf_life)
        _require(self.lead_days >= 0, "lead_days", "0 or more", self.lead_days)
        _require(0 <= self.newest_first <= 1, "newest_first", "from 0 to 1", self.newest_first)
        _require(0 <= self.holding_cost < math.inf, "holding_cost", "0 or more", self.holding_cost)

    def delivers_on(self, weekday: int) -> bool:
        return self.delivery_days is None or weekday in self.delivery_days
