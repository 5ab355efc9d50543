"""A number counts as units only on evidence. The files are synthetic; headers in Swahili stand for any unknown ones."""

import numpy as np
import pandas as pd
import pytest

from flows.ingest.problems import NeedsOption
from flows.ingest.summary import describe

PRICES = {"Mkate": 3.2, "Chai": 1.5, "Andazi": 0.95}
DAYS = pd.date_range("2025-03-03", periods=28)


@pytest.fixture
def lines():
    """A row for each sale, with much that is no quantity."""
    random = np.random.default_rng(0)
    day = random.integers(0, len(DAYS), 200)
    table = pd.DataFrame({"date": DAYS[day] + pd.to_timedelta(random.integers(480, 1080, 200), "min")})
    table["item"] = random.choice(list(PRICES), 200)
    table["units"] = random.choice([1, 1, 1, 2, 3], 200)
    table["price"] = table["item"].map(PRICES)
    table["total"] = (table["units"] * table["price"]).round(2)
    table["rain"] = random.choice([0, 0, 0.3, 1.2], len(DAYS))[day]
    table["degrees"] = random.integers(3, 20, len(DAYS))[day]
    table["won"] = table["price"] * 1000
    table["drifting"] = table["price"] * 10 + random.choice([0, 0.5, 0.75], 200)
    table["waiter"] = random.choice(["Asha", "Baraka"], 200)
    table["basket"] = random.uniform(2, 40, 200).round(2)
    return table.sort_values("date")


def written(table, **headers):
    return table[list(headers.values())].set_axis(list(headers), axis=1).to_csv(index=False)


def basis(sales, role):
    return next(each.basis for each in sales.readings[0].evidence if each.role == role)


@pytest.mark.parametrize("other", ["rain", "price", "won", "drifting"])
def test_what_is_no_count_is_never_the_quantity(other, lines, read):
    sales = read(written(lines, date="date", item="item", kitu=other))
    assert sales.lines["quantity"].sum() == 200
    assert 'not used = "kitu"' in describe(sales)


def test_whole_numbers_that_hold_all_day_are_asked_about(lines, read):
    with pytest.raises(NeedsOption, match="same all day") as caught:
        read(written(lines, date="date", item="item", joto="degrees"))
    assert caught.value.remedy == {"column": {"quantity": "none"}}


@pytest.mark.parametrize(
    ("columns", "evidence"),
    [
        ({"idadi": "units"}, "values"),
        ({"bei": "price", "idadi": "units", "mvua": "rain"}, "values"),
        ({"joto": "degrees", "jumla": "total", "idadi": "units", "bei": "price"}, "arithmetic"),
        ({"joto": "degrees", "total": "total", "number": "units"}, "arithmetic"),
        ({"price": "price", "total": "total"}, "arithmetic"),
        ({"joto": "degrees", "Qty rung up": "units"}, "header"),
    ],
)
def test_each_kind_of_evidence_finds_the_quantity(columns, evidence, lines, read):
    sales = read(written(lines, date="date", item="item", **columns))
    assert (sales.lines["quantity"].sum(), basis(sales, "quantity")) == (lines["units"].sum(), evidence)


def test_rows_are_not_one_unit_each_where_the_money_shows_more(lines, read):
    with pytest.raises(NeedsOption, match="a row is not one unit") as caught:
        read(written(lines, date="date", item="item", total="total"))
    assert not caught.value.remedy


@pytest.mark.parametrize("header", ["Price", "Amount"])
@pytest.mark.parametrize("money", ["price", "total"])
def test_the_rows_decide_between_a_unit_price_and_a_line_total(header, money, lines, read):
    sales = read(written(lines, date="date", item="item", qty="units", **{header: money}))
    assert sales.lines["price"].tolist() == pytest.approx(lines["price"].tolist())


@pytest.mark.parametrize(
    "columns",
    [
        {"Gross sales": "basket", "Delivery charges": "rain"},
        {"jumla": "basket", "ada": "rain"},
        {"Items": "units", "Total": "basket"},
        {"Qty": "units", "Total": "basket"},
        {"mhudumu": "waiter", "Total": "basket"},
    ],
)
def test_whole_orders_have_no_items(columns, lines, read):
    with pytest.raises(NeedsOption, match="no items to plan") as caught:
        read(written(lines, date="date", **columns))
    assert not caught.value.remedy


@pytest.fixture
def days():
    random = np.random.default_rng(1)
    table = pd.DataFrame({"date": DAYS, "receipts": random.integers(40, 90, 28), "spend": random.integers(11, 19, 28)})
    table["takings"] = table["receipts"] * table["spend"]
    table["won"] = table["receipts"] * 4100
    table["yen"] = table["receipts"] * 731 + random.integers(0, 999, 28)
    table["euros"] = random.uniform(300, 900, 28).round(2)
    table["kg"], table["grams"] = random.uniform(3, 30, 28).round(2), random.uniform(3, 30, 28).round(3)
    return table.assign(**{name: random.poisson(30, 28) for name in "abc"})


@pytest.mark.parametrize(
    "columns",
    [
        {"일매출": "won", "매출건수": "receipts"},
        {"Выручка": "yen"},
        {"Omzet": "takings", "Aantal klanten": "receipts"},
        {"Sales": "takings", "Customers": "receipts"},
        {"Sales": "euros"},
        {"mapato": "takings", "risiti": "receipts", "wastani": "spend"},
        {"mapato": "won"},
        {"mapato": "yen", "risiti": "receipts"},
        {"mapato": "euros", "risiti": "receipts"},
    ],
)
def test_takings_have_no_items(columns, days, read):
    with pytest.raises(NeedsOption, match="no items to plan") as caught:
        read(written(days, date="date", **columns))
    assert not caught.value.remedy


@pytest.mark.parametrize(
    "columns",
    [
        {"Mkate": "a", "Andazi": "b"},
        {"Apples": "kg", "Tufaha": "kg"},
        {"Mkate": "a", "Nyama": "grams"},
        {"Jam": "a", "Cena": "b"},
        {"Vara": "a", "Kort": "b", "Hind": "c"},
    ],
)
def test_counts_and_weights_are_items(columns, days, read, units):
    expected = {header: days[column].sum() for header, column in columns.items()}
    assert units(read(written(days, date="date", **columns))) == pytest.approx(expected)


def test_one_doubtful_column_among_items_is_asked_about(days, read, units):
    text = written(days, date="date", Mkate="a", Chai="b", Andazi="c", mapato="euros")
    with pytest.raises(NeedsOption, match='"mapato" has cents') as caught:
        read(text)
    assert set(units(read(text, **caught.value.remedy))) == {"Mkate", "Chai", "Andazi"}
    assert len(units(read(text, across=("all",)))) == 4


def test_a_code_that_most_goods_lack_does_not_beat_their_name(read, units):
    rows = "".join(f"2025-03-1{day} 10:00,{row}\n" for day in range(3) for row in ("Bun,1,", "Tart,2,", "Rye,3,R1"))
    assert units(read("Date,Name,Qty,SKU\n" + rows)) == {"Bun": 3, "Tart": 6, "Rye": 9}
