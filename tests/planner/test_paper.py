"""Huang, Chang and Ding (2019): the worked example, the published tables, and reference values for them."""

import math

import numpy as np
import pytest

from flows.paper import published
from flows.paper.scenarios import SCENARIOS, scenario
from planner.plan import solve_all


def levels(plan):
    return [(step.reorder_at, step.order_up_to) for step in plan.schedule]


def test_scenario_8():
    (solution,) = solve_all([scenario(8)])
    single, sellout, optimal = solution.policies.values()
    assert levels(single) == [(0, 76), (None, None), (None, None)]
    assert levels(sellout) == [(0, 76), (0, 44), (0, 11)]
    assert levels(optimal) == [(0, 56), (34, 39), (9, 11)]
    profits = [plan.expected_profit for plan in (single, sellout, optimal)]
    assert profits == pytest.approx([3227.87, 3370.23, 3681.96], abs=0.005)
    assert [fractile.quantity for fractile in solution.fractiles] == [76, 44, 11]
    assert solution.fractiles[0].profit == pytest.approx(single.expected_profit)


@pytest.mark.parametrize(("shortage", "means"), [(60, [3041.34, 3053.94, 3211.77]), (0, [3177.68, 3191.82, 3290.58])])
def test_mean_of_all_729_scenarios(shortage, means):
    solutions = solve_all([scenario(number, shortage=shortage) for number in range(1, 730)])
    profits = [[plan.expected_profit for plan in solution.policies.values()] for solution in solutions]
    assert len(SCENARIOS) == 729
    assert np.mean(profits, axis=0) == pytest.approx(means, abs=0.005)


@pytest.mark.parametrize("case", published.BY_ORDER_COUNT)
def test_tables_3_and_4(case):
    q1, counts = published.BY_ORDER_COUNT[case]
    plan = solve_all([scenario(case[0], shortage=case[1])], runs=200_000)[0].policies["sellout"]
    sd = plan.simulation.standard_error * math.sqrt(200_000)  # no less than the sd within one number of orders
    assert plan.first_order == q1
    for ours, (runs, profit) in zip(plan.simulation.by_order_count[:2], counts[:2], strict=True):
        assert abs(ours.mean_profit - profit) < 3 * sd / math.sqrt(runs)
        if case[0] == 49:  # the paper prints 19 second orders where 8.5 are expected
            assert min(ours.share, 1 - ours.share) == pytest.approx(0.0085, abs=0.0007)
        else:
            assert abs(1000 * ours.share - runs) < 3 * math.sqrt(1000 * ours.share * (1 - ours.share))


@pytest.mark.parametrize("number", published.SENSITIVITY)
def test_table_5(number):
    plans = [each.policies["single"] for each in solve_all([scenario(number, *terms) for terms in published.VARIED])]
    orders, profits = published.SENSITIVITY[number]
    assert tuple(plan.first_order for plan in plans) == orders
    assert [plan.expected_profit for plan in plans] == pytest.approx(profits, rel=0.01)


def test_figure_4():
    solutions = solve_all([scenario(number, shortage=shortage) for number, shortage in published.UNITS])
    assert [each.policies["sellout"].first_order for each in solutions] == [80, 86, 87, 60, 65, 66]
