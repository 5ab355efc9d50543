import math
import pickle
from datetime import date

import pandas as pd
import pytest

from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError

BOTH = {"Bun": 5, "Rye": 4}
SAME_SALES = {
    "lines": "date,item,qty\n2025-01-14,Bun,2\n2025-01-14,Rye,4\n2025-01-15,Bun,3\n",
    "a line per unit": "date,item\n" + "2025-01-14,Bun\n" * 5 + "2025-01-15,Rye\n" * 4,
    "a line per unit, with money": "date,item,amount\n" + "2025-01-14,Bun,1.50\n" * 5 + "2025-01-15,Rye,3.20\n" * 4,
    "French": "Date;Désignation;Qté\n14/01/2025;Bun;5\n15/01/2025;Rye;4\n",
    "German": "Datum;Artikel;Menge (Stk)\n14.01.2025;Bun;5,0\n15.01.2025;Rye;4,0\n",
    "Spanish": "Fecha|Producto|Unidades\n14-01-2025|Bun|5\n15-01-2025|Rye|4\n",
    "unknown headers": "siku,bidhaa,idadi,bei\n2025-01-14,Bun,2,1.50\n2025-01-14,Rye,4,3.20\n2025-01-14,Bun,3,1.50\n",
    "no header": "2025-01-14,Bun,2\n2025-01-14,Rye,4\n2025-01-15,Bun,3\n",
    "no header, but a footer": "2025-01-14,Bun,2\n2025-01-14,Rye,4\n2025-01-15,Bun,3\nTotal,,9\n",
    "titles and footer": "My shop\nFrom,2025-01-01\nTo,2025-01-31\n\ndate,item,qty\n2025-01-14,Bun,5\n\n"
    "2025-01-15,Rye,4\nTotal,,9\nPrinted by Jo on 2025-02-01\nRows:,,2\n",
    "subtotals": "date,item,qty\n2025-01-14,Bun,5\n2025-01-14,Daily total,5\n,Bun Total,5\n2025-01-15,Rye,4\n,,4\n",
    "pasted twice": "date,item,qty\n2025-01-14,Bun,5\ndate,item,qty\n2025-01-15,Rye,4\n",
    "date written once": "date,item,qty\n2025-01-14,Bun,2\n,Rye,1\n2025-01-15,Bun,3\n,Rye,3\n",
    "side table": "date,item,qty,,item,price\n2025-01-14,Bun,2,,Bun,1\n2025-01-14,Rye,4,,,\n2025-01-15,Bun,3,,,\n",
    "spacer column": "date,item,,qty\n2025-01-14,Bun,,5\n2025-01-15,Rye,,4\n",
    "items across": "date,Bun,Rye\n2025-01-14,2,4\n2025-01-15,3,\n",
    "items across, with extras": "Date,Weekday,Bun,Rye,Total,Takings,Max temp,Rain (mm),Cash,Till\n"
    "2025-01-14,Tue,2,4,6,20,3,0,$4,1\n2025-01-15,Wed,3,-,3,10,5,2,$5,1\n,,5,4,9,30,,,,\n",
    "items across, with total units": "date,Bun,Rye,units\n2025-01-14,2,4,6\n2025-01-15,3,0,3\n",
    "items across, with a side table": "date,Bun,Rye,,Best,Units\n2025-01-14,2,4,,Bun,5\n2025-01-15,1,0,,,\n"
    "2025-01-16,2,0,,,\n",
    "items across, by shift": "date,shift,Bun,Rye\n2025-01-14,AM,2,1\n2025-01-14,PM,3,3\n",
    "monthly subtotals": "date,Bun,Rye\n2025-01-30,1,2\n2025-01-31,1,1\nJan 2025,2,3\n2025-02-01,3,1\n",
    "a side table above": ",,,,Item,Price,Qty\n,,,,Bun,1,2\ndate,Bun,Rye,,,,\n2025-01-14,5,4,,,,\n",
    "a longer header for quantity": "date,item,transaction_qty\n2025-01-14 09:00,Bun,5\n2025-01-14 09:00,Rye,4\n",
    "dates across, with months": "item,2025-01-31,Jan 2025,2025-02-01\nBun,2,2,3\nRye,4,4,0\n",
    "dates across": "item,2025-01-14,2025-01-15,Total\nBun,2,3,5\nRye,4,,4\nTotal,6,3,9\n",
    "dates across, unlabelled": "Sales\n,14/01/2025,15/01/2025\n,Tue,Wed\nBun,2,3\nRye,4,0\n,6,3\nRevenue,60,30\n",
}


