"""Today's tasks, deliveries, waste and the kitchen."""

import re
from itertools import product

import pytest

from flows.nightly import run_workspace
from flows.workspace.folder import Workspace
from flows.workspace.runs.folders import AFTER_ENTRY
from tests.living import browser
from tests.living.bakery import MONDAY, day, usual


@pytest.fixture
def tuesday(bakery):
    """North expects 30 milk."""
    bakery.change("North", "Milk", day(1), 30)
    bakery.night(day(1))
    return bakery


def tasks(shop, store="North"):
    found = re.findall(r'aria-label="(Done|To do)"></span>\s*<a [^>]*><b>(.*?)</b>', shop.page("/today", store=store))
    return {words: state == "Done" for state, words in found}


def stock(shop):
    """What the Orders page says is in stock."""
    return float(re.search(r"</th>\s*<td>([\d.]+)", shop.page("/orders", store="North"))[1])


def received(shop, when=1):
    rows = shop.sheet("order_lines")
    return next(
        (row["received"], row["state"])
        for row in rows
        if (row["store"], row["item"], row["arrival_date"]) == ("North", "Milk", str(day(when)))
    )


def test_today_lists_the_tasks_in_the_order_of_the_day_and_ticks_each(tuesday):
    tuesday.take(items="item,supplier\nMilk,Dairy\n", suppliers="supplier,cutoff\nDairy,11:00\n")
    tuesday.change("North", "Milk", day(2), 12)
    listed = [
        "Make the opening stock",
        "Check in Dairy",
        "Top up at 10:00",
        "Order from Dairy by 11:00",
        "Top up at 13:00",
        "Count at closing",
    ]
    assert list(tasks(tuesday).items()) == [(each, False) for each in listed]
    tuesday.form("/make", store="North")()
    tuesday.form("/today", "/delivery", store="North")({"Came as ordered: Dairy": True})
    tuesday.order_form("North", "Dairy, for Wed 4 Mar")(do="place")
    for start in ("10:00", "13:00"):
        tuesday.form("/counter", store="North", round=start)({"Bun, left": "3", "Tart, left": "1"})
    tuesday.form("/close", store="North")({"Milk, left": "20"}, rest="1")
    assert all(tasks(tuesday).values()) and not any(tasks(tuesday, "South").values())
    assert {"made", "delivery", "order from Dairy"} <= {row["what"] for row in tuesday.sheet("history")}


def test_a_short_delivery_shows_in_the_stock_at_once_and_raises_the_next_order(tuesday):
    before, morning = tuesday.week(item="Milk")[2], stock(tuesday)
    one_tap = tuesday.form("/today", "/delivery", store="North")
    tuesday.form("/delivery", store="North")({"Milk, came": "6"})
    one_tap(do="as-ordered")  # from another phone, which must not undo that
    assert received(tuesday) == ("6", "received") and stock(tuesday) == morning + 6
    tuesday.plan()
    assert tuesday.week(item="Milk")[2] > before and stock(tuesday) == morning + 6
    assert "nothing new" in tuesday.take(stock=tuesday.page("/export/stock.csv"))
    tuesday.form("/delivery", store="North")(do="undo")
    tuesday.plan()
    assert received(tuesday) == ("", "placed") and tuesday.week(item="Milk")[2] == before


@pytest.mark.parametrize("is_checked", [False, True])
def test_a_late_part_comes_beside_that_days_own_delivery(tuesday, is_checked):
    morning = stock(tuesday)
    tuesday.change("North", "Milk", day(2), 12)
    tuesday.form("/delivery", store="North")({"Milk, came": "10", "Milk, the rest comes on": str(day(2))})
    assert "10 came, 20 more on Wed 4 Mar" in browser.words(tuesday.page("/", store="North"))
    tuesday.night(day(2))
    if is_checked:
        tuesday.form("/delivery", store="North")({"Milk of Tue 3 Mar, came": "18"})
    tuesday.night(day(3))
    late, sold = 18 if is_checked else 20, sum(sum(usual("North", "Milk", day(each))) for each in (1, 2))
    assert tuesday.on_hand() == morning + 10 + late + 12 - sold
    assert (received(tuesday, 1), received(tuesday, 2)) == ((str(10 + late), "received"), ("12", "received"))


