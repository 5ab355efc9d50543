import csv
import json
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sellby
from flows.reports import report, write
from tests.synthetic import CUTS, lines

NAMES = ["=1+1", "<b>Bun</b></script><script>window.ran=1</script>", "菠萝包", "#N/A!"]
COLUMNS = {
    "orders": "store,item,cycle_start,policy,period,period_start,reorder_at,order_up_to",
    "profits": "store,item,policy,first_order,expected_profit,simulated_profit,standard_error,profit_p05,profit_p95,"
    "expected_waste,fill_rate,expected_orders",
    "fits": "store,item,period,family,parameters,n,ks_statistic,p_value,rejected,chosen",
    "additivity": "store,item,from_period,method,independence_p,sum_ks_p,holds",
    "skipped": "store,item,reason",
}


@pytest.fixture(scope="module")
def plan():
    demand = np.random.default_rng(0).poisson(np.array([30, 20, 10, 5])[:, None, None], (4, 40, 3))
    demand[3, :-3] = 0
    return sellby.plan(lines(demand, names=NAMES), periods=CUTS, price=3, cost=1, order_cost=1, runs=1000)


@pytest.fixture(scope="module")
def out(plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    plan.save(folder)
    return folder


def test_csv_files_have_the_promised_columns_and_forms(out):
    for name, columns in COLUMNS.items():
        assert (out / f"{name}.csv").read_text("utf-8").startswith(columns)
    fits = pd.read_csv(out / "fits.csv", dtype=str, keep_default_na=False)
    assert set(fits.rejected) | set(fits.chosen) == {"true", "false"}
    assert (fits[fits.chosen == "true"].groupby(["item", "period"]).size() == 1).sum() == 12
    assert set(fits.store) == {""}
    assert json.loads((out / "plan.json").read_text())["format_version"] == 1


def test_names_stay_text_in_csv_files(out):
    with (out / "orders.csv").open(encoding="utf-8", newline="") as file:
        assert {row["item"] for row in csv.DictReader(file)} == {"'=1+1", *NAMES[1:]}


def test_the_workbook_opens_on_an_order_sheet_of_real_values(plan, out):
    book = openpyxl.load_workbook(out / "orders.xlsx")
    assert book.sheetnames[:6] == ["Order sheet", "Profits", "Fits", "Additivity", "Skipped", "Settings"]
    sheet = book.active
    day, item, stock, then, profit, *_ = sheet[2]
    best = plan.solution("=1+1").policies["optimal"]
    assert (sheet.title, sheet.freeze_panes, sheet.print_title_rows) == ("Order sheet", "A2", "$1:$1")
    assert (day.value, item.value, item.data_type) == (datetime(2024, 2, 10), "=1+1", "s")
    assert (stock.value, profit.value) == (best.first_order, pytest.approx(best.expected_profit))
    _, reorder_at, up_to, _ = best.schedule[1]
    assert then.value.startswith(f"At 10:00, with {reorder_at} or fewer left, top up to {up_to}.")
    assert not [cell for each in book for row in each.iter_rows() for cell in row if cell.data_type in "fe"]


@pytest.mark.parametrize("unpacked", [200, 1])
def test_the_report_shows_every_item_in_a_browser_and_keeps_names_as_text(plan, tmp_path, page, unpacked, monkeypatch):
    monkeypatch.setattr(report, "UNPACKED", unpacked)
    plan.save(tmp_path)
    assert (tmp_path / "report.html").read_text("utf-8").count("<template>") == max(len(NAMES) - unpacked, 0)
    problems = []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url.startswith("file:") or problems.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".orders tbody th").all_inner_texts() == NAMES
    for name in NAMES:
        page.get_by_role("link", name=name, exact=True).click()
    page.wait_for_function("() => [...document.querySelectorAll('.item')].every((item) => item.querySelector('svg'))")
    assert page.locator(".item").nth(1).locator("svg").count() == 7
    assert page.locator(".item").first.locator("tr.chosen").count() == 4
    assert "NaN" not in page.locator("main").inner_html()
    assert (page.evaluate("() => window.ran"), problems) == (None, [])


def test_a_failure_leaves_the_earlier_files_as_they_were(plan, tmp_path, monkeypatch):
    (tmp_path / "orders.csv").write_text("earlier")

    def disk_full(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(write, "write_report", disk_full)
    with pytest.raises(OSError, match="No space"):
        plan.save(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"orders.csv": "earlier"}


def test_sell_outs_are_marked_and_totalled_and_a_ceiling_heads_the_order_sheet(tmp_path, table):
    demand = np.random.default_rng(0).poisson(30, (2, 60))
    sales = lines(np.minimum(demand, 30), names=["Bun", "Rye"])
    stock = sales[sales.item == "Bun"].drop(columns="quantity").assign(stocked=30)
    sellby.plan(sales, stock=stock, price=2, cost=1, runs=20).save(tmp_path)
    rows, page = table(tmp_path / "sell_outs.csv"), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list(rows[0]) == ["store", "item", "date", "source", "chance", "sold", "demand"]
    assert len(rows) == (demand[0] >= 30).sum()
    missed = round(sum(float(row["demand"]) - 30 for row in rows))
    assert f"sold out {len(rows)} times in all, missing about {missed} units" in page
    assert page.index("Sales of 1 item seem limited by supply") < page.index("Probably too low")
