"""How the first order and the expected profit move with MP, ML, Cs and Co (Huang et al., section 3.6)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.batch import Batch
from planner.induction import Totals, forward
from planner.policies import Solver
from planner.rule import tidy

FACTORS = (0.8, 1.2)


class Variation(NamedTuple):
    """The plan made again with one parameter changed and the others held."""

    parameter: str
    value: float
    first_order: float
    expected_profit: float


def _repriced(totals: Totals, batch: Batch, changed: Batch) -> np.ndarray:
    """What the very same orders earn under changed costs. Fees change in proportion, or from none to one for all."""
    takings, after = (
        each.worth * totals.sold - each.loss * totals.bought - each.shortage * each.total_mean
        for each in (batch, changed)
    )
    paid, before = takings - totals.profit, batch.fees.sum(1)
    in_proportion = paid * changed.fees.sum(1) / np.where(before > 0, before, 1)
    return after - np.where(before > 0, in_proportion, totals.orders * changed.fees[:, 0])


def sensitivity(solver: Solver, steps: np.ndarray, policy: str) -> list[list[Variation]]:
    """Plan again with the costs varied.

    For each item, each parameter 20% lower and higher. One that is zero is given two values from the margin.
    """
    batch = solver.batch
    margin = batch.margin / steps
    changes: list[tuple[str, np.ndarray, Batch]] = []
    for factor in FACTORS:
        changes.append(("MP", margin * factor, replace(batch, margin=batch.margin * factor)))
    for factor in FACTORS:
        changes.append(("ML", batch.loss * factor / steps, replace(batch, loss=batch.loss * factor)))
    for factor, from_zero in zip(FACTORS, (0.25, 0.5), strict=True):
        shortage = np.where(batch.shortage > 0, batch.shortage * factor, batch.margin * from_zero)
        changes.append(("Cs", shortage / steps, replace(batch, shortage=shortage)))
    for factor, from_zero in zip(FACTORS, (1, 2), strict=True):
        fees = np.where(batch.fees.any(1, keepdims=True), batch.fees * factor, margin[:, None] * from_zero)
        changes.append(("Co", fees[:, 0], replace(batch, fees=fees)))

    rows: list[list[Variation]] = [[] for _ in steps]
    # Under a joint model `optimal` is not exact, and a new plan could earn less than keeping to the present one.
    present = solver[policy].table
    totals = forward(batch, present) if policy == "optimal" and batch.shape.states > 1 else None
    for parameter, values, changed in changes:
        solved = Solver(changed, like=solver)[policy]
        first, profits = solved.table[0, :, 0, 0], solved.profit
        if totals:
            kept = _repriced(totals, batch, changed)
            first = np.where(kept > profits + batch.tolerance, present[0, :, 0, 0], first)
            profits = np.maximum(kept, profits)
        orders = first * steps if batch.shape.lags[0] == 0 else np.zeros(len(steps))
        for row, value, order, profit in zip(rows, values.tolist(), orders.tolist(), profits.tolist(), strict=True):
            row.append(Variation(parameter, value, tidy(order), profit))
    return rows
