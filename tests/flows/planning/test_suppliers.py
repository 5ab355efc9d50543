"""Suppliers' terms, short items and the bake list, from synthetic sales that end on Sunday 24 March 2024."""

from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import CUTS, lines

NAMES = ["Bun", "Tart", "Pie"]
DAILY = lines(np.random.default_rng(0).poisson([[20], [9], [4]], (3, 84)), names=NAMES)
TIMED = lines(np.random.default_rng(1).poisson([20, 12, 8], (1, 84, 3)), names=["Bun"])
COSTS, PACKS = [0.5, 1.2, 0.9], [6, 4, 1]


def items(**columns):
    return pd.DataFrame(
        {"item": NAMES, "price": 2, "cost": COSTS, "case_pack": PACKS, "supplier": "Mill", "sku": ["B-1", "007", None]}
        | columns
    )


def plan(sheet=None, sales=DAILY, settings=(), **terms):
    suppliers = pd.DataFrame([{"supplier": "mill"} | terms])
    sheet = items() if sheet is None else sheet
    return sellby.plan(sales, items=sheet, suppliers=suppliers, **{"runs": 20, "demand": "stationary"} | dict(settings))


def values(made):
    return made.purchase_orders.groupby("arrival_date").cost.sum()


@pytest.fixture(scope="module")
def profits():
    """Each item's profit by its order, from its fitted demand and the newsvendor's own sum."""
    made, found = plan(), []
    for name, cost, pack in zip(NAMES, COSTS, PACKS, strict=True):
        unmet = 1 - made.solution(name).total_cdf
        found.append({order: 2 * unmet[:order].sum() - cost * order for order in range(0, 121, pack)})
    return found


@pytest.mark.parametrize(("minimum", "fee"), [(10, 0), (30, 0), (38, 2), (55, 0), (75, 0), (0, 20), (0, 40)])
def test_a_suppliers_order_earns_what_the_best_of_all_orders_does(profits, minimum, fee):
    made = plan(min_value=minimum, delivery_cost=fee)
    orders = made.schedule.set_index("item").quantity[NAMES].tolist()

    def worth(choice):
        return sum(its[order] for its, order in zip(profits, choice, strict=True)) - fee * any(choice)

    allowed = (each for each in product(*profits) if not any(each) or np.dot(each, COSTS) >= minimum)
    assert worth(orders) == pytest.approx(max(map(worth, allowed)), abs=1e-3)
    assert f"Expected profit {worth(orders):.2f}" in str(made)
    said = " ".join(made.assumptions)
    assert ("filled up to the minimum" in said) == (minimum in (30, 38, 55))
    assert ("Nothing is ordered" in said) == (not any(orders)) == (minimum == 75 or fee == 40)


def test_purchase_orders_have_codes_cases_and_the_suppliers_days():
    made = plan(settings={"days": 7}, order_days="mon,thu", delivery_days="tue,wed,sat", lead_days=1)
    rows = made.purchase_orders
    assert list(rows) == "store supplier order_date arrival_date item sku quantity cases cost".split()
    assert {(row.order_date.day, row.arrival_date.day) for row in rows.itertuples()} == {(25, 26), (25, 27), (28, 30)}
    tarts = rows[rows.item == "Tart"]
    assert (
        set(tarts.sku) == {"007"}
        and (tarts.cases * 4 == tarts.quantity).all()
        and np.allclose(tarts.cost, tarts.quantity * 1.2)
    )


def test_an_items_own_terms_win_and_order_days_alone_give_the_delivery_days():
    made = plan(
        items(lead_days=[None, 3, None], delivery_days=[None, None, "fri"]),
        settings={"days": 7},
        order_days="mon",
        lead_days=1,
    )
    firsts = made.schedule.groupby("item").first()
    assert firsts.arrival_date.to_dict() == {
        "Bun": date(2024, 3, 26),
        "Tart": date(2024, 3, 28),
        "Pie": date(2024, 3, 29),
    }
    assert set(firsts.order_date) == {date(2024, 3, 25)}


