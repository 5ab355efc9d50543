"""One delivery from a supplier that has a minimum value or a delivery cost: what to order, or whether to wait.

An item's curve has rows of (order, profit), from its own best order upwards. Profit is counted from that of the plan
in which every delivery is free and may be of any size, so it is at most 0.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from planner.allocate import allocate

CENT = 1e-6  # of money; sums that differ by less are equal


class Filled(NamedTuple):
    orders: list[float]
    profit: float


class Decision(NamedTuple):
    """What to do with one delivery. With no `orders`, it waits."""

    orders: list[float] | None
    span: int = 1  # the delivery days that it is for, its own included
    is_filled: bool = False  # it was raised to reach the minimum
    cost_a_day: float | None = None  # in profit and fee, for each of those days; None if the minimum is out of reach


def fill(curves: Sequence[np.ndarray], costs: Sequence[float], minimum: float) -> Filled | None:
    """The most profitable orders that cost the minimum or more. None if no orders do.

    Counted down from each item's largest order, this is the knapsack that shares a budget.
    """
    largest = np.array([curve[-1, 0] for curve in curves])
    if (room := float(largest @ costs) - minimum) < -CENT:
        return None
    downwards = [np.column_stack([curve[-1, 0] - curve[::-1, 0], curve[::-1, 1]]) for curve in curves]
    shared = allocate(downwards, np.array([costs], float), np.array([room + CENT]))
    return Filled((largest - shared.orders).round(9).tolist(), float(shared.profit))


def decide(
    by_span: Iterable[Sequence[np.ndarray]], costs: Sequence[float], minimum: float, fee: float, waiting: float | None
) -> Decision:
    """Choose a delivery by its cost for each delivery day that it stands for (Silver and Meal, 1973).

    `by_span` gives the items' curves if the next delivery comes on the next delivery day, the one after, and so on. The
    span grows for as long as that cost falls. The delivery waits if `waiting`, the profit lost without it, is no more.
    None says that it must come. With one span, the choice is exact.
    """
    best = Decision(None)
    for span, curves in enumerate(by_span, 1):
        if (filled := fill(curves, costs, minimum)) is None:
            break
        cost = (fee - filled.profit) / span
        if best.cost_a_day is not None and cost >= best.cost_a_day - CENT:
            break
        is_filled = any(order > curve[0, 0] + CENT for order, curve in zip(filled.orders, curves, strict=True))
        best = Decision(filled.orders, span, is_filled, cost)
    if waiting is not None and best.cost_a_day is not None and waiting <= best.cost_a_day + CENT:
        return Decision(None, cost_a_day=best.cost_a_day)
    return best


def floors(curves: Sequence[np.ndarray], costs: Sequence[float], minimum: float) -> list[float]:
    """How far each order can be cut, so that together they still cost the minimum. The cheapest cuts come first.

    Here each curve runs from the least order up to the chosen one.
    """
    rows = [len(curve) - 1 for curve in curves]
    spare = sum(curve[-1, 0] * cost for curve, cost in zip(curves, costs, strict=True)) - minimum
    while True:
        cuts = []
        for index, (curve, row) in enumerate(zip(curves, rows, strict=True)):
            units, profit = curve[row] - curve[max(row - 1, 0)]
            if row and units * costs[index] <= spare + CENT:
                cuts.append((profit / max(units * costs[index], CENT), index, units * costs[index]))
        if not cuts:
            return [float(curve[row, 0]) for curve, row in zip(curves, rows, strict=True)]
        _, index, saved = min(cuts)
        rows[index], spare = rows[index] - 1, spare - saved
