"""The planner's front: problems in, a plan for each policy out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.batch import Batch, Problem, Shape, batches
from planner.induction import Totals, forward, one_order
from planner.policies import POLICIES, Solver
from planner.rule import Band, Rule, Step, tidy
from planner.sensitivity import Variation, sensitivity
from planner.simulate import Simulation, draw_demand, simulate
from planner.terms import Costs


class Fractile(NamedTuple):
    """The paper's Q_j and Tπ_j for an order arriving in a period. The Tπ_j overlap, so their sum is no profit."""

    period: int
    quantity: float
    profit: float


@dataclass(frozen=True, eq=False)
class PolicyPlan:
    """One policy for one item. The expectations are exact; `simulation` is None where no runs were asked for."""

    rule: Rule
    expected_profit: float
    expected_waste: float
    expected_orders: float
    fill_rate: float
    expected_top_ups: tuple[float, ...]  # units, by the period at whose start they arrive
    curve: np.ndarray  # rows of (first order, expected profit), for every first order allowed
    simulation: Simulation | None

    @property
    def first_order(self) -> float:
        return self.rule.first_order

    @property
    def schedule(self) -> list[Step]:
        return self.rule.schedule()


@dataclass(frozen=True, eq=False)
class Solution:
    """Every policy for one item."""

    policies: dict[str, PolicyPlan]
    expected_demand: tuple[float, ...]
    fractiles: tuple[Fractile, ...]
    sensitivity: tuple[Variation, ...]
    total_cdf: np.ndarray  # of the whole cycle's demand (Y_1), in steps, to its 99th percentile at least


def _bands(orders: np.ndarray, step: float) -> tuple[Band, ...]:
    """Runs of stock levels that share a target, or an order size."""
    stocks = orders.nonzero()[0]
    if not len(stocks):
        return ()
    low, high, target = int(stocks[0]), int(stocks[-1]), stocks + orders[stocks]
    if high - low + 1 == len(stocks) and (target == target[0]).all():
        return (Band(tidy(low * step), tidy(high * step), tidy(target[0] * step), True),)
    runs: list[list[int]] = []  # low, high, order at low, change in the order per step
    for stock, order in zip(stocks.tolist(), orders[stocks].tolist(), strict=True):
        if runs and runs[-1][1] == stock - 1:
            start, end, first, slope = runs[-1]
            slope = order - first if start == end else slope
            if slope in (0, -1) and order == first + slope * (stock - start):
                runs[-1] = [start, stock, first, slope]
                continue
        runs.append([stock, stock, order, 0])
    return tuple(
        Band(tidy(start * step), tidy(end * step), tidy((first - slope * start) * step), slope == -1)
        for start, end, first, slope in runs
    )


def _rule(problem: Problem, table: np.ndarray) -> Rule:
    step = problem.demand.step
    first = (Band(0, 0, tidy(order * step), True),) if (order := int(table[0, 0, 0])) else ()
    opening = (first, ()) if table.shape[1] > 1 else (first,)
    later = (tuple(_bands(orders, step) for orders in period) for period in table[1:])
    return Rule((opening, *later), step, problem.constraints, problem.preordered)


def _fractile(period: int, order: float, gain: float, costs: Costs) -> Fractile:
    """An order in any later period is priced as the second."""
    fee = costs.next_order_cost(0 if period == 1 else 1) if order else 0
    return Fractile(period, tidy(order), gain - fee)


def _first_sizes(problem: Problem, shape: Shape) -> np.ndarray:
    """Every first order that is allowed, in steps. With pre-orders, it is the two together that must be."""
    if not problem.preordered:
        return shape.sizes
    least = round((problem.constraints.covering(problem.preordered) - problem.preordered) / problem.demand.step)
    return np.arange(least, max(shape.most_stock, least) + 1, shape.pack)


def _beside_preorders(solver: Solver, policy: str, index: int, sizes: np.ndarray) -> int:
    """The best of those first orders, now that its fee is paid anyway. The paper's policy opens as `single` does."""
    curve = solver["single" if policy == "sellout" else policy].curve[index, sizes]
    profit = curve + solver.batch.fees[index, 0] * (sizes > 0)
    return int(sizes[(profit >= profit.max() - solver.batch.tolerance[index]).argmax()])


