"""What counts as history: closed days, first and last cycles, refunds, cycles and periods."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import sellby
from flows.history.next_cycle import next_cycle
from flows.history.records import read_records
from flows.plan import ingest
from flows.terms.settings import Settings
from tests.synthetic import CUTS, first_orders, lines

COSTS = {"price": 2, "cost": 1, "demand": "stationary"}


def prepared(frame, **settings):
    checked = Settings().changed(COSTS | settings)
    return next_cycle(read_records(ingest(frame, checked.reading), checked), checked.history)


def history(frame, **settings):
    return {inputs.item: inputs.history.sales for inputs in prepared(frame, **settings).items}


def sold(frame):
    return frame[frame.quantity != 0]


def test_an_empty_day_is_closed_but_one_items_silence_is_zero():
    found = history(sold(lines([[20, 0, 30, 25, 22], [4, 0, 0, 5, 6], [0, 0, 3, 0, 2]], names=["a", "b", "late"])))
    assert {item: sales[0].tolist() for item, sales in found.items()} == {
        "a": [20, 30, 25, 22],
        "b": [4, 0, 5, 6],
        "late": [3, 0, 2],
    }


@pytest.mark.parametrize(("setting", "cycles", "said"), [("auto", 9, "zero demand, since"), ("closed", 4, "as closed")])
def test_one_slow_item_has_days_of_zero_demand(setting, cycles, said):
    made = prepared(sold(lines([[1, 0, 0, 2, 0, 1, 0, 0, 1]])), empty_days=setting)
    assert made.items[0].history.sales.shape == (1, cycles)
    assert said in str(made.assumptions[0])


def test_one_item_sold_in_rare_lumps_is_not_a_shop_that_rarely_opens():
    demand = 20 * (np.random.default_rng(0).random((1, 400)) < 0.1)
    assert first_orders(sellby.plan(sold(lines(demand)), price=5, cost=1)).tolist() == [0]


def test_an_item_that_stopped_selling_is_skipped_but_a_slow_one_is_not():
    demand = np.array([[30] * 80, [5] * 60 + [0] * 20, ([1] + [0] * 19) * 4])
    made = prepared(sold(lines(demand, names=["bread", "pie", "rare"])))
    assert [inputs.item for inputs in made.items] == ["bread", "rare"]
    assert [(note.item, str(note)[:41]) for note in made.skipped] == [
        ("pie", "stopped selling: last sold on 2024-02-29,")
    ]


def test_refunds_net_out_and_no_period_is_negative():
    demand = [[[210, -200, 5], [10, 10, 10], [4, -9, 2], [10, 10, 10]], [[9, 9, 9]] * 4]
    assert history(lines(demand), periods=CUTS)["item 0000"].T.tolist() == [
        [10, 0, 5],
        [10, 10, 10],
        [0, 0, 0],
        [10, 10, 10],
    ]


def test_incomplete_first_and_last_weeks_stay_out():
    made = prepared(lines([[10] * 36], start="2024-01-04"), cycle="week", periods="thu,sat")
    (inputs,) = made.items
    assert inputs.history.sales.T.tolist() == [[30, 20, 20]] * 4
    assert (inputs.cycle_start, inputs.period_starts[1:]) == (date(2024, 2, 12), ("2024-02-15", "2024-02-17"))
    assert sum("incomplete" in str(text) for text in made.assumptions) == 2


def test_a_week_that_ends_on_the_shops_last_open_day_is_complete():
    assert history(sold(lines([[10, 10, 10, 10, 10, 10, 0] * 4])), cycle="week", periods=1)["item 0000"].tolist() == [
        [60] * 4
    ]


def test_a_day_cut_short_by_the_export_stays_out():
    frame = lines(np.full((1, 30, 3), 10)).iloc[1:-2]
    assert history(frame, periods=CUTS)["item 0000"].shape == (3, 28)


def test_a_month_has_three_periods_and_monthly_totals_one():
    assert history(lines([[10] * 91]), cycle="month")["item 0000"].tolist() == [[100] * 3, [100] * 3, [110, 90, 110]]
    totals = pd.DataFrame({"date": pd.date_range("2023-01-01", periods=12, freq="MS"), "item": "x", "quantity": 70})
    assert history(totals, cycle="month")["x"].tolist() == [[70] * 12]
    with pytest.raises(sellby.InputError, match="look like totals"):
        history(totals)


def test_cycles_can_be_set_for_each_item():
    items = pd.DataFrame({"item": ["milk"], "cycle": ["3d"], "periods": [1]})
    made = prepared(lines(np.full((2, 30, 3), 5), names=["bread", "milk"]), items=items, periods=CUTS)
    assert [(inputs.cycle, inputs.history.sales.shape, inputs.history.sales.max()) for inputs in made.items] == [
        ("day", (3, 30), 5),
        ("3d", (1, 10), 45),
    ]


def test_default_periods_follow_the_times_that_the_sales_have():
    assert prepared(lines(np.full((1, 20, 3), 9))).items[0].period_starts == ("08:00", "11:00", "14:00")
    assert len(prepared(lines([[9] * 20])).items[0].period_starts) == 1
    with pytest.raises(sellby.InputError, match="times of day"):
        prepared(lines([[9] * 20]), periods=3)


def test_each_store_plans_its_own_next_open_day():
    market = sold(lines([[0, 20, 0, 0, 0, 30, 0] * 6], store="market"))
    items = prepared(pd.concat([market, lines([[9] * 42], store="shop")])).items
    assert [(inputs.store, inputs.cycle_start) for inputs in items] == [
        ("market", date(2024, 2, 13)),
        ("shop", date(2024, 2, 12)),
    ]


def test_the_next_open_day_passes_over_a_closure():
    calendar = pd.DataFrame({"date": ["2024-01-21"], "end": ["2024-01-23"], "kind": ["closed"]})
    assert prepared(lines([[9] * 20]), calendar=calendar).items[0].cycle_start == date(2024, 1, 24)


@pytest.mark.parametrize(
    ("flags", "censored"),
    [([False, True, False], [False, True, True]), ([True, True, True], [False, True, True])],
    ids=["on the last line", "on every line of the day"],
)
def test_the_shelf_stays_empty_after_a_sell_out(flags, censored):
    demand, marks = np.full((1, 10, 3), 8), np.zeros((1, 10, 3), bool)
    demand[0, 4, 2], marks[0, 4] = 0, flags
    found = prepared(sold(lines(demand, sold_out=marks)), periods=CUTS).items[0].history.censored
    assert (found[:, 4].tolist(), found.sum()) == (censored, 2)