@pytest.mark.parametrize("kind", SAME_SALES)
def test_each_shape_gives_the_same_sales(kind, read, units):
    assert units(read(SAME_SALES[kind])) == BOTH


def test_the_table_has_the_promised_types(read):
    lines = read(
        "date,time,store,item,qty,price,left over\n2025-01-14,9:05,N,b,2,1.5,0\n2025-01-14,,N,007,1,,3\n"
    ).lines
    assert lines.dtypes.astype(str).tolist() == [
        *("category", "category", "datetime64[s]", "int16", "float64", "float32", "bool")
    ]
    assert list(lines["item"].cat.categories) == ["007", "b"]
    assert lines["minute"].tolist() == [545, -1]
    assert lines["sold_out"].tolist() == [True, False]


def test_a_table_may_start_mid_sheet(workbook, read, units):
    table = [["date", "Bun", "Rye"], [date(2025, 1, 14), 5, 4]]
    sales = read(workbook(Sales=[["Report"], [], [], *([None, None, *row] for row in table)]))
    assert units(sales) == BOTH
    assert sales.readings[0].rows.left_out == {"title or header": 4}


def test_products_named_like_totals_or_weather_are_kept(read, units):
    names = ["Dim Sum", "Total Greek", "Total 2%", "Snow cone"]
    assert set(units(read("date,item,qty\n" + "".join(f"2025-01-14,{name},1\n" for name in names)))) == set(names)
    names = ["Dim Sum", "Snow cone", "Chocolate 70%", "Cake by the slice"]
    assert set(units(read(f"date,{','.join(names)}\n2025-01-14,1,2,3,4\n"))) == set(names)


def test_item_codes_across_are_not_serial_dates(read, units):
    assert units(read("date,45001,45002\n2025-01-14,1,2\n2025-01-15,1,2\n")) == {"45001": 2, "45002": 4}


def test_large_quantities_are_not_serial_dates(read, units):
    text = "date,Milk,Eggs\n2025-01-14,45000,12\n2025-01-15,12000,9\n2025-01-16,46000,1\n"
    assert units(read(text)) == {"Milk": 103000, "Eggs": 22}


def test_a_blank_is_unknown_for_one_product(read):
    lines = read("date,Tulips,temperature\n2025-01-14,5,3\n2025-01-15,,4\n2025-01-16,0,4\n").lines
    assert set(lines["item"]) == {"Tulips"}
    assert [math.isnan(quantity) for quantity in lines["quantity"]] == [False, True, False]


@pytest.mark.parametrize("header", ["sold", "Units sold", "sales"])
def test_one_product_with_a_generic_header_takes_the_files_name(header, write, read, units):
    rows = "".join(f"2025-01-{day:02},{day}\n" for day in range(1, 26))
    assert units(read(write(f"date,{header}\n{rows}", "Daily News.csv"))) == {"Daily News": 325}


def test_an_empty_day_survives_but_dates_filled_in_ahead_do_not(read, stamps):
    across = "date,Bun,Rye\n2025-01-14,2,\n2025-01-15,,\n2025-01-16,,1\n2025-01-17,,\n"
    down = "item,2025-01-14,2025-01-15,2025-01-16,2025-01-17\nBun,2,,,\nRye,,,1,\n"
    for text in (across, down):
        assert sorted(day for day, _ in stamps(read(text))) == ["2025-01-14", "2025-01-15", "2025-01-16"]


@pytest.mark.parametrize(
    "text",
    [
        "date,store,Bun,Rye\n2025-01-14,N,1,2\n2025-01-14,S,3,4\n",
        "store,item,2025-01-14,2025-01-15\nN,Bun,1,\nN,Rye,2,\nS,Bun,3,\nS,Rye,,4\n",
        "store,item,2025-01-14,2025-01-15\nN,Bun,1,\n,Rye,2,\nS,Bun,3,\n,Rye,,4\n",
    ],
)
def test_wide_tables_may_have_stores(text, read):
    assert read(text).lines.groupby("store")["quantity"].sum().to_dict() == {"N": 3, "S": 7}


