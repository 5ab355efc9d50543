"""What is done to a line after it has been made, or has gone to its supplier."""

import re

import pytest

from tests.living import browser
from tests.living.bakery import MONDAY, day, trade
from tests.living.test_orders import lines_of


def week_words(bakery, store="North"):
    return browser.words(bakery.page("/", store=store))


@pytest.fixture
def milk_ordered(bakery):
    """On Tuesday, whose 50 milk were ordered on Monday."""
    bakery.change("North", "Milk", day(1), 50)
    bakery.night(day(1))
    return bakery


@pytest.mark.parametrize(("clock", "is_planned_again"), [("07:30", True), ("08:30", False)])
def test_a_run_after_opening_leaves_the_morning_s_bake_as_it_was(bakery, clock, is_planned_again):
    before = bakery.week()
    bakery.at(MONDAY, clock)
    bakery.terms("Bun", case_pack="50")
    bakery.plan()
    assert bakery.week()[0] == (50 if is_planned_again else before[0]) and bakery.week()[1] == 50 != before[0]
    assert lines_of(bakery, "Bun")[str(MONDAY)]["state"] == ("due" if is_planned_again else "placed")


def test_a_lead_time_given_after_opening_does_not_take_away_today_s_bake(bakery):
    before = bakery.week(item="Tart")[0]
    bakery.at(MONDAY, "09:00")
    bakery.terms("Tart", lead_days="1")
    bakery.plan()
    assert browser.printed(bakery.page("/print", store="North"))[0]["Tart"] == before


def test_a_plan_that_was_itself_made_after_opening_is_replaced(bakery):
    bakery.night(day(1), plan=False)
    bakery.at(day(1), "09:00")
    bakery.plan()
    bakery.terms("Bun", case_pack="50")
    bakery.plan()
    assert bakery.week()[1] == 50


@pytest.mark.parametrize("typed", ["60", ""])
@pytest.mark.parametrize(("answer", "is_corrected"), [("Leave it", False), ("Correct it", True)])
def test_typing_over_an_order_that_has_gone_out_asks_first(milk_ordered, typed, answer, is_corrected):
    shop = milk_ordered
    question = shop.form("/", "/week", store="North")({"Milk, Tue 3 Mar": typed, "Bun, Wed 4 Mar": "77"})
    assert question.status_code == 409 and "50 Milk for Tue 3 Mar went out on Mon 2 Mar" in question.text
    assert shop.week(item="Milk")[1] == 50
    browser.answer(shop.web, question, answer)
    assert (shop.week(item="Milk")[1] != 50) == is_corrected and shop.week()[2] == 77


def test_undo_on_an_order_that_has_gone_out_asks_first(milk_ordered):
    question = milk_ordered.form("/", "/week", store="North")({"Undo Milk, Tue 3 Mar": True})
    browser.answer(milk_ordered.web, question, "Leave it")
    assert milk_ordered.week(item="Milk")[1] == 50


def test_a_number_for_a_day_that_has_passed_is_refused_by_its_item_s_name(bakery):
    send = bakery.form("/", "/week", store="North")
    bakery.night(day(1))
    assert "no longer has Bun on Mon 2 Mar" in send({"Bun, Mon 2 Mar": "70"}).text


def test_a_closure_names_the_order_that_had_gone_out_and_keeps_it(milk_ordered):
    shop = milk_ordered
    shop.change("North", "Milk", day(2), 30)
    shop.calendar("closed", day(1), store="North")
    assert "No Milk can come on Wed 4 Mar" in week_words(shop)
    shop.plan()
    for page in (week_words(shop), browser.words(shop.page("/print", store="North", day=day(1)))):
        assert "50 Milk were ordered on Mon 2 Mar for Tue 3 Mar" in page
    line = lines_of(shop, "Milk")[str(day(1))]
    assert (line["state"], line["placed"]) == ("cancelled", "50")
    shop.form("/calendar")({"Remove Closed, North, Tue 3 Mar": True})
    assert shop.week(item="Milk")[1] == 50


def test_closing_an_item_after_a_round_keeps_what_was_baked(bakery):
    before = bakery.week()[0]
    bakery.at(MONDAY, "10:00")
    bakery.form("/counter", store="North")({"Bun, left": "2"})
    bakery.calendar("closed", MONDAY, store="North", item="Bun")
    assert float(lines_of(bakery, "Bun")[str(MONDAY)]["placed"]) == before
    assert f"Opened with {before:g}" in bakery.page("/close", store="North")


