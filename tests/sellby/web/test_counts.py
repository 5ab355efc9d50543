"""The counter, closing, and what they come to."""

import re

import pytest

from flows.reports.saved_plan import SavedPlan
from flows.savings import replay_savings
from sellby.cli import main
from tests.ledgers import read_outcomes


def test_a_round_is_one_form_and_what_was_baked_goes_into_the_stock_record(web, shop, form, night):
    night()
    rule = SavedPlan(shop.latest).find("Bun").rule
    page = form("/counter?round=10:00")({"Bun, left": "0", "Tart, left": "50"})
    assert re.findall(r"<li><b>(\d+)</b> <span>(\w+)", page.text) == [(str(rule.order(2, 0, 1)), "Bun")]
    form(page, "/counter")({"Bun, baked": "12"})
    form("/close")({"Bun, left": "3"})
    assert f"2024-01-15,Bun,{rule.opening_order + 12},3,,10:00" in web.get("/export/stock.csv").text


def test_a_count_for_a_round_that_has_gone_is_not_filed_under_another(web, form, night, till):
    night()
    send = form("/counter?round=10:00")
    night(till("2024-01-15", 1))
    page = send({"Bun, left": "4"})
    assert page.status_code == 409 and "Save for the 10:00 round of Mon 15 Jan" in page.text
    assert "Bun" not in web.get("/export/stock.csv").text


def test_two_people_close_one_shop_and_the_rest_sold_out(web, chain, form, night):
    night()
    one, other = form("/close?store=South"), form("/close?store=South")
    one({"Bun, left": "2"})
    page = other({"Tart, left": "x"}, rest="1")
    assert page.status_code == 422 and form(page, "/close").shown("Tart, left") == "x"
    assert web.get("/export/stock.csv").text.split()[1:] == [
        "2024-01-15,South,Bun,,2,,",
        "2024-01-15,South,Slicing",
        "fee,,0,,",
    ]


def test_the_exported_sheets_give_the_command_line_the_same_plan(shop, form, night, till, tmp_path):
    form("/calendar")(kind="event", first="2024-01-17", name="Fair", change="50")
    form("/calendar")({"order-item": "Tart", "quantity": "9", "for": "2024-01-16", "every-Thu": True})
    form("/items/edit?item=Bun")({"Ingredient 1": "Flour", "Amount 1": "60", "Unit 1": "g"})
    form("/close?day=2024-01-14")({"Bun, left": "0"})
    night()
    out, sales = tmp_path / "sheets", tmp_path / "sales.csv"
    sales.write_bytes(till())
    assert main(["export", str(shop.root), "--out", str(out)]) == 0
    flags = [
        word for name in ("calendar", "preorders", "recipes", "stock") for word in (f"--{name}", f"{out / name}.csv")
    ]
    assert (
        main(["plan", str(sales), "--config", str(shop.config), "--days", "7", "--direct", "--out", str(out), *flags])
        == 0
    )
    for name in ("schedule.csv", "ingredients.csv", "sell_outs.csv"):
        assert (out / name).read_text() == (shop.latest / name).read_text() and (out / name).read_text().count("\n") > 1


def test_the_weeks_since_show_waste_and_whether_a_change_helped(web, shop, form, night, till):
    form("/settings")(again="1", currency="GBP")
    night()
    usual = int(form("/", "/week").shown("Bun, Mon 15 Jan"))
    form("/", "/week")({"Bun, Mon 15 Jan": str(usual + 10)})
    form("/close")({"Bun, left": str(usual), "Tart, left": "2"})
    night(till("2024-01-15", 1, {"Bun": (5, 3, 2), "Tart": (1, 1, 1)}))
    (day,) = read_outcomes(shop).values()
    assert (day.wasted, day.changes, day.helped, day.change_gain) == (usual + 2, 1, 0, pytest.approx(-10 * 0.8))
    assert "All of them together cost <b>£8.00</b>" in web.get("/savings").text


@pytest.mark.parametrize(("left", "said"), [(10, "more</b> than what the shop did"), (0, "There is no gain")])
def test_savings_are_against_the_shops_own_record(web, shop, left, said):
    lines = "".join(f"2024-01-{day:02},{item},{left}\n" for day in range(1, 15) for item in ("Bun", "Tart"))
    web.post("/sales", files={"files": ("left.csv", f"date,item,left_over\n{lines}".encode())})
    (own,) = replay_savings(shop).against.values()
    # Seven days of 26 units at a margin of 1.20, less the leftovers of two items at 0.80.
    assert own.other.profit == pytest.approx(7 * (26 * 1.2 - 2 * left * 0.8))
    assert said in web.get("/savings").text


def test_without_a_record_savings_are_against_the_rule_of_thumb(web, shop):
    assert list(replay_savings(shop).against) == ["thumb"] and "the rule of thumb" in web.get("/savings").text


def test_an_item_that_is_newly_said_to_keep_counts_once_in_the_weeks_since(shop, form, night, till):
    night()
    form("/items")({"Tick Tart": True}, shelf_life="3")
    night()
    night(till("2024-01-15", 1))
    assert [(day.cycles, day.sold) for day in read_outcomes(shop).values()] == [(2, 26)]


def test_a_plan_made_after_a_round_does_not_rewrite_what_was_baked(web, shop, form, night):
    night()
    opening = form("/", "/week").shown("Bun, Mon 15 Jan")
    form("/counter?round=10:00")({"Bun, left": "0"})
    form("/settings")(min_order="30")
    night()
    page = form("/close")({"Bun, left": "99"})
    assert f"Opened with {opening}, and topped up" in page.text and "Is the count right?" in page.text
