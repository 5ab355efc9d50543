"""The days ahead, pre-orders and ingredients, from synthetic sales that end on Sunday 24 March 2024."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy import stats

import sellby
from fitting.distributions import Parametric
from fitting.fit import PeriodFit
from fitting.other_days import MovableFit
from flows.history import next_cycle
from tests.synthetic import CUTS, lines, weekly

MEANS = np.outer([60, 15], weekly(84))
DAILY = lines(np.random.default_rng(0).poisson(MEANS), names=["Bun", "Tart"])
TIMED = lines(np.random.default_rng(1).poisson(MEANS[..., None] * [0.5, 0.3, 0.2]), names=["Bun", "Tart"])


def plan(sales=DAILY, **settings):
    return sellby.plan(sales, **{"price": 1, "cost": 0.4, "runs": 20} | settings)


def sheet(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def days_of(made, item, store=""):
    rows = made.schedule
    return [day.day for day in rows.arrival_date[(rows.item == item) & (rows.store == store)]]


def test_each_day_is_near_its_own_plan_from_one_baseline_and_the_released_files_are_unchanged(monkeypatch):
    fitted, fit = [], next_cycle.fit_baseline
    monkeypatch.setattr(next_cycle, "fit_baseline", lambda *given: fitted.append(1) or fit(*given))
    week = plan(TIMED, days=7, periods=CUTS, order_cost=1)
    assert len(fitted) == 1 and week.orders.equals(plan(TIMED, periods=CUTS, order_cost=1).orders)
    for lead in (0, 3, 5):
        alone = plan(TIMED, lead_days=lead, periods=CUTS, order_cost=1).schedule
        same_day = week.schedule[week.schedule.arrival_date == alone.arrival_date[0]]
        assert set(alone.order_date) == {date(2024, 3, 25)}
        for column in ("quantity", "expected_demand", "demand_p10", "demand_p90"):
            assert same_day[column].tolist() == pytest.approx(alone[column].tolist(), rel=0.08, abs=2)


@pytest.mark.parametrize(("mean", "scale"), [(3, 2), (40, 0.1), (40, 2.5)])
def test_a_poisson_moved_to_another_day_is_that_days_poisson(mean, scale):
    fit = PeriodFit(Parametric("poisson", (mean,)), (), "", np.zeros(1), np.zeros(1), 1)
    counts, moved = np.arange(200) + 0.5, MovableFit(fit).moved(scale, 0).distribution
    assert np.abs(moved.cdf(counts) - stats.poisson.cdf(counts, mean * scale)).max() < 0.035


def test_an_item_sold_only_on_saturdays_gets_its_saturday():
    saturdays = np.random.default_rng(0).poisson(np.resize([0, 0, 0, 0, 0, 40, 0], 84))
    made = plan(lines([np.full(84, 50), saturdays], names=["Bun", "Cake"]), days=7).schedule
    assert made.quantity[made.item == "Cake"].tolist() == pytest.approx([0, 0, 0, 0, 0, 41, 0], abs=4)


def test_stores_cycles_and_lead_times_keep_their_own_dates_and_totals_add_up():
    sales = pd.concat([DAILY.assign(store="North"), DAILY[DAILY.date.dt.day_of_week > 0].assign(store="South")])
    items = sheet("item store cycle lead_days", ["Tart", "North", "3d", None], ["Tart", "South", None, 2])
    made = plan(sales, items=items, days=5, calendar=sheet("date kind store", ["2024-03-28", "closed", "North"]))
    assert (days_of(made, "Bun", "North"), days_of(made, "Bun", "South")) == ([25, 26, 27, 29], [26, 27, 28, 29])
    assert (days_of(made, "Tart", "North"), days_of(made, "Tart", "South")) == ([25, 28], [27, 28, 29])
    summed = made.schedule.groupby(["arrival_date", "item"], as_index=False).quantity.sum()
    assert made.totals.equals(summed)
    assert "South: Wednesday 27 March 2024, to order on Sunday 24 March 2024" in str(made)  # shut on Mondays


def test_a_holiday_that_is_left_out_of_the_week_is_named():
    sales = lines(np.full((1, 400), 50), "2022-11-18")
    made = plan(sales[sales.date != "2022-12-25"], days=7, country="FR")
    assert 25 not in days_of(made, "item 0000") and any(
        "Nothing is planned for Monday 25 Dec" in each for each in made.assumptions
    )


def test_every_day_keeps_to_the_budget_with_its_pre_orders():
    made = plan(days=7, budget=20, preorders=sheet("date item quantity", ["2024-03-30", "Tart", 30]))
    assert (made.totals.groupby("arrival_date").quantity.sum() == 50).all()
    assert made.schedule.quantity[made.schedule.preordered > 0].item() >= 30


def test_past_standing_orders_leave_the_history_and_coming_ones_go_on_top():
    standing = (DAILY.date.dt.day_of_week == 1) & (DAILY.item == "Bun") & (DAILY.date >= "2024-02-06")
    sales = DAILY.assign(quantity=DAILY.quantity + 25 * standing)
    columns = "date item quantity every end"
    rows = (
        ["2024-02-06", "bun", 25, "week", "2024-03-26"],
        ["2024-03-25", "Bun", 4, None, None],
        ["2024-03-27", "Cake", 2, None, None],
    )
    made, walk_in = plan(sales, preorders=sheet(columns, *rows), days=9), plan(days=9).schedule
    sold = made.schedule[made.schedule.item != "Cake"].reset_index(drop=True)
    assert sold.preordered.tolist() == [4, 25] + [0] * 16 and sold.expected_demand.equals(walk_in.expected_demand)
    assert (sold.quantity - sold.preordered).tolist() == walk_in.quantity.tolist()
    assert made.orders.order_up_to[0] == sold.quantity[0] and "Set 4 of these aside" in str(made)
    assert (
        made.totals.quantity[made.totals.item == "Cake"].tolist() == [2] and 'no sales match "Cake"' in made.warnings[0]
    )


@pytest.mark.parametrize("preordered", [1, 5, 12, 20])
def test_with_pre_orders_the_whole_order_is_the_best_number_of_packs(preordered, tmp_path):
    terms = {"item": "Tart", "demand": "stationary", "case_pack": 12, "order_cost": 3}
    made = plan(preorders=sheet("date item quantity", ["2024-03-25", "Tart", preordered]), **terms)
    (demand,) = sellby.fit(DAILY, **terms).distributions["", "Tart"]
    sold = np.append(0, (1 - demand.cdf(np.arange(99) + 0.5)).cumsum())
    best = max(
        (units for units in range(preordered, 60) if units % 12 == 0),
        key=lambda units: sold[units - preordered] - 0.4 * units,
    )
    made.save(tmp_path)
    assert made.schedule.quantity.item() == best == sellby.reorder(tmp_path, "Tart", period=1, on_hand=0)


def test_a_pre_order_in_a_cycle_under_way_is_not_lost():
    preorders = sheet("date item quantity", ["2024-03-26", "Bun", 4], ["2024-03-29", "Bun", 6])
    made = plan(cycle="week", cycle_start="2024-03-28", item="Bun", preorders=preorders, days=7)
    assert (days_of(made, "Bun"), made.schedule.preordered.tolist()) == ([26, 28], [4, 6])


def test_a_timed_pre_order_is_taken_from_its_own_line():
    order = pd.DataFrame({"date": pd.to_datetime(["2024-03-18 14:30"]), "item": "Bun", "quantity": 7})
    made = plan(pd.concat([TIMED, order]), periods=CUTS, preorders=order)
    assert made.orders.equals(plan(TIMED, periods=CUTS).orders)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["2024-03-26", "Bun", None, None, None], "row 2: the quantity is missing"),
        (["2024-03-26", "Bun", -3, None, None], "must be 0 or more"),
        (["2024-03-26", "Bun", 3, "month", None], 'every "month" is not known'),
        (["2024-03-26", "Bun", 3, None, "2024-04-26"], "does not repeat"),
        (["2024-03-26", "Bun", 3, "week", "2024-02-26"], "is before the date"),
    ],
)
def test_a_faulty_pre_order_is_refused(row, message):
    with pytest.raises(sellby.InputError, match=message):
        plan(preorders=sheet("date item quantity every end", row))


def test_a_pre_order_must_name_one_of_several_stores():
    sales = pd.concat([DAILY.assign(store="North"), DAILY.assign(store="South")])
    with pytest.raises(sellby.InputError, match=r'store is missing.*"North", "South"'):
        plan(sales, preorders=sheet("date item quantity", ["2024-03-26", "Bun", 3]))


RECIPES = [
    ["Bun", "Dough", 0.08, "kg"],
    ["dough", "Flour", 600, "g"],
    ["Dough", "Water", 0.4, "l"],
    ["Tart", "flour", 0.05, "kg"],
]


def recipes(*rows):
    return sheet("item ingredient amount unit", *rows)


def test_ingredients_cover_expected_top_ups_at_every_depth():
    made = plan(TIMED, periods=CUTS, recipes=recipes(*RECIPES), days=2)
    best = made.profits.query("policy == 'optimal'").set_index("item")
    baked = best.expected_waste + best.fill_rate * made.orders.groupby("item").expected_demand.sum()
    first = made.ingredients[made.ingredients.date == date(2024, 3, 25)].set_index(["ingredient", "unit"]).amount
    dough = 0.08 * baked["Bun"]
    by_hand = {("Dough", "kg"): dough, ("Flour", "kg"): 0.6 * dough + 0.05 * baked["Tart"], ("Water", "l"): 0.4 * dough}
    assert first.to_dict() == pytest.approx(by_hand, rel=1e-4) and (baked > best.first_order + 1).all()
    assert len(made.ingredients) == 6


def test_a_longer_cycles_top_ups_need_their_ingredients_on_their_own_days():
    made = plan(cycle="week", periods="thu,sat", recipes=recipes(RECIPES[0]))
    assert [day.day for day in made.ingredients.date] == [25, 28, 30]
    assert any('no recipe: "Tart"' in remark for remark in made.assumptions)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*RECIPES, ["Flour", "Bun", 1, ""]], r'a loop: "\w+" needs "\w+" needs "\w+" needs "\w+"'),
        ([["Bun", "Bun", 1, ""]], 'a loop: "Bun" needs "Bun"'),
        ([*RECIPES, ["Tart", "Dough", 30, "ml"]], "could be for one of either"),
        (
            [["Bun", "Dough", 80, "g"], ["Dough", "Flour", 5, "kg"]],
            "its recipe is for 1 g, yet that adds up to 5,000 g",
        ),
        ([*RECIPES, RECIPES[0]], 'already has that much "Dough", in row 2'),
        ([["Bun", "Dough", None, "g"]], "the amount is missing"),
    ],
)
def test_a_faulty_recipe_is_refused(rows, message):
    with pytest.raises(sellby.InputError, match=message):
        plan(recipes=recipes(*rows))


def test_the_workbook_has_the_week_the_kitchen_the_ingredients_and_each_supplier(tmp_path):
    items = sheet(
        "item supplier shelf_life", ["Bun", "Week", None], ["Tart", "=A/B [& a name too long for any sheet]", 3]
    )
    made = plan(items=items, days=3, recipes=recipes(*RECIPES))
    made.save(tmp_path)
    book = load_workbook(tmp_path / "orders.xlsx")
    assert book.sheetnames[:4] == ["Order sheet", "Week", "Kitchen totals", "Ingredients"]
    assert book.sheetnames[-2:] == ["=A B  & a name too long for any", "Week (2)"]
    buns = made.schedule.quantity[made.schedule.item == "Bun"].tolist()
    assert list(book["Week"].values)[:2] == [("Item", "Mon 25 Mar", "Tue 26 Mar", "Wed 27 Mar"), ("Bun", *buns)]
    assert [row[3:5] for row in book["Week (2)"].values][1:] == list(
        zip(buns, ["Firm", "Estimate", "Estimate"], strict=True)
    )
    header = "store,item,order_date,arrival_date,quantity,preordered,overridden,expected_demand,demand_p10,demand_p90\n"
    assert (tmp_path / "schedule.csv").read_text().startswith(header)
