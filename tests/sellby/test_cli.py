import json
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sellby.cli import main

ROOT = Path(__file__).parents[2]
SAMPLES, SHARED = ROOT / "sample_data", ROOT.parent / "shared" / "sales"
BAKERY = SAMPLES / "bakery_sales.csv", "--items", SAMPLES / "bakery_items.xlsx"


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main([str(each) for each in arguments]) == status
        out, errors = capsys.readouterr()
        return errors if status else out

    return run


def test_plan_then_reorder(run, tmp_path):
    assert "Baguette" in run("plan", *BAKERY, "--direct", "--out", tmp_path)
    row = pd.read_csv(tmp_path / "orders.csv").set_index(["item", "period"]).loc["Baguette", 2]
    question = "reorder", tmp_path, "--item", "Baguette", "--period", 2, "--on-hand", 5
    assert json.loads(run(*question, "--json"))["order"] == row.order_up_to - 5
    assert run(*question).startswith(f"Order {row.order_up_to - 5:.0f}.")
    assert pd.read_csv(tmp_path / "skipped.csv")["item"].tolist() == ["Pumpkin pie"]

    loaded = f"import sys; from sellby.cli import main; main({list(map(str, question))}); print(*sys.modules)"
    assert not {"numpy", "pandas", "prefect"} & set(
        subprocess.check_output([sys.executable, "-c", loaded], text=True).split()
    )


def test_the_magazine_comes_out_near_scenario_8_and_a_flag_wins_over_the_file(run, tmp_path):
    run(
        "plan",
        SAMPLES / "magazine.xlsx",
        "--config",
        SAMPLES / "magazine.toml",
        "--policy",
        "sellout",
        "--direct",
        "--out",
        tmp_path,
    )
    orders = pd.read_csv(tmp_path / "orders.csv")
    assert orders.order_up_to.tolist() == pytest.approx([76, 44, 11], abs=3)
    assert orders.period_start.tolist() == ["2026-01-01", "2026-01-11", "2026-01-21"]
    run(
        "plan",
        SAMPLES / "magazine.xlsx",
        "--config",
        SAMPLES / "magazine.toml",
        "--cost-ratio",
        0.25,
        "--direct",
        "--out",
        tmp_path,
    )
    assert set(pd.read_csv(tmp_path / "profits.csv").cost) == {30}


def test_solve(run):
    optimal = json.loads(run("solve", SAMPLES / "scenario8.toml", "--json"))["policies"]["optimal"]
    assert (optimal["first_order"], round(optimal["expected_profit"], 2)) == (56, 3681.96)
    assert optimal["schedule"][1] == {"period": 2, "reorder_at": 34, "order_up_to": 39, "plain": True}
    assert set(optimal["by_order_count"][0]) == {"orders", "share", "mean_profit", "mean_units"}
    assert "with 34 or fewer left, top up to 39" in run("solve", SAMPLES / "scenario8.toml")


def test_study(run, tmp_path):
    assert "3,211.77" in run("study", "--runs", 5000, "--out", tmp_path)
    assert len(pd.read_csv(tmp_path / "scenarios.csv")) == 729 * 3 * 2
    for name in ("table_3", "table_4", "table_5", "figure_4"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        assert table.q1.tolist() == table.q1_published.tolist()
    assert "No. 62" in (tmp_path / "figure_5.svg").read_text()


def test_backtest(run, tmp_path):
    assert "Recorded sales stand in for demand" in run("backtest", *BAKERY, "--last", 6, "--top", 2, "--out", tmp_path)
    rows = pd.read_csv(tmp_path / "backtest.csv")
    assert ",".join(rows.columns).startswith(
        "store,item,cycle_start,method,demand,first_order,bought,orders,sold,wasted,lost,profit"
    )
    assert rows.method.value_counts().to_dict() == dict.fromkeys(
        ["single", "sellout", "optimal", "paper", "last4", "hindsight"], 12
    )
    assert (tmp_path / "backtest.html").read_text().count("<svg") == 5


def test_check(run):
    found = json.loads(run("check", BAKERY[0], "--json"))
    assert (found["units"], found["items"]) == (pd.read_csv(BAKERY[0]).quantity.sum(), 8)
    assert "counts as closed" in run("check", BAKERY[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv"], "nowhere.csv"),
        ([*BAKERY, "--alpha", "5"], "--alpha must be a number from"),
        ([*BAKERY, "--cycle", "fortnight"], "--cycle must be day, week, month"),
        ([*BAKERY, "--periods", "noon"], "cut points like 10:00,12:00"),
        ([*BAKERY, "--cost", "1", "--cost-ratio", "0.4"], "both set the cost"),
        ([*BAKERY, "--order-cost", "0,5"], "decimal point"),
        ([*BAKERY, "--config", SAMPLES / "make.py"], "not valid TOML"),
        ([*BAKERY, "--out", SAMPLES / "make.py"], "not a folder"),
    ],
)
def test_the_users_faults_exit_2_with_one_message(run, tmp_path, arguments, message):
    assert message in run("plan", "--direct", "--out", tmp_path / "out", *arguments, status=2).splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_the_sample_files_are_what_their_script_makes(tmp_path):
    runpy.run_path(str(SAMPLES / "make.py"))["main"](tmp_path)
    assert (tmp_path / "bakery_sales.csv").read_text("utf-8") == (SAMPLES / "bakery_sales.csv").read_text("utf-8")
    for name in ("bakery_items.xlsx", "magazine.xlsx"):
        pd.testing.assert_frame_equal(
            *(pd.read_excel(folder / name, engine="calamine") for folder in (tmp_path, SAMPLES))
        )


@pytest.mark.journey
@pytest.mark.skipif(not SHARED.exists(), reason="the public sales files are not in ../shared/sales")
def test_a_real_bakery(run, tmp_path):
    run("plan", SHARED / "french_bakery.csv.zip", "--cost-ratio", 0.4, "--order-cost", 1, "--direct", "--out", tmp_path)
    demand = pd.read_csv(tmp_path / "orders.csv").groupby("item").expected_demand.sum()
    assert 170 < demand["TRADITIONAL BAGUETTE"] < 270  # about what the last Saturdays sold
    assert not pd.read_csv(tmp_path / "skipped.csv").reason.str.contains("fault").any()


def test_the_grocer_gets_the_order_that_the_docs_quote(run, tmp_path):
    sheets = (part for name in ("items", "stock") for part in (f"--{name}", SAMPLES / f"grocer_{name}.csv"))
    said = " ".join(
        run("plan", SAMPLES / "grocer_sales.csv", *sheets, "--days", 7, "--direct", "--out", tmp_path).split()
    )
    quote = " ".join(
        line[2:] for line in (ROOT / "docs" / "keeping.md").read_text().splitlines() if line.startswith("> ")
    )
    assert quote.partition("** ")[2] in said and "Milk 1 l 84" in said


def test_solve_takes_a_scenario_of_goods_that_keep(run, tmp_path):
    scenario, text = (
        tmp_path / "milk.toml",
        (ROOT / "docs" / "keeping.md").read_text().split("```toml")[1].split("```")[0],
    )
    scenario.write_text(text)
    policies = json.loads(run("solve", scenario, "--json"))["policies"]
    assert [round(policies[name]["profit_per_day"], 2) for name in ("optimal", "lookahead", "base_stock")] == [
        2.22,
        2.22,
        2.19,
    ]
    assert "2.2151  exact" in run("solve", scenario)
    scenario.write_text(text + text[text.index("[[day]]") :])
    assert "one [[day]] table, or seven from Monday; got 2" in run("solve", scenario, status=2)
