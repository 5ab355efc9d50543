"""Monte Carlo simulation by inverse transform, with the same random numbers for every policy and item."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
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


def _distinct(figures: Sequence[np.ndarray]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Each combination of some whole numbers that any run had, and how many runs had it. There are seldom many."""
    extent = [int(each.max()) + 1 for each in figures]
    key: np.ndarray = figures[0].astype(STEPS if math.prod(extent) <= np.iinfo(STEPS).max else np.int64)
    for each, size in zip(figures[1:], extent[1:], strict=True):
        key *= size
        key += each
    key.sort()
    ends = np.concatenate([[-1], (key[1:] != key[:-1]).nonzero()[0], [len(key) - 1]])
    return np.unravel_index(key[ends[1:]], extent), ends[1:] - ends[:-1]


def _by_order_count(
    placed: np.ndarray, times: np.ndarray, profit: np.ndarray, units: np.ndarray
) -> tuple[OrderCount, ...]:
    counts, profits, bought = (np.bincount(placed, each).tolist() for each in (times, times * profit, times * units))
    return tuple(
        OrderCount(orders, runs / sum(counts), profits[orders] / runs, bought[orders] / runs)
        for orders, runs in enumerate(counts)
        if runs
    )


def simulate(problem: Problem, shape: Shape, table: np.ndarray, drawn: np.ndarray) -> Simulation:
    """Play one item's order table [period, orders placed, stock] against drawn demand."""
    costs, step, runs = problem.costs, problem.demand.step, drawn.shape[1]
    figures, wanted = _play(shape, table, drawn), drawn.sum(0, dtype=STEPS)
    found, times = _distinct([*figures, wanted] if costs.shortage_cost else figures)
    bought, left, placed = found[:3]
    sold, fees = bought - left, [0.0, *accumulate(map(costs.next_order_cost, range(len(drawn))))]
    lost = found[3] - sold if costs.shortage_cost else None
    profit = costs.unit_values().times(step).profit(sold=sold, wasted=left, lost=lost, fees=np.take(fees, placed))
    mean, order = float((times * profit).sum()) / runs, profit.argsort()
    ranks = times[order].cumsum().searchsorted([-(-percent * runs // 100) for percent in PERCENTILES])
    squares, all_wanted = float((times * (profit - mean) ** 2).sum()), int(wanted.sum())
    return Simulation(
        runs=runs,
        mean_profit=mean,
        standard_error=math.sqrt(squares / (runs - 1) / runs) if runs > 1 else math.nan,
        percentiles=dict(zip(PERCENTILES, profit[order[ranks]].tolist(), strict=True)),
        mean_waste=int(times @ left) / runs * step,
        fill_rate=int(times @ sold) / all_wanted if all_wanted else 1.0,
        by_order_count=_by_order_count(placed, times, profit, bought * step),
    )