def test_a_late_delivery_does_not_stop_that_days_order_from_being_planned(tuesday):
    tuesday.form("/delivery", store="North")({"all-on": str(day(2))}, do="late")
    tuesday.plan()
    assert received(tuesday, 2) == ("", "due") and "+30 coming" in tuesday.page("/orders", store="North")
    assert "nothing is late" in tuesday.form("/delivery", store="North")({"Milk, came": "30"}).text


def test_a_delivery_that_expires_tonight_is_not_counted_on_for_tomorrow(tuesday):
    tuesday.change("North", "Milk", day(1), 30)
    before = tuesday.week(item="Milk")[2]
    assert "before the delivery" in tuesday.form("/delivery", store="North")({"Milk, good until": str(MONDAY)}).text
    tuesday.form("/delivery", store="North")({"Milk, good until": str(day(1))})
    tuesday.plan()
    assert tuesday.week(item="Milk")[2] > before


def test_waste_adds_up_through_the_day_once_for_each_form_and_can_be_undone(tuesday):
    morning, send = stock(tuesday), tuesday.form("/waste", store="North")
    for _ in range(2):
        send({"Milk, thrown away": "3", "Bun, thrown away": "4"})
    tuesday.form("/waste", store="North")({"Milk, thrown away": "3"})
    assert stock(tuesday) == morning - 6
    tuesday.plan()
    assert tuesday.on_hand() == stock(tuesday) == morning - 6
    tuesday.form("/waste", store="North")({"Undo 3 Milk": True})
    tuesday.form("/close", store="North")({"Milk, thrown away": "1", "Bun, left": "0", "Tart, left": "0"})
    rows = {row["item"]: row for row in tuesday.sheet("stock") if row["date"] == str(day(1))}
    assert (rows["Milk"]["wasted"], rows["Bun"]["wasted"], rows["Bun"]["left_over"]) == ("4", "", "0")


def test_counting_lists_only_what_was_on_sale_by_category(bakery):
    bakery.take(items="item,category,max_orders\nMilk,Chilled,\nBun,Bread,\nTart,,1\n")
    bakery.plan()
    bakery.change("North", "Tart", MONDAY, 0)
    said = browser.words(bakery.page("/close", store="North"))
    assert re.search("Bread Bun.*Chilled Milk", said) and "Tart" not in said and "1 item that was not on sale" in said
    assert "Other Tart" in browser.words(bakery.page("/close", store="North", all=1))


def buns(shop, when=0):
    return [shop.week(store)[when] for store in ("North", "South")]


def test_a_short_item_is_shared_on_every_page_follows_a_preorder_and_can_be_undone(bakery):
    bakery.terms("Bun", case_pack="4")
    bakery.plan()
    before = buns(bakery)
    bakery.form("/kitchen")(item="Bun", units="26")
    assert sum(buns(bakery)) == 24 and "Bun" not in bakery.page("/counter", store="North")
    bakery.preorder("South", "Bun", MONDAY, 23)
    assert buns(bakery) == [0, 24]
    bakery.plan()
    assert buns(bakery) == [0, 24] and "Bun 0* 24* (6) 24 6 × 4" in browser.words(bakery.page("/kitchen/packing"))
    finals = [
        row["changed_to"]
        for row in bakery.sheet("order_lines")
        if (row["item"], row["arrival_date"]) == ("Bun", str(MONDAY))
    ]
    assert finals == ["0", "24"] and "share is 0" in bakery.change("North", "Bun", MONDAY, 12).text
    bakery.form("/kitchen")({"Undo Bun": True})
    assert buns(bakery)[0] == before[0] and "Bun" in bakery.page("/counter", store="North")


def test_the_page_shares_as_the_plan_does_and_an_order_that_has_gone_out_too(bakery):
    bakery.add(
        {(day(-back), "Bun"): [40 + back % 7 * 3, 9, 5] for back in range(1, 15)},
        "South",
        "--overlap",
        "patch",
        name="more.csv",
    )
    bakery.terms("Bun", lead_days="1")
    bakery.plan()
    bakery.plan("--for", day(1), "--supply", bakery.file("supply.csv", f"date,item,quantity\n{day(1)},Bun,70\n"))
    rows = browser.rows((bakery.root / "latest" / "schedule.csv").read_text("utf-8"))
    planned = [float(row["quantity"]) for row in rows if (row["item"], row["arrival_date"]) == ("Bun", str(day(1)))]
    bakery.night(day(1), plan=False)
    ordered = buns(bakery, 1)
    bakery.form("/kitchen")(item="Bun", units="70")
    assert all(share <= most for share, most in zip(buns(bakery, 1), ordered, strict=True)) and sum(planned) == 70
    bakery.form("/kitchen")(item="Bun", units="20")
    assert sum(buns(bakery, 1)) == 20
    bakery.form("/kitchen")({"Undo Bun": True})
    assert buns(bakery, 1) == ordered


