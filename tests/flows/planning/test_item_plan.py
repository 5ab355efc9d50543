"""Goods that keep and goods for one day, in one plan. The sales are synthetic, and end on Sunday 25 February 2024."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sellby
from planner.profit import UnitValues
from tests.synthetic import lines

STEADY = lines(np.full((2, 56), 10), names=["Bun", "Milk"])
NOISY = lines(np.random.default_rng(0).poisson(np.array([30, 20, 12])[:, None], (3, 56)), names=["Bun", "Milk", "Egg"])
ITEMS = pd.DataFrame(
    {"item": ["Bun", "Milk", "Egg"], "cost": [1, 0.5, 1.5], "space": [1, 2, 1], "shelf_life": [None, 4, 3]}
).assign(case_pack=[None, 4, None])
TERMS = {"items": ITEMS, "price": 2, "runs": 100}


def test_profit_is_the_takings_less_what_was_paid():
    """Of 9 that cost 1, 7 sell at 3 and 2 fetch 0.5. 4 are turned away at 0.25, 5 held at 0.1, and the fee is 2."""
    values = sellby.Costs(3, 1, 0.5, 0.25).unit_values(0.1)
    assert values.profit(sold=7, wasted=2, lost=4, carried=5, fees=2) == pytest.approx(21 + 1 - 9 - 1 - 0.5 - 2)
    assert UnitValues(2, 0.5).times(0.1).profit(sold=70, wasted=20) == pytest.approx(13)


def test_goods_that_keep_have_a_solution_with_the_figures_of_the_tables():
    plan = sellby.plan(NOISY, **TERMS)
    (row,) = plan.profits.query("item == 'Milk'").itertuples()
    best = plan.solution("Milk").policies["optimal"]
    assert (best.first_order, best.rule.order(1, 0, 0)) == (row.first_order,) * 2
    assert (best.expected_profit, best.simulation.percentiles[5]) == pytest.approx(
        (row.expected_profit, row.profit_p05)
    )


def test_the_cost_of_waste_counts_the_stock_that_will_expire(tmp_path):
    """50 cartons end on Tuesday, and 20 sell by then."""
    stock = pd.DataFrame({"date": ["2024-02-25"], "item": "Milk", "left_over": 50, "expires": "2024-02-27"})
    sellby.plan(STEADY, stock=stock, item="Milk", **TERMS).save(tmp_path)
    assert "Expected cost of waste <b>15.00</b>" in (tmp_path / "report.html").read_text()


def test_a_budget_goes_to_the_better_margin_whichever_kind_it_is():
    """Ten of each sell every day. For 1 of the budget, milk earns 3 and a bun 1."""
    plan = sellby.plan(STEADY, budget=9, days=3, **TERMS | {"items": ITEMS.drop(columns="case_pack")})
    assert plan.schedule.groupby("item").quantity.agg(list).to_dict() == {"Bun": [4] * 3, "Milk": [10] * 3}
    assert plan.limits.used.tolist() == [9]


def test_a_delivery_on_its_way_takes_its_share_of_that_day_s_budget():
    """8 cartons come on Tuesday, and cost 4 of its 12."""
    stock = pd.DataFrame({"date": ["2024-02-27"], "item": "Milk", "stocked": 8})
    items = ITEMS.assign(lead_days=[0, 3, 0])
    plan = sellby.plan(STEADY, budget=12, days=3, stock=stock, **TERMS | {"items": items})
    assert plan.schedule.query("item == 'Bun'").quantity.tolist()[1:] == [8, 10]


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.sampled_from(["budget", "space"]), st.integers(15, 70), st.sampled_from([0, 2]))
def test_every_day_is_held_to_a_limit_in_whole_packs(limit, most, lead_days):
    items = ITEMS.assign(lead_days=[0, lead_days, 0])
    schedule = sellby.plan(NOISY, days=5, **{limit: most}, **TERMS | {"items": items}).schedule.merge(ITEMS, on="item")
    used = (schedule.quantity * schedule["cost" if limit == "budget" else "space"]).groupby(schedule.arrival_date).sum()
    assert used.max() <= most and used.max() > most - 8
    assert not (schedule.query("item == 'Milk'").quantity % 4).any()


def test_a_backtest_holds_both_kinds_to_the_budget():
    rows = (
        sellby.backtest(NOISY, last=4, budget=30, **TERMS).cycles.query("method == 'optimal'").merge(ITEMS, on="item")
    )
    spent = (rows.first_order * rows.cost).groupby(rows.cycle_start).sum()
    assert spent.between(27, 30).all() and rows.query("item == 'Milk'").first_order.sum() > 0


@pytest.mark.parametrize("more", [{}, {"top_up_items": 1}])
def test_under_a_limit_the_gain_from_top_ups_is_one_figure(more):
    sales = lines(np.random.default_rng(1).poisson(10, (3, 56, 3)))
    plan = sellby.plan(sales, price=2, cost=1, space=40, runs=100, **more)
    profits = plan.profits.groupby("policy").expected_profit.sum()
    gain = profits["optimal"] - profits["single"]
    assert plan.top_ups.planned_gain.sum() == pytest.approx(gain, abs=1e-4)
    assert f"{gain:.2f} more than with one order each" in str(plan)
    assert (float(re.search(r"gain ([\d.]+\d)", " ".join(plan.assumptions))[1]) == round(gain, 2)) == (not more)
