"""`import`, `export`, `rename` and SELLBY_NOW."""

import os
import shutil
from datetime import timedelta

import pytest
from openpyxl import load_workbook

from flows.workspace.clock import now_in
from tests.living import browser
from tests.living.bakery import MONDAY, Bakery, day, trade

SHEETS = ("stock", "calendar", "preorders", "recipes", "changes", "items")


def type_everything(bakery):
    bakery.calendar("closed", day(5), store="South", name="=Painting")
    for customer in ("The school", "The school", "+44 20"):
        bakery.preorder("North", "Bun", day(2), 10, customer)
    bakery.change("North", "Bun", day(2), 75)
    bakery.terms("Bun", cost="0.5", sku="B1", **{"ingredient-1": "Flour", "amount-1": "50", "unit-1": "g"})
    bakery.at(MONDAY, "10:00")
    bakery.form("/counter", store="North")({"Bun, left": "0"})
    bakery.form("/close", store="North")({"Tart, left": "2", "Milk, thrown away": "1"})


def exported(bakery):
    bakery.run("export", "--out", out := bakery.scratch / "sheets")
    return {name: (out / f"{name}.csv").read_text() for name in SHEETS}


def test_an_export_goes_into_another_workspace_whole_and_a_second_time_adds_nothing(bakery, first_monday):
    type_everything(bakery)
    sheets, other = exported(bakery), Bakery(bakery.scratch / "other")
    shutil.copytree(first_monday, other.root, symlinks=True)
    other.at(MONDAY, "10:00")
    other.take(**sheets)
    assert exported(other) == sheets and other.week() == bakery.week()
    for shop in (bakery, other):
        history = shop.sheet("history")
        assert shop.take(**sheets).count("nothing new") == len(SHEETS) and shop.sheet("history") == history


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("changes", f"date,store,item,quantity\n{day(1)},North,Bnu,5\n", 'changes.csv, row 2: the sales have no "Bnu"'),
        ("changes", f"date,item,quantity\n{day(1)},Bun,5\n", "the store is missing"),
        ("stock", f"date,store,item,left_over\n{MONDAY},East,Bun,5\n", 'the store "East" is not in the sales'),
        ("stock", f"date,store,item,left_over\n{day(3)},North,Bun,5\n", "has not come yet"),
        ("recipes", "item,ingredient,amount\nBun,Bun,1\n", "a loop"),
        ("preorders", f"date,store,item,quantity\n{day(1)},North,Bun,many\n", "row 2"),
    ],
)
def test_one_fault_imports_nothing(bakery, kind, text, said):
    before, book = bakery.sheet("history"), (bakery.root / "items.xlsx").read_bytes()
    sheets = {"items": "item,cost\nBun,0.3\n", "calendar": f"date,kind\n{day(4)},closed\n", kind: text}
    flags = [part for name, text in sheets.items() for part in (f"--{name}", bakery.file(f"{name}.csv", text))]
    assert said in bakery.run("import", *flags, status=2)
    assert bakery.sheet("history") == before and (bakery.root / "items.xlsx").read_bytes() == book


@pytest.mark.parametrize("way", ["command", "pages"])
def test_a_renamed_store_and_item_keep_everything_and_the_old_names_still_count(bakery, way):
    type_everything(bakery)
    week, sheets, sold, opened = (
        bakery.week(),
        exported(bakery),
        bakery.units(),
        bakery.form("/", "/week", store="North"),
    )
    if way == "command":
        bakery.run("rename", "--store", "North", "Quay")
        bakery.run("rename", "--item", "Bun", "Roll")
    else:
        bakery.form("/settings", "/stores")({f"store-{b'north'.hex()}": "Quay"})
        bakery.terms("Bun", name="Roll")
    assert bakery.week("Quay", "Roll") == week and bakery.units()["Roll"] == sold["Bun"]
    for name, text in exported(bakery).items():
        assert sorted(text.splitlines()) == sorted(
            sheets[name].replace("North", "Quay").replace("Bun", "Roll").splitlines()
        )
    assert "Roll" in [row[0] for row in load_workbook(bakery.root / "items.xlsx").active.values]
    opened({"Bun, Thu 5 Mar": "61"})
    bakery.night(day(1))
    assert (bakery.week("Quay", "Roll")[2], bakery.week("Quay", "Roll")[3]) == (75, 61) and not bakery.week()
    assert bakery.units()["Roll"] == sold["Bun"] + sum(
        sum(trade(store, MONDAY)[MONDAY, "Bun"]) for store in ("North", "South")
    )
    assert "Order" in bakery.run("reorder", "--item", "Roll", "--store", "Quay", "--period", "10:00", "--on-hand", 0)


def test_a_name_that_is_taken_or_unknown_is_refused(bakery):
    assert "merge them" in bakery.run("rename", "--item", "Bun", "tart", status=2)
    assert 'Did you mean "North"' in bakery.run("rename", "--store", "Norht", "Quay", status=2)


def test_the_history_says_who_changed_what_and_has_edits_to_the_items_sheet(bakery):
    usual = bakery.week()[1]
    bakery.change("North", "Bun", day(1), 70)
    book = load_workbook(bakery.root / "items.xlsx")
    book.active.append(["Tart", None, 0.7])
    book.active.delete_rows([row[0] for row in book.active.values].index("Tart") + 1)
    book.save(bakery.root / "items.xlsx")
    changed, edited = (list(line.values()) for line in bakery.sheet("history")[-2:])
    assert changed[0].startswith("2026-03-02T07:0")
    assert changed[1:] == ["pages", "North", "Bun", str(day(1)), "quantity", f"{usual:g}", "70"]
    assert edited[1:] == ["items.xlsx", "", "Tart", "", "cost", "", "0.7"]
    assert ">out of date<" in bakery.page("/")


def test_the_exported_week_and_order_lines_have_the_columns_promised(bakery):
    bakery.run("export", "--out", out := bakery.scratch / "sheets")
    assert (out / "week.csv").read_text() == (bakery.root / "latest" / "schedule.csv").read_text()
    lines = (out / "order_lines.csv").read_text()
    assert browser.rows(lines) == browser.rows(bakery.page("/week/order_lines.csv"))
    assert lines.startswith(
        "store,item,sku,supplier,order_date,arrival_date,recommended,changed_to,preordered,placed,received,state\n"
    )


def test_the_set_clock_is_the_shops_and_runs_on(bakery, monkeypatch):
    monkeypatch.setenv("SELLBY_NOW", "2026-07-01T03:00")
    first, start = now_in("Europe/Paris"), float(os.environ["SELLBY_NOW_SET_AT"].partition("@")[2])
    monkeypatch.setattr("time.time", lambda: start + 90)
    assert first.isoformat() == "2026-07-01T03:00:00+02:00" and now_in("Europe/Paris") - first == timedelta(seconds=90)
    monkeypatch.setenv("SELLBY_NOW", "soon")
    assert "SELLBY_NOW must be a date and time" in bakery.run("plan", "--direct", status=2)