def test_the_kitchen_bakes_what_other_items_use_and_mixes_its_doughs_in_batches(bakery):
    for store, item in product(("North", "South"), ("Bun", "Tart")):
        bakery.change(store, item, MONDAY, 43 if item == "Bun" else 12 + (store == "North"))
    bakery.terms("Tart", **{"Ingredient 1": "Bun", "Amount 1": "0.5"})
    bakery.terms("Bun", **{"makes": "33", "Ingredient 1": "Dough", "Amount 1": "80", "Unit 1": "oz"})
    send = bakery.form("/items/edit", item="Dough", new=1)
    send({"makes": "10", "makes_unit": "lb", "Ingredient 1": "Flour", "Amount 1": "3", "Unit 1": "kg"})
    said = browser.words(bakery.page("/kitchen"))
    assert "Bun 86 13 99" in said and "Dough : 15 lb 1.5 batches of 10 lb" in said and "Flour 4.5 kg 3 kg" in said
    assert "Bun 13 for other items 99" in browser.words(bakery.page("/print", show="kitchen"))
    assert {
        "date": str(MONDAY),
        "item": "Bun",
        "for_sale": "86",
        "for_other_items": "13",
        "quantity": "99",
    } in browser.rows(bakery.page("/week/production.csv"))
    assert "nothing new" in bakery.take(recipes=bakery.page("/export/recipes.csv"))


def test_a_shop_that_asks_for_more_never_gets_less_of_a_short_item(bakery):
    bakery.form("/kitchen")(item="Bun", units="40")
    shares = [buns(bakery)[0]]
    for wanted in (40, 90, 400):
        bakery.form("/kitchen")({"Undo Bun": True})
        bakery.change("North", "Bun", MONDAY, wanted)
        bakery.form("/kitchen")(item="Bun", units="40")
        shares.append(buns(bakery)[0])
    assert shares == sorted(shares) and shares[0] > 15


def test_a_share_that_was_made_stays_when_the_shortage_is_undone(bakery):
    before = buns(bakery)
    bakery.form("/kitchen")(item="Bun", units="20")
    made = buns(bakery)[0]
    bakery.form("/make", store="North")()
    bakery.form("/kitchen")(item="Bun", units="14")
    assert buns(bakery) == [made, 14 - made] and "Bun" not in bakery.page("/counter", store="North")
    bakery.form("/kitchen")({"Undo Bun": True})
    assert buns(bakery) == [made, before[1]]


def test_more_waste_than_there_was_is_asked_about(tuesday):
    question = tuesday.form("/waste", store="North")({"Milk, thrown away": "500"})
    assert question.status_code == 409 and "500 Milk" not in tuesday.page("/waste", store="North")
    assert "Undo 500 Milk" in browser.answer(tuesday.web, question, "It is right").text


def test_a_preorder_that_went_out_with_its_order_is_no_alarm(bakery):
    bakery.terms("Tart", lead_days="1")
    bakery.plan()
    bakery.preorder("North", "Tart", day(1), 5)
    bakery.night(day(1))
    assert "too soon" not in bakery.page("/today", store="North")


def test_the_run_after_an_entry_marks_nothing_as_made_and_leaves_the_mornings_bake(bakery):
    before = buns(bakery)
    bakery.at(MONDAY, "09:00")
    bakery.terms("Bun", case_pack="50")
    for _ in range(2):
        run_workspace(Workspace.open(bakery.root), AFTER_ENTRY)
    assert buns(bakery) == before and not tasks(bakery)["Make the opening stock"] and bakery.week()[1] % 50 == 0
    bakery.terms("Bun", case_pack="")
    bakery.form("/kitchen")(item="Bun", units="20")
    assert sum(buns(bakery)) == 20


def test_a_made_item_that_turns_out_short_has_no_top_ups_and_a_missed_night_is_said(bakery):
    bakery.form("/make", store="North")()
    bakery.form("/kitchen")(item="Bun", units=f"{buns(bakery)[0]:g}")
    assert buns(bakery)[1] == 0 and "Bun" not in bakery.page("/counter", store="North")
    bakery.night(day(1), plan=False)
    assert "No plan has been made for today" in bakery.page("/today", store="North")
