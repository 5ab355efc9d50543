"""Corrections, shops' names, and damage."""

import json
import zipfile

import pytest

from flows.reports.report import report_of
from sellby.cli import main
from tests.living import browser
from tests.living.bakery import FLAGS, MONDAY, Bakery, day, trade

HISTORY = trade("North", day(-14), 14)


def total(sales, item=None):
    return sum(sum(units) for (_, name), units in sales.items() if item in (None, name))


def agree(shop, page, answer="1", **more):
    return browser.form_in(shop.web, page.text, page.url.path)(agreed=answer, **more)


@pytest.fixture
def unnamed(tmp_path):
    shop = Bakery(tmp_path)
    shop.run("init", *FLAGS)
    shop.add(HISTORY, "", name="history.csv")
    shop.night(MONDAY)
    return shop


def test_naming_the_shop_on_a_corrections_page_renames_it(unnamed):
    corrected = HISTORY | {(day(-3), "Bun"): [30, 30, 30]}
    unnamed.change("", "Bun", day(2), 80)
    page = agree(unnamed, unnamed.upload(corrected, name="again.csv"))
    browser.form_in(unnamed.web, page.text, page.url.path)(shop="North")
    assert sum(unnamed.units().values()) == total(corrected)
    unnamed.night(day(1), stores=[""])  # the till goes on naming no shop
    assert unnamed.week("North")[2] == 80 and not unnamed.week("")


def test_a_correction_that_fixes_a_spelling_leaves_one_item(unnamed):
    page = unnamed.upload({(when, item.replace("Tart", "Tarte")): units for (when, item), units in HISTORY.items()})
    assert "so removes them" in page.text and "Tarte" in page.text
    agree(unnamed, page)
    assert unnamed.units().keys() == {"Bun", "Tarte", "Milk"} and sum(unnamed.units().values()) == total(HISTORY)


LACKING = {
    "an item": {key: units for key, units in HISTORY.items() if key[1] != "Tart"},
    "a day": {key: units for key, units in HISTORY.items() if key[0] != day(-5)},
    "its last day": {key: units for key, units in HISTORY.items() if key[0] != day(-1)},
    "an item's day": {key: units for key, units in HISTORY.items() if key != (day(-5), "Bun")},
}


@pytest.mark.parametrize("lacks", LACKING)
def test_what_a_correction_lacks_is_removed_after_a_question(unnamed, lacks):
    page = unnamed.upload(LACKING[lacks], name="history.csv")
    assert "would replace earlier figures" in page.text and sum(unnamed.units().values()) == total(HISTORY)
    id = agree(unnamed, page).url.path.rpartition("/")[2]
    assert sum(unnamed.units().values()) == total(LACKING[lacks])
    unnamed.run("withdraw", id)
    assert sum(unnamed.units().values()) == total(HISTORY)


@pytest.mark.parametrize(("answer", "sales"), [("replace", LACKING["an item"]), ("patch", HISTORY)])
def test_the_command_line_asks_too_and_can_keep_what_a_file_lacks(unnamed, answer, sales):
    said = unnamed.add(LACKING["an item"], "", name="again.csv", status=2)
    assert f'lacks {total(HISTORY, "Tart")} of "Tart" on 14 days' in said
    unnamed.run("restore", "again.csv", "--overlap", answer)
    assert sum(unnamed.units().values()) == total(sales)


def test_moving_a_file_to_a_shop_that_has_its_days_asks(bakery):
    bakery.add({(MONDAY, "Bun"): [9, 9, 9]}, "North", name="one.csv")
    bakery.add({(MONDAY, "Bun"): [8, 8, 8]}, "South", name="other.csv")
    before, id = bakery.units()["Bun"], json.loads(bakery.run("files", "--json"))[-2]["id"]
    assert "would replace" in bakery.run("restore", id, "--store", "South", status=2)
    page = bakery.form(f"/sales/{id}")(shop="South")
    assert "would replace" in page.text and bakery.units()["Bun"] == before
    agree(bakery, page)
    assert bakery.units()["Bun"] == before - 24


