"""Choosing the items and times of top-ups, against trying every choice by hand."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import sellby
from flows.planning import top_ups
from flows.terms.settings import Settings
from flows.workspace.create import create
from tests.synthetic import CUTS, lines

SHARES = [[50, 40, 2], [9, 5, 30], [20, 20, 20], [3, 2, 2], [60, 1, 1]]
SALES = lines(np.random.default_rng(0).negative_binomial(8, 8 / (8 + np.array(SHARES)[:, None]), (5, 70, 3)))
TERMS = {"price": 1, "cost": 0.5, "periods": CUTS, "runs": 20, "demand": "stationary", "order_cost": 0.2}
TIMES = {(1,): 0, (1, 2): 1, (1, 3): 1, (1, 2, 3): 2}


def profits(made):
    return made.profits.query("policy == 'optimal'").set_index("item").expected_profit


@cache
def delivered_in(periods):
    return profits(sellby.plan(SALES, delivery_periods=periods, **TERMS))


def best_by_hand(most, round_cost):
    single = delivered_in((1,))
    choices = ((periods, list(items)) for periods in TIMES for items in combinations(single.index, most))
    return max(
        single.sum() + (delivered_in(periods) - single)[items].sum() - round_cost * TIMES[periods]
        for periods, items in choices
    )


@pytest.mark.parametrize(
    ("most", "round_cost", "times"), [(2, 0, 2), (0, 0, 0), (5, 0.1, 2), (5, 4, 1), (1, 1.5, 1), (5, 50, 0)]
)
@pytest.mark.parametrize("every_choice", [True, False])
def test_the_choice_is_the_best_under_its_limits(most, round_cost, times, every_choice, monkeypatch):
    monkeypatch.setattr(top_ups, "MOST_TIMES", 7 if every_choice else 0)
    made = sellby.plan(SALES, top_up_items=most, round_cost=round_cost, **TERMS)
    topped = made.orders[(made.orders.period > 1) & made.orders.order_up_to.notna()]
    assert topped.item.nunique() <= most and topped.period.nunique() == times
    assert profits(made).sum() - round_cost * times == pytest.approx(best_by_hand(most, round_cost))
    assert f"Expected profit {best_by_hand(most, round_cost):.2f}" in str(made)


def test_each_store_has_its_own_items_which_the_later_days_keep():
    sales = pd.concat([SALES.assign(store="North"), SALES.assign(store="South")])
    made = sellby.plan(sales, top_up_items=1, days=3, **TERMS)
    assert made.top_ups.query("planned_gain > 0").store.tolist() == ["North", "South"]
    assert (made.schedule.groupby(["store", "item"]).quantity.agg(np.ptp) <= 1).all()


def test_every_plan_says_what_the_first_few_give():
    gains = (delivered_in((1, 2, 3)) - delivered_in((1,))).sort_values(ascending=False)
    said = f'{gains[:3].sum() / gains.sum():.0%} of that comes from "{gains.index[0]}"'
    assert said in sellby.plan(SALES, **TERMS).assumptions[0]


def test_a_backtest_obeys_the_limits_and_pays_for_the_rounds():
    free, paid = (sellby.backtest(SALES, last=4, top_up_items=2, round_cost=cost, **TERMS).cycles for cost in (0, 0.01))
    best = free[free.method == "optimal"]
    assert best[best.orders > 1].groupby("cycle_start").size().max() == 2
    assert best.profit.sum() - paid.profit[paid.method == "optimal"].sum() == pytest.approx(4 * 2 * 0.01)


def test_only_a_new_workspace_starts_with_a_short_list(tmp_path):
    shop = create(tmp_path)
    assert (shop.settings().top_up_items, Settings().top_up_items) == (5, None)
    shop.config.write_text("format_version = 1\n")
    assert create(tmp_path).settings().top_up_items is None
