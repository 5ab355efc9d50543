import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import CUTS, customers, first_orders, lines, weekly

COSTS = {"price": 2, "cost": 0.8, "order_cost": 1}


@pytest.fixture(scope="module")
def sales():
    """With a launch, a bulk order, a closed day, an item that stops and a change of price."""
    rng = np.random.default_rng(0)
    demand = rng.poisson(
        np.array([20, 6, 2, 9])[:, None, None] * (weekly(70) * rng.gamma(20, 1 / 20, 70))[:, None], (4, 70, 3)
    )
    demand[1, :55], demand[1, 57, 0], demand[:, 64], demand[3, 56:] = 0, 400, 0, 0
    frame = lines(demand, price=np.where(np.arange(70) < 60, 2.0, 2.5)[:, None])
    return frame[frame.quantity > 0]


@pytest.mark.journey
@pytest.mark.parametrize("settings", [{}, {"demand": "stationary"}, {"budget": 30, "case_pack": 2}, {"cycle": "3d"}])
def test_each_first_order_is_that_of_a_plan_for_the_day(sales, settings):
    settings = {"cost_ratio": 0.4, "order_cost": 1, **settings}
    cycles = sellby.backtest(sales, last=11, **settings).cycles
    for day, rows in list(cycles.groupby("cycle_start"))[::2]:
        for frame in (sales, sales[sales.date < pd.Timestamp(day)]):
            planned = sellby.plan(frame, for_date=day, runs=2, **settings).profits.set_index(["item", "policy"])
            for row in rows[rows.method.isin(["single", "sellout", "optimal"])].itertuples():
                assert row.first_order == planned.first_order.get((row.item, row.method), 0)


def test_changing_later_sales_changes_no_earlier_order(sales):
    changed, cut = sales.copy(), pd.Timestamp("2024-03-04")
    changed.loc[changed.date >= cut, "quantity"] *= 3.5
    before, after = (sellby.backtest(frame, last=14, **COSTS).cycles for frame in (sales, changed))
    earlier = (before.cycle_start <= cut.date()) & (before.method != "hindsight")
    assert before.first_order[earlier].tolist() == after.first_order[earlier].tolist()
    assert before.first_order[~earlier].sum() < after.first_order[~earlier].sum()


def test_the_accounts_add_up_and_the_baselines_are_as_defined(sales):
    result = sellby.backtest(sales, last=5, periods=CUTS, item="item 0000", salvage=0.1, shortage_cost=0.5, **COSTS)
    rows, daily = result.cycles, sales[sales.item == "item 0000"].groupby(sales.date.dt.date).quantity.sum()
    assert (rows.sold + rows.wasted == rows.bought).all()
    assert (rows.sold + rows.lost == daily[rows.cycle_start].to_numpy()).all()
    assert rows.profit.tolist() == pytest.approx(
        2 * rows.sold + 0.1 * rows.wasted - 0.8 * rows.bought - 0.5 * rows.lost - rows.orders
    )
    last = rows[rows.cycle_start == daily.index[-1]].set_index("method")
    like = [daily[daily.index[-1] - pd.Timedelta(weeks=weeks)] for weeks in (1, 2, 3, 4)]
    assert (last.bought["last4"], last.bought["hindsight"]) == (int(np.mean(like) + 0.5), daily.iloc[-1])
    assert result.scores.profit.tolist() == pytest.approx(rows.groupby("method", sort=False).profit.sum().tolist())


@pytest.mark.journey
def test_on_stationary_demand_adaptive_loses_under_one_percent_and_is_calibrated():
    frame = lines(np.random.default_rng(1).normal([30, 30, 10], [10, 10, 2], (6, 260, 3)).round().clip(0))
    adaptive, stationary = (
        sellby.backtest(frame, last=80, periods=CUTS, demand=model, **COSTS).scores.set_index("method")
        for model in ("adaptive", "stationary")
    )
    assert adaptive.profit["optimal"] > 0.99 * stationary.profit["optimal"]
    assert adaptive.profit["paper"] == pytest.approx(stationary.profit["sellout"])
    assert 0.87 <= adaptive.below_p90["optimal"] <= 0.93
    assert adaptive.promised["optimal"] == pytest.approx(adaptive.profit["optimal"], rel=0.03)


def test_on_a_long_history_the_papers_plan_stands_until_that_has_grown_by_a_fiftieth():
    frame = lines(np.random.default_rng(0).poisson(np.linspace(20, 60, 420), (1, 420)))
    adaptive, stationary = (
        sellby.backtest(frame, last=20, demand=model, **COSTS).cycles for model in ("adaptive", "stationary")
    )
    paper = adaptive.expected_profit[adaptive.method == "paper"].tolist()
    daily = stationary.expected_profit[stationary.method == "sellout"].tolist()
    assert paper == [daily[0]] * 8 + [daily[8]] * 9 + [daily[17]] * 3  # from 400 days, 408 and 417
    assert len(set(daily)) == 20


def test_a_plan_uses_no_sale_from_its_own_cycle(sales):
    changed = sales.assign(quantity=sales.quantity * np.where(sales.date >= "2024-03-04", 9, 1))
    plans = [sellby.plan(frame, for_date="2024-03-06", cycle="week", **COSTS) for frame in (sales, changed)]
    assert first_orders(plans[0]).to_dict() == first_orders(plans[1]).to_dict()
    assert str(plans[0].orders.cycle_start[0]) == "2024-03-04"


@pytest.mark.journey
def test_a_shop_that_follows_its_plans_starves_unless_it_learns_what_sold_out():
    demand = lines(np.random.default_rng(0).normal(50, 10, (3, 100)).round())
    blind, recorded, informed = (
        sellby.backtest(demand, last=60, price=1, cost=0.6, follow=follow).scores.set_index("method").loc["optimal"]
        for follow in ("sales", "stock", None)
    )
    assert recorded.share_of_informed == pytest.approx(recorded.profit / informed.profit, abs=1e-4)
    assert blind.share_of_informed < 0.93 < 0.97 < recorded.share_of_informed


@pytest.mark.journey
@pytest.mark.parametrize("follow", ["stock", "sales"])
def test_each_followed_order_is_that_of_a_plan_from_what_the_shop_sold(follow):
    """Past a checkpoint of the baseline, which the backtest resumes from and a plan does not have."""
    wanted, costs = customers(np.random.default_rng(0), [40, 30, 20], 52), {"price": 1, "cost": 0.6, "periods": 1}
    rows = sellby.backtest(wanted, last=22, follow=follow, **costs).cycles.query("method == 'optimal'")
    shelf, day = rows.set_index(["item", "cycle_start"]).first_order, wanted.date.dt.date
    limit = shelf.reindex(pd.MultiIndex.from_arrays([wanted.item, day])).fillna(np.inf).to_numpy()
    sold = wanted[(wanted.groupby([wanted.item, day]).cumcount() < limit) & (day < day.max())]
    stock = pd.DataFrame({"date": day, "item": wanted.item}).drop_duplicates().set_index(["item", "date"])
    stock["sold_out"] = (rows.set_index(["item", "cycle_start"]).wasted == 0).reindex(stock.index, fill_value=False)
    records = {"stock": stock.reset_index().query("date < @day.max()")} if follow == "stock" else {}
    planned = first_orders(sellby.plan(sold, runs=2, **costs, **records))
    assert planned.tolist() == shelf.xs(day.max(), level=1).tolist()