def test_a_numbered_stores_page_has_only_its_own_warnings(tmp_path):
    shop = Bakery(tmp_path)
    shop.run("init", *FLAGS)
    for store, days in (("1", 14), ("2", 14), ("3", 10)):
        shop.add(trade(store, day(-14), days, ["Bun"]), store, name=f"{store}.csv")
    (shop.root / "sellby.toml").write_text('calendar = "days.csv"\n' + (shop.root / "sellby.toml").read_text())
    (shop.root / "days.csv").write_text("date,kind,store,item\n2026-03-05,event,,Cake\n")
    shop.night(MONDAY)
    for store in "123":
        for page in (
            shop.page("/", store=store),
            (shop.root / "latest" / report_of(store)).read_text(),
        ):
            assert ("but other stores" in page) == (store == "3") and "days.csv, row 2" in page


@pytest.mark.parametrize("damage", ["emptied", "deleted"])
def test_a_lost_ledger_is_refused_and_init_makes_one_from_what_is_left(bakery, damage):
    ledger, sold = bakery.root / "ledger.sqlite", bakery.units()
    ledger.write_bytes(b"") if damage == "emptied" else ledger.unlink()
    for command in (["plan", "--direct"], ["backup", "--out", bakery.scratch / "backup.zip"], ["files"]):
        said = bakery.run(*command, status=2)
        assert "ledger.sqlite is" in said and "sellby recover" in said
    assert "sellby recover" in bakery.web.get("/").text
    ledger.unlink(missing_ok=True)
    assert "without what was typed" in bakery.run("init")
    bakery.plan()
    assert bakery.units() == sold and bakery.sheet("items")[0]["shelf_life"] == "30"


def test_a_kept_file_that_is_cut_short_is_noticed_and_mended_by_adding_it(bakery):
    copy, sold = bakery.root / "sales" / json.loads(bakery.run("files", "--json"))[0]["stored"], bakery.units()
    original = copy.read_text()
    copy.write_text(original[: original.index("2026-02-25")])
    assert "North.csv: its copy" in bakery.plan()
    assert "is damaged" in bakery.run("backup", "--out", bakery.scratch / "backup.zip", status=2)
    assert "taken in" in bakery.run("add", bakery.file("North.csv", original))
    assert bakery.units() == sold and "its copy" not in bakery.plan()


def test_a_backup_that_succeeds_can_be_recovered(bakery):
    (bakery.root / "sales" / "index.json").write_text("")
    bakery.run("backup", "--out", backup := bakery.scratch / "backup.zip")
    assert len(json.loads(zipfile.ZipFile(backup).read("sales/index.json"))["files"]) == 2
    week = bakery.page("/week/schedule.csv")
    again = Bakery(bakery.scratch / "elsewhere")
    assert main(["recover", str(backup), str(again.root)]) == 0
    again.at(MONDAY, "07:00")
    assert again.page("/week/schedule.csv") == week and "out of date" not in again.page("/")


@pytest.mark.parametrize(
    ("share", "said"), [(0.5, "has been cut short"), (0, "has been cut short"), (None, "is missing")]
)
def test_settings_that_are_cut_short_or_gone_are_named(bakery, share, said):
    path = bakery.root / "sellby.toml"
    text = path.read_text()
    path.unlink() if share is None else path.write_text(text[: int(share * len(text))])
    assert f"sellby.toml {said}" in bakery.run("plan", "--direct", status=2)


def test_a_second_correction_stays_the_truth_when_the_first_is_withdrawn(bakery):
    for more, name in ((5, "first.csv"), (6, "second.csv")):
        sales = trade("North", day(-1), items=["Bun", "Milk"])
        sales[day(-1), "Bun"][0] += more
        agree(bakery, bakery.upload(sales, "North", name))
    corrected = bakery.units()
    bakery.run("withdraw", "first.csv")
    assert bakery.units() == corrected