def test_what_a_supplier_delivers_is_not_topped_up():
    sheet, settings = items().head(1), {"periods": CUTS}
    assert plan(sheet, TIMED, settings, email="a@mill.example").solution("Bun").policies["optimal"].expected_orders > 1
    assert plan(sheet, TIMED, settings, cutoff="3 pm").solution("Bun").policies["optimal"].expected_orders == 1


@pytest.mark.parametrize("terms", [{"min_value": 70}, {"delivery_cost": 6}])
def test_goods_that_keep_come_less_often_and_reach_the_minimum_in_a_plan_and_a_backtest(terms):
    sheet = items(shelf_life=6)
    made, free = plan(sheet, settings={"days": 7}, lead_days=1, **terms), plan(sheet, settings={"days": 7}, lead_days=1)
    assert len(values(made)) <= 3 < len(values(free)) and values(made).min() >= terms.get("min_value", 0)
    assert any("is to last until" in each for each in made.assumptions)
    suppliers = pd.DataFrame([{"supplier": "Mill", "lead_days": 1} | terms])
    rows = sellby.backtest(DAILY, items=sheet, suppliers=suppliers, last=8, demand="stationary").cycles
    ours = rows[rows.method == "optimal"]
    bought = (ours.bought * ours.item.map(dict(zip(NAMES, COSTS, strict=True)))).groupby(ours.cycle_start).sum()
    assert 2 <= (bought > 0).sum() <= 4 and bought[bought > 0].min() >= terms.get("min_value", 0)
    assert ours.profit.sum() == pytest.approx(
        (2 * ours.sold - (ours.sold + ours.wasted) * ours.item.map(dict(zip(NAMES, COSTS, strict=True)))).sum()
        - terms.get("delivery_cost", 0) * (bought > 0).sum()
    )


def test_preorders_bring_a_delivery_that_would_not_pay_and_a_budget_does_not_cut_below_the_minimum():
    ordered = pd.DataFrame([{"date": "2024-03-25", "item": "Pie", "quantity": 3}])
    assert values(plan(settings={"preorders": ordered}, min_value=75)).tolist() >= [75]
    assert values(plan(settings={"budget": 20}, min_value=18)).between(18, 20).all()
    over = plan(settings={"budget": 12}, min_value=18)
    assert values(over).min() >= 18 and any("minimums are not cut" in each for each in over.assumptions)


def test_a_suppliers_bad_row_stops_only_its_own_items():
    made = plan(items(supplier=["Mill", "Farm", None]), min_value="lots")
    assert (
        made.skipped.item.tolist() == ["Bun"]
        and 'min_value must be a number such as 2 or 12.50; got "lots"' in made.skipped.reason[0]
    )
    assert any('No item has "mill"' in each for each in plan(items(supplier="Farm"), min_value=5).warnings)
    assert any('"Mlil" has no terms' in each for each in plan(items(supplier="Mlil"), min_value=5).warnings)


def test_a_minimum_that_no_shelf_life_could_sell_is_never_ordered_and_no_empty_day_is_promised():
    made = plan(items(shelf_life=[2, 8, 2]), settings={"days": 7}, lead_days=1, min_value=600)
    assert made.purchase_orders.empty and not any("waits for Wed 27" in each for each in made.assumptions)


CHAIN = pd.concat(
    lines(np.random.default_rng(mean).poisson(mean, (1, 84)), names=["Bun"], store=store)
    for store, mean in (("A", 40), ("B", 18), ("C", 7))
)


def short(units, sales=CHAIN, day="2024-03-25", **settings):
    supply = pd.DataFrame([{"date": day, "item": "bun", "quantity": units}])
    return sellby.plan(sales, supply=supply, **{"price": 2, "cost": 0.5, "runs": 20, "demand": "stationary"} | settings)


