"""The items sheet's `same_as` and `hide`, on synthetic sales."""

import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import lines

SALES = lines(np.random.default_rng(0).poisson([[30], [9]], (2, 56)), names=["Milk", "Bag"])
RENAMED = SALES.assign(item=SALES.item.mask((SALES.item == "Milk") & (SALES.date < "2024-02-20"), "Old milk"))


def plan(sales, *rows, **settings):
    items = pd.DataFrame(rows, columns=["item", "same_as", "hide"]) if rows else None
    return sellby.plan(sales, price=1, cost=0.4, runs=20, items=items, **settings)


def test_a_renamed_item_is_planned_as_if_it_never_had_been_though_its_old_column_goes_blank():
    wide = RENAMED.pivot(index="date", columns="item", values="quantity").reset_index()
    for sales in (RENAMED, wide):
        made = plan(sales, ["Old milk", "MILK", None])
        assert made.orders.equals(plan(SALES).orders) and made.skipped.empty


def test_stock_and_pre_orders_follow_a_chain_of_names():
    stock = pd.DataFrame(
        {"date": "2024-02-25", "item": ["Old milk", "Milk"], "left_over": [4, 7], "expires": "2024-02-27"}
    )
    preorders = pd.DataFrame({"date": ["2024-02-26"], "item": "Old milk", "quantity": 5})
    rows = ["Old milk", "Milk", None], ["Milk", "Whole milk", None], ["Bag", None, "yes"]
    made = plan(RENAMED, *rows, stock=stock, preorders=preorders, shelf_life=3)
    assert made.on_hand[["item", "on_hand"]].values.tolist() == [["Whole milk", 11]]
    assert made.schedule.preordered.tolist() == [5] and "11 on Tue 27 Feb" in str(made) and not made.warnings


def test_a_hidden_item_takes_no_place_among_the_top_and_is_planned_only_by_name():
    assert plan(SALES, ["Milk", None, "Yes"], top=1).orders.item.tolist() == ["Bag"]
    assert plan(SALES, ["Milk", None, "Yes"], item="Milk").orders.item.tolist() == ["Milk"]
    assert 'hide "maybe" is not yes or no' in plan(SALES, ["Milk", None, "maybe"]).skipped.reason[0]


def test_a_loop_of_names_is_refused():
    with pytest.raises(sellby.InputError, match='loop: "Bag", "Milk", "Bag"'):
        plan(SALES, ["Milk", "Bag", None], ["Bag", "Milk", None])
