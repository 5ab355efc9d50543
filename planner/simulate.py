"""Monte Carlo simulation by inverse transform, with the same random numbers for every policy and item."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planner.batch import Problem, Shape
from planner.demand import Demand

PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


class OrderCount(NamedTuple):
    """The runs that placed a given number of orders."""

    orders: int
    share: float
    mean_profit: float
    mean_units: float


@dataclass(frozen=True)
class Simulation:
    """A summary of many simulated cycles. The split by number of orders is conditional: it is not a gain."""

    runs: int
    mean_profit: float
    standard_error: float
    percentiles: dict[int, float]
    mean_waste: float
    fill_rate: float
    by_order_count: tuple[OrderCount, ...]


@lru_cache(maxsize=64)
def _uniforms(seed: int, runs: int, period: int, weights: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each run's state plus a uniform draw, sorted, and where each run stands in that order."""
    thresholds = np.cumsum(weights)[:-1]
    state = thresholds.searchsorted(np.random.default_rng([seed, 0]).random(runs))
    draws = state + np.random.default_rng([seed, period + 1]).random(runs)
    return np.sort(draws), draws.argsort().argsort()


def draw_demand(demand: Demand, *, runs: int, seed: int) -> list[np.ndarray]:
    """F^-1(U) for each period and run, in steps.

    Looking the cdf up in the sorted draws gives the same answer as the reverse, in far fewer searches.
    """
    drawn = []
    for period in range(demand.periods):
        cdfs = demand.state_cdfs(period)
        states, size = cdfs.shape
        uniforms, position = _uniforms(seed, runs, period, demand.weights)
        ends = np.maximum.accumulate(uniforms.searchsorted((cdfs + np.arange(states)[:, None]).ravel()))
        drawn.append(np.tile(np.arange(size), states).repeat(np.diff(ends, prepend=0)).take(position))
    return drawn


def simulate(problem: Problem, shape: Shape, table: np.ndarray, drawn: list[np.ndarray]) -> Simulation:
    """Play one item's order table [period, orders placed, stock] against drawn demand."""
    costs, step, runs = problem.costs, problem.demand.step, len(drawn[0])
    stock, bought, placed, wanted = np.zeros((4, runs), np.intp)
    for period, (demand, lag) in enumerate(zip(drawn, shape.lags, strict=True)):
        order = 0
        if table[period].any():
            cell = stock if shape.counts == 1 else np.minimum(placed, shape.counts - 1) * shape.size + stock
            order = table[period].take(cell) if period else table[0, 0, 0]
            bought += order
            placed += order > 0
        stock = np.maximum(stock - demand, 0) + order if lag else np.maximum(stock + order - demand, 0)
        wanted += demand
    sold = bought - stock
    fees = np.cumsum([0.0] + [costs.next_order_cost(count) for count in range(len(drawn))])
    profit = sold * (costs.margin * step) - stock * (costs.loss * step) - fees.take(placed)
    if costs.shortage_cost:
        profit -= (wanted - sold) * (costs.shortage_cost * step)

    split = []
    for count in range(placed.min(), placed.max() + 1):
        among = placed == count
        if share := np.count_nonzero(among):
            sums = float(np.where(among, profit, 0).sum()), float(bought[among].sum()) * step
            split.append(OrderCount(count, int(share) / runs, sums[0] / int(share), sums[1] / int(share)))
    ranked = np.sort(profit)
    return Simulation(
        runs=runs,
        mean_profit=float(profit.mean()),
        standard_error=float(profit.std(ddof=1)) / math.sqrt(runs),
        percentiles={percent: float(ranked[max(0, -(-percent * runs // 100) - 1)]) for percent in PERCENTILES},
        mean_waste=float(stock.mean()) * step,
        fill_rate=float(sold.sum() / wanted.sum()) if wanted.any() else 1.0,
        by_order_count=tuple(split),
    )
