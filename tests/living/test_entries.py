"""What people enter, in every order."""

import pytest

from flows import nightly
from tests.living import browser
from tests.living.bakery import FLAGS, MONDAY, Bakery, day, export, trade


def test_a_total_that_is_typed_after_a_preorder_includes_it(bakery):
    usual = bakery.week()[2]
    bakery.preorder("North", "Bun", day(2), 30)
    assert bakery.week()[2] == usual + 30
    bakery.change("North", "Bun", day(2), 59)
    bakery.plan()
    assert bakery.week()[2] == 59


def test_a_preorder_after_a_change_of_goods_that_keep_gives_one_number(bakery):
    bakery.change("North", "Milk", day(1), 60)
    bakery.preorder("North", "Milk", day(1), 30)
    assert bakery.week(item="Milk")[1] == 90 and bakery.sheet("changes")[0]["quantity"] == "90"
    bakery.night(day(1))
    morning = bakery.on_hand()
    bakery.night(day(2))
    assert bakery.on_hand() == morning + 90 - sum(trade("North", day(1))[day(1), "Milk"])


def test_an_item_that_the_till_renames_stays_one_item_with_its_change(tmp_path):
    shop = Bakery(tmp_path)
    shop.run("init", *FLAGS)
    shop.add(trade("", day(-14), 14, ["Bun"]), "", sku={"Bun": "B1"})
    shop.night(MONDAY)
    shop.change("", "Bun", day(2), 80)
    shop.add(trade("", MONDAY, 1, ["Roll"]), "", sku={"Roll": "B1"})
    shop.night(day(1), stores=())
    assert shop.week("", "Roll")[2] == 80 and not shop.week("", "Bun")
    assert "Roll,2026-03-04,2026-03-04,80," in (shop.root / "latest" / "schedule.csv").read_text()
    shop.form("/", "/week")({"Undo Roll, Wed 4 Mar": True})
    assert shop.week("", "Roll")[2] < 80


def test_a_change_and_a_promotion_follow_a_merged_item(bakery):
    buns = bakery.week()[1]
    bakery.change("North", "Tart", day(1), 77)
    bakery.calendar("promotion", day(3), item="Tart", change="200")
    bakery.terms("Tart", same_as="Bun")
    bakery.plan("--demand", "adaptive")
    week = bakery.week()
    assert week[1] == buns + 77 and week[3] > 2 * week[2] and not bakery.week(item="Tart")
    bakery.terms("Tart", same_as="")
    bakery.plan()
    assert bakery.week(item="Tart")[1] == 77


@pytest.mark.parametrize(("into", "said"), [("Bun", "which is hidden"), ("Tart", "into itself")])
def test_merging_into_a_hidden_item_or_itself_is_refused(bakery, into, said):
    bakery.terms("Bun", hide=True)
    page = bakery.terms("Tart", same_as=into)
    assert page.status_code == 422 and said in page.text and bakery.week(item="Tart")


@pytest.mark.parametrize(("choice", "left"), [("still make", {2: 30}), ("cancel", {})])
def test_hiding_an_item_with_preorders_asks(bakery, choice, left):
    bakery.preorder("North", "Tart", day(2), 30)
    question = bakery.terms("Tart", hide=True)
    assert question.status_code == 409 and len(bakery.week(item="Tart")) == 7
    browser.answer(bakery.web, question, choice)
    assert bakery.week(item="Tart") == left
    assert browser.printed(bakery.page("/print", store="North", day=day(2)))[0].get("Tart") == left.get(2)


def test_print_shows_a_closure_and_a_preorder_before_any_plan(bakery):
    bakery.calendar("closed", day(1), store="North")
    bakery.preorder("North", "Bun", day(1), 12, "The school")
    bakery.preorder("North", "Bun", day(2), 30)
    closed = bakery.page("/print", store="North", day=day(1))
    assert "Closed." in closed and "12 Bun for The school" in closed and browser.printed(closed) == ({}, {})
    assert "30 pre-ordered" in bakery.page("/print", store="North", day=day(2))


@pytest.mark.parametrize("edit", ["terms", "sales"])
def test_an_edit_during_a_run_is_marked_and_planned_again(bakery, monkeypatch, edit):
    plan_cycle, pages = nightly.plan_cycle, []

    def meanwhile(*given):
        pages.append(bakery.page("/", store="North"))
        if len(pages) == 1 and edit == "terms":
            bakery.terms("Bun", min_order="100")
        elif len(pages) == 1:
            bakery.add(trade("North", day(-14), 14, ["Scone"]), "North")
        return plan_cycle(*given)

    monkeypatch.setattr(nightly, "plan_cycle", meanwhile)
    bakery.plan()
    assert [">out of date<" in page for page in pages] == [False, True]
    assert "out of date" not in bakery.page("/", store="North")
    assert bakery.week()[0] in (0, 100) if edit == "terms" else bakery.week(item="Scone")


