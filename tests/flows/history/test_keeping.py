"""Goods that keep, from synthetic sales and stock records. The sales end on Sunday 25 February 2024."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sellby
from flows.history.keeping.carrying import Movements, carry
from flows.nightly import run_workspace
from flows.terms.settings import Settings
from flows.workspace.create import create
from flows.workspace.sales.intake import keep
from planner.keeping.shelf import Shelf, trade
from tests.synthetic import lines, weekly

TERMS = {"price": 1, "cost": 0.5, "holding_cost": 0.01, "shelf_life": 4, "runs": 100}
STEADY = lines(np.full((1, 56), 10), names=["Milk"])
NOISY = lines(np.random.default_rng(0).poisson(np.outer([30, 8, 0.7], weekly(84))), "2023-12-04")


def record(*rows, columns="date,stocked,left_over,expires"):
    return pd.read_csv(io.StringIO("\n".join([columns, *(f"2024-{row}" for row in rows)]))).assign(item="Milk")


def plan(sales=STEADY, **settings):
    return sellby.plan(sales, **TERMS | settings)


def test_with_no_record_the_shelf_is_empty_and_that_is_said_first():
    made = plan(lead_days=2, delivery_days="mon,wed,fri", days=7, exclude="Nothing")
    assert "taken to be empty" in made.warnings[0] and len(made.warnings) > 1
    rows = made.schedule[["order_date", "arrival_date", "quantity", "expected_demand"]].values.tolist()
    assert [(placed.day, arrives.day, *rest) for placed, arrives, *rest in rows] == [
        (26, 28, 20, 20),
        (28, 1, 30, 30),
        (2, 4, 20, 20),
    ]
    assert made.orders.order_up_to.tolist() == [20] and made.on_hand.firm.all()
    assert made.profits.expected_profit.tolist() == pytest.approx([20 * 0.5 - 10 * 0.01])


@pytest.mark.parametrize(
    ("rows", "on_hand", "expiring", "order"),
    [
        (["02-25,,7,"], 7, 0, 13),
        (["02-24,35,,"], 15, 15, 5),  # two days' sales are gone; the rest lasts to Tuesday
        (["02-23,45,,"], 15, 15, 10),  # ...and here only to Monday, whose sales take 10
        (["02-22,55,,"], 0, 0, 20),  # expired on Sunday night
        (["02-22,55,,", "02-24,20,,", "02-25,,18,"], 18, 18, 2),  # counted after Sunday's waste, with 2 more missing
        (["02-22,55,,", "02-24,20,,", "02-25,,35,"], 20, 20, 0),  # ...and before it
        (["02-25,,14,2024-02-26", "02-25,,3,2024-02-28", "02-25,,9,2024-02-25"], 17, 14, 7),
        (["02-25,25,,2024-02-26"], 15, 15, 10),  # a delivery with a short date
        (["02-25,,0,", "02-26,12,,"], 0, 0, 8),  # on its way
    ],
)
def test_stock_is_carried_forward_and_taken_off_the_order(rows, on_hand, expiring, order):
    made = plan(stock=record(*rows), delivery_days="mon,wed,fri,sun", sell_outs="off")
    assert (made.on_hand.on_hand[0], made.on_hand.expiring[0], made.schedule.quantity[0]) == (on_hand, expiring, order)
    assert not made.warnings


def test_the_sheet_says_how_old_the_count_is_and_what_will_expire():
    text = str(plan(stock=record("02-23,,40,2024-02-26"), lead_days=1))
    for words in (
        "to order on Monday 26 February",
        "Arrives Tue 27 Feb",
        "Counted 3 days ago",
        "20 on Mon 26 Feb (about 10",
    ):
        assert words in text


@pytest.mark.parametrize(("waste", "on_hand"), [("02-24,,15", 20), ("02-25,,15", 20), ("02-25,,18", 17)])
def test_waste_is_taken_off_once_whether_it_is_noted_that_night_or_the_next_day(waste, on_hand):
    stock = record("02-21,55,", "02-24,30,", waste, columns="date,stocked,wasted")
    assert plan(stock=stock, sell_outs="off").on_hand.on_hand[0] == on_hand


def test_a_count_dated_on_the_day_of_the_order_is_not_passed_over_in_silence():
    assert "The count of 2024-02-26 is not used" in plan(stock=record("02-26,,12,")).warnings[0]


def test_a_count_made_on_a_closed_day_is_used():
    made = plan(
        STEADY[STEADY.date.dt.day_of_week < 6], stock=record("02-25,,25,2024-02-27"), lead_days=1, sell_outs="off"
    )
    assert (made.on_hand.on_hand[0], made.schedule.quantity[0], made.warnings) == (25, 0, [])


def test_a_recount_replaces_the_first_unless_they_are_dated_batches():
    assert plan(stock=record("02-25,,30,", "02-25,,12,")).on_hand.on_hand[0] == 12


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stock": record("02-25,,60,"), "delivery_days": "mon,thu"}, "leaves out 60 taken to have expired last night"),
        ({"stock": record("02-25,,9,2024-03-20")}, "expires later than its shelf life allows"),
        ({"stock": record("02-25,5,47", columns="date,delivered,count")}, 'the column "count" was not used'),
        ({"stock": record("02-25,,9,"), "delivery_days": "mon,thu", "capacity": 15}, "capacity of 15 allows no more"),
        ({"delivery_days": "mon"}, "on some open days there is nothing to sell"),
        ({"lead_time": 1}, "For those, set lead_days"),
        (
            {
                "items": pd.DataFrame(
                    {"item": ["Milk"], "Lead time (days)": 2, "Shelf life": "1 week", "newest_first": "40%"}
                )
            },
            "Arrives Wed 28",
        ),
    ],
)
def test_what_would_surprise_a_manager_is_said(settings, words):
    made = plan(**settings)
    assert words in " ".join([str(made), *made.warnings])


def test_a_delivery_written_in_words_is_refused():
    with pytest.raises(sellby.InputError, match='"2 cases" is not a number'):
        plan(stock=record("02-25,,5,", "02-26,2 cases,,"))


def test_stock_never_goes_negative_in_silence():
    made = plan(stock=record("02-23,,12,"))
    assert made.on_hand.on_hand[0] == 0 and "More was sold than was thought" in made.warnings[0]
    assert "sold 8 more" in " ".join(made.notes.note)


def test_between_the_last_sale_and_the_order_expected_sales_are_taken_off():
    made = plan(stock=record("02-25,40,,"), for_date="2024-02-28", sell_outs="off")
    assert (made.on_hand.on_hand[0], made.schedule.quantity[0]) == (10, 0)


def test_a_plan_for_a_past_day_does_not_take_later_deliveries_as_on_their_way():
    stock = record("02-19,,0,", "02-20,10,,", "02-21,10,,", "02-22,10,,")
    made = plan(stock=stock, for_date="2024-02-21", lead_days=1, sell_outs="off")
    assert (made.on_hand.on_its_way[0], made.schedule.quantity[0]) == (10, 10)


def test_an_order_that_saves_later_fees_covers_those_days_too():
    made = plan(order_cost=3, days=5)
    assert made.schedule.quantity.tolist() == [40, 0, 0, 0, 40] and "to cover to Thu 29 Feb: about 40" in str(made)
    assert made.profits.expected_profit[0] == pytest.approx(40 * 0.5 - 3 - 0.01 * (30 + 20 + 10))


def test_an_order_that_waits_for_its_day_is_an_estimate_and_nothing_arrives_on_a_closed_one():
    closed = pd.DataFrame({"date": ["2024-02-29"], "kind": "closed"})
    made = plan(delivery_days="tue-thu", calendar=closed, days=7)
    assert [day.day for day in made.schedule.arrival_date] == [27, 28]
    assert made.schedule.expected_demand.tolist() == [10, 30] and "(an estimate until then)" in str(made)


def test_delivery_days_on_which_the_shop_is_shut_are_refused_for_that_item_alone():
    sales = NOISY[NOISY.date.dt.day_of_week < 6]
    made = plan(sales, items=pd.DataFrame({"item": ["item 0000"], "delivery_days": "Sunday"}))
    assert "none of its delivery days" in made.skipped.reason[0] and len(made.schedule) == 2


def test_terms_for_goods_that_keep_are_not_passed_over_without_a_shelf_life():
    assert "only for goods that keep" in sellby.plan(NOISY, price=1, cost=0.5, delivery_days="mon").warnings[0]


def test_one_day_of_life_orders_as_a_daily_plan_does():
    daily = sellby.plan(NOISY, price=1, cost=0.3, runs=2).schedule.quantity
    assert plan(NOISY, shelf_life=1, cost=0.3).schedule.quantity.tolist() == pytest.approx(daily.tolist(), abs=1)


def test_an_item_is_planned_the_same_in_any_company_and_within_its_constraints():
    terms = {"lead_days": 1, "newest_first": 0.3, "case_pack": 4, "min_order": 8, "capacity": 60, "days": 14}
    together = plan(NOISY, **terms).schedule
    alone = plan(NOISY, item="item 0001", **terms).schedule
    assert together[together.item == "item 0001"].reset_index(drop=True).equals(alone)
    ordered = together.quantity[together.quantity > 0]
    assert (ordered % 4 == 0).all() and ordered.between(8, 60).all() and len(ordered) > 14


def test_pre_orders_come_with_the_delivery_before_them_or_are_set_aside():
    preorders = pd.DataFrame({"date": ["2024-02-26", "2024-02-29"], "item": "Milk", "quantity": [6, 7]})
    made = plan(stock=record("02-25,36,,"), preorders=preorders, delivery_days="wed,fri", lead_days=1, case_pack=3)
    assert made.on_hand.on_hand[0] == 20 and made.schedule[["quantity", "preordered"]].values.tolist() == [[27, 7]]
    assert "No delivery can meet 6" in plan(preorders=preorders, lead_days=1).notes.note[0]


def test_a_sell_out_is_when_all_batches_are_gone_and_not_when_the_days_delivery_is():
    rows = [f"{day:%m-%d},{20 if day.day != 22 else 15}," for day in pd.date_range("2024-02-20", periods=3, freq="2D")]
    sales = STEADY.assign(quantity=STEADY.quantity.mask(STEADY.date == "2024-02-23", 5))
    found = plan(sales, stock=record(*rows, columns="date,stocked,wasted")).sell_outs
    assert [day.day for day in found.date] == [21, 23, 25]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.integers(1, 5),
    st.sampled_from([0, 1]),
    st.lists(st.tuples(st.integers(0, 20), st.integers(0, 15)), min_size=1, max_size=15),
)
def test_from_a_full_record_the_carried_stock_is_the_planners(life, newest_first, days):
    shelf, sold = Shelf.of(np.zeros(life - 1)), []
    for arriving, demand in days:
        units, _, shelf = trade(shelf, *map(np.array, (arriving, demand, demand * newest_first)))
        sold.append(units)
    delivered = np.array(days, float)[None, :, 0]
    moves = Movements(
        np.array([life]), np.array([newest_first]), delivered >= 0, delivered, *[delivered * np.nan] * 2, {}
    )
    carried = carry(moves, np.array([sold], float))
    assert carried.shelf[0, :-1].tolist() == shelf.batches and not carried.short.any()


def test_a_backtest_has_a_row_for_each_day_that_adds_up_and_beats_blind_orders():
    terms = TERMS | {"shelf_life": 3, "lead_days": 1, "delivery_days": "mon,tue,thu,sat", "order_cost": 0.2}
    found = sellby.backtest(NOISY, last=21, **terms)
    for _, rows in found.cycles.query("method == 'optimal'").groupby("item"):
        assert len(rows) == 21 and {day.weekday() for day in rows.cycle_start[rows.bought > 0]} <= {0, 1, 3, 5}
        units, profit = [], 0
        for age, row in enumerate(rows.itertuples()):
            units = (units + [age + 2] * int(row.bought))[int(row.demand) :]
            assert row.wasted == units.count(age) and row.sold + row.lost == row.demand
            units = [last for last in units if last > age]
            profit += row.sold - 0.5 * row.bought - 0.2 * (row.bought > 0) - 0.01 * len(units)
        assert rows.profit.sum() == pytest.approx(profit + 0.5 * len(units))
    profits = found.scores.set_index("method").profit
    assert profits["hindsight"] > profits["optimal"] > profits["single"]


@pytest.mark.journey
def test_a_backtests_first_order_is_the_plans_and_a_shop_that_follows_it_keeps_its_profit():
    terms = TERMS | {"lead_days": 2, "shelf_life": 2}
    found = sellby.backtest(NOISY, last=14, follow="stock", **terms)
    first = found.cycles.query("method == 'optimal'").groupby("item").first()
    assert first.bought.tolist() == plan(NOISY, for_date=first.cycle_start.iloc[0], **terms).schedule.quantity.tolist()
    assert found.scores.set_index("method").share_of_informed["optimal"] > 0.97


def test_a_workspace_takes_its_own_orders_as_placed_though_their_runs_are_gone(tmp_path, table):
    values = TERMS | {"lead_days": 2, "delivery_days": "mon,wed,fri", "keep_runs": 1, "timezone": "UTC"}
    shop, ordered = create(tmp_path, Settings().changed(values), values), {date(2024, 2, 26): 20}

    def add(frame, name):
        keep(shop, io.BytesIO(frame.to_csv(index=False).encode()), name, shop.settings())

    add(STEADY, "sales.csv")
    add(record("02-25,,0,", "02-26,20,,"), "stock.csv")
    for days, day in enumerate(pd.date_range("2024-02-26", periods=5)):
        for _ in range(2 if day.day == 26 else 1):  # planning again must not count the same night's order
            (row,) = table(run_workspace(shop, "command").folder / "on_hand.csv")
        if day.day == 28:  # the day's last plan is the one that the pages show, and so what was ordered
            run_workspace(shop, "command", adjust=lambda settings: settings.changed({"min_order": 25}))
        first = table(shop.latest / "schedule.csv")[0]
        arrived = sum(units for arrives, units in ordered.items() if arrives < day.date())
        assert int(row["on_hand"]) == arrived - 10 * days and int(row["on_its_way"]) == sum(ordered.values()) - arrived
        if first["order_date"] == f"{day:%Y-%m-%d}":
            ordered[date.fromisoformat(first["arrival_date"])] = int(first["quantity"])
        add(lines([[10]], day, ["Milk"]), f"{day:%d}.csv")
    assert len(ordered) == 3
    assert [(row["date"], row["source"]) for row in table(shop.latest / "sell_outs.csv")][-1] == ("2024-02-27", "stock")
    with pytest.raises(sellby.InputError, match="keeps, so it has no top-ups"):
        sellby.reorder(shop.latest, "milk", period=1, on_hand=0)
