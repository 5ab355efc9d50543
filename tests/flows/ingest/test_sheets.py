from datetime import date, time

import pandas as pd
import pytest

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import read_sheet
from flows.text.errors import InputError

KNOWN = {"item": ["product"], "cost": ["unit cost"], "order_cost": [], "periods": [], "date": []}


def items(source, **options):
    return read_sheet(source, known=KNOWN, required=["item"], options=ReadOptions(**options))


def test_a_csv_under_a_title(write):
    sheet = items(write("My items\n\nProduct;UNIT_COST;Order Cost;Colour\n007;1,50 €;1.200;red\n\nBun;;\nTotal;1,5\n"))
    assert (sheet.name, sheet.columns, tuple(sheet.others)) == (
        "sales.csv",
        ("item", "cost", "order_cost"),
        ("Colour",),
    )
    assert sheet.rows == [4, 6]
    assert sheet.text("item") == ["007", "Bun"]
    assert (sheet.numbers("cost"), sheet.numbers("order_cost")) == ([1.5, None], [1200, None])
    assert sheet.text("periods") == sheet.numbers("periods") == sheet.dates("date") == [None, None]
    assert sheet.number(" 2,5") == 2.5
    with pytest.raises(ValueError, match="not a number"):
        sheet.number("two")


def test_a_workbooks_cells_as_text(workbook):
    rows = [["item", "periods", "date", "cost"], [7.0, time(10), date(2025, 1, 2), 1.234]]
    sheet = items(workbook(Help=[["Fill in the next sheet"]], Items=rows), sheet="Help")
    assert [sheet.text(column)[0] for column in rows[0]] == ["7", "10:00", "2025-01-02", "1.234"]
    assert (sheet.dates("date"), sheet.numbers("cost")) == ([date(2025, 1, 2)], [1.234])
    assert sheet.number("1.234") == 1.234


def test_a_data_frame():
    sheet = items(pd.DataFrame({"item": ["Bun", "Rye"], "cost": [0.4, None]}))
    assert (sheet.rows, sheet.numbers("cost")) == ([2, 3], [0.4, None])
    assert items(pd.DataFrame({"item": []})).rows == []


def test_faults_name_their_place(write):
    with pytest.raises(InputError, match=r'sales.csv, row 3: cost "cheap" is not a number'):
        items(write("item,cost\nBun,1\nRye,cheap\n")).numbers("cost")
    with pytest.raises(InputError, match='no "item" column; the headers are "thing", "cost"'):
        items(write("thing,cost\nBun,1\n"))
    with pytest.raises(InputError, match="row 2: there are more cells"):
        items(write("item,cost\nBun,1,50\n"))
    with pytest.raises(InputError, match="all mean cost"):
        items(write("item,cost,Cost\nBun,1,2\n"))


def test_dates_need_an_order(write):
    path = write("item,date\nBun,01/02/2025\n")
    with pytest.raises(InputError, match="--date-order"):
        items(path).dates("date")
    assert items(path, date_order="dmy").dates("date") == [date(2025, 2, 1)]


def test_the_users_own_columns_are_kept_apart_even_under_one_header(write):
    sheet = items(write("item,Code,Code,cost\nBun,1.500,b,2\n"))
    assert (sheet.text("Code"), sheet.text("Code (column 3)"), sheet.numbers("cost")) == (["1.500"], ["b"], [2])
