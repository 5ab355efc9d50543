"""Adaptive demand, on synthetic sales whose true demand is known."""

import holidays
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sellby
from tests.synthetic import CUTS, WEEK, expected, first_orders, lines, weekly


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def plan(frame, **settings):
    return sellby.plan(frame, **{"price": 1, "cost": 0.4, "runs": 2} | settings)


@pytest.mark.journey
@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "normal"])
def test_the_tests_stay_calibrated_under_weekdays_and_drift(family, rng):
    mean = rng.uniform(10, 60, (700, 1, 1)) * (weekly(140) * np.linspace(1, 1.4, 140))[:, None] * [1, 0.7, 0.5]
    draws = {
        "poisson": rng.poisson(mean),
        "negative_binomial": rng.negative_binomial(8, 8 / (8 + mean)),
        "normal": rng.normal(mean, mean / 5).round(),
    }
    found = sellby.fit(lines(draws[family].clip(0)), periods=CUTS)
    assert 0.03 <= found.fits[found.fits.family == family].rejected.mean() <= 0.07
    assert 0.03 <= 1 - found.additivity.holds.mean() <= 0.07


def test_follows_the_weekday_a_new_season_and_a_long_closure(rng):
    mean = np.where(np.arange(201) < 150, 40, 100) * weekly(201)
    mean[165:186] = 0
    assert expected(plan(lines(rng.poisson(mean, (5, 201))))).mean() == pytest.approx(100 * WEEK[5], rel=0.08)


def test_a_shop_that_opens_two_days_a_week(rng):
    frame = lines(rng.poisson(np.resize([0, 20, 0, 0, 0, 70, 0], 142), (4, 142)))
    made = plan(frame[frame.quantity > 0])
    assert str(made.orders.cycle_start[0]) == "2024-05-25"
    assert expected(made).mean() == pytest.approx(70, rel=0.06)


def test_a_new_item_borrows_its_stores_weekdays(rng):
    demand = rng.poisson(50 * weekly(110), (6, 110))
    demand[0, :106], demand[0, 106:] = 0, 20 * WEEK[1:5]  # never yet sold on a Saturday
    made = plan(lines(demand))
    assert expected(made).iloc[0] == pytest.approx(20 * WEEK[5], rel=0.12)
    assert "borrowed" in made.fits.note[0]


@pytest.mark.parametrize("day", [2, 50, 97])
def test_a_bulk_order_is_listed_and_does_not_move_the_plan(day, rng):
    demand = rng.poisson(30, (3, 99))
    before = first_orders(plan(lines(demand)))
    demand[0, day] = 3000
    made = plan(lines(demand))
    assert (first_orders(made) - before).abs().max() <= 1
    assert f"3,000 on {pd.Timestamp('2024-01-01') + pd.Timedelta(days=day):%Y-%m-%d}" in made.notes.note[0]


def test_a_lasting_jump_is_not_taken_for_bulk_orders(rng):
    demand = rng.poisson(np.where(np.arange(100) < 85, 20, 120), (1, 100))
    assert expected(plan(lines(demand))).iloc[0] == pytest.approx(120, rel=0.15)


def test_an_item_back_from_a_long_absence_is_planned_at_its_new_level(rng):
    demand = rng.poisson(20, (3, 300)) * 1.01
    demand[0, 60:285] = 0
    assert expected(plan(lines(demand))).iloc[0] == pytest.approx(20, rel=0.2)


def test_holidays_are_learned_from_earlier_ones(rng):
    days = pd.date_range("2024-01-01", "2024-12-24")
    frame = lines(rng.poisson([80 if day in holidays.France(years=2024) else 40 for day in days], (4, len(days))))
    assert expected(plan(frame, country="FR")).mean() == pytest.approx(80, rel=0.1)
    assert expected(plan(frame)).mean() == pytest.approx(40, rel=0.1)


