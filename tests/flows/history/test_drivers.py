"""Prices and the drivers sheet, on synthetic sales."""

import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import expected, first_orders, lines

DAYS = pd.date_range("2024-06-03", periods=141)


def plan(frame, **settings):
    return sellby.plan(frame, **{"price": 1, "cost": 0.4, "runs": 2} | settings)


def sales(mean, **columns):
    return lines(np.random.default_rng(1).poisson(np.atleast_2d(mean)[:, :140]), DAYS[0], **columns)


@pytest.fixture
def weather():
    """Demand rises 3% a degree and halves in a storm. The planned day has 30 degrees."""
    rng = np.random.default_rng(0)
    warmth, sky = (
        np.append(rng.normal(20, 5, 140), 30).round(1),
        np.append(rng.choice(["dry"] * 4 + ["Storm"], 140), "dry"),
    )
    sheet = pd.DataFrame({"date": DAYS, "warmth": warmth, "sky": sky, "moon": rng.choice(["yes", "no"], 141)})
    return sales(100 * np.exp(0.03 * (warmth - 20)) * np.where(sky == "Storm", 0.5, 1)), sheet


def test_drivers_that_help_are_used_with_their_intervals_and_the_rest_are_named(weather):
    made = plan(weather[0], drivers=weather[1])
    found = made.drivers.set_index("driver")
    assert found.used.to_dict() == {"warmth": True, "sky = Storm": True, "moon": False}
    assert (found.low <= [np.expm1(0.03), -0.5, 0]).all()
    assert (found.high >= [np.expm1(0.03), -0.5, 0]).all()
    assert expected(made).item() == pytest.approx(100 * np.exp(0.3), rel=0.04)
    assert any('not used, since they did not help to forecast past days: "moon"' in text for text in made.assumptions)
    assert made.why.usual.item() + made.effects.units.sum() == pytest.approx(expected(made).item(), abs=1e-3)


def test_a_missing_value_falls_back_openly_and_widens_the_plan(weather):
    known, missing = (plan(weather[0], drivers=weather[1][:days], cost=0.1) for days in (141, 140))
    assert expected(missing).item() == pytest.approx(100, rel=0.06)
    assert '"warmth" has no value for the planned cycle' in missing.warnings[0]
    assert (
        first_orders(missing).item() / expected(missing).item()
        > first_orders(known).item() / expected(known).item() + 0.1
    )


def test_an_absurd_value_is_not_followed(weather):
    weather[1].loc[140, "warmth"] = 300
    made = plan(weather[0], drivers=weather[1])
    assert expected(made).item() < 200
    assert "far beyond any value seen" in made.warnings[0]


def test_a_row_for_a_store_wins_over_one_for_all_and_unwritten_days_are_a_no():
    fair = np.arange(141) % 10 == 0
    frame = sales([np.where(fair, 200, 100)] * 2, names=["Bun"] * 2, store=np.array([["North"], ["South"]]))
    sheet = pd.DataFrame({"date": DAYS[fair], "fair": "yes"})
    assert plan(frame, drivers=sheet).orders.expected_demand.tolist() == pytest.approx([200, 200], rel=0.06)
    others = pd.DataFrame({"date": DAYS[~fair], "fair": "no"})
    own = pd.DataFrame({"date": DAYS[-1], "store": ["south", "West"], "fair": "no"})
    made = plan(frame, drivers=pd.concat([own, sheet, others]))
    assert made.orders.expected_demand.tolist() == pytest.approx([200, 100], rel=0.06)
    assert 'no sales match "West"' in made.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,rain\n2024-06-03,1.5\n2024-06-04,tw0\n2024-06-05,3\n", 'row 3: rain "tw0" is not a number'),
        ("date,rain\n2024-06-03,1.5\n2024-06-03,2.5\n", 'rows 2 and 3: "rain" has two values for one day'),
        ("date,item,rain\n2024-06-03,,1.5\n,Bun,2\n", "row 3: the date is missing"),
        ("date,rain\n2024-06-03,1.5\n,2\n", "row 3: the date is missing"),
        ("date,store\n2024-06-03,North\n", "holds no driver"),
        ("date,price\n2024-06-03,0\n", "row 2: the price must be above zero"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "drivers.csv").write_text(text)
    with pytest.raises(sellby.InputError, match=message):
        plan(sales(np.full(140, 50)), drivers=tmp_path / "drivers.csv")