@pytest.fixture
def sample(tmp_path, monkeypatch):
    shop = Bakery(tmp_path)
    shop.run("init", *FLAGS)
    monkeypatch.setattr("sellby.web.shop.Shop.start_run", lambda *given: None)
    shop.preorder("", "Cake", day(3), 2)
    shop.form("/calendar")(
        {"order-item": "Cake", "quantity": "2", "for": str(day(3)), "new-order-item": "Cake"}, add="order"
    )
    shop.web.post("/sample")
    return shop


def test_nothing_typed_on_the_sample_reaches_the_real_shop(sample):
    sample.terms("Croissant", cost="1.2")
    sample.terms("Baguette", hide=True)
    sample.calendar("closed", MONDAY, day(6))
    sample.form("/settings")(share="90", case_pack="50")
    sample.upload(trade("", day(-14), 14, ["Baguette", "Croissant"]))
    sample.night(MONDAY)
    assert not sample.sheet("items") and not sample.sheet("calendar")
    assert [len(sample.week("", item)) for item in ("Baguette", "Croissant")] == [7, 7]
    assert all(0 < units < 20 for units in sample.week("", "Croissant").values())
    assert sample.week("", "Cake") == {3: 2}  # typed before the sample


def test_an_unreadable_first_file_leaves_the_sample(sample):
    sample.web.post("/sales", files={"files": ("notes.csv", "hello\nworld\n")}, data={"ask": "1"})
    assert "Synthetic sales.csv" in sample.run("files") and "Baguette" in sample.units()


def test_the_tills_prices_win_over_the_typical_one(tmp_path, monkeypatch):
    shop = Bakery(tmp_path)
    shop.run("init", *FLAGS)
    monkeypatch.setattr("sellby.web.shop.Shop.start_run", lambda *given: None)
    unpriced = export(trade("", day(-14), 13)).replace(",price", "").replace(",2.00", "")
    shop.run("add", shop.file("old till.csv", unpriced))
    shop.form("/setup")(price="9")
    prices = []
    for _ in range(2):
        shop.plan()
        prices.append({line["price"] for line in browser.rows((shop.root / "latest" / "profits.csv").read_text())})
        shop.add(trade("", day(-1)), "")
    assert prices == [{"9"}, {"2"}]


def test_terms_with_which_nothing_could_be_planned_are_refused_at_once(bakery):
    before = (bakery.root / "sellby.toml").read_text()
    page = bakery.form("/settings")(min_order="12", capacity="5")
    assert page.status_code == 422 and (bakery.root / "sellby.toml").read_text() == before
    page = bakery.web.post("/costs/sheet", files={"sheet": ("costs.csv", "item,cost\nBun,0.5\nTart,2.5\n")})
    assert page.status_code == 422 and "Tart" in page.text and "Bun" not in str(bakery.sheet("items"))
    bakery.terms("Bun", min_order="12")
    assert bakery.form("/settings")(capacity="5").status_code == 422


def recipe(*lines):
    parts = ("ingredient", "amount", "unit")
    return {
        f"{part}-{number}": text for number, line in enumerate(lines, 1) for part, text in zip(parts, line, strict=True)
    }


def needed(bakery, ingredient):
    lines = browser.rows(bakery.page("/week/ingredients.csv"))
    return next(
        (float(line["amount"]), line["unit"])
        for line in lines
        if (line["date"], line["ingredient"]) == (str(MONDAY), ingredient)
    )


def test_a_dough_has_its_own_recipe_and_is_used_in_grams_and_kilos(bakery):
    bakery.run("import", "--items", bakery.file("once.csv", "item,max_orders\nBun,1\nTart,1\n"))
    bakery.plan()
    bakery.terms("Bun", **recipe(("Dough", "80", "g")))
    bakery.terms("Tart", **recipe(("Dough", "0.05", "kg")))
    assert "/items/edit?item=Dough" in bakery.page("/items")
    assert bakery.terms("Dough", **recipe(("Flour", "600", "g"), ("Water", "0.4", "l"))).status_code == 200
    buns, tarts = (sum(bakery.week(store, item)[0] for store in ("North", "South")) for item in ("Bun", "Tart"))
    assert needed(bakery, "Flour") == (pytest.approx(600 * (0.08 * buns + 0.05 * tarts)), "g")
    bakery.plan()


def test_two_lines_of_butter_add_up_however_often_they_are_saved(bakery):
    send = bakery.form("/items/edit", item="Bun")
    for _ in range(2):
        send(recipe(("Butter", "20", "g"), ("Butter", "0.005", "kg")))
    assert bakery.sheet("recipes") == [{"item": "Bun", "ingredient": "Butter", "amount": "25", "unit": "g"}]
    bakery.form("/items/edit", item="Bun")({"ingredient-2": "butter", "amount-2": "10", "unit-2": "g"})
    assert bakery.sheet("recipes")[0]["amount"] == "35"