@pytest.mark.parametrize(("units", "pack", "preordered"), [(55, 1, 0), (50, 4, 0), (30, 4, 10), (6, 4, 10)])
def test_a_short_item_is_shared_as_the_best_of_all_sharings(units, pack, preordered):
    ordered = pd.DataFrame([{"date": "2024-03-25", "store": "C", "item": "Bun", "quantity": preordered}])
    made = short(units, case_pack=pack, preorders=ordered)
    unmet = [1 - made.solution("Bun", store).total_cdf for store in "ABC"]

    def worth(shares):
        shelves = [*shares[:2], max(shares[2] - preordered, 0)]
        return min(shares[2], preordered), round(
            sum(2 * its[:shelf].sum() - 0.5 * shelf for its, shelf in zip(unmet, shelves, strict=True)), 4
        )

    every = (each for each in product(range(0, units + 1, pack), repeat=3) if sum(each) <= units)
    assert worth(made.schedule.quantity.tolist()) == max(map(worth, every))
    assert any("cannot be met" in each for each in made.assumptions) == (units < preordered)


def test_a_short_item_has_no_top_ups_that_day_and_an_ample_supply_changes_nothing():
    usual = sellby.plan(TIMED, price=2, cost=0.5, runs=20, demand="stationary", periods=CUTS, days=2)
    assert short(1000, TIMED, periods=CUTS, days=2).schedule.equals(usual.schedule)
    made = short(38, TIMED, periods=CUTS, days=2)
    assert made.schedule.quantity.tolist() == [38, usual.schedule.quantity[1]]
    assert made.solution("Bun").policies["optimal"].expected_orders == 1


def test_a_later_delivery_makes_up_for_one_that_was_short():
    usual, made = (
        short(units, day="2024-03-26", shelf_life=4, days=3).totals.quantity.tolist() for units in (1000, 20)
    )
    assert made[0] == usual[0] and made[1] == 20 and made[2] > usual[2]


def test_a_chains_groups_share_one_supply(monkeypatch):
    whole = short(50).schedule.quantity.tolist()
    monkeypatch.setattr("flows.chain.groups.FEWEST_SERIES", 1)
    monkeypatch.setattr("flows.chain.groups.FEWEST_STORES", 1)
    assert short(50).schedule.quantity.tolist() == whole and sum(whole) == 50


RECIPES = pd.DataFrame(
    [
        ("Tart", "Bun", 0.5, None, None, None),
        ("Bun", "Dough", 4, "lb", 20, None),
        ("Dough", "Flour", 6, "kg", 10, "kg"),
        ("Dough", "Milk", 2, "qt", None, None),
        ("Pie", "Milk", 2, "cups", None, None),
    ],
    columns="item ingredient amount unit yield yield_unit".split(),
)


def test_the_bake_list_has_what_other_items_use_and_batches_are_in_any_units():
    made = sellby.plan(DAILY, price=2, cost=0.5, runs=20, demand="stationary", recipes=RECIPES)
    buns, pies, tarts = made.totals.quantity
    rows = made.production.set_index("item")
    assert list(made.production) == "date item for_sale for_other_items quantity".split()
    assert (
        rows.loc["Bun"].tolist()[1:] == [buns, -(-tarts // 2), buns - (-tarts // 2)] and rows.quantity["Tart"] == tarts
    )
    dough = (buns + tarts / 2) * 4 / 20 * 0.45359237
    needed = made.ingredients.set_index(["ingredient", "unit"]).amount
    assert needed["Dough", "kg"] == pytest.approx(dough) and needed["Flour", "kg"] == pytest.approx(0.6 * dough)
    assert needed["Milk", "qt"] == pytest.approx(dough / 10 * 2 + pies / 2)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("Pie", "Dough", 1, "cup", None, None), 'measures "Dough" in cup, but that recipe makes kg'),
        (("Dough", "Salt", 1, "g", 12, "kg"), "another yield"),
        (("Pie", "Salt", 1, "g", 0, None), "yield must be above 0"),
    ],
)
def test_a_yield_that_cannot_be_used_is_refused(row, words):
    with pytest.raises(sellby.InputError, match=words):
        sellby.plan(
            DAILY, price=2, cost=0.5, recipes=pd.DataFrame([*RECIPES.to_numpy().tolist(), row], columns=RECIPES.columns)
        )
