"""The pages on which the shop states things: items, the calendar and the settings."""

import io
import re

import pytest

from flows.workspace.sales.intake import keep
from sellby.web.shop import Shop
from tests.ledgers import read_terms


def planned(finished):
    return {item.name: item for item in finished.plan.items}


def test_many_items_change_at_once_and_a_hidden_one_leaves_the_week_at_once(web, chain, form, night):
    night()
    form("/items")({"Hide Slicing fee": True})
    assert "Slicing fee</a>" not in web.get("/").text and "Slicing" not in web.get("/week/totals.csv").text
    form("/items")(
        {"Tick Bun": True, "Tick Tart": True}, supplier="Mill", case_pack="6", ingredient="Flour", amount="50", unit="g"
    )
    form("/items?only=South")({"Tick Tart": True}, shelf_life="3", delivery_days="Mon and Thu", cost="0,5")
    made = night()
    items = planned(made)
    assert set(items) == {(store, item) for store in ("North", "South") for item in ("Bun", "Tart")}
    assert all(arrival.quantity % 6 == 0 for arrival in made.plan.arrivals) and {
        each.supplier for each in made.plan.articles.values()
    } == {"Mill"}
    assert [items[store, "Tart"].inputs.costs.cost for store in ("North", "South")] == [0.8, 0.5]
    assert items["South", "Tart"].stock.keeping.delivery_days == (0, 3)
    assert "Flour,g" in web.get("/week/ingredients.csv").text


def test_merged_items_are_planned_as_one(shop, form, night):
    form("/items")({"Tick Tart": True}, same_as="bun")
    (item,) = planned(night()).values()
    assert sum(item.expected_demand) == pytest.approx(26, abs=0.5)
    assert "loop" in form("/items")({"Tick Bun": True}, same_as="Tart").text


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"cost": "3"}, "price"),
        ({"shelf_life": "200"}, "from 1 to 90"),
        ({"ingredient": "Bun", "amount": "1"}, "loop"),
        ({"Tick Bun": None}, "Tick the items"),
    ],
)
def test_a_change_that_no_plan_could_use_saves_nothing_and_keeps_what_was_typed(web, shop, form, typed, said):
    page = form("/items")({"Tick Bun": True, "category": "Bread"} | typed)
    assert (
        said in re.search(r'role="alert">([^<]*)', page.text)[1] and form(page, "/items").shown("category") == "Bread"
    )
    assert not read_terms(shop) and "Bun" not in web.get("/export/recipes.csv").text


def test_two_people_edit_one_item_and_its_recipe(web, shop, form):
    one, other = form("/items/edit?item=Bun"), form("/items/edit?item=Bun")
    one({"category": "Bread", "Ingredient 1": "Flour", "Amount 1": "60"})
    other({"cost": "0.5", "Ingredient 1": "Salt", "Amount 1": "1"})
    row = read_terms(shop)["", "bun"]
    assert (row["category"], row["cost"]) == ("Bread", 0.5)
    form("/items/edit?item=Bun")({"Ingredient 1": "Rye"})
    assert web.get("/export/recipes.csv").text.split()[1:] == ["Bun,Salt,1,", "Bun,Rye,60,"]


def test_closures_events_and_orders_reach_the_plan(web, shop, form, night):
    shop.config.write_text(shop.config.read_text().replace('"stationary"', '"adaptive"'))
    usual = {(each.item, each.arrival_date.day): each for each in night().plan.arrivals}
    form("/calendar")(kind="closed", first="2024-01-16")
    send = form("/calendar")
    for _ in range(2):  # a second press of the button
        send({"kind": "promotion", "first": "2024-01-17", "change": "+100", "event-item": "bun"})
        send({"order-item": "Tart", "quantity": "9", "for": "2024-01-15", "every-Thu": True, "every-Sat": True})
    assert "changed since" in web.get("/").text
    now = {(each.item, each.arrival_date.day): each for each in night().plan.arrivals}
    assert ("Bun", 16) not in now and [now["Tart", day].preordered for day in (18, 19, 20)] == [9, 0, 9]
    assert now["Bun", 17].expected_demand == pytest.approx(2 * usual["Bun", 17].expected_demand, rel=0.05)
    assert "are pre-ordered" in form("/", "/week")({"Tart, Thu 18 Jan": "3"}).text
    form("/calendar")({"Remove Closed, Tue 16 Jan": True})
    assert any(each.arrival_date.day == 16 for each in night().plan.arrivals)


