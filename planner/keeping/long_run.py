"""Goods that keep, under stated demand that repeats each day or each week: three policies' profit in the long run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from planner.keeping.futures import Stock
from planner.keeping.goods import DaysAhead, Goods, draw_newest, horizon
from planner.keeping.lookahead import Lookahead
from planner.keeping.shelf import Shelf, trade
from planner.keeping.states import Policy, States, largest_order

MOST_CHOICES, MOST_TRANSITIONS = 6_000_000, 12_000_000  # for value iteration, which then takes about a minute
SIMULATED_WEEKS = 8  # of each shop, after it has settled
RUNS_A_SHOP = 250  # with the default runs, 40 shops follow `lookahead`, each of whose orders is many simulations
FEWEST_SHOPS = 4
MORE_SHOPS = 50  # times as many follow `base_stock`
LEVELS_TRIED = 13  # in each round of the search for the best


@dataclass(frozen=True, eq=False)
class Repeating:
    """Goods whose demand repeats. `cdfs` are of demand in steps, for one day or for seven from Monday."""

    goods: Goods
    cdfs: Sequence[np.ndarray]


class LongRun(NamedTuple):
    profit_per_day: float
    standard_error: float  # 0 where the profit is exact
    level: float | None = None  # that `base_stock` orders up to


class RepeatingWeek:
    """The policies, each from a day and [batch or delivery due, state] to orders. A day with no demand is closed."""

    def __init__(self, problem: Repeating, seed: int) -> None:
        self.goods, self.keeping, self.seed = problem.goods, problem.goods.keeping, seed
        stated = self.keeping.delivery_days
        self.cdfs = [*problem.cdfs] * (7 if stated and len(problem.cdfs) == 1 else 1)
        self.arrives = [day in stated if stated else bool(cdf[0] < 1) for day, cdf in enumerate(self.cdfs)]
        self.largest = largest_order(self.goods, self.cdfs)
        self._lookahead_on = cache(self._look_from)

    def days(self, first: int, count: int) -> DaysAhead:
        days = (first + np.arange(count)) % len(self.cdfs)
        return DaysAhead(self.goods, [self.cdfs[day] for day in days], tuple(self.arrives[day] for day in days))

    def _look_from(self, today: int) -> Lookahead:
        return Lookahead([self.days(today, horizon(self.keeping, self.keeping.lead_days))], self.seed)

    def _within_reach(self, orders: np.ndarray) -> np.ndarray:
        return np.minimum(orders, self.largest // self.goods.rates.pack * self.goods.rates.pack)

    def lookahead(self, today: int, states: np.ndarray) -> np.ndarray:
        looking, on_shelf = self._lookahead_on(today), self.keeping.shelf_life - 1
        due = np.pad(states[on_shelf:], ((0, looking.futures.days - self.keeping.lead_days), (0, 0)))
        stock = Stock(*(each[..., None, None].astype(np.float32) for each in (states[:on_shelf], due)))
        return self._within_reach(looking.orders_for_states(stock))

    def base_stock(self, level: float, today: int, states: np.ndarray) -> np.ndarray:
        """The base-stock order: up to the level, counting what is on its way, to the nearest order that is allowed."""
        position, rates = states.sum(0), self.goods.rates
        orders = rates.allowed(level - position, position) * (level - position >= rates.smallest / 2)
        return self._within_reach(orders)

    def simulated(self, policy: Policy, shops: int) -> np.ndarray:
        """[shop]: the profit for each day. Every policy meets the same demand."""
        life, lead, rates = self.keeping.shelf_life, self.keeping.lead_days, self.goods.rates
        settling, counted = 7 * math.ceil((lead + 2 * life) / 7), 7 * SIMULATED_WEEKS
        demand = self.days(0, settling + counted).draw(shops, self.seed + 1, even=False)
        newest = draw_newest(demand, self.keeping.newest_first, self.seed + 1)
        states, total = np.zeros((life + lead - 1, shops)), np.zeros(shops)
        for day in range(settling + counted):
            may_order = self.arrives[(day + lead) % len(self.cdfs)]
            order = policy(day % len(self.cdfs), states) if may_order else np.zeros(shops)
            line = [*states, order]
            sold, wasted, shelf = trade(Shelf.of(line[: life - 1]), line[life - 1], demand[day], newest[day])
            states = np.array([*shelf.batches, *line[life:]]).reshape(-1, shops)
            if day >= settling:
                total += rates.profit(demand[day], sold, wasted, shelf.on_hand) - rates.fee * (order > 0)
        return total / counted

    def best_level(self, shops: int) -> float:
        """The best base-stock level, by simulation, on a grid that narrows around the best."""
        low, high = (
            0,
            self.largest * (2 + self.keeping.lead_days // self.keeping.shelf_life) + int(self.goods.rates.pack),
        )
        while True:
            levels = np.unique(np.linspace(low, high, LEVELS_TRIED).round()).astype(int)
            best = int(np.argmax([self.simulated(partial(self.base_stock, each), shops).mean() for each in levels]))
            if high - low < LEVELS_TRIED:
                return int(levels[best])
            low, high = levels[max(best - 1, 0)], levels[min(best + 1, len(levels) - 1)]


def _error(profits: np.ndarray) -> float:
    return float(profits.std(ddof=1) / math.sqrt(len(profits)))


def long_run(problem: Repeating, *, runs: int = 10_000, seed: int = 0) -> dict[str, LongRun]:
    """Each policy's profit in the long run: `optimal`, `lookahead` and `base_stock`, all exact.

    With too many states, the last two by simulation.
    """
    week, step, shops = RepeatingWeek(problem, seed), problem.goods.step, max(runs // RUNS_A_SHOP, FEWEST_SHOPS)
    states, level = States(week.goods, week.cdfs, week.arrives, week.largest), week.best_level(shops * MORE_SHOPS)
    if states.size.choices <= MOST_CHOICES and states.size.transitions <= MOST_TRANSITIONS:
        near = {
            each: states.profit_of(partial(week.base_stock, each)) for each in (level, max(level - 1, 0), level + 1)
        }
        level = max(near, key=near.__getitem__)
        return {
            "optimal": LongRun(states.best_profit(), 0),
            "lookahead": LongRun(states.profit_of(week.lookahead), 0),
            "base_stock": LongRun(near[level], 0, level * step),
        }
    # The gap between two policies on the same demand is far steadier than either's profit.
    base_stock = partial(week.base_stock, level)
    plain, gain = week.simulated(base_stock, shops * MORE_SHOPS), week.simulated(week.lookahead, shops)
    gain -= week.simulated(base_stock, shops)
    return {
        "lookahead": LongRun(float(plain.mean() + gain.mean()), math.hypot(_error(plain), _error(gain))),
        "base_stock": LongRun(float(plain.mean()), _error(plain), level * step),
    }
