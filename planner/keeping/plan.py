"""Goods that keep, from the stock that they have: today's order, the later ones as they now look, and what it earns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from planner.keeping.cover import CoverRule
from planner.keeping.futures import Futures, Ordering, PlayedDay, Stock, play
from planner.keeping.goods import DaysAhead
from planner.keeping.lookahead import Lookahead, alike
from planner.keeping.rollouts import PATHS, ROUGH_PATHS, cut_curves, profit_curves
from planner.keeping.shelf import Shelf
from planner.rule import tidy
from planner.simulate import PERCENTILES, Simulation

DAYS_A_PATH = 10  # of `runs`; each simulated future is about so many days of trade
MOST_PATHS = 20_000


@dataclass(frozen=True, eq=False)
class KeptProblem:
    """Quantities are in units. Pre-ordered units are never on the shelf, but share their delivery's packs and fee."""

    ahead: DaysAhead
    batches: Sequence[float]  # on the shelf this morning: those on their last day, then a day fresher, and so on
    due: Sequence[float]  # by day: deliveries on their way
    preordered: Sequence[float]  # by the day of their delivery
    trial: float = 0  # the least first order, for an item that has been off the shelf
    changed: Mapping[int, float] = field(default_factory=dict)  # by day: deliveries that someone has chosen
    with_curve: bool = False
    limited_days: int = 0  # a shared limit may cut the deliveries of so many days, which then need `cut_curves`


class Delivery(NamedTuple):
    """Days count from today. It covers the days before `until`, whose demand this is."""

    day: int
    until: int
    quantity: float  # without pre-orders
    expected_demand: float
    demand_p10: float
    demand_p90: float


@dataclass(frozen=True)
class KeptSolution:
    """The figures are simulated, and are those of `first`: the days that it covers, and its own units that expire."""

    deliveries: tuple[Delivery, ...]  # one for each day on which one can come, covering the days until the next
    first: Delivery  # the first again, covering the days until the next that is not empty
    share_of_profit: float  # of the first over its own days alone, so that those of all deliveries would add up
    simulation: Simulation
    expiring: tuple[float, ...]  # of each batch on the shelf, the units that will be left at its end
    curve: np.ndarray | None = field(default=None, compare=False)  # rows of (first delivery, profit of the days ahead)
    cut_curves: Mapping[int, np.ndarray] = field(default_factory=dict, compare=False)  # likewise, by delivery day


def _in_steps(problems: Sequence[KeptProblem], values: Sequence[Sequence[float]]) -> np.ndarray:
    """[batch or day, case, 1, 1]"""
    steps = np.array([problem.ahead.goods.step for problem in problems])
    return (np.array(values, float).T / steps).round(3).astype(np.float32)[..., None, None]


def start_of(problems: Sequence[KeptProblem]) -> tuple[Stock, np.ndarray]:
    """The stock and the pre-orders, in steps."""
    stock = Stock(*(_in_steps(problems, [getattr(each, name) for each in problems]) for name in Stock._fields))
    return stock, _in_steps(problems, [problem.preordered for problem in problems])


def chosen_in_steps(problems: Sequence[KeptProblem], chosen: Sequence[Mapping[int, float]]) -> np.ndarray:
    """[day, case, 1, 1]: the deliveries that have been chosen for each problem, and NaN for the others."""
    days = range(len(problems[0].preordered))
    return _in_steps(problems, [[its.get(day, np.nan) for day in days] for its in chosen])


def plan_ordering(rule: CoverRule, first: np.ndarray, preordered: np.ndarray, changed: np.ndarray) -> Ordering:
    """The orders of a plan, day by day. `changed` is NaN where the rule decides."""
    futures = rule.futures

    def ordering(day: int, shelf: Shelf, due: Sequence[np.ndarray]) -> np.ndarray:
        arrival = day + futures.lead
        if arrival == futures.deliveries[0]:
            return first
        wanted, urgent, position = rule.need(day, shelf, due)
        order = futures.rates.beside(preordered[arrival], wanted * urgent, position)
        return np.where(np.isnan(changed[arrival]), order, changed[arrival])

    return ordering


def _delivery(futures: Futures, case: int, ahead: DaysAhead, days: range, order: np.ndarray) -> Delivery:
    step, demand = ahead.goods.step, np.sort(futures.demand[days, case, 0].sum(0))
    low, high = (tidy(float(demand[int(share * len(demand))]) * step) for share in (0.1, 0.9))
    quantity, mean = tidy(round(float(order[case, 0, 0]), 3) * step), float(ahead.mean[days].sum()) * step
    return Delivery(days.start, days.stop, quantity, mean, low, high)