def test_a_backtest_uses_the_days_drivers_but_not_its_price(weather):
    with_them, without = (
        sellby.backtest(weather[0], last=40, price=1, cost=0.4, drivers=sheet)
        .scores.set_index("method")
        .profit["optimal"]
        for sheet in (weather[1], None)
    )
    assert with_them > 1.08 * without
    offer = np.arange(140) % 20 >= 15
    rows = sellby.backtest(sales(np.where(offer, 150, 50), price=2 - offer), last=7, price=1, cost=0.4).cycles
    assert rows.query("method == 'optimal'").first_order.tolist() == pytest.approx([52] * 3 + [153] * 4, rel=0.1)


@pytest.mark.parametrize(("first", "last", "right"), [(132, 138, 40), (136, 139, 160), (60, 139, 160)])
def test_a_first_promotion_is_followed_at_once_and_so_is_its_end(first, last, right):
    offer = (np.arange(140) >= first) & (np.arange(140) <= last)
    assert expected(plan(sales(np.where(offer, 160, 40), price=2 - offer))).item() == pytest.approx(right, rel=0.12)


def test_one_day_offers_are_not_taken_to_go_on_unless_the_price_is_given():
    offer = np.arange(140) % 10 == 9
    frame = sales(np.where(offer, 160, 40), price=2 - offer)
    assert expected(plan(frame)).item() == pytest.approx(40, rel=0.06)
    made = plan(frame, drivers=pd.DataFrame({"date": DAYS[-1:], "price": [1]}))
    assert expected(made).item() == pytest.approx(160, rel=0.08)
    assert not made.warnings
    assert made.drivers.effect.item() == pytest.approx(0.9**-2 - 1, rel=0.08)


def test_an_evenings_markdown_is_not_the_days_price():
    rng = np.random.default_rng(0)
    full = rng.poisson(50, 140)
    frame = pd.concat([lines([full], DAYS[0], price=2), lines([(60 - full).clip(0, 20)], DAYS[0], price=1)])
    assert plan(frame).drivers.empty


def test_promotions_in_the_calendar_keep_their_effect_when_the_till_shows_their_price():
    offer = np.arange(141) % 20 == 0
    calendar = pd.DataFrame({"date": DAYS[offer], "kind": "promotion"})
    made = plan(sales(np.where(offer, 160, 40), price=2 - offer[:140]), calendar=calendar)
    assert expected(made).item() == pytest.approx(160, rel=0.1)


def test_numbers_with_a_unit_are_numbers(weather):
    written = weather[1].assign(warmth=[f"{degrees} °C".replace(".", ",") for degrees in weather[1].warmth])
    assert plan(weather[0], drivers=written).drivers.equals(plan(weather[0], drivers=weather[1]).drivers)
    written.loc[3, "warmth"] = "70 °F"
    with pytest.raises(sellby.InputError, match='row 5: warmth "70 °F" is not a number'):
        plan(weather[0], drivers=written)


def test_profit_is_reckoned_at_the_price_that_demand_is():
    offer = (np.arange(140) >= 132) & (np.arange(140) <= 138)
    made = sellby.plan(sales(np.where(offer, 160, 40), price=3 - offer), cost=1, runs=2)
    assert set(made.profits.price) == {3}


def test_a_weather_services_missing_value_is_missing(weather):
    weather[1].loc[[5, 50, 90], "warmth"] = -999
    assert expected(plan(weather[0], drivers=weather[1])).item() == pytest.approx(100 * np.exp(0.3), rel=0.05)


def test_a_sheet_for_several_stores_is_refused_where_the_sales_name_none(weather):
    sales, sheet = weather[:2]
    with pytest.raises(sellby.InputError, match=r'rows for "North".*"South".*do not say which store'):
        plan(sales, drivers=pd.concat([sheet.assign(store="North"), sheet.assign(store="South")]))
    assert plan(sales, drivers=sheet.assign(store="North")).drivers.used.any()


def test_a_driver_that_runs_out_later_in_the_week_is_warned_of_once(weather):
    said = [text for text in plan(weather[0], drivers=weather[1], days=4).warnings if '"warmth" has no value' in text]
    assert len(said) == 1 and "for 2024-10-22, later in the schedule" in said[0]


def test_a_planned_price_that_sales_cannot_judge_is_not_passed_over_in_silence():
    frame, sheet = sales(np.full(141, 50), price=2.0), pd.DataFrame({"date": DAYS[-1:], "price": 1.5})
    assert any("changes nothing" in text for text in plan(frame, drivers=sheet).warnings)
    assert not plan(frame, drivers=sheet.assign(price=2.0)).warnings
