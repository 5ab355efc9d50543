"""A chain that is planned in groups of stores. The groups are made small here, so that a small chain has three."""

import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sellby
from flows.chain import groups, reading
from flows.reports.saved_plan import SavedPlan
from sellby.cli import main

STORES, ITEMS = [f"Shop {letter}" for letter in "ABCDEF"], ["Bun", "Pie", "Tart"]
FLAGS = "--price", "2", "--cost", "0.8", "--runs", "50", "--days", "3", "--direct"


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(groups, "FEWEST_SERIES", 4)
    monkeypatch.setattr(groups, "FEWEST_STORES", 2)


@pytest.fixture
def sales():
    """The last two shops sell no Pie, and have sent nothing for the last day."""
    rng = np.random.default_rng(0)
    rows = [
        (day, store, item, rng.poisson(10 + 10 * ITEMS.index(item)))
        for day in pd.date_range("2024-01-01", periods=35)
        for store in STORES
        for item in ITEMS
        if store < "Shop E" or (item != "Pie" and day.day_of_year < 35)
    ]
    return pd.DataFrame(rows, columns=["date", "store", "item", "quantity"])


@pytest.fixture
def plan(tmp_path, monkeypatch):
    def run(source, *flags, large=True, workers=1, status=0):
        monkeypatch.setattr(reading, "LARGE", 0 if large else 10**9)
        out = tmp_path / "out"
        assert (
            main(["plan", str(source), *FLAGS, "--workers", str(workers), "--out", str(out), *map(str, flags)])
            == status
        )
        return {path.name: path.read_text() for path in out.glob("*.csv")}

    return run


@settings(derandomize=True, deadline=None)
@given(st.dictionaries(st.text(max_size=3), st.integers(1, 9), min_size=1))
def test_every_store_is_in_one_group_whatever_their_order(series):
    found = groups.grouped(series)
    assert [store for group in found for store in group] == sorted(series)
    assert found == groups.grouped(dict(reversed(series.items())))


@pytest.mark.journey
def test_the_numbers_are_the_same_for_any_files_or_workers_and_from_python(sales, plan, tmp_path):
    sales.to_csv(tmp_path / "all.csv", index=False)
    for folder in ("days", "stores"):
        (tmp_path / folder).mkdir()
    for day, rows in sales.groupby("date"):  # most of these cannot show their own order of dates
        rows.to_csv(tmp_path / "days" / f"{day:%j}.csv", index=False, date_format="%d/%m/%Y")
    for store, rows in sales.groupby("store"):
        rows.to_parquet(tmp_path / "stores" / f"{store}.parquet")
    sales.to_parquet(tmp_path / "dataset", partition_cols=["item"])
    whole = plan(tmp_path / "all.csv", large=False)
    assert plan(tmp_path / "days") == plan(tmp_path / "dataset") == plan(tmp_path / "stores", workers=2) == whole
    from_python = sellby.plan(sales, price=2, cost=0.8, runs=50, days=3)
    written = pd.read_csv(tmp_path / "out" / "schedule.csv")
    assert from_python.schedule["quantity"].tolist() == written["quantity"].tolist()

    assert written.groupby(["store", "item"])["arrival_date"].min().tolist() == ["2024-02-05"] * 16
    totals = pd.read_csv(tmp_path / "out" / "totals.csv").set_index(["arrival_date", "item"])["quantity"]
    assert totals.to_dict() == written.groupby(["arrival_date", "item"])["quantity"].sum().to_dict()
    assert SavedPlan(tmp_path / "out").find("Tart", "Shop F").rule.opening_order == written["quantity"].iloc[-3]
    assert len(pd.read_excel(tmp_path / "out" / "orders.xlsx", engine="openpyxl")) == 16


def test_a_chain_has_an_index_and_a_report_for_each_store_that_it_still_has(sales, plan, tmp_path):
    for stores in (STORES, STORES[:2]):
        sales[sales["store"].isin(stores)].to_csv(tmp_path / "all.csv", index=False)
        plan(tmp_path / "all.csv")
        links = re.findall(r'href="(store_reports/[^"]+)">([^<]+)', (tmp_path / "out" / "report.html").read_text())
        assert [store for _, store in links] == stores and len(
            list((tmp_path / "out" / "store_reports").iterdir())
        ) == len(stores)
    page = (tmp_path / "out" / links[1][0]).read_text()
    assert "Order sheet for Shop B" in page and "Shop A" not in page and page.count('class="item"') == 3
    assert not list((tmp_path / "out").glob(".*"))


def test_sheets_hold_for_the_whole_chain_and_only_rows_that_fit_no_store_are_queried(sales, plan, tmp_path):
    sales.to_csv(tmp_path / "all.csv", index=False)
    sheets = {
        "items": "store,item,case_pack\nShop F,Bun,50\n,Pie,7\n,Cake,2\n",
        "calendar": "date,kind,store\n2024-02-06,closed,Shop A\n",
        "preorders": "date,store,item,quantity\n2024-02-06,Shop C,Tart,500\n",
        "stock": "date,store,item,left_over\n2024-02-01,Shop E,Bun,0\n",
        "recipes": "item,ingredient,amount\nPie,Apple,2\n",
    }
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text)
    plan(tmp_path / "all.csv", *(word for name in sheets for word in (f"--{name}", tmp_path / f"{name}.csv")))
    (warning,) = json.loads((tmp_path / "out" / "plan.json").read_text())["warnings"]
    assert '"Cake"' in warning and "Pie" not in warning
    rows = pd.read_csv(tmp_path / "out" / "schedule.csv").set_index(["store", "item", "arrival_date"])
    assert (
        rows["quantity"]["Shop F", "Bun", "2024-02-05"] % 50 == 0
        and rows["preordered"]["Shop C", "Tart", "2024-02-06"] == 500
    )
    assert ("Shop A", "Bun", "2024-02-06") not in rows.index and "Shop E,Bun" in (
        tmp_path / "out" / "sell_outs.csv"
    ).read_text()
    assert pd.read_csv(tmp_path / "out" / "ingredients.csv")["amount"].sum() == 2 * rows["quantity"][:, "Pie"].sum()


