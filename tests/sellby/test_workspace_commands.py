import json
import re
import subprocess
import sys
import tomllib

import openpyxl
import pytest

from flows.terms.settings import Settings, load
from flows.workspace.config import commented
from sellby.cli import main


@pytest.fixture
def sellby(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return status, printed.err if status else printed.out

    return run


def test_every_example_in_a_new_settings_file_is_valid():
    examples = re.findall(r"^# (\w+ = .*)$", commented(), re.MULTILINE)
    assert len(examples) > 40
    for line in examples:
        Settings().changed(tomllib.loads(line))


def test_from_init_to_reorder(tmp_path, till, sellby, table):
    (tmp_path / "sales.csv").write_bytes(till(sold={"Bun": (10, 6, 4), "=1+1": (3, 2, 1)}))
    folder = tmp_path / "new"
    assert sellby("init", folder, tmp_path / "sales.csv", "--periods", "10:00,13:00", "--runs", 100)[0] == 0
    written = tomllib.loads((folder / "sellby.toml").read_text())
    assert (written["format_version"], written["periods"], written["items"]) == (1, "10:00,13:00", "items.xlsx")
    book = openpyxl.load_workbook(folder / "items.xlsx")
    rows = [row[:3] for row in book.active.values]
    assert rows == [("item", "units_sold", "cost"), ("Bun", 280, None), ("=1+1", 84, None)]
    assert book.active["A3"].data_type == "s"
    status, said = sellby("plan", folder, "--direct")
    assert status == 2 and "cost is missing" in said

    book.active["C2"] = 0.5
    book.save(folder / "items.xlsx")
    assert sellby("init", folder, tmp_path / "sales.csv")[0] == 0
    assert sellby("plan", folder, "--direct", "--out", tmp_path / "out")[0] == 0
    orders = table(tmp_path / "out" / "orders.csv")
    assert orders == table(folder / "latest" / "orders.csv") and {row["item"] for row in orders} == {"Bun"}
    asked = ["reorder", str(folder), "--item", "Bun", "--period", "2", "--on-hand", "0", "--json"]
    script = (
        f"import sys; from sellby.cli import main; main({asked}); assert not {{'numpy', 'prefect'}} & set(sys.modules)"
    )
    answer = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout
    assert json.loads(answer)["order"] == float(orders[1]["order_up_to"]) > 0


def test_flags_given_to_init_become_settings(tmp_path, sellby):
    flags = ["--column", "item=Article", "--day-starts", "04:00", "--order-cost", "1,2", "--cycle-start", "2024-01-03"]
    assert sellby("init", tmp_path, *flags, "--cost", 1, "--exclude", 'A "b"')[0] == 0
    assert sellby("init", tmp_path, "--cost-ratio", 0.3)[0] == 0
    found = load(tmp_path / "sellby.toml")
    assert (found.column, found.order_cost, found.exclude) == ({"item": "Article"}, (1, 2), ('A "b"',))
    assert (str(found.day_starts), str(found.cycle_start), found.cost, found.cost_ratio) == (
        "04:00:00",
        "2024-01-03",
        None,
        0.3,
    )


def test_add_withdraw_and_restore(shop, tmp_path, till, sellby):
    (tmp_path / "unclear.csv").write_bytes(till("2024-02-03", 1, header="Day,Time,Item,Qty,Price", form="%d/%m/%Y"))
    (tmp_path / "monday.csv").write_bytes(till("2024-01-15", 1))
    status, said = sellby("add", shop.root, tmp_path / "unclear.csv", tmp_path / "monday.csv")
    assert status == 2 and "--date-order" in said and "sellby restore" in said
    assert sellby("withdraw", shop.root, "january.csv")[0] == 0
    assert sellby("restore", shop.root, "unclear.csv", "--date-order", "dmy")[0] == 0
    states = [file["state"] for file in json.loads(sellby("files", shop.root, "--json")[1])]
    assert states == ["withdrawn", "in use", "in use"]
    checked = json.loads(sellby("check", shop.root, "--json")[1])
    assert (checked["units"], checked["last_day"]) == (52, "2024-02-03")


def test_a_backtest_uses_the_workspaces_sales_and_settings(shop, tmp_path, sellby, table):
    assert sellby("backtest", shop.root, "--last", 1, "--out", tmp_path / "out")[0] == 0
    best = [row for row in table(tmp_path / "out" / "backtest.csv") if row["method"] == "hindsight"]
    assert [float(row["profit"]) for row in best] == pytest.approx([24, 7.2])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["serve", "{}/inbox"], "is not a workspace"),
        (["serve", "{}", "--host", "0.0.0.0"], "needs a password"),
        (["serve", "{}", "--allowed-hosts", "orders.example"], "needs a password"),
        (["serve", "{}", "--cron", "0 3 31 2 *"], "--cron must be a cron line"),
        (["serve", "{}", "--timezone", "Paris"], "--timezone must be a time zone"),
        (["withdraw", "{}", "other.csv"], 'has no file "other.csv"'),
        (["reorder", "{}", "--item", "Bun", "--period", "2", "--on-hand", "0"], "has no plan yet"),
        (["plan", "{}", "{}/items.xlsx"], "name it alone"),
        (["init", "{}/items.xlsx"], "Choose another folder"),
    ],
)
def test_the_users_faults_exit_with_2(shop, sellby, arguments, said):
    status, printed = sellby(*(argument.format(shop.root) for argument in arguments))
    assert status == 2 and said in printed


def test_a_faulty_secret_is_not_repeated():
    with pytest.raises(ValueError, match=r"^password must be text\.$"):
        Settings().changed({"password": ["hunter2"]})


def test_sheets_named_at_init_are_found_from_the_workspace(tmp_path, till, table, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sales.csv").write_bytes(till())
    (tmp_path / "orders.csv").write_text("date,item,quantity\n2024-01-17,Bun,5\n")
    (tmp_path / "recipes.csv").write_text("item,ingredient,amount,unit\nBun,Flour,50,g\n")
    sheets = "--preorders", "orders.csv", "--recipes", "recipes.csv"
    assert main(["init", "shop", "sales.csv", "--cost-ratio", "0.4", "--runs", "20", *sheets]) == 0
    assert main(["plan", "shop", "--direct"]) == 0
    flour = [row["amount"] for row in table(tmp_path / "shop" / "latest" / "ingredients.csv")]
    assert flour == ["1000", "1000", "1250", *["1000"] * 4]


def test_a_correction_for_the_unnamed_shop_is_not_counted_twice(tmp_path, sellby):
    def export(name, first):
        rows = "".join(f"2025-03-{day:02},Bun,{first + day if day > 1 else len(name)}\n" for day in range(1, 21))
        (tmp_path / name).write_text("date,item,quantity\n" + rows)
        return tmp_path / name

    folder = tmp_path / "two"
    assert sellby("init", folder, export("a.csv", 10))[0] == 0
    assert sellby("add", folder, "--store", "South", export("south.csv", 50))[0] == 0
    status, said = sellby("add", folder, export("again.csv", 10))
    assert status == 2 and said.rstrip().endswith("--store ''")
    status, said = sellby("add", folder, tmp_path / "again.csv", "--store", "North")
    assert status == 2 and "would count twice" in said
    status, said = sellby("add", folder, tmp_path / "again.csv", "--store", "")
    assert status == 0 and "taken in" in said