def _solution(
    futures: Futures, case: int, ahead: DaysAhead, orders: list[np.ndarray], days: list[PlayedDay]
) -> KeptSolution:
    """One case's solution, from the `orders` if every day is as expected, and from simulated `days` up to the first
    delivery's last.
    """
    deliveries = tuple(
        _delivery(futures, case, ahead, range(day, futures.covered_until(day)), order)
        for day, order in zip(futures.deliveries, orders, strict=True)
    )
    first, rates, step = deliveries[0], ahead.goods.rates, ahead.goods.step
    if first.quantity:
        until = min([len(days), *(later.day for later in deliveries[1:] if later.quantity)])
        first = _delivery(futures, case, ahead, range(first.day, until), orders[0])
    covered, waste = days[first.day : first.until], days[-1].wasted[case, 0]
    earned = np.cumsum([day.profit[case, 0] + rates.loss * day.wasted[case, 0] for day in covered], axis=0, dtype=float)
    earned -= rates.loss * waste + rates.fee * (first.quantity > 0)
    profit, (sold, wanted) = earned[-1], np.sum([(day.sold[case].sum(), day.demand[case].sum()) for day in covered], 0)
    return KeptSolution(
        deliveries,
        first,
        share_of_profit=float(earned[deliveries[0].until - first.day - 1].mean()),
        simulation=Simulation(
            runs=len(profit),
            mean_profit=float(profit.mean()),
            standard_error=float(profit.std(ddof=1)) / math.sqrt(len(profit)),
            percentiles={percent: float(np.quantile(profit, percent / 100)) for percent in PERCENTILES},
            mean_waste=float(waste.mean()) * step,
            fill_rate=float(sold / wanted) if wanted else 1.0,
            by_order_count=(),
        ),
        expiring=tuple(float(day.wasted[case].mean()) * step for day in days[: futures.life - 1]),
    )


def _solve_alike(problems: Sequence[KeptProblem], paths: int, seed: int) -> list[KeptSolution]:
    cases = [problem.ahead for problem in problems]
    looking = Lookahead(cases, seed)
    futures, rates, arrival = looking.futures, looking.futures.rates, looking.futures.deliveries[0]
    stock, preordered = start_of(problems)
    first = looking.orders(stock, preordered[arrival].ravel()).astype(np.float32)[:, None, None]
    position = stock.batches.sum(0) + stock.due.sum(0)
    trial = _in_steps(problems, [[problem.trial] for problem in problems])[0] * (position == 0)
    first = np.maximum(first, rates.beside(preordered[arrival], trial, position))
    changed = chosen_in_steps(problems, [problem.changed for problem in problems])
    best, first = first, np.where(np.isnan(changed[arrival]), first, changed[arrival])
    ordering = plan_ordering(CoverRule(futures, looking.cover), first, preordered, changed)
    as_expected = [day.order for day in play(futures.as_expected(), stock, ordering) if day.order is not None]

    # Fresh draws, since the order was chosen for doing well on the others.
    tested = Futures.drawn(cases, paths, seed + 1, even=False)
    days = list(islice(play(tested, stock, ordering), arrival + futures.life))
    solutions = [_solution(futures, case, ahead, as_expected, days) for case, ahead in enumerate(cases)]
    for day, planned in zip(futures.deliveries, as_expected, strict=True):
        if day < max(problem.limited_days for problem in problems):
            curves = cut_curves(futures, stock, ordering, day, planned, preordered[day])
            solutions = [
                replace(solution, cut_curves={**solution.cut_curves, day: curve * (ahead.goods.step, 1)})
                for solution, curve, ahead in zip(solutions, curves, cases, strict=True)
            ]
    if not any(problem.with_curve for problem in problems):
        return solutions
    curves = profit_curves(futures, stock, looking.cover, best, preordered[arrival])
    return [
        replace(solution, curve=curve * (ahead.goods.step, 1))
        for solution, curve, ahead in zip(solutions, curves, cases, strict=True)
    ]


def solve_kept(problems: Sequence[KeptProblem], *, runs: int = 0, seed: int = 0) -> list[KeptSolution]:
    """Each by `lookahead`. It needs a day on which a delivery can come, and `horizon` days for it."""
    paths = int(np.clip(runs // DAYS_A_PATH, ROUGH_PATHS, MOST_PATHS))
    solutions: dict[int, KeptSolution] = {}
    for members in alike([problem.ahead for problem in problems]):
        solutions.update(zip(members, _solve_alike([problems[index] for index in members], paths, seed), strict=True))
    return [solutions[index] for index in range(len(problems))]


def blind_order(ahead: DaysAhead, seed: int) -> float:
    """The newsvendor's, for the days that the first delivery covers: as if nothing carried over, in or out."""
    futures, goods = Futures.drawn([ahead], PATHS, seed, even=True), ahead.goods
    demand = futures.demand[futures.deliveries[0] : futures.covered_until(futures.deliveries[0])].sum(0)
    wanted = np.quantile(demand, goods.costs.critical_ratio, method="inverted_cdf")
    return tidy(float(goods.rates.beside(np.zeros(()), wanted, np.zeros(()))) * goods.step)
