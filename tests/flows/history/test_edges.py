"""The end of the sales: orders dated ahead, a day cut short, and looking further on."""

import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import expected, first_orders, lines, weekly

NAMES = ["Baguette", "Croissant"]


def plan(frame, **settings):
    return sellby.plan(frame, **{"price": 1, "cost": 0.4, "runs": 2} | settings)


@pytest.fixture
def sales():
    """Up to Sunday 14 July 2024."""
    return lines(np.random.default_rng(0).poisson([[60], [40]], (2, 42)), "2024-06-03", NAMES)


def later(*rows):
    frame = pd.DataFrame(rows, columns=["date", "item", "quantity"])
    return frame.assign(date=pd.Timestamp("2024-07-14") + pd.to_timedelta(frame.date, "D"))


@pytest.mark.parametrize(
    "rows",
    [
        [(2, "Cake", 1), (5, "Cake", 1), (20, "Cake", 1)],
        [(1, "Cake", 1)],
        [(day, "Croissant", 2) for day in range(1, 4)],
        [(day, "Cake", 2) for day in range(1, 9)],
        [(3, "Baguette", 4), (9, "Baguette", 200)],
        [(4, "Baguette", 2), (4, "Croissant", 6)],
    ],
)
def test_orders_dated_ahead_are_reported_and_change_nothing(sales, rows):
    made = plan(pd.concat([sales, later(*rows)]))
    assert made.orders.equals(plan(sales).orders)
    assert f"Trade seems to end on 2024-07-14. Left out as ordered ahead: {len(rows)} row" in made.warnings[0]


def test_trade_that_falls_away_or_loses_an_item_is_still_trade(sales):
    for rows in (
        [(day, name, 5) for day in range(1, 8) for name in NAMES],
        [(day, NAMES[1], 40) for day in range(1, 8)],
    ):
        made = plan(pd.concat([sales, later(*rows)]))
        assert str(made.orders.cycle_start[0]) == "2024-07-22"
        assert "ordered ahead" not in " ".join(made.warnings)


@pytest.mark.parametrize("ahead", [[], [(9, "Cake", 1)]])
def test_a_last_day_cut_short_with_no_times_is_left_out(sales, ahead):
    made = plan(pd.concat([sales, later((1, "Baguette", 9), (1, "Croissant", 5), *ahead)]))
    assert first_orders(made).equals(first_orders(plan(sales, for_date="2024-07-16")))
    assert "The last day of the sales, 2024-07-15, is incomplete, and is left out." in " ".join(made.assumptions)


def test_a_weekday_that_is_always_quiet_is_not_cut_short():
    made = plan(lines(np.random.default_rng(0).poisson(np.resize([100] * 6 + [20], 42), (2, 42))))
    assert "incomplete" not in " ".join(made.assumptions)


def test_lead_days_plan_a_later_day_from_the_same_sales_and_the_backtest_obeys_them():
    frame = lines(np.random.default_rng(0).poisson(80 * weekly(90) * np.linspace(1, 2, 90), (3, 90)))
    rows = sellby.backtest(frame, last=3, price=1, cost=0.4, lead_days=6).cycles.query("method == 'optimal'")
    for day, played in rows.groupby("cycle_start"):
        made = plan(frame[frame.date < pd.Timestamp(day) - pd.Timedelta(days=6)], lead_days=6)
        assert made.orders.cycle_start[0] == day
        assert first_orders(made).tolist() == played.first_order.tolist()
        assert first_orders(plan(frame, for_date=day, lead_days=6)).tolist() == played.first_order.tolist()


@pytest.mark.parametrize("lead_days", [0, 6, 27])
def test_the_spread_widens_as_far_as_demand_drifts(lead_days):
    rng = np.random.default_rng(0)
    demand = rng.poisson(300 * np.exp(rng.normal(0, 0.03, (400, 290 + lead_days)).cumsum(1)))
    made = plan(lines(demand[:, :289], store=np.arange(400).astype(str)[:, None]), lead_days=lead_days, cost=0.1)
    assert 0.86 <= (demand[:, -1] <= first_orders(made).sort_index()).mean() <= 0.94


def test_the_spread_of_steady_demand_hardly_widens():
    frame = lines(np.random.default_rng(0).poisson(100, (30, 250)))
    near, far = (plan(frame, lead_days=days, cost=0.1) for days in (0, 27))
    assert (first_orders(far) - expected(far)).mean() == pytest.approx(
        (first_orders(near) - expected(near)).mean(), rel=0.1
    )


def test_an_order_placed_before_the_first_sale_is_refused(sales):
    with pytest.raises(sellby.InputError, match="no sales before"):
        plan(sales, for_date="2024-06-10", lead_days=20)


def test_a_new_menu_is_trade_and_a_collapse_is_warned_of(sales):
    made = plan(pd.concat([sales, later(*[(day, name, 50) for day in range(1, 5) for name in ("Salad", "Ice")])]))
    assert first_orders(made)[["Ice", "Salad"]].tolist() == pytest.approx([50, 50], rel=0.1)
    made = plan(pd.concat([sales, later(*[(day, name, 2) for day in range(1, 4) for name in NAMES])]))
    assert made.warnings[0].startswith("From 2024-07-15 on, each day sold under a quarter of the usual")
