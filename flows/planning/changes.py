"""First orders that a manager has changed, and what such a change is expected to cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flows.planning.stages import Planned
from flows.terms.options import PlanOptions
from planner.plan import PolicyPlan, solve_all

# The points of a profit curve that are kept, counted from the recommended order: all near it, and fewer further off.
_REACH = np.unique(np.r_[1:9, np.geomspace(9, 5000, 30).round()]).astype(int)
_KEPT = np.r_[-_REACH[::-1], 0, _REACH]


def forgone_curve(curve: np.ndarray, recommended: float) -> bytes:
    """The profit given up, by an order's distance from the recommended one.

    `curve` has rows of (first order, profit).
    """
    if not len(curve):
        return b""
    orders, profits = curve[np.unique(curve[:, 0], return_index=True)[1]].T
    kept = np.unique((orders.searchsorted(recommended) + _KEPT).clip(0, len(orders) - 1))
    points = orders[kept] - recommended, np.interp(recommended, orders, profits) - profits[kept]
    return np.array(points, "<f4").tobytes()


def one_order_curve(item: Planned) -> bytes:
    """The profit given up by each first order of a cycle, counted from 0, if no top-up could follow."""
    costs, step, cdf = item.inputs.costs, item.problem.demand.step, item.solution.total_cdf
    sold = np.append(0, (1 - cdf).cumsum()) * step
    orders = np.arange(len(sold)) * step
    profits = costs.unit_values().profit(sold=sold, wasted=orders - sold, lost=sold[-1] - sold)
    kept = np.unique(np.r_[0, int(profits.argmax()) + _KEPT, len(orders) - 1].clip(0, len(orders) - 1))
    return np.array([orders[kept], profits.max() - profits[kept]], "<f4").tobytes()


def points_of(forgone: bytes) -> np.ndarray:
    """A kept curve: the orders, and the profit that each gives up."""
    return np.frombuffer(forgone, "<f4").reshape(2, -1).astype(float)


def cost_of(forgone: bytes, more: float, loss: float) -> float | None:
    """The cost of ordering so many `more` than recommended.

    Past the curve's end, each unit is a leftover, at that `loss`.
    """
    if not forgone:
        return None
    steps, costs = points_of(forgone)
    return float(np.interp(more, steps, costs) + loss * max(more - steps[-1], 0))


def _with_surplus(plan: PolicyPlan, units: float, loss: float) -> PolicyPlan:
    """A policy's plan, with so many more units than could ever be sold."""
    run, lost = plan.simulation, units * loss
    if run:
        percentiles = {point: profit - lost for point, profit in run.percentiles.items()}
        run = replace(
            run, mean_profit=run.mean_profit - lost, percentiles=percentiles, mean_waste=run.mean_waste + units
        )
    return replace(
        plan, expected_profit=plan.expected_profit - lost, expected_waste=plan.expected_waste + units, simulation=run
    )


def as_changed(items: Sequence[Planned], options: PlanOptions) -> list[Planned]:
    """Open each recommended rule as the manager said, or as it was made, and price it so. Its top-ups stay."""
    policy, found = options.recommended, list(items)
    for index, item in enumerate(items):
        units, own = (item.inputs.changes or {}).get(item.inputs.cycle_start), item.solution.policies[policy]
        units = units if item.inputs.made is None else item.inputs.made
        if units is None or not len(own.curve):
            continue
        useful = min(units, float(own.curve[-1, 0]))
        (solution,) = solve_all(
            [item.problem], runs=options.runs, seed=options.seed, policies=[policy], first_orders=[{policy: useful}]
        )
        plan = _with_surplus(solution.policies[policy], units - useful, item.inputs.costs.loss)
        policies = item.solution.policies | {policy: replace(plan, rule=replace(own.rule, changed_to=units))}
        found[index] = replace(
            item,
            solution=replace(item.solution, policies=policies),
            on_trial=False,
            recommended_top_ups=tuple(own.expected_top_ups),
        )
    return found
