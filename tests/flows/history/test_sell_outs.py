"""Sell-outs from a stock record and from the times of sales, on synthetic shops whose demand is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sellby
from flows.history.sell_outs.trials import trial_order
from tests.synthetic import CUTS, WEEK, customers, expected, first_orders, lines

FIRST = "item 0000"


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def plan(frame, **settings):
    return sellby.plan(frame, **{"price": 1, "cost": 0.4, "runs": 2} | settings)


def record(**columns):
    """A stock record from arrays of [item, day]."""
    return lines(np.zeros(np.shape(next(iter(columns.values())))), **columns).drop(columns="quantity")


def days_of(frame):
    return set(zip(frame.item, pd.to_datetime(frame.date).dt.date, strict=True))


@pytest.mark.parametrize("column", ["stocked", "left_over", "wasted", "sold_out"])
@pytest.mark.parametrize("beside_the_sales", [False, True])
def test_any_column_of_a_stock_record_recovers_demand(column, beside_the_sales, rng):
    demand, stocked = rng.normal(50, 10, (12, 120)).round(), rng.integers(40, 56, (12, 120))
    sales, left = lines(np.minimum(demand, stocked)), (stocked - demand).clip(0)
    stock = record(**{column: {"stocked": stocked, "sold_out": np.where(left, "no", "yes")}.get(column, left)})
    made = plan([sales, stock]) if beside_the_sales else plan(sales, stock=stock)
    assert first_orders(made).mean() == pytest.approx(stats.norm.ppf(0.6, 50, 10), rel=0.04)
    truth = lines(demand)[(left == 0).ravel() & (sales.date > "2024-01-29")]
    assert days_of(made.sell_outs) == days_of(truth)
    assert set(made.sell_outs.source) == {"stock"}
    assert made.sell_outs.demand.sum() == pytest.approx(truth.quantity.sum(), rel=0.03)
    assert first_orders(plan(sales, stock=stock, sell_outs="off")).mean() < 48


def test_a_record_that_cannot_be_right_or_matches_nothing_is_said_and_not_used():
    stock = pd.concat([record(stocked=[[10] * 30]), record(stocked=[[5]]).assign(item="Rye")])
    made = plan(lines([[19, 22, 20] * 10]), stock=stock)
    assert made.sell_outs.empty
    assert any('matches no sales: "Rye"' in warning for warning in made.warnings)
    assert any("On 30 item-days, more was sold" in warning for warning in made.warnings)


def test_in_a_longer_cycle_a_delivery_lasts_until_it_is_sold():
    sold = np.tile([10, 10, 10, 0, 0, 0, 0], 8)
    stock = record(stocked=[np.where(np.arange(56) % 7 == 0, 30, np.nan)])
    made = plan(lines([sold, [5] * 56]), stock=stock, cycle="week", periods=1)
    assert {day.weekday() for day in made.sell_outs.date} == {2, 3, 4, 5, 6}
    assert first_orders(made)[FIRST] > 30


def test_an_item_that_falls_silent_is_given_its_evening_back(rng):
    wanted = customers(rng, [60, 50, 40, 30, 20], 91)
    number = wanted.groupby([wanted.item, wanted.date.dt.date]).cumcount()
    served = (wanted.item != FIRST) | (number < 48 * WEEK[wanted.date.dt.day_of_week])
    made, informed, blind = plan(wanted[served]), plan(wanted), plan(wanted[served], sell_outs="marked")
    assert expected(made)[FIRST] == pytest.approx(expected(informed)[FIRST], rel=0.08)
    assert expected(blind)[FIRST] < 0.9 * expected(informed)[FIRST]
    found, truth = days_of(made.sell_outs), days_of(wanted[~served])
    assert len(found & truth) > 0.6 * len(truth)
    assert len(found - truth) < 0.1 * len(found)
    assert set(made.sell_outs.source) == {"times"}


def test_a_gap_before_a_top_up_is_found(rng):
    wanted = customers(rng, [80, 50, 40, 30], 70)
    gap = (wanted.item == FIRST) & wanted.date.dt.hour.isin([11, 12]) & (wanted.date.dt.day % 3 == 0)
    made = plan(wanted[~gap], periods=CUTS)
    assert len(days_of(made.sell_outs) ^ days_of(wanted[gap])) <= 2
    assert (made.sell_outs.demand - made.sell_outs.sold).sum() == pytest.approx(gap.sum(), rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_an_early_closing_a_breakfast_item_and_a_slow_item_are_not_sell_outs(seed):
    rng = np.random.default_rng(seed)
    sales = customers(rng, [40, 1, 60, 30, 20, 10], 91, peak=[8, 12, 12, 14, 11, 13], width=[1, 3, 3, 3, 3, 3])
    sales = sales[(sales.date.dt.hour < 13) | (sales.date.dt.day % 9 != 0)]
    made = plan(sales)
    assert made.sell_outs.empty
    assert made.orders.equals(plan(sales, sell_outs="off").orders)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.poisson(6, shape),
        lambda rng, shape: rng.negative_binomial(3, 0.2, shape),
        lambda rng, shape: rng.normal([30, 30, 10], [10, 10, 4], shape).round().clip(0),
    ],
)
def test_lumpy_totals_for_each_period_are_not_sell_outs(draw, rng):
    demand = draw(rng, (10, 90, 3))
    demand[0, 50, 0] = 400
    assert len(plan(lines(demand)).sell_outs) <= 2  # of 900


def test_a_record_overrules_the_times(rng):
    wanted = customers(rng, [60, 50, 40], 42)
    sales = wanted[(wanted.item != FIRST) | (wanted.date.dt.hour < 12) | (wanted.date.dt.day % 4 != 0)]
    assert len(plan(sales).sell_outs) >= 8
    assert plan(sales, stock=record(sold_out=[["no"] * 42])).sell_outs.empty


@pytest.mark.journey
def test_an_item_that_sells_out_day_after_day_climbs_to_its_demand(rng):
    demand, stocked = rng.poisson(60, (1, 50)), np.full((1, 50), 20.0)
    for day in range(14, 50):
        known = stocked[:, :day]
        stocked[0, day] = first_orders(
            plan(lines(np.minimum(demand[:, :day], known)), stock=record(stocked=known))
        ).item()
    assert stocked[0, -7:].mean() == pytest.approx(stats.poisson.ppf(0.6, 60), rel=0.1)


@pytest.mark.journey
def test_an_item_ordered_at_zero_is_tried_again_and_comes_back(rng):
    demand = np.array([np.append(np.resize([0, 0, 0, 1], 40), rng.poisson(12, 45)), rng.poisson(30, 85)])
    stocked = np.array([[2.0] * 85, [99] * 85])
    for day in range(40, 85):
        known = stocked[:, :day]
        made = plan(lines(np.minimum(demand[:, :day], known)), stock=record(stocked=known))
        stocked[0, day] = first_orders(made)[FIRST]
    assert stocked[0, 40] == 0
    assert stocked[0, -5:].mean() >= 10


@pytest.mark.parametrize(
    ("sold", "sold_out", "least"),
    [
        ([0] * 6, [True] * 6, 1),
        ([1] + [0] * 5, [False] + [True] * 5, 0),
        ([0] * 6 + [1, 2], [True] * 8, 3),
        ([0] * 6 + [1, 1], [True] * 7 + [False], 0),
        ([0] * 6, [False] * 6, 0),
    ],
)
def test_a_trial_follows_six_days_off_the_shelf_and_grows_while_it_sells_out(sold, sold_out, least):
    assert trial_order(np.array(sold, float), np.array(sold_out), 1) == least


@pytest.mark.journey
def test_with_only_daily_totals_the_warning_comes_before_the_order_has_fallen_by_a_quarter(rng):
    sold = rng.normal(60, 12, (1, 90)).round()
    for day in range(56, 90):
        made = plan(lines(sold[:, :day]), cost=0.6)
        if made.warnings:
            break
        sold[0, day] = min(sold[0, day], first_orders(made).item())
    assert day > 56
    assert "limited by supply" in made.warnings[0]
    assert "left_over" in made.warnings[0]
    assert first_orders(made).item() > 0.75 * stats.norm.ppf(0.4, 60, 12)


@pytest.mark.journey
@pytest.mark.parametrize("bake", [[48] * 7, [44, 44, 44, 46, 48, 52, 48]])
def test_a_fixed_bake_from_before_the_record_began_does_not_hold_the_order_down(bake, rng):
    demand, stocked = rng.poisson(60, (1, 50)), np.resize(np.array(bake, float), (1, 50))
    for day in range(29, 50):
        known = stocked[:, :day]
        made = plan(lines(np.minimum(demand[:, :day], known)), stock=record(stocked=known)[28:])
        stocked[0, day] = first_orders(made).item()
    assert stocked[0, -7:].mean() == pytest.approx(stats.poisson.ppf(0.6, 60), rel=0.12)
