"""Counter, Close and Savings, with tabs left open and slips of the finger."""

import re

import pytest

from tests.living import browser
from tests.living.bakery import MONDAY, day


def stock(bakery, *columns):
    return {
        (line["store"], line["item"], line["date"][-2:]): tuple(line[each] for each in columns)
        for line in bakery.sheet("stock")
    }


def test_with_no_plan_for_today_the_counter_records_and_deletes_nothing(bakery):
    bakery.at(MONDAY, "10:00")
    bakery.form("/counter", store="North")({"Bun, left": "3"})
    before = bakery.sheet("stock")
    bakery.at(day(1), "10:00")
    assert "nothing that you type is recorded" in bakery.form("/counter", store="North")({"Tart, left": "1"}).text
    assert bakery.sheet("stock") == before


def test_close_left_open_overnight_asks_and_overwrites_nothing(bakery):
    bakery.at(MONDAY, "19:00")
    left_open = browser.form_in(bakery.web, bakery.form("/close", store="North")({"Bun, left": "3"}).text, "/close")
    bakery.night(day(1))
    bakery.at(day(1), "19:00")
    question = left_open({"Bun, left": "8"})
    assert question.status_code == 409 and ("North", "Bun", "03") not in stock(bakery)
    browser.answer(bakery.web, question, "Tue 3 Mar")
    assert [stock(bakery, "left_over")["North", "Bun", when] for when in ("02", "03")] == [("3",), ("8",)]


@pytest.mark.parametrize(("choice", "lefts"), [("13:00", ["3", "8"]), ("10:00", ["8", ""])])
def test_the_counter_left_open_from_one_round_to_the_next_asks(bakery, choice, lefts):
    bakery.at(MONDAY, "10:00")
    left_open = browser.form_in(bakery.web, bakery.form("/counter", store="North")({"Bun, left": "3"}).text, "/counter")
    bakery.at(MONDAY, "13:00")
    browser.answer(bakery.web, left_open({"Bun, left": "8"}), choice)
    assert [
        bakery.form("/counter", store="North", round=each).shown("Bun, left") for each in ("10:00", "13:00")
    ] == lefts


@pytest.mark.parametrize("path", ["/close", "/counter"])
def test_counts_typed_under_the_wrong_shop_can_move(bakery, path):
    bakery.at(MONDAY, "10:00")
    bakery.form(path, store="North")({"Bun, left": "3"})
    question = bakery.form(path, store="North")({"Bun, left": "8"}, store="South")
    browser.answer(bakery.web, question, "South")
    assert [bakery.form(path, store=store).shown("Bun, left") for store in ("North", "South")] == ["3", "8"]
    clash = browser.answer(bakery.web, bakery.form(path, store="South")({"Bun, left": "5"}, store="North"), "North")
    assert clash.status_code == 422 and bakery.form(path, store="North").shown("Bun, left") == "3"


def test_close_opens_on_today_after_the_plan_has_run_out(bakery):
    bakery.at(day(17), "19:00")
    assert bakery.form("/close", store="North").shown("day") == str(day(17))
    assert "there is none for today" in bakery.page("/")


def test_the_rest_sold_out_is_only_for_goods_of_one_day(bakery):
    bakery.at(MONDAY, "19:00")
    bakery.form("/close", store="North")({"Bun, left": "3"}, rest="1")
    today = {key[1]: left for key, (left,) in stock(bakery, "left_over").items() if key[2] == "02"}
    assert today == {"Bun": "3", "Tart": "0"}


def test_waste_typed_in_the_morning_counts_in_todays_order(bakery):
    bakery.at(MONDAY, "07:30")
    bakery.form("/close", store="North")({"Milk, thrown away": "25"})
    bakery.plan()
    assert bakery.on_hand() == 15
    bakery.night(day(1))
    assert bakery.on_hand() == 0  # and the 17 or so that sold are not taken from 40


def test_what_is_counted_can_all_be_sold_tomorrow(bakery):
    bakery.take(
        items="item,shelf_life,lead_days\nMilk,2,0\n", stock=f"date,store,item,stocked\n{MONDAY},North,Milk,5\n"
    )
    bakery.at(MONDAY, "19:00")
    bakery.form("/close", store="North")({"Milk, left": "20"})
    bakery.night(day(1))
    assert bakery.on_hand() == 20


def test_a_corrected_left_keeps_what_was_baked_and_the_opening_follows_a_change(bakery):
    bakery.at(MONDAY, "10:00")
    for typed in ({"Bun, left": "2"}, {"Bun, baked": "40"}, {"Bun, left": "4"}):
        bakery.form("/counter", store="North")(typed)
    assert bakery.form("/counter", store="North").shown("Bun, baked") == "40"
    bakery.change("North", "Bun", MONDAY, 50)
    assert stock(bakery, "stocked")["North", "Bun", "02"] == ("90",)


def waste_in_savings(bakery):
    return float(re.search(r"([\d.]+), costing", bakery.page("/savings", only="North"))[1])


def test_savings_has_the_day_after_a_missed_night_and_a_corrected_count_at_once(bakery):
    bakery.night(day(1), plan=False)
    bakery.at(day(1), "19:00")
    bakery.form("/close", store="North")({"Bun, left": "500", "Tart, left": "0"})
    bakery.night(day(2))
    before = waste_in_savings(bakery)
    assert before >= 500
    bakery.form("/close", store="North", day=day(1))({"Bun, left": "5"})
    assert waste_in_savings(bakery) == before - 495


def test_enter_goes_down_the_column_of_what_is_left(bakery, page):
    bakery.at(MONDAY, "10:00")
    html = bakery.form("/counter", store="North")({"Bun, left": "3", "Tart, left": "1"}).text
    page.set_content(html)
    page.add_script_tag(content=bakery.page("/static/app.js"))
    page.get_by_label("Bun, left").focus()
    for key in ("8", "Enter", "4"):
        page.keyboard.press(key)
    assert [page.get_by_label(f"{item}, left").input_value() for item in ("Bun", "Tart")] == ["8", "4"]
