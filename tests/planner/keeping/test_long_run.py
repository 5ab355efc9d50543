"""Goods that keep under stated demand, against published optima and a plain simulation of single units."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fitting.distributions import Tabulated
from planner.demand import cdf_in_steps
from planner.keeping import lookahead
from planner.keeping.goods import Goods, draw_newest
from planner.keeping.long_run import Repeating, RepeatingWeek, long_run
from planner.keeping.shelf import Shelf, trade
from planner.keeping.states import States
from planner.terms import Constraints, Costs, Keeping


def poisson(*means):
    return [stats.poisson(mean) if mean else Tabulated.of(np.zeros(1)) for mean in means]


def problem(days, costs, keeping, **constraints):
    return Repeating(Goods(costs, Constraints(**constraints), keeping), [cdf_in_steps(day, 1) for day in days])


def de_moor(life, lead, newest_first):
    return problem([stats.gamma(4)], Costs(5, 3, -7), Keeping(life, lead, None, newest_first, holding_cost=1))


# Hendrix et al. (2019) print the first two as 2.22 and 2.40. The next five are De Moor et al.'s (2022) settings.
REFERENCE = [
    (problem(poisson(5), Costs(1, 0.5), Keeping(2, 1)), 2.2151),
    (problem(poisson(5), Costs(1, 0.5), Keeping(3, 1)), 2.3985),
    (de_moor(2, 1, 0), 5.0461),
    (de_moor(2, 1, 1), 4.0800),
    (de_moor(2, 2, 0), 5.0049),
    (de_moor(3, 1, 0), 5.3836),
    (de_moor(3, 1, 1), 4.7107),
    (
        problem(poisson(2, 2, 3, 3, 5, 7, 0), Costs(1, 0.4, order_cost=0.5), Keeping(3, 1, (0, 2, 4)), case_pack=3),
        1.3795,
    ),
]


def profits(stated, **options):
    return {name: each.profit_per_day for name, each in long_run(stated, runs=1000, **options).items()}


@pytest.mark.parametrize(("stated", "optimum"), REFERENCE)
def test_the_reference_values_are_met_by_optimal_and_nearly_by_lookahead(stated, optimum):
    found = profits(stated)
    assert round(found["optimal"], 4) == optimum
    assert found["optimal"] + 1e-6 >= found["lookahead"] >= max(0.99 * optimum, found["base_stock"])


LARGER = problem([stats.gamma(4, scale=3)], Costs(5, 3, -7), Keeping(2, 1, None, 1, holding_cost=1))


@pytest.mark.parametrize("stated", [LARGER, *(stated for stated, _ in REFERENCE)])
def test_rollouts_alone_come_within_a_hundredth_of_the_optimum(stated, monkeypatch):
    monkeypatch.setattr(lookahead, "FEW_TRANSITIONS", 0)
    found = profits(stated)
    assert found["lookahead"] >= max(0.99 * found["optimal"], found["base_stock"])


@pytest.mark.parametrize("lead", [0, 2])
def test_a_shelf_life_of_one_day_is_the_newsvendor(lead):
    costs, demand = Costs(3, 1, 0.2, shortage_cost=0.5), stats.poisson(6)
    order = demand.ppf(costs.critical_ratio)
    by_hand = (
        demand.expect(
            lambda d: 3 * np.minimum(d, order) + 0.2 * np.maximum(order - d, 0) - 0.5 * np.maximum(d - order, 0)
        )
        - order
    )
    found = profits(problem([demand], costs, Keeping(1, lead)))
    assert [found["optimal"], found["lookahead"]] == pytest.approx([by_hand] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_lookahead_is_near_the_optimum_of_random_small_cases(seed):
    rng = np.random.default_rng(seed)
    days = poisson(*rng.uniform(1, 3.5, rng.choice([1, 7])))
    costs = Costs(1, rng.uniform(0.2, 0.6), -rng.uniform(0, 0.2), rng.choice([0, 0.3]), float(rng.choice([0, 0.4])))
    delivery_days = (0, 2, 3, 5) if rng.random() < 0.3 else None
    keeping = Keeping(
        rng.integers(2, 4), rng.integers(3), delivery_days, rng.choice([0, 0.4, 1]), rng.choice([0, 0.03])
    )
    found = profits(problem(days, costs, keeping, case_pack=rng.choice([1, 2, 3]), capacity=rng.choice([9, 99])))
    assert found["optimal"] + 1e-6 >= found["lookahead"] >= max(0.99 * found["optimal"], found["base_stock"] - 1e-6)


def test_with_too_many_states_there_is_no_optimal_and_the_others_are_simulated():
    keeping = Keeping(5, 2, (0, 2, 4), newest_first=0.4)
    found = long_run(problem([stats.norm(200, 40)], Costs(1, 0.5, order_cost=5), keeping, case_pack=12), runs=2000)
    assert list(found) == ["lookahead", "base_stock"] and all(0 < each.standard_error < 1 for each in found.values())
    assert found["base_stock"].profit_per_day < found["lookahead"].profit_per_day < 100 - 15 / 7


def unit_by_unit(line, arriving, life, customers):
    """`line` holds each unit's days left, the oldest first. A customer is whether they take the newest."""
    line.extend([life] * arriving)
    sold = min(len(line), len(customers))
    for takes_newest in customers[:sold]:
        line.pop() if takes_newest else line.popleft()
    return sold, line.count(1), deque(days - 1 for days in line if days > 1)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 5), st.lists(st.tuples(st.integers(0, 9), st.lists(st.booleans(), max_size=9)), max_size=12))
def test_the_shelf_is_that_of_single_units_and_customers(life, days):
    line, shelf = deque(), Shelf.of(np.zeros(life - 1))
    for arriving, customers in days:
        *expected, line = unit_by_unit(line, arriving, life, customers)
        sold, wasted, shelf = trade(shelf, *map(np.array, (arriving, len(customers), sum(customers))))
        assert [sold, wasted] == expected and shelf.batches == [line.count(left) for left in range(1, life)]


def test_a_policys_exact_profit_is_what_a_plain_simulation_earns():
    costs, keeping = Costs(1, 0.4, -0.1, 0.2, 0.3), Keeping(3, 1, None, newest_first=0.4, holding_cost=0.02)
    week = RepeatingWeek(problem(poisson(3), costs, keeping, case_pack=2), 0)
    exact = States(week.goods, week.cdfs, week.arrives, 8).profit_of(
        lambda day, states: (8 - states.sum(0)).clip(0) // 2 * 2
    )
    rng, line, due, total, days = np.random.default_rng(0), deque(), 0, 0, 40_000
    for demand in rng.poisson(3, days):
        order = max(8 - len(line) - due, 0) // 2 * 2
        sold, wasted, line = unit_by_unit(line, due, 3, rng.random(demand) < 0.4)
        total += sold - 0.4 * order - 0.3 * (order > 0) - 0.1 * wasted - 0.2 * (demand - sold) - 0.02 * len(line)
        due = order
    assert total / days == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize("customers", [5, 300])
def test_those_who_take_the_newest_are_binomial(customers):
    newest = draw_newest(np.full((1, 20_000), customers, np.float32), 0.3, 0)
    assert [newest.mean(), newest.var()] == pytest.approx(stats.binom(customers, 0.3).stats(), rel=0.04)
