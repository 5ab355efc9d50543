from itertools import product

import numpy as np
import pytest
from scipy import optimize

from planner.allocate import allocate


def random_curves(rng, items, most):
    """Concave but for a fee on any order, and ending at their best."""
    curves = []
    for _ in range(items):
        gains = np.sort(rng.uniform(0.1, 5, rng.integers(1, most)))[::-1]
        profits = np.append(0, gains.cumsum() - rng.uniform(0, gains[0]))
        curves.append(np.column_stack([np.arange(len(profits)) * rng.choice([1, 1, 6]), profits]))
    return curves


def limits_for(rng, curves, count):
    usage = rng.uniform(0.3, 3, (count, len(curves))).round(2)
    return usage, usage @ [curve[-1, 0] for curve in curves] * rng.uniform(0.1, 0.9, count)


@pytest.mark.parametrize("seed", range(20))
def test_matches_trying_every_choice(seed):
    rng = np.random.default_rng(seed)
    curves = random_curves(rng, 4, 7)
    usage, limits = limits_for(rng, curves, 1 + seed % 2)
    choices = np.array(list(product(*curves)))
    best = choices[(choices[:, :, 0] @ usage.T <= limits).all(1), :, 1].sum(1).max()
    found = allocate(curves, usage, limits)
    assert found.profit == pytest.approx(best)
    assert (usage @ found.orders <= limits + 1e-9).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_search_matches_the_full_milp(seed):
    rng = np.random.default_rng(seed)
    curves = random_curves(rng, 40, 25)
    usage, limits = limits_for(rng, curves, 1 + seed % 2)
    item = np.repeat(np.arange(40), [len(curve) for curve in curves])
    order, profit = np.concatenate(curves).T
    rules = [
        optimize.LinearConstraint(usage[:, item] * order, ub=limits),
        optimize.LinearConstraint(np.arange(40)[:, None] == item, 1, 1),
    ]
    full = optimize.milp(-profit, constraints=rules, integrality=np.ones(len(item)), options={"mip_rel_gap": 0})
    assert allocate(curves, usage, limits).profit == pytest.approx(-full.fun, abs=1e-5)


def test_marginal_value_by_hand():
    curves = [np.array([[0, 0], [1, 10], [2, 16], [3, 18]]), np.array([[0, 0], [1, 8], [2, 12]])]
    found = allocate(curves, np.array([[2.0, 2.0]]), np.array([7.0]))
    assert (found.orders, found.profit, found.marginal[0]) == ([2, 1], 24, pytest.approx(2))
    loose = allocate(curves, np.array([[2.0, 2.0]]), np.array([10.0]))
    assert (loose.orders, loose.marginal[0]) == ([3, 2], 0)