def test_an_order_for_an_unknown_item_is_asked_about_once(web, form):
    page = form("/calendar")({"order-item": "Tarte", "quantity": "9", "for": "2024-01-18"})
    assert "Did you mean “Tart”" in page.text and "9 Tarte" in form(page, "/calendar")().text


def test_the_calendar_shows_the_countrys_holidays_once_its_region_is_chosen(web, shop, form):
    page = form("/settings")(country="GB")
    assert "Choose yours" in page.text and shop.settings().country is None
    form(page, "/settings")(region="ENG")
    assert (shop.settings().country, shop.settings().currency) == ("GB-ENG", "GBP")
    assert "Easter Monday" in web.get("/calendar?month=2024-04").text


def test_settings_keep_the_files_comments_and_another_persons_change(shop, form):
    shop.config.write_text(shop.config.read_text() + "budget = 50  # ask the owner first\nmin_order = 2 # a tray\n")
    one, other = form("/settings"), form("/settings")
    one(budget="", min_order="4")
    other(salvage="-0,1", periods="11:30 and 4 pm")
    settings, text = shop.settings(), shop.config.read_text()
    assert (settings.budget, settings.min_order, settings.salvage, settings.periods) == (None, 4, -0.1, "11:30,16:00")
    assert all(comment in text for comment in ("# ask the owner first", "# a tray", "# The shelf life"))


@pytest.mark.parametrize(("field", "text"), [("periods", "11"), ("cron", "3"), ("days", "99"), ("notify", "hunter2")])
def test_a_bad_setting_saves_nothing(shop, form, field, text):
    before = shop.config.read_text()
    page = form("/settings")({field: text}, case_pack="6")
    assert f'id="{field}-error"' in page.text and shop.config.read_text() == before and "hunter2" not in page.text


def test_an_address_for_notices_is_never_shown(web, shop, form, receiver):
    assert "1 address" in form("/settings")(notify=receiver.url).text
    assert shop.settings().notify == (receiver.url,) and "hunter2" not in web.get("/settings").text
    form("/settings")({"no-notices": True})
    assert "hunter2" not in shop.config.read_text()


def test_a_flag_of_serve_holds_until_the_page_sets_a_new_time(shop, form):
    schedule = Shop(shop, shop.settings().changed({"cron": "0 5 * * *"})).schedule
    form("/settings")(timezone="Asia/Tokyo")
    assert schedule.current() == ("0 5 * * *", "Asia/Tokyo")
    form("/settings")(cron="22:30")
    assert f"{schedule.next_run():%H:%M %z}" == "22:30 +0900"


def test_users_text_stays_text_on_every_page_and_in_every_file(web, shop, form, night, till):
    name, store = '<i id="x">=Bun', "=<i>&shop"
    keep(shop, io.BytesIO(till(sold={'"<i id=""x"">=Bun"': (9, 6, 4)})), "a.csv", shop.settings(), {"store": store})
    form("/calendar")(
        {
            "kind": "event",
            "first": "2024-01-16",
            "name": "=<i>",
            "order-item": name,
            "quantity": "2",
            "for": "2024-01-16",
            "customer": "@<i>",
            "order-store": store,
        }
    )
    form("/items")({f"Tick {name}": True}, supplier="<i>", category="<i>", ingredient="=<i>", amount="1", unit="<i>")
    night()
    for path in (
        "/",
        "/item",
        "/items",
        "/items/edit",
        "/calendar",
        "/counter",
        "/close",
        "/print",
        "/costs",
        "/setup",
    ):
        page = web.get(path, params={"store": store, "item": name} if path != "/counter" else {"store": store})
        assert page.status_code == 200 and "&lt;i" in page.text and not re.search(r"<i id|<i>(?!</i>)", page.text), path
    for path in ("/week/schedule.csv", "/week/ingredients.csv", "/export/calendar.csv", "/export/preorders.csv"):
        assert "<i>" in web.get(path).text and not re.search(r'(^|,|\n)"?[=@]', web.get(path).text), path


def test_settings_offers_one_shelf_life_and_a_cycle_only_to_a_shop_that_has_one(web):
    page = web.get("/settings").text
    assert page.count("Shelf life") == 1 and 'name="cycle"' not in page
    web.post("/settings", data={"cycle": "week", "periods": ""})
    assert 'name="cycle"' in web.get("/settings").text
