"""Old plans and orders, over several days."""

import io

import pytest
from openpyxl import load_workbook

from tests.living import browser
from tests.living.bakery import MONDAY, day, usual


def lines_of(bakery, item, store="North"):
    return {
        line["arrival_date"]: line
        for line in bakery.sheet("order_lines")
        if (line["store"], line["item"]) == (store, item)
    }


def order_sheet(bakery, **query):
    book = load_workbook(io.BytesIO(bakery.web.get("/week/orders.xlsx", params=query).content))
    return list(book["Order sheet"].iter_rows(min_row=2, values_only=True))


def test_a_closure_from_today_empties_its_days_at_once_and_after_a_plan(bakery):
    bakery.calendar("closed", MONDAY, day(3), store="North")
    for _ in range(2):
        assert min(bakery.week()) == 4 and min(bakery.week("South")) == 0
        assert "Closed" in bakery.page("/", store="North")
        assert browser.printed(bakery.page("/print", store="North", day=day(1))) == ({}, {})
        assert all(row[1].date() >= day(4) for row in order_sheet(bakery) if row[0] == "North")
        bakery.plan()


def test_an_item_that_comes_to_keep_has_only_its_real_deliveries(bakery):
    bakery.terms("Tart", shelf_life="5", lead_days="2", delivery_days="mon, thu")
    bakery.plan()
    assert {day(each).weekday() for each in bakery.week(item="Tart")} == {3}
    assert "Tart" not in browser.printed(bakery.page("/print", store="North"))[0]


def test_an_item_that_is_closed_today_leaves_only_today(bakery):
    bakery.calendar("closed", MONDAY, item="Tart")
    bakery.plan()
    assert sorted(bakery.week(item="Tart")) == [1, 2, 3, 4, 5, 6]


def test_recording_one_delivery_changes_only_that_one(bakery):
    for days in (1, 2, 3):
        bakery.night(day(days))
    before, planned = bakery.on_hand(), float(lines_of(bakery, "Milk")[str(day(2))]["received"])
    others = {when: line["received"] for when, line in lines_of(bakery, "Milk").items() if when < str(day(2))}
    bakery.take(stock=f"date,store,item,stocked\n{day(2)},North,Milk,{planned + 7}\n")
    bakery.plan()
    assert bakery.on_hand() == before + 7
    after = lines_of(bakery, "Milk")
    assert float(after[str(day(2))]["received"]) == planned + 7 and float(after[str(day(2))]["placed"]) == planned
    assert others and all(after[when]["received"] == units for when, units in others.items())


def test_a_delivery_in_a_stock_file_is_on_its_line_too(bakery):
    bakery.night(day(1))
    bakery.run("add", "--stock", bakery.file("came.csv", f"date,store,item,stocked\n{day(1)},North,Milk,77\n"))
    bakery.plan()
    assert lines_of(bakery, "Milk")[str(day(1))]["received"] == "77"


def test_changing_a_delivery_of_goods_that_keep_marks_the_later_ones(bakery):
    assert "out of date" not in bakery.page("/", store="North")
    page = bakery.change("North", "Milk", day(1), 200)
    assert page.text.count(">out of date<") == len(bakery.week(item="Milk")) - 1
    assert "?</b>" in bakery.page("/print", store="North", day=day(2))
    assert "out of date" not in bakery.page("/", store="South")
    bakery.plan()
    assert bakery.week(item="Milk")[1] == 200 and bakery.week(item="Milk")[2] == 0
    assert "out of date" not in bakery.page("/", store="North")


def test_the_item_page_shows_the_current_plan_the_morning_after_a_count(bakery):
    bakery.at(MONDAY, "19:00")
    bakery.form("/close", store="North")({"Milk, left": "40"})
    bakery.night(day(1))
    said = browser.words(bakery.page("/item", store="North", item="Milk"))
    assert f"Order {bakery.week(item='Milk')[2]:g} For Wednesday 4 March" in said
    assert "In stock on Tue 3 Mar: 40" in said and "No stock record" not in said


def test_print_lists_todays_order_when_everything_takes_a_day(bakery):
    bakery.take(items="item,lead_days\nBun,1\nTart,1\n")
    bakery.plan()
    page = bakery.page("/print", store="North")
    assert "Monday 2 March" in page and "Order today" in page
    assert browser.printed(page)[1]["Bun", 3] == bakery.week()[1]


def test_next_weeks_order_sheet_is_next_weeks(bakery):
    assert {row[2] for row in order_sheet(bakery, **{"from": day(7)})} <= {"Milk"}
    bakery.plan("--for", day(7))
    rows = order_sheet(bakery, **{"from": day(7)})
    assert len(rows) == 6 and {row[1].date() for row in rows} == {day(7)}
    assert min(bakery.week()) == 0


def test_undoing_a_change_that_was_planned_puts_everything_back(bakery):
    bakery.terms("Bun", **{"ingredient-1": "Flour", "amount-1": "50", "unit-1": "g"})
    before, usual = bakery.page("/week/ingredients.csv"), bakery.week()[0]
    bakery.change("North", "Bun", MONDAY, 90)
    bakery.plan()
    bakery.form("/", "/week", store="North")({"Undo Bun, Mon 2 Mar": True})
    assert bakery.page("/week/ingredients.csv") == before
    said = browser.words(bakery.page("/item", store="North", item="Bun"))
    assert f"Stock {usual:g} " in said and " 90" not in said


def test_a_clock_that_is_set_back_keeps_the_later_days_order_and_warns(bakery):
    bakery.at(day(1), "03:00")
    bakery.plan()
    ordered = bakery.week(item="Milk")[2]
    bakery.take(items="item,min_order\nMilk,150\n")
    bakery.at(MONDAY, "03:00")
    assert "Check the clock" in bakery.plan()
    assert bakery.week(item="Milk")[2] == ordered and lines_of(bakery, "Milk")[str(day(2))]["state"] == "placed"


def test_a_placed_order_is_changed_by_no_run_and_no_later_preorder(bakery):
    bakery.take(items="item,lead_days\nTart,2\n")
    bakery.plan()
    ordered = bakery.week(item="Tart")[2]
    bakery.night(day(1))
    bakery.preorder("North", "Tart", day(2), 50)
    bakery.plan()
    assert bakery.week(item="Tart")[2] == ordered and "too few" in bakery.page("/", store="North")
    assert [line["state"] for line in lines_of(bakery, "Tart").values()][:3] == ["placed", "due", "estimate"]


def test_a_closure_on_the_order_day_moves_the_order_forward_at_once(bakery):
    bakery.calendar("closed", day(2), store="North")
    lines = lines_of(bakery, "Milk")
    assert lines[str(day(2))]["state"] == "cancelled" and lines[str(day(3))]["order_date"] == str(day(1))


def test_goods_that_keep_are_scored_by_what_sold_and_what_was_thrown_away(bakery):
    """Milk sells at 2 and costs 0.8."""
    bakery.change("North", "Milk", day(1), 12)
    bakery.night(day(1))
    bakery.form("/close", store="North")({"Milk, thrown away": "3"})
    bakery.night(day(2))
    scores = browser.rows((bakery.root / "latest" / "score.csv").read_text())
    (milk,) = (row for row in scores if (row["store"], row["item"]) == ("North", "Milk"))
    sold = sum(usual("North", "Milk", day(1)))
    assert [float(milk[each]) for each in ("bought", "sold", "wasted", "lost")] == [12, sold, 3, 0]
    assert (milk["cycle_start"], float(milk["profit"])) == (str(day(1)), pytest.approx(1.2 * sold - 0.8 * 3))
