"""The days that shops live by, on synthetic sales."""

from datetime import date, timedelta

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import sellby
from flows.history.calendar import dates
from tests.synthetic import WEEK, expected, lines


def plan(frame, **settings):
    return sellby.plan(frame, **{"price": 1, "cost": 0.4, "runs": 2} | settings)


def shop(first, planned, mean, items=3):
    """Sales up to the day before `planned`. `mean` is given the date, and 0 is closed."""
    days = pd.date_range(first, planned, inclusive="left").date
    return lines(np.random.default_rng(0).poisson([mean(day) for day in days], (items, len(days))), start=first)


def usual(day):
    return 100 * WEEK[day.weekday()]


def test_places_in_the_month_and_year():
    assert dates.named_day(date(2025, 5, 11)) == "Mother's Day"
    assert dates.named_day(date(2024, 3, 30)) == "Easter Saturday"
    assert {"the last working day of the month", "the last Friday of May"} <= set(dates.positions(date(2025, 5, 30)))
    assert "a payday on day 25 of the month" in dates.positions(date(2025, 5, 23))
    assert "the first working day of the month" in dates.positions(date(2025, 6, 2))


@pytest.mark.parametrize(
    ("planned", "is_peak"),
    [
        ("2024-12-31", lambda day: (day.month, day.day) == (12, 31)),
        ("2024-05-12", lambda day: day.month == 5 and day.weekday() == 6 and 7 < day.day <= 14),
        ("2024-03-30", lambda day: day == easter(day.year) - timedelta(1)),
        ("2024-09-07", lambda day: day.month == 9 and day.weekday() == 5 and day.day <= 7),
        (
            "2024-08-23",
            lambda day: day.weekday() < 5 and 25 in range(day.day, day.day + (3 if day.weekday() == 4 else 1)),
        ),
    ],
)
def test_a_peak_that_recurs_is_planned_for_and_is_no_outlier(planned, is_peak):
    sales = shop("2021-01-04", planned, lambda day: 500 if is_peak(day) else 100)
    sales.loc[sales.item == "item 0002", "quantity"] = np.random.default_rng(1).poisson(100, len(sales) // 3)
    made = plan(sales)
    assert expected(made).tolist() == pytest.approx([500, 500, 100], rel=0.1)
    assert made.notes.empty
    assert "far busier" not in " ".join(made.assumptions)


@pytest.mark.parametrize(("first", "peak"), [("2023-01-02", date(2023, 6, 12)), ("2021-01-04", date(2023, 2, 14))])
def test_a_peak_that_does_not_recur_is_no_custom(first, peak):
    made = plan(shop(first, peak.replace(2024), lambda day: 900 if day == peak else 100, items=1))
    assert expected(made).item() == pytest.approx(100, rel=0.1)
    assert str(peak) in made.notes.note.item()


@pytest.mark.journey
def test_new_years_eve_is_as_high_whatever_its_weekday():
    sales = shop("2019-01-01", "2024-12-31", lambda day: 600 if (day.month, day.day) == (12, 31) else usual(day), 1)
    assert expected(plan(sales)).item() == pytest.approx(600, rel=0.1)


@pytest.mark.journey
def test_eves_and_bridge_days_are_learned_from_other_holidays():
    off = holidays.Germany(subdiv="BY")

    def mean(day):
        if day.weekday() == 4 and day - timedelta(1) in off:
            return 50
        return 0 if day in off else usual(day) * (1.6 if day.weekday() < 5 and day + timedelta(1) in off else 1)

    for planned, right in (("2024-10-02", 1.6 * 90), ("2024-10-04", 50)):
        assert expected(plan(shop("2023-01-02", planned, mean), country="DE-BY")).mean() == pytest.approx(
            right, rel=0.2
        )


def test_the_day_before_a_listed_closure_is_learned_from_unlisted_ones():
    shut = set(pd.date_range("2024-06-05", periods=8, freq="17D").date)
    sales = shop(
        "2024-04-08", "2024-10-15", lambda day: 0 if day in shut else 160 if day + timedelta(1) in shut else 100
    )
    made = plan(sales, calendar=pd.DataFrame({"date": ["2024-10-16"], "kind": ["closed"]}))
    assert expected(made).mean() == pytest.approx(160, rel=0.08)
    assert "for the day before a closure" in made.why.sentence[0]
    assert expected(plan(sales)).mean() == pytest.approx(100, rel=0.06)


@pytest.mark.journey
def test_a_closure_that_comes_every_year_is_warned_of_and_one_that_came_once_is_not():
    def mean(day):
        return 0 if day.weekday() > 4 or (day.month == 8 and day.day >= 5) else 100

    assert "closed at this time in each of the last 2 years" in plan(shop("2022-01-03", "2024-08-05", mean)).warnings[0]
    assert not plan(shop("2023-01-02", "2024-08-05", mean)).warnings
    assert not plan(shop("2022-01-03", "2024-07-29", mean)).warnings


@pytest.mark.journey
def test_an_items_own_season_is_foreseen_weeks_ahead():
    days = pd.date_range("2021-01-04", "2024-06-20")
    season = 20 + 200 * np.exp(-(((days.day_of_year.to_numpy() - 195) / 25) ** 2))
    demand = np.random.default_rng(0).poisson([season, *[np.full(len(days), 400)] * 2])
    made = plan(lines(demand, start="2021-01-04"), for_date="2024-07-13")
    assert expected(made).tolist() == pytest.approx([220, 400, 400], rel=0.2)


def test_christmas_week_is_learned_in_a_weekly_cycle():
    sales = shop("2021-01-04", "2024-12-23", lambda day: 800 if (day.month, day.day) == (12, 24) else 100)
    assert expected(plan(sales, cycle="week")).mean() == pytest.approx(1400, rel=0.1)


def test_a_new_store_borrows_its_items_weekdays_and_peaks_from_the_chain():
    days = pd.date_range("2022-01-03", "2024-02-13")
    mean = np.array(
        [np.where((days.month == 2) & (days.day == 14), 200, 50), np.where(days.day_of_week == 2, 20, 50)] * 4
    )
    demand = np.random.default_rng(0).poisson(mean)
    demand[6:, :-5] = 0
    made = plan(lines(demand, "2022-01-03", ["Roses", "Tulips"] * 4, store=np.repeat(list("ABCD"), 2)[:, None]))
    assert made.orders.query("store == 'D'").expected_demand.tolist() == pytest.approx([200, 20], rel=0.2)


def test_a_new_item_borrows_from_its_category():
    demand = np.random.default_rng(0).poisson([np.resize([30] * 5 + [90, 30], 110)] * 3 + [np.full(110, 200)] * 3)
    demand[0, :106] = 0
    items = pd.DataFrame({"item": [f"item 000{index}" for index in range(6)], "category": ["Cake"] * 3 + [None] * 3})
    assert expected(plan(lines(demand), items=items)).iloc[0] == pytest.approx(90, rel=0.15)
    assert expected(plan(lines(demand))).iloc[0] < 50


def test_a_sunday_cake_that_strays_into_the_week_keeps_its_sunday():
    demand = np.random.default_rng(0).poisson([np.resize([0] * 6 + [15], 139), np.full(139, 100)])
    demand[0, 135:138] = 16
    assert expected(plan(lines(demand))).iloc[0] == pytest.approx(15, rel=0.5)