def test_a_merge_adds_the_unchanged_item_s_order_to_the_other_s_change(bakery):
    buns = bakery.week()
    bakery.change("North", "Tart", day(2), 30)
    bakery.terms("Tart", same_as="Bun")
    for _ in range(2):
        assert bakery.week()[2] == buns[2] + 30
        bakery.plan()
    bakery.terms("Tart", same_as="")
    bakery.plan()
    assert (bakery.week()[2], bakery.week(item="Tart")[2]) == (buns[2], 30)
    assert [(line["item"], line["quantity"]) for line in bakery.sheet("changes")] == [("Tart", "30")]


def test_a_merged_item_s_recipe_is_not_said_to_match_no_sales(bakery):
    bakery.take(recipes="item,ingredient,amount,unit\nTart,Flour,50,g\n")
    bakery.terms("Tart", same_as="Bun")
    assert "No sales match" not in bakery.plan()


def test_a_short_delivery_of_goods_for_one_day_shows_on_every_page(bakery):
    bakery.terms("Tart", lead_days="1")
    bakery.plan()
    bakery.night(day(1))
    bakery.take(stock=f"date,store,item,stocked\n{day(1)},North,Tart,3\n")
    assert "3 came" in week_words(bakery) and "3 came" in bakery.page("/print", store="North")
    assert "Tart Opened with 3" in browser.words(bakery.page("/close", store="North"))


def test_a_delivery_on_a_day_with_no_order_has_a_line_until_it_is_taken_back(bakery):
    bakery.take(stock=f"date,store,item,stocked\n{MONDAY},North,Milk,24\n")
    assert bakery.week(item="Milk")[0] == 24 and "24 came" in bakery.page("/print", store="North")
    bakery.night(day(1))
    line = lines_of(bakery, "Milk")[str(MONDAY)]
    assert [line[each] for each in ("recommended", "placed", "received", "state")] == ["", "", "24", "received"]
    assert bakery.on_hand() == 40 + 24 - sum(trade("North", MONDAY)[MONDAY, "Milk"])
    bakery.take(stock=f"date,store,item,stocked\n{MONDAY},North,Milk,0\n")
    assert str(MONDAY) not in lines_of(bakery, "Milk")


def test_a_preorder_of_goods_that_keep_shows_on_the_day_that_it_is_collected(bakery):
    bakery.terms("Milk", delivery_days="tue, fri")
    bakery.plan()
    bakery.preorder("North", "Milk", day(3), 12, "the school")
    assert "Put aside: 12 Milk for the school." in browser.words(bakery.page("/print", store="North", day=day(3)))
    assert week_words(bakery).count("12 pre") == 2  # with its delivery, and on its own day


def test_after_a_missed_night_the_counter_names_the_items_with_no_rule(bakery):
    bakery.terms("Tart", lead_days="1")
    bakery.plan()
    bakery.night(day(1), plan=False)
    assert "there are no top-ups for Bun." in bakery.page("/counter", store="North")


def test_reorder_takes_the_orders_so_far_from_the_counter(bakery):
    bakery.terms("Bun", max_orders="2")
    bakery.plan()
    asked = "--item", "Bun", "--store", "North", "--period", "13:00", "--on-hand", "0"
    assert "--orders-placed" in bakery.run("reorder", *asked, status=2)
    bakery.at(MONDAY, "10:00")
    assert "with no top-up so far" in bakery.page("/counter", store="North", round="13:00").lower()
    bakery.form("/counter", store="North")({"Bun, left": "0"})
    assert bakery.run("reorder", *asked).startswith("Order nothing.")


def test_one_order_a_day_takes_an_item_off_the_counter(bakery):
    bakery.terms("Bun", max_orders="1")
    bakery.plan()
    assert "Bun, left" not in bakery.form("/counter", store="North").labels


def test_nothing_sells_out_on_a_weekday_when_the_store_is_shut(bakery):
    sales = {key: units for key, units in trade("East", day(-56), 56).items() if key[0].weekday() != 0}
    bakery.add(sales, "East", name="east.csv")
    bakery.plan()
    bakery.form("/close", store="East")(rest=True)
    assert not [line for line in bakery.sheet("stock") if line["store"] == "East"]


def test_a_count_saved_across_a_rename_says_saved(bakery):
    send = bakery.form("/close", store="North")
    bakery.run("rename", "--store", "North", "Nord")
    assert "Saved: 1 item counted" in send({"Bun, left": "3"}).text


