"""Monte Carlo simulation by inverse transform, with the same random numbers for every policy and item."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planner.batch import Problem, Shape
from planner.demand import Demand

STEPS = np.int32  # half the memory of the default, and so about twice the speed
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


def draw_demand(demand: Demand, *, runs: int, seed: int) -> np.ndarray:
    """F^-1(U) for each period and run, in steps.

    Looking the cdf up in the sorted draws gives the same answer as the reverse, in far fewer searches.
    """
    drawn = np.empty((demand.periods, runs), STEPS)
    for period in range(demand.periods):
        cdfs = demand.state_cdfs(period)
        states, size = cdfs.shape
        uniforms, position = _uniforms(seed, runs, period, demand.weights)
        ends = np.maximum.accumulate(uniforms.searchsorted((cdfs + np.arange(states)[:, None]).ravel()))
        ends[1:] -= ends[:-1].copy()
        drawn[period] = (np.arange(states * size, dtype=STEPS) % size).repeat(ends).take(position)
    return drawn


def _play(shape: Shape, table: np.ndarray, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each run: what was bought and what was left, in steps, and the number of orders placed."""
    table, (stock, bought, placed) = table.astype(STEPS), np.zeros((3, drawn.shape[1]), STEPS)
    for period, (demand, lag) in enumerate(zip(drawn, shape.lags, strict=True)):
        order = 0
        if table[period].any():
            cell = stock if shape.counts == 1 else np.minimum(placed, shape.counts - 1) * shape.size + stock
            order = table[period].take(cell) if period else table[0, 0, 0]
            bought += order
            placed += order > 0
        if not lag:
            stock += order
        stock -= np.minimum(demand, stock)
        if lag:
            stock += order
    return bought, stock, placed


def _by_order_count(placed: np.ndarray, profit: np.ndarray, bought: np.ndarray, step: float) -> tuple[OrderCount, ...]:
    split, fewest, most = [], int(placed.min()), int(placed.max())
    for count in range(fewest, most + 1):
        among = placed == count
        if runs := int(np.count_nonzero(among)):
            sums = float((profit * among).sum()), float((bought * among).sum()) * step
            split.append(OrderCount(count, runs / len(placed), sums[0] / runs, sums[1] / runs))
    return tuple(split)


def simulate(problem: Problem, shape: Shape, table: np.ndarray, drawn: np.ndarray) -> Simulation:
    """Play one item's order table [period, orders placed, stock] against drawn demand."""
    costs, step, runs = problem.costs, problem.demand.step, drawn.shape[1]
    bought, left, placed = _play(shape, table, drawn)
    sold, wanted = bought - left, int(drawn.sum())
    fees = np.cumsum([0.0] + [costs.next_order_cost(count) for count in range(len(drawn))])
    profit = sold * (costs.margin * step) - left * (costs.loss * step) - fees.take(placed)
    if costs.shortage_cost:
        profit -= (drawn.sum(0) - sold) * (costs.shortage_cost * step)
    mean, ranked = float(profit.sum()) / runs, np.sort(profit)
    return Simulation(
        runs=runs,
        mean_profit=mean,
        standard_error=math.sqrt(float(np.square(profit - mean).sum()) / (runs - 1) / runs) if runs > 1 else math.nan,
        percentiles={percent: float(ranked[max(0, -(-percent * runs // 100) - 1)]) for percent in PERCENTILES},
        mean_waste=float(left.sum()) / runs * step,
        fill_rate=float(sold.sum()) / wanted if wanted else 1.0,
        by_order_count=_by_order_count(placed, profit, bought, step),
    )
