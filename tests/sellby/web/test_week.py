import csv
import io
import re

import openpyxl
import pytest

from flows.nightly import run_workspace
from flows.reports.saved_plan import SavedPlan
from flows.workspace.runs import folders
from tests.ledgers import read_changes

MONDAY, TUESDAY = "Bun, Mon 15 Jan", "Bun, Tue 16 Jan"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def quantity(table, day, item="Bun"):
    return sum(float(row["quantity"]) for row in table if (row["item"], row["arrival_date"]) == (item, day))


def test_a_change_reaches_the_sheets_at_once_survives_later_runs_and_can_be_undone(web, shop, form, night, till, table):
    night()
    usual = form("/", "/week").shown(TUESDAY)
    assert f"<b>50</b> in place of {usual}" in form("/", "/week")({TUESDAY: "50"}).text
    for name in ("schedule", "totals"):
        assert quantity(rows(web.get(f"/week/{name}.csv").text), "2024-01-16") == 50
    book = openpyxl.load_workbook(io.BytesIO(web.get("/week/orders.xlsx").content))
    assert list(book["Week"].values)[1][:3:2] == ("Bun", 50) and "<b>50*</b>" in web.get("/print?day=2024-01-16").text

    night(till("2024-01-15", 1))
    first = table(shop.latest / "schedule.csv")[0]
    assert (first["arrival_date"], first["quantity"], first["overridden"]) == ("2024-01-16", "50", "true")
    assert SavedPlan(shop.latest).find("Bun").rule.opening_order == 50
    usual = re.search(r"in place of (\d+)", web.get("/").text)[1]
    form("/", "/week")({f"Undo {TUESDAY}": True})
    assert form("/", "/week").shown(TUESDAY) == usual and not read_changes(shop)


def test_the_cost_shown_is_what_the_next_plan_expects_to_lose(shop, form, night):
    before = night().run.expected_profit
    page = form("/", "/week")({MONDAY: "30"})
    shown = float(re.search(r"expected to cost ([\d.]+) in profit", page.text)[1])
    # 20 sell every day, so about 10 are thrown away, at 0.80 each.
    assert shown == pytest.approx(8, abs=1.5) and before - night().run.expected_profit == pytest.approx(shown, abs=0.02)


def test_selling_all_of_a_changed_quantity_is_a_sell_out(shop, form, night, till, table):
    form("/settings")(again="1")
    night()
    form("/", "/week")({MONDAY: "12"})
    night(till("2024-01-15", 1, {"Bun": (10, 2, 0), "Tart": (1, 1, 1)}))
    (found,) = [row for row in table(shop.latest / "sell_outs.csv") if row["date"] == "2024-01-15"]
    assert (found["item"], found["sold"]) == ("Bun", "12") and float(found["demand"]) > 12


def test_a_bad_number_keeps_its_text_and_stops_no_other(shop, form, night):
    night()
    page = form("/", "/week")({MONDAY: "lots", TUESDAY: "7"})
    assert page.status_code == 422 and form(page, "/week").shown(MONDAY) == "lots"
    assert list(read_changes(shop).values()) == [7]


def test_two_people_keep_each_others_changes_and_are_told_of_a_clash(shop, form, night):
    night()
    one, other = form("/", "/week"), form("/", "/week")
    one({MONDAY: "31"})
    page = other({MONDAY: "32", TUESDAY: "33"})
    assert "Someone else has just set this to “31”" in page.text
    assert list(read_changes(shop).values()) == [31, 33]
    form(page, "/week")()
    assert sorted(read_changes(shop).values()) == [32, 33]


def test_the_kitchen_sums_the_shops_and_going_there_saves_what_was_typed(web, chain, form, night):
    night()
    south = int(form("/?store=South", "/week").shown(MONDAY))
    page = form("/?store=North", "/week")({MONDAY: "100"}, show="kitchen", find="bu")
    assert f"Bun</a></th><td>{100 + south}</td>" in page.text and "Tart</a>" not in page.text
    assert web.get("/print?show=all").text.count('class="sheet"') == 3
    assert web.get("/?store=West").status_code == 404


def test_a_look_at_next_week_never_displaces_todays_plan(web, shop, form, night):
    today = night()
    assert "not planned yet" in form("/", "/week")({"go-to": "2024-01-22"}).text
    run_workspace(shop, "page", adjust=lambda settings: settings.changed({"for": "2024-01-22"}))
    assert "Week from Monday 22 January" in web.get("/run").text
    form("/?from=2024-01-22", "/week")({"Bun, Tue 23 Jan": "9"})
    assert [str(day) for _, _, day in read_changes(shop)] == ["2024-01-23"]
    assert "Week from Monday 15 January" in web.get("/").text and shop.latest.resolve() == today.folder
    assert "2024-01-15" in web.get("/runs/latest/orders.xlsx").headers["Content-Disposition"]


def test_an_item_opens_on_why_with_the_statistics_one_step_in(web, night):
    night()
    shown, _, further = web.get("/item?item=bun").text.partition('<details class="further">')
    assert all(title in shown for title in ("Why this number", "Recent sales", "Sell-outs"))
    assert "AIC" in further and "AIC" not in shown


def test_a_run_that_was_killed_shows_as_such_at_once(web, shop, night):
    folders.begin(shop, folders.Run("", "page", night().run.started))
    assert "was interrupted" in web.get("/").text and folders.last_run(shop).state == "interrupted"