@pytest.mark.parametrize(("flags", "items"), [(("--top", 2), {"Pie", "Tart"}), (("--item", "Pie"), {"Pie"})])
def test_items_are_chosen_over_the_whole_chain(sales, plan, tmp_path, flags, items):
    sales.to_csv(tmp_path / "all.csv", index=False)
    plan(tmp_path / "all.csv", *flags)
    assert set(pd.read_csv(tmp_path / "out" / "orders.csv")["item"]) == items


def test_a_later_file_corrects_an_earlier_and_a_fault_in_any_leaves_the_last_plan(sales, plan, tmp_path, capsys):
    (tmp_path / "files").mkdir()
    sales.to_csv(tmp_path / "files" / "1.csv", index=False)
    once = plan(tmp_path / "files")
    sales[sales["date"] > "2024-02-01"].to_csv(tmp_path / "files" / "2.csv", index=False)
    assert plan(tmp_path / "files") == once
    (tmp_path / "files" / "3.csv").write_text("date,store,item,quantity\n2024-02-05,Shop A,Bun,tw0\n")
    assert plan(tmp_path / "files", workers=2, status=2) == once and "3.csv, row 2" in capsys.readouterr().err


def test_the_index_counts_as_people_do_and_a_groups_own_remark_names_its_stores(sales, plan, tmp_path):
    sales["store"] = sales["store"].map(dict(zip(STORES, [f"Shop {n}" for n in (1, 10, 11, 2, 3, 4)], strict=True)))
    sales.loc[(sales["store"] == "Shop 10") & (sales["item"] == "Bun"), "quantity"] = 7
    sales.to_csv(tmp_path / "all.csv", index=False)
    plan(tmp_path / "all.csv")
    listed = re.findall(r'href="store_reports/[^"]+">Shop ([0-9]+)', (tmp_path / "out" / "report.html").read_text())
    assert listed == ["1", "2", "3", "4", "10", "11"]
    notes = pd.read_excel(tmp_path / "out" / "orders.xlsx", sheet_name="Notes", engine="openpyxl")["note"]
    (constant,) = notes[notes.str.contains("the same in every cycle")]
    assert constant.startswith('In the group "Shop 1" to "Shop 10": For 1 item')
    assert notes.str.startswith("A day with no sales").sum() == notes.str.contains("A day with no sales").sum() == 1


@pytest.mark.parametrize(
    ("last", "closed", "warned"), [("01-31", "", True), ("02-03", "", False), ("01-31", "Shop C", False)]
)
def test_a_store_whose_sales_stop_short_is_warned_of_on_its_own_page(sales, plan, tmp_path, last, closed, warned):
    sales[(sales["store"] != "Shop C") | (sales["date"] <= f"2024-{last}")].to_csv(tmp_path / "all.csv", index=False)
    (tmp_path / "calendar.csv").write_text(f"date,end,kind,store\n2024-02-01,2024-02-04,closed,{closed or 'Shop A'}\n")
    plan(tmp_path / "all.csv", "--calendar", tmp_path / "calendar.csv")
    pages = [path.name[:6] for path in (tmp_path / "out").rglob("*.html") if "to be open still" in path.read_text()]
    assert sorted(pages) == (["report", "shop-c"] if warned else [])


def test_each_stores_page_warns_of_its_own_ceilings(tmp_path, plan):
    rng, names = np.random.default_rng(0), [f"Loaf {number}" for number in range(6)]
    rows = [
        (day, store, item, min(rng.poisson(44), 40 if store == "Quay" or item == "Loaf 0" else 999))
        for day in pd.date_range("2024-01-01", periods=42)
        for store in ("Quay", "Station")
        for item in names
    ]
    pd.DataFrame(rows, columns=["date", "store", "item", "quantity"]).to_csv(tmp_path / "all.csv", index=False)
    plan(tmp_path / "all.csv")
    quay, station = (path.read_text() for path in sorted((tmp_path / "out" / "store_reports").iterdir()))
    assert "Sales of 6 items seem" in quay and "Sales of 1 item seem" in station and "Quay" not in station
    assert "the columns date, store, item and left_over" in station


def test_what_a_killed_run_left_is_cleared_but_not_what_another_is_writing(sales, plan, tmp_path):
    sales.to_csv(tmp_path / "all.csv", index=False)
    for name in (".writing-old", ".writing-now"):
        (tmp_path / "out" / name / ".sales").mkdir(parents=True)
    os.utime(tmp_path / "out" / ".writing-old", (0, 0))
    plan(tmp_path / "all.csv")
    assert [path.name for path in (tmp_path / "out").glob(".*")] == [".writing-now"]