def test_savings_counts_what_was_preordered_as_sold(bakery):
    for item in ("Bun", "Milk"):
        bakery.preorder("North", item, day(1), 4)
    for days in (1, 2):
        bakery.night(day(days))
    sold = trade("North", MONDAY, 2)
    del sold[MONDAY, "Milk"]  # whose first delivery was on Tuesday
    assert f'data-label="Sold">{sum(map(sum, sold.values()))}<' in bakery.page("/savings", only="North")


def test_a_correction_that_was_agreed_to_leaves_no_warning(bakery):
    sales = trade("North", day(-1))
    sales[day(-1), "Bun"][0] += 5
    page = bakery.upload(sales, "North", "again.csv")
    browser.form_in(bakery.web, page.text, page.url.path)(agreed="1")
    assert "overlap" not in bakery.plan() and bakery.units()["Bun"] == 5 + sum(
        sum(trade(store, day(-14), 14)[day(-back), "Bun"]) for store in ("North", "South") for back in range(1, 15)
    )


def reorder(shop, item, period, on_hand):
    return shop.run("reorder", "--item", item, "--store", "North", "--period", period, "--on-hand", on_hand)


def test_a_run_in_the_day_plans_the_top_ups_again_from_what_was_made(bakery):
    bakery.plan("--demand", "adaptive")
    made, usual = bakery.week()[0], int(reorder(bakery, "Bun", "10:00", 0).split()[1].strip("."))
    bakery.at(MONDAY, "09:00")
    bakery.calendar("event", MONDAY, store="North", change="100")
    bakery.plan("--demand", "adaptive")
    assert bakery.week()[0] == made and int(reorder(bakery, "Bun", "10:00", 0).split()[1].strip(".")) > 1.5 * usual
    first = browser.rows((bakery.root / "latest" / "schedule.csv").read_text())[0]
    assert (first["item"], float(first["quantity"]), first["overridden"]) == ("Bun", made, "false")


def test_after_a_missed_night_reorder_opens_with_today_s_quantity_under_any_name(bakery):
    bakery.change("North", "Bun", MONDAY, 99)
    bakery.night(day(1), plan=False)
    bakery.run("rename", "--item", "Bun", "Bap")
    for name in ("Bun", "Bap"):
        said = reorder(bakery, name, 1, 0)
        assert f"Order {bakery.week(item='Bap')[1]:g}." in said and "those of 2026-03-02" in said


def test_hiding_an_item_leaves_in_view_what_has_gone_to_its_supplier(milk_ordered):
    milk_ordered.terms("Milk", hide=True)
    assert milk_ordered.week(item="Milk") == {1: 50}


def test_a_correction_for_a_late_preorder_is_not_priced_as_waste(bakery):
    bakery.terms("Tart", lead_days="1")
    bakery.plan()
    bakery.night(day(1))
    placed = bakery.week(item="Tart")[1]
    bakery.preorder("North", "Tart", day(1), 30)
    page = browser.answer(bakery.web, bakery.change("North", "Tart", day(1), f"{placed + 30:g}"), "Correct it")
    assert re.search(r"1 change, expected to cost \D?0.00", page.text)


def test_a_change_whose_delivery_day_has_gone_is_named(bakery):
    bakery.change("North", "Milk", day(3), 77)
    bakery.terms("Milk", delivery_days="tue, fri")
    bakery.plan()
    assert "Your change to Milk for Thu 5 Mar is not used" in week_words(bakery)


def test_a_preorder_that_no_delivery_can_meet_is_said_on_its_own_shop_s_week(bakery):
    bakery.preorder("North", "Milk", MONDAY, 70)
    bakery.plan()
    assert "Milk: No delivery can meet 30 of its pre-orders" in week_words(bakery)
    assert "No delivery can meet" not in week_words(bakery, "South")


def test_a_bake_that_a_closure_cancels_outlasts_a_run_and_stands_again_without_it(bakery):
    made = bakery.week()[0]
    bakery.at(MONDAY, "09:00")
    bakery.plan()
    bakery.calendar("closed", MONDAY, store="North")
    bakery.plan()
    assert 0 not in bakery.week() and "was ordered" not in week_words(bakery)
    bakery.form("/calendar")({"Remove Closed, North, Mon 2 Mar": True})
    assert bakery.week()[0] == made
