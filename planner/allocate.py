"""Share a budget or shelf space among the opening orders of many items: a multiple-choice knapsack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NODE_LIMIT = 2000  # a count rather than a time, so that the same input gives the same orders


@dataclass(frozen=True, eq=False)
class Allocation:
    """The opening orders of highest total expected profit."""

    orders: list[float]
    profit: float
    used: np.ndarray  # of each limit
    marginal: np.ndarray  # what one more unit of each limit earns, averaged over the lumps that whole units make
    gap: float  # the most that any other choice could add; 0 where the optimum is proved


def allocate(curves: Sequence[np.ndarray], usage: np.ndarray, limits: np.ndarray) -> Allocation:
    """Pick one row of each curve of (order, profit). `usage` is [limit, item], per unit ordered.

    Each curve runs from the least order up to that which the item would get alone, and keeps if all fit.
    """
    from scipy import optimize, sparse  # slow to import, and most plans have no shared limit

    wanted = np.array([curve[-1] for curve in curves])
    if (usage @ wanted[:, 0] <= limits + 1e-9).all():
        return Allocation(wanted[:, 0].tolist(), wanted[:, 1].sum(), usage @ wanted[:, 0], np.zeros(len(limits)), 0.0)

    item = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    order, profit = np.concatenate(curves).T
    use = usage[:, item] * order
    one_each = sparse.csc_array((np.ones(len(item)), (item, np.arange(len(item)))))
    relaxed = optimize.linprog(-profit, use, limits, one_each, np.ones(len(curves)), method="highs")
    marginal = np.maximum(-relaxed.ineqlin.marginals, 0)

    # At those prices each option falls short of its item's best by some regret, and a whole choice falls short of
    # the relaxed bound by at least the sum of its regrets. So options whose regret exceeds the shortfall of a known
    # choice cannot be in the optimum, which leaves the MILP a small core.
    priced = profit - marginal @ use
    starts = np.flatnonzero(np.diff(item, prepend=-1))
    best = np.maximum.reduceat(priced, starts)
    regret, bound = best[item] - priced, best.sum() + marginal @ limits
    rounded_down = np.minimum.reduceat(np.where(relaxed.x > 1e-9, np.arange(len(item)), len(item)), starts)

    def best_among(allowed: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
        allowed[known] = True
        core = np.flatnonzero(allowed)
        result = optimize.milp(
            best[item[core]] - profit[core],
            constraints=[
                optimize.LinearConstraint(use[:, core], ub=limits + 1e-9),
                optimize.LinearConstraint(one_each[:, core], 1, 1),
            ],
            integrality=np.ones(len(core)),
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": 1e-9, "node_limit": NODE_LIMIT},
        )
        found = known if result.x is None else core[result.x > 0.5]
        found = max(found, known, key=lambda choice: profit[choice].sum())
        return found, 0.0 if result.status == 0 else bound - profit[found].sum()

    nearest = np.sort(regret)[min(len(regret) - 1, len(curves) + 100)]
    chosen, gap = best_among(regret <= nearest, rounded_down)
    if (shortfall := bound - profit[chosen].sum()) > nearest:
        chosen, gap = best_among(regret <= shortfall + 1e-9, chosen)
    return Allocation(order[chosen].tolist(), profit[chosen].sum(), use[:, chosen].sum(1), marginal, gap)
