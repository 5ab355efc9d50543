"""The main job, from a sales table to its tables."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sellby
from flows.engine import runner
from flows.planning import steps
from tests.synthetic import CUTS, first_orders, lines


@pytest.fixture(scope="module")
def sales():
    rng = np.random.default_rng(0)
    return lines(rng.poisson(np.array([20, 8, 3])[:, None, None], (3, 60, 3)), names=["007", "7", "Bun"])


@pytest.mark.parametrize("factor", ["gamma", "two levels"])
def test_with_a_busy_day_factor_the_single_order_is_near_the_true_fractile(factor):
    rng = np.random.default_rng(0)

    def demand(days):
        busy = rng.gamma(8, 1 / 8, (days, 1)) if factor == "gamma" else rng.choice([0.6, 1.6], (days, 1))
        return rng.poisson(busy * [60, 40, 20])

    plan = sellby.plan(lines([demand(1000)]), periods=CUTS, price=10, cost=2, demand="stationary")
    profits = plan.profits.set_index("policy")
    assert profits.first_order["single"] == pytest.approx(np.quantile(demand(200_000).sum(1), 0.8), rel=0.04)
    assert set(plan.additivity.method) == {"joint_factor" if factor == "gamma" else "observed_sums"}
    assert profits.expected_profit.idxmax() == "optimal"
    assert ((profits.simulated_profit - profits.expected_profit).abs() < 4 * profits.standard_error).all()
    assert any("joint model" in text for text in plan.assumptions)


@pytest.mark.parametrize("model", ["adaptive", "stationary"])
@pytest.mark.parametrize(("mean", "decimals"), [(1.8, 3), (400_000, 0)], ids=["kilograms", "hundreds of thousands"])
def test_any_scale_of_demand(mean, decimals, model):
    truth = stats.norm(mean, mean / 6)
    frame = lines(truth.rvs((1, 400), random_state=np.random.default_rng(0)).round(decimals))
    assert first_orders(sellby.plan(frame, price=10, cost=3, demand=model)).iloc[0] == pytest.approx(
        truth.ppf(0.7), rel=0.03
    )


@pytest.mark.parametrize("model", ["adaptive", "stationary"])
def test_constant_zero_and_short_histories(model):
    demand = np.zeros((4, 30, 3))
    demand[0], demand[2, -2:], demand[3, -4:] = [6, 0, 4], 5, 5
    plan = sellby.plan(
        lines(demand, names=["even", "none", "two days", "four days"]),
        periods=CUTS,
        price=2,
        cost=1,
        order_cost=1,
        demand=model,
    )
    assert first_orders(plan).to_dict() == {"even": 10, "four days": pytest.approx(15, abs=4)}
    assert plan.skipped.set_index("item").reason.str[:14].to_dict() == {
        "none": "no sales befor",
        "two days": "too little his",
    }


def test_the_items_sheet_wins_and_one_bad_row_stops_no_other(sales):
    items = pd.DataFrame(
        {
            "item": ["007", "7", "bun", "Ghost"],
            "cost": ["1.5", "3", "x", "1"],
            "order cost": ["1; 9", None, None, None],
            "cots": 1,
        }
    )
    plan = sellby.plan(sales, items=items, price=2, cost=0.1)
    assert plan.profits[["item", "cost"]].drop_duplicates().to_numpy().tolist() == [["007", 1.5]]
    reasons = plan.skipped.set_index("item").reason
    assert reasons["7"].startswith("cost must be 0 or more and below the price (2); got 3")
    assert 'cost "x" is not a number' in reasons["Bun"]
    assert ["cots" in plan.warnings[-2], "Ghost" in plan.warnings[-1]] == [True, True]


def test_a_stores_row_wins_over_the_items_row(sales):
    both = pd.concat([sales.assign(store="North"), sales.assign(store="South")])
    items = pd.DataFrame({"item": ["7", "7"], "store": [None, "south"], "cost": [1, 1.5], "price": [3, None]})
    rows = sellby.plan(both, items=items, item="7").profits.drop_duplicates("store")
    assert rows[["store", "price", "cost"]].to_numpy().tolist() == [["North", 3, 1], ["South", 3, 1.5]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"price": 2}, '"007" and 2 more: cost is missing'),
        ({"cost": 1}, "price is missing"),
        ({"price": 2, "cost": 1, "salvage": 1}, "salvage must be below the cost"),
        ({"price": 2, "cost": 1, "item": "Bunn"}, 'Did you mean "Bun"'),
        ({"price": 2, "cost": 1, "country": "Narnia"}, "not known"),
        ({"price": 2, "cost": 1, "for_date": "2205-01-01"}, "within a year"),
        ({"prise": 2}, "Did you mean price"),
    ],
)
def test_what_cannot_be_planned_is_explained(sales, settings, message):
    with pytest.raises(sellby.InputError, match=message):
        sellby.plan(sales, **settings)


def test_top_counts_after_exclusions(sales):
    assert list(first_orders(sellby.plan(sales, price=2, cost=1, exclude="007", top=1)).index) == ["7"]


def test_budget_and_space(sales):
    items = pd.DataFrame({"item": ["007", "7", "Bun"], "cost": [1, 0.5, 1.5], "space": [1, 4, 2]})
    settings = {"items": items, "price": 2, "order_cost": 6}
    free = sellby.plan(sales, **settings)
    pd.testing.assert_frame_equal(sellby.plan(sales, budget=500, space=900, **settings).profits, free.profits)

    tight = sellby.plan(sales, budget=40, space=70, **settings)
    for policy, rows in tight.profits.groupby("policy"):
        curves = [free.solution(item).policies[policy].curve for item in items.item]
        orders = np.stack(np.meshgrid(*(curve[:, 0] for curve in curves), indexing="ij"), -1)
        profit = sum(np.meshgrid(*(curve[:, 1] for curve in curves), indexing="ij"))
        feasible = (orders @ items.cost.to_numpy() <= 40) & (orders @ items.space.to_numpy() <= 70)
        feasible &= (orders <= free.profits[free.profits.policy == policy].first_order.to_numpy()).all(-1)
        assert rows.expected_profit.sum() == pytest.approx(profit[feasible].max(), abs=1e-4)
    assert (tight.limits.used <= [40, 70]).all()
    assert tight.limits.marginal_profit.max() > 0


def test_numbers_do_not_depend_on_chunks_order_company_or_workers(monkeypatch):
    rng = np.random.default_rng(3)
    frame = lines(rng.poisson(rng.uniform(0.3, 30, (24, 1, 1)) * rng.gamma(9, 1 / 9, (24, 70, 1)), (24, 70, 3)))
    settings = {"price": 2, "cost": 1, "order_cost": 0.5, "runs": 500}
    whole, alone = sellby.plan(frame, **settings), sellby.plan(frame, item="item 0011", **settings)
    monkeypatch.setattr(runner, "CHUNK", 5)
    monkeypatch.setattr(runner, "WORTH_A_POOL", 0)
    split = sellby.plan(frame.sample(frac=1, random_state=0), workers=2, **settings)
    for name in ("orders", "profits", "fits", "additivity", "sensitivity"):
        table = getattr(whole, name)
        pd.testing.assert_frame_equal(getattr(split, name), table, check_exact=True)
        own = table[table["item"] == "item 0011"].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(alone, name), own, check_exact=True, check_dtype=False)


def test_an_item_that_breaks_a_step_is_skipped_alone(sales, monkeypatch):
    real = steps._problem
    monkeypatch.setattr(steps, "_problem", lambda item, demand: 1 / 0 if item.name[1] == "7" else real(item, demand))
    plan = sellby.plan(sales, price=2, cost=1)
    assert list(first_orders(plan).index) == ["007", "Bun"]
    assert "the plan step failed" in plan.skipped.reason[0]


def test_a_worker_plans_and_reports_without_loading_pandas():
    code = "import sys, flows.planning.steps, flows.reports.report; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
