import ast
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import flows
import sellby
from flows.text.stored import from_text
from flows.text.wording import BY_NAME, COMMAND_LINE, PAGES
from sellby.cli import main
from tests.synthetic import lines

FLAG = re.compile(r"(?<!\S)--[a-z][a-z-]*")
ONLY_COMMANDS_MEET = {"--out", "--direct", "--host", "--port", "--analytics-off"}


@pytest.mark.parametrize(
    ("message", "by_name", "on_a_page"),
    [
        (
            "Pass --date-order dmy or --date-order mdy.",
            'Set date_order = "dmy" or date_order = "mdy".',
            "Pick the order of the dates.",
        ),
        (
            "So pass --empty-days zero.",
            'So set empty_days = "zero".',
            "So pick what a day with no sales means on the Settings page.",
        ),
        ("Pass --column item=HEADER, using", 'Set column = "item=HEADER", using', "Pick the item column, using"),
        ("Pass --cost or --cost-ratio.", "Set cost or cost_ratio.", "Enter a cost on the Costs page."),
        ("Or pass --skip-bad-rows.", "Or turn on skip_bad_rows.", "Or tick “Leave out rows that cannot be read”."),
        ("The date in --for is", "The date in the for_date setting is", "The date in the for_date setting is"),
        (
            'a--price.csv: "pass --price" and "12" pie": pass --sheet, using "A"',
            'a--price.csv: "pass --price" and "12" pie": set sheet, using "A"',
            'a--price.csv: "pass --price" and "12" pie": pick the sheet, using "A"',
        ),
    ],
)
def test_advice_in_each_place(message, by_name, on_a_page):
    assert [wording.worded(from_text(message)) for wording in (COMMAND_LINE, BY_NAME, PAGES)] == [
        message,
        by_name,
        on_a_page,
    ]


def test_a_flag_stands_only_in_a_gap_where_each_place_can_word_it():
    bare = set()
    for path in Path(flows.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
        for text in (text for text in texts if isinstance(text, str) and path.parent.name != "text"):
            bare |= set(FLAG.findall(re.sub(r"\{[^{}]*\}", "", text)))
    assert bare <= ONLY_COMMANDS_MEET and "--direct" in bare


def test_a_command_advises_flags_but_its_report_and_python_do_not(tmp_path, capsys):
    sales = lines(np.random.default_rng(0).poisson(9, (1, 30, 3)))
    sales.to_csv(tmp_path / "sales.csv", index=False)
    main(["plan", str(tmp_path / "sales.csv"), "--price", "2", "--cost", "1", "--direct", "--out", str(tmp_path)])
    assert "pass --order-cost" in capsys.readouterr().out
    report = (tmp_path / "report.html").read_text("utf-8").partition("</style>")[2]
    notes = str(list(openpyxl.load_workbook(tmp_path / "orders.xlsx")["Notes"].values))
    for text in (report, notes, str(sellby.plan(sales, price=2, cost=1))):
        assert "set order_cost" in text and not FLAG.search(text)
    with pytest.raises(sellby.InputError, match="Set cost or cost_ratio"):
        sellby.plan(sales)
