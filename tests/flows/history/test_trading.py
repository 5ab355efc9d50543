"""Each store's days and hours, from synthetic sales that are the same every day."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sellby
from flows.terms.trading import TradingDays

THURSDAY, FRIDAY, MONDAY, TUESDAY = (date(2024, 2, 29) + timedelta(days) for days in (0, 1, 4, 5))
TERMS = {"price": 2, "cost": 0.8, "runs": 20}


def sales(hours, last=THURSDAY, weekdays=range(7), store=""):
    days = [day for day in pd.date_range(end=last, periods=49) if day.weekday() in weekdays]
    rows = [(day + pd.Timedelta(hours=hour), store, "Bun", 4 + day.day % 3) for day in days for hour in hours]
    return pd.DataFrame(rows, columns=["date", "store", "item", "quantity"])


def ordered_on(made):
    return {
        pd.Timestamp(row.arrival_date).date(): pd.Timestamp(row.order_date).date() for row in made.schedule.itertuples()
    }


@pytest.mark.parametrize("periods", [None, "10:00,17:00"])
def test_a_kiosk_that_opens_late_has_its_own_periods_and_stock_at_opening(periods):
    both = pd.concat([sales(range(7, 13), store="Bakery"), sales(range(15, 21), store="Kiosk")])
    orders = sellby.plan(both, periods=periods, top_up_items=1, **TERMS).orders
    for store, opens, closes in (("Bakery", "07:00", "12:00"), ("Kiosk", "15:00", "20:00")):
        own = orders[(orders.store == store) & (orders.policy == "optimal")]
        assert own.period_start.iloc[0] == opens and own.period_start.between(opens, closes).all()
        assert len(own) > 1 and own.order_up_to.iloc[0] >= 8


def test_trade_past_midnight_gets_a_warning_that_offers_the_way_out():
    bar = sales([19, 21, 23, 24, 25])
    assert any("day_starts" in warning and "05:00" in warning for warning in sellby.plan(bar, **TERMS).warnings)
    assert not any("midnight" in warning for warning in sellby.plan(bar, day_starts="05:00", **TERMS).warnings)
    assert not any("midnight" in warning for warning in sellby.plan(sales(range(24)), **TERMS).warnings)


@pytest.mark.parametrize("shelf_life", [None, 3])
@pytest.mark.parametrize("last", [THURSDAY, FRIDAY])
def test_a_weekday_shop_orders_for_monday_on_friday(last, shelf_life):
    made = sellby.plan(sales([9], last, range(5)), lead_days=2, days=7, shelf_life=shelf_life, **TERMS)
    orders = ordered_on(made)
    assert orders[MONDAY] == orders[TUESDAY] == FRIDAY
    assert all(day.weekday() < 5 for day in (*orders, *orders.values()))


@pytest.mark.parametrize("shelf_life", [None, 3])
def test_mondays_order_knows_nothing_of_fridays_sales_in_a_plan_or_a_backtest(shelf_life):
    usual = sales([9], MONDAY, range(5))
    rush = usual.assign(quantity=usual.quantity.mask(usual.date.dt.date == FRIDAY, 60))
    terms = TERMS | {"lead_days": 1, "shelf_life": shelf_life, "sell_outs": "off"}
    plans = [sellby.plan(each, for_date=MONDAY, **terms).schedule for each in (usual, rush)]
    assert plans[0].equals(plans[1])
    replays = [sellby.backtest(each, last=1, **terms).cycles for each in (usual, rush)]
    assert replays[0].first_order.tolist() == replays[1].first_order.tolist()


def test_a_standing_order_is_not_made_on_a_closed_day_and_a_note_says_so():
    standing = pd.DataFrame({"date": [MONDAY], "item": "Bun", "quantity": 25, "every": "week"})
    closed = pd.DataFrame({"date": [MONDAY], "kind": "closed"})
    made = sellby.plan(sales([9]), preorders=standing, calendar=closed, days=14, **TERMS)
    assert MONDAY not in ordered_on(made) and made.schedule.preordered.sum() == 25
    assert made.notes.note.str.contains(f"25 pre-ordered for {MONDAY} are not made").any()


def test_an_item_that_is_closed_on_the_first_day_loses_only_that_day():
    closed = pd.DataFrame({"date": [FRIDAY], "kind": "closed", "item": "Bun"})
    assert sorted(ordered_on(sellby.plan(sales([9]), calendar=closed, days=5, **TERMS))) == [
        FRIDAY + timedelta(days) for days in range(1, 5)
    ]


@settings(derandomize=True, max_examples=60)
@given(st.frozensets(st.integers(0, 6), min_size=1), st.integers(0, 9), st.integers(1, 5), st.integers(0, 30))
def test_the_order_day_is_the_last_open_day_that_leaves_the_lead_time(weekdays, shut, lead, ahead):
    trading, arrival = TradingDays(weekdays, closures=((MONDAY, MONDAY + timedelta(shut)),)), MONDAY + timedelta(ahead)
    early_enough = [arrival - timedelta(back) for back in range(lead, 60)]
    assert trading.order_day(arrival, lead) == max(
        day for day in early_enough if day.weekday() in weekdays and not 0 <= (day - MONDAY).days <= shut
    )