def test_what_only_the_values_spoke_for_is_reported(read):
    sales = read(SAME_SALES["unknown headers"])
    assert sales.readings[0].columns["item"].guessed
    assert {(each.role, each.basis) for each in sales.readings[0].evidence} >= {
        ("item", "values"),
        ("quantity", "values"),
    }


@pytest.mark.parametrize(
    ("text", "role"),
    [
        ("date,foo,bar,qty\n2025-01-14,a,b,1\n2025-01-14,c,d,1\n", "item"),
        ("date,name,colour,qty\n2025-01-14,a,b,1\n2025-01-14,c,d,1\n", "item"),
        ("date,foo,bar\n2025-01-14,101,1\n2025-01-14,102,1\n", "item"),
        ("date,item,foo,bar\n2025-01-14,Bun,1,2\n", "quantity"),
        ("date,item,revenue\n2025-01-14,Bun,10.5\n2025-01-15,Bun,12\n", "quantity"),
        ("date,CutRoses,SoldRoses\n2025-01-14,5,4\n", "quantity"),
        ("date,Bun,Rye,count\n2025-01-14,5,4,2\n", "quantity"),
        ("date,item,amount\n2025-01-14 09:00,Bun,2500\n2025-01-14 09:00,Rye,4000\n", "quantity"),
        ("date,stall,Bun,Rye\n2025-01-14,A,5,4\n2025-01-14,B,3,2\n", "item"),
        ("item,sold\nBun,5\n", "date"),
    ],
)
def test_a_coin_toss_is_put_to_the_user(text, role, read):
    with pytest.raises(NeedsOption, match=f"--column {role}=") as caught:
        read(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, error.role, error.headers) == ("columns", role, tuple(text.split("\n")[0].split(",")))


def test_stated_columns_win(read, units):
    text = "date,item,sku,qty,net\n2025-01-14,Bun,007,5,4\n"
    assert units(read(text, columns={"item": "SKU", "quantity": "net"})) == {"007": 4}
    with pytest.raises(NeedsOption, match='no column "nope"'):
        read(text, columns={"item": "nope"})


@pytest.mark.parametrize(
    "text",
    [
        "date,Bun,Rye\n2025-01-14,1,2\n\ndate,Rye,Bun\n2025-02-14,1,2\n",
        "item,2025-01-14,2025-01-15\nBun,1,2\n\nitem,2025-02-14,2025-02-15\nBun,1,2\n",
        "date,item,qty,,date,item,qty\n2025-01-14,Bun,1,,2025-02-14,Bun,1\n",
    ],
)
def test_a_second_table_is_not_misread(text, read):
    with pytest.raises(InputError, match="of its own"):
        read(text)


def test_names_that_differ_in_case_or_spacing_are_merged(read, units):
    names = ["Pain é", "Pain é", " PAIN  É", "paine\u0301"]
    sales = read("date,item,qty\n" + "".join(f"2025-01-14,{name},1\n" for name in names))
    assert units(sales) == {"Pain é": 4}
    assert "Merged item names" in str(sales.warnings[0])


def test_data_frames_are_detected_like_files(read, units, stamps):
    when = pd.to_datetime(["2025-01-14 23:30", "2025-01-15 00:00"]).tz_localize("Asia/Tokyo")
    sales = read(pd.DataFrame({"when": when, "item": pd.Categorical(["Bun", "Rye"]), "qty": [5, 4]}))
    assert (units(sales), stamps(sales)) == (BOTH, [("2025-01-14", 1410), ("2025-01-15", 0)])
    wide = pd.DataFrame({"Bun": [2, 3], "Rye": [4, None]}, index=pd.date_range("2025-01-14", periods=2))
    assert units(read(wide)) == units(read(wide.T)) == BOTH


def test_twin_columns_with_no_names_above_are_not_read_as_one_product(read):
    with pytest.raises(InputError, match='several columns are called "Sold"'):
        read("Date,Sold,Left,Sold,Left\n2025-01-14,5,1,4,0\n")