def test_a_promotion_is_learned_or_given_and_touches_only_its_item(rng):
    mean, days = np.full((3, 120), 50.0), [30, 60, 90, 119, 120]
    mean[0, days[:-1]] *= 3
    frame = lines(rng.poisson(mean), names=["bun", "pie", "tart"])
    calendar = pd.DataFrame(
        {"date": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"), "kind": "promotion", "item": "Bun"}
    )
    assert expected(plan(frame, calendar=calendar)).tolist() == pytest.approx([150, 50, 50], rel=0.1)
    assert expected(plan(frame, calendar=calendar.iloc[:-1])).tolist() == pytest.approx([50, 50, 50], rel=0.06)
    calendar["factor"] = [None] * 4 + [1.5]
    assert expected(plan(frame, calendar=calendar)).iloc[0] == pytest.approx(75, rel=0.06)


def test_closed_days_in_a_weekly_cycle(rng):
    demand = rng.poisson(100, (2, 140))
    demand[:, 128:131] = 0  # an unannounced closure, which must not lower the level
    calendar = pd.DataFrame({"date": ["2024-05-21"], "end": ["2024-05-22"], "kind": ["closed"]})
    assert expected(plan(lines(demand), cycle="week")).mean() == pytest.approx(700, rel=0.03)
    assert expected(plan(lines(demand), cycle="week", calendar=calendar)).mean() == pytest.approx(500, rel=0.04)


@pytest.mark.journey
def test_learning_from_its_own_sell_outs_finds_the_true_order(rng):
    truth, stock, sales, sold_out = stats.norm(40, 10), np.array([20, 20, 20, 45, 45, 45]), [], []
    for day in range(200):
        demand = truth.rvs(6, random_state=rng).round().clip(0)
        sales.append(np.minimum(demand, stock))
        sold_out.append(demand >= stock)
        if day % 5 == 4:  # a new plan every fifth day keeps the test short
            frame = lines(np.transpose(sales), sold_out=np.transpose(sold_out))
            stock = first_orders(plan(frame.assign(store=frame["item"]))).to_numpy()
    assert stock == pytest.approx(truth.ppf(0.6), rel=0.1)
    assert stock.mean() == pytest.approx(truth.ppf(0.6), rel=0.04)
    assert expected(plan(frame.drop(columns="sold_out"))).mean() < 0.95 * truth.mean()


def test_sales_that_pile_up_get_a_warning_and_those_that_stop_early_are_sell_outs(rng):
    demand = rng.poisson(12, (3, 60, 3))
    demand[0] = np.diff(np.minimum(demand[0].cumsum(1), 36), prepend=0)
    demand[1, ::2, 2] = 0
    made = plan(lines(demand), periods=CUTS)
    assert made.notes.item.tolist() == ["item 0000"]
    assert "exactly 36" in made.notes.note[0]
    stopped = made.sell_outs[made.sell_outs.item == "item 0001"]
    assert len(set(stopped.date) ^ set(pd.date_range("2024-01-01", periods=30, freq="2D").date)) <= 3
    assert expected(made)["item 0001"] == pytest.approx(36, rel=0.08)


@pytest.mark.parametrize("model", ["adaptive", "stationary"])
def test_daily_sell_outs_in_a_weekly_cycle(model, rng):
    demand = rng.poisson(50, (4, 364))
    made = plan(lines(np.minimum(demand, 50), sold_out=demand >= 50), cycle="week", demand=model)
    assert expected(made).tolist() == pytest.approx([350] * 4, rel=0.04)


@pytest.mark.parametrize("model", ["adaptive", "stationary"])
def test_an_item_that_always_sells_out_is_ordered_a_step_higher(model):
    made = plan(lines([[20] * 40], sold_out=True), demand=model)
    assert 22 <= first_orders(made).iloc[0] <= 30
    assert "nearly every cycle sold out" in made.fits.note[0]


@pytest.mark.parametrize("model", ["adaptive", "stationary"])
def test_closures_of_an_item_or_of_a_period(model, rng):
    demand = rng.poisson([[50], [20]], (2, 140))
    demand[0, 120:] = 0
    away = pd.DataFrame({"date": ["2024-04-30"], "end": ["2024-05-19"], "kind": ["closed"], "item": ["item 0000"]})
    assert expected(plan(lines(demand), calendar=away, demand=model)).tolist() == pytest.approx([50, 20], rel=0.06)
    shut = pd.DataFrame({"date": ["2024-05-20"], "end": ["2024-05-22"], "kind": ["closed"]})
    weekly_plan = plan(lines(demand[1:]), calendar=shut, demand=model, cycle="week")
    assert weekly_plan.orders.expected_demand.tolist() == pytest.approx([0, 40, 40], rel=0.1)


def test_a_jump_is_followed_within_four_days(rng):
    demand = rng.poisson(np.where(np.arange(134) < 130, 30, 120), (1, 134))
    assert first_orders(plan(lines(demand))).iloc[0] == pytest.approx(120, rel=0.25)


def test_a_big_launch_is_no_busy_day_for_the_store(rng):
    demand = rng.poisson([[2000], [20]], (2, 107))
    demand[0, :100] = 0
    assert expected(plan(lines(demand))).tolist() == pytest.approx([2000, 20], rel=0.08)


def test_a_given_factor_applies_to_sales_that_never_varied():
    calendar = pd.DataFrame({"date": ["2024-01-31"], "factor": [1.5]})
    assert first_orders(plan(lines([[20] * 30]), calendar=calendar)).tolist() == [30]


def test_lumps_stay_lumps(rng):
    assert first_orders(plan(lines(20 * (rng.random((6, 200)) < 0.7)), empty_days="zero")).tolist() == [20] * 6


def test_every_store_of_weighed_goods_learns_its_weekdays(rng):
    """Their first day's total differs by rounding with the order of adding, which must not pass for a launch."""
    demand = (rng.gamma(30, 1 / 30, (120, 75, 3)) * 3 * weekly(75)[:, None]).round(3)
    stores = np.char.mod("store %02d", np.arange(120) // 6)[:, None, None]
    saturday = plan(lines(demand, store=stores), periods=CUTS).orders.groupby("store").expected_demand.sum()
    assert saturday.tolist() == pytest.approx([6 * 9 * WEEK[5]] * 20, rel=0.05)