def _tables(
    problems: Sequence[Problem], solver: Solver, first_orders: Sequence[Mapping[str, float]], names: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each policy's order table, with the first orders that pre-orders or a shared limit call for."""
    shape, tables = solver.batch.shape, {name: solver[name].table.copy() for name in names}
    for index, problem in enumerate(problems):
        for name in names if problem.preordered and shape.lags[0] == 0 else ():
            tables[name][0, index, 0, 0] = _beside_preorders(solver, name, index, _first_sizes(problem, shape))
    for index, fixed in enumerate(first_orders):
        for name, order in fixed.items():
            tables[name][0, index, 0, 0] = round(order / problems[index].demand.step)
    return tables


def _twins(tables: Mapping[str, np.ndarray]) -> dict[str, list[str]]:
    """For each policy and item: the first policy that orders just the same. With one period, most do."""
    names, twins = list(tables), {}
    for name, table in tables.items():
        same = [
            (table[0, :, 0, 0] == other[0, :, 0, 0]) & (table[1:] == other[1:]).all((0, 2, 3))
            for other in tables.values()
        ]
        twins[name] = [names[first] for first in np.argmax(same, axis=0).tolist()]
    return twins


def _policy_plan(
    problem: Problem, solver: Solver, name: str, index: int, table: np.ndarray, exact: Totals, drawn: np.ndarray | None
) -> PolicyPlan:
    """One policy's plan of the item at `index` in the solver's batch, whose order table this is."""
    shape, step, sold = solver.batch.shape, problem.demand.step, float(exact.sold[index])
    demand, curve = float(solver.batch.total_mean[index]), np.empty((0, 2))
    if shape.lags[0] == 0:
        sizes = _first_sizes(problem, shape)
        curve = np.array([sizes * step, solver[name].curve[index].take(sizes)]).T
    return PolicyPlan(
        rule=_rule(problem, table),
        expected_profit=float(exact.profit[index]),
        expected_waste=max(0.0, (float(exact.bought[index]) - sold) * step),
        expected_orders=float(exact.orders[index]),
        fill_rate=min(1.0, sold / demand) if demand > 0 else 1.0,
        expected_top_ups=(0.0, *(steps * step for steps in exact.arriving[1:, index].tolist())),
        curve=curve,
        simulation=None if drawn is None else simulate(problem, shape, table, drawn),
    )


def _solve_batch(
    problems: Sequence[Problem],
    batch: Batch,
    first_orders: Sequence[Mapping[str, float]],
    runs: int,
    seed: int,
    vary: str | None,
    names: Sequence[str],
) -> list[Solution]:
    solver, steps = Solver(batch), np.array([problem.demand.step for problem in problems])
    tables = _tables(problems, solver, first_orders, names)
    twins = _twins(tables)
    totals = {
        name: (one_order if solver[name].opens_only else forward)(batch, table)
        for name, table in tables.items()
        if name in twins[name]
    }
    variations = sensitivity(solver, steps, vary) if vary else [[] for _ in problems]
    quantity, profit = solver.fractiles
    by_period = [each.T.tolist() for each in (quantity * steps, profit, batch.mean * steps)]

    solutions = []
    for index, (problem, orders, gains, expected) in enumerate(zip(problems, *by_period, strict=True)):
        drawn = draw_demand(problem.demand, runs=runs, seed=seed) if runs else None
        policies: dict[str, PolicyPlan] = {}
        for name, table in tables.items():
            if (twin := twins[name][index]) != name:
                policies[name] = policies[twin]
            else:
                policies[name] = _policy_plan(problem, solver, name, index, table[:, index], totals[name], drawn)
        fractiles = tuple(
            _fractile(period, order, gain, problem.costs)
            for period, (order, gain) in enumerate(zip(orders, gains, strict=True), 1)
        )
        total_cdf = batch.total_cdf[index].copy()
        solutions.append(Solution(policies, tuple(expected), fractiles, tuple(variations[index]), total_cdf))
    return solutions


def solve_all(
    problems: Sequence[Problem],
    *,
    runs: int = 0,
    seed: int = 0,
    vary: str | None = None,
    policies: Sequence[str] = (),
    first_orders: Sequence[Mapping[str, float]] | None = None,
) -> list[Solution]:
    """Plan every problem under the `policies` named, or else all.

    `runs` cycles are simulated for each. `vary` names a policy whose sensitivity is wanted. `first_orders` gives,
    for each problem, opening orders by policy that a shared limit has fixed.
    """
    solutions: dict[int, Solution] = {}
    for indices, batch in batches(problems):
        fixed = [first_orders[index] for index in indices] if first_orders else []
        solved = _solve_batch(
            [problems[index] for index in indices], batch, fixed, runs, seed, vary, policies or list(POLICIES)
        )
        solutions.update(zip(indices, solved, strict=True))
    return [solutions[index] for index in range(len(problems))]
