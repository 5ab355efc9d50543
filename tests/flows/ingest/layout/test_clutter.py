"""What stands in and around a table without being sales."""

from itertools import zip_longest

import pytest

DAYS = range(13, 21)
SUMUP = ["Datum;Typ;Menge;Beschreibung;Preis (brutto)", *(f"{day}.01.2025, 14:05;Verkauf;2;Bun;2,20" for day in DAYS)]
FRENCH = ["Date;Désignation;Qté", *(f"{day}/01/2025;Bun;2" for day in DAYS)]


@pytest.mark.parametrize("on_left", [False, True])
@pytest.mark.parametrize("listed", [3, 20])
@pytest.mark.parametrize(("rows", "header"), [(SUMUP, "Artikel;Anzahl"), (FRENCH, "Produit;Quantité vendue")])
def test_a_list_of_items_that_touches_the_sales(rows, header, listed, on_left, read, units):
    side = [header, *(f"Cake {number};9" for number in range(listed))]
    pairs = [(row or ";" * rows[0].count(";"), beside or ";") for row, beside in zip_longest(rows, side)]
    assert units(read("".join(";".join(pair[::-1] if on_left else pair) + "\n" for pair in pairs))) == {"Bun": 16}


def test_an_item_that_stopped_selling_is_no_side_table(read, units):
    rows = "".join(f"2025-01-{day},1,{2 if day < 15 else ''},{3 if day < 15 else ''}\n" for day in DAYS)
    assert units(read("date,Bun,Rye,Pie\n" + rows)) == {"Bun": 8, "Rye": 4, "Pie": 6}


@pytest.mark.parametrize("label", ["Total Bakery", "All items"])
def test_dated_subtotals(label, read, units):
    rows = "".join(f"2025-01-{day},Bun,1\n2025-01-{day},Rye,2\n2025-01-{day},{label},3\n" for day in DAYS)
    assert units(read("date,item,qty\n" + rows)) == {"Bun": 8, "Rye": 16}


def test_a_yoghurt_that_happens_to_equal_the_row_above(read, units):
    rows = "".join(f"2025-01-{day},Bun,1\n2025-01-{day},Total Greek,1\n" for day in DAYS)
    assert units(read("date,item,qty\n" + rows)) == {"Bun": 8, "Total Greek": 8}


def test_an_item_written_once_above_its_rows(read, units):
    text = "item,date,qty\nBun,2025-01-14,1\n,2025-01-15,2\nBun Total,,3\nRye,2025-01-14,4\n,2025-01-15,5\n"
    assert units(read(text)) == {"Bun": 3, "Rye": 9}


@pytest.mark.parametrize("header", ["Tageseinnahmen", "Recaudación", "Couverts", "Bun waste"])
def test_columns_that_are_not_items(header, read, units):
    assert units(read(f"date,Bun,Rye,{header}\n2025-01-14,1,2,70\n")) == {"Bun": 1, "Rye": 2}


def test_a_row_of_prices_under_the_items(read, units):
    assert units(read("date,Bun,Rye\nPrice,1.10,2.50\n2025-01-14,1,2\n")) == {"Bun": 1, "Rye": 2}


def test_a_missing_value_among_items_across_is_reported(read):
    assert any('"n/a"' in str(warning) for warning in read("date,Bun,Rye\n2025-01-14,1,n/a\n2025-01-15,1,2\n").warnings)


def test_a_sheet_of_daily_totals(read, workbook, units):
    lines = [["date", "item", "qty"], ["2025-01-14", "Bun", 1], ["2025-01-14", "Rye", 2], ["2025-01-15", "Bun", 4]]
    totals = [["date", "total"], ["2025-01-14", 3], ["2025-01-15", 4]]
    assert units(read(workbook(Sales=lines, Totals=totals))) == {"Bun": 5, "Rye": 2}


def test_cells_written_as_formulas(read, units):
    assert units(read('date,item,qty\n="2025-01-14",="007",="2"\n')) == {"007": 2}


def test_a_role_can_be_said_to_be_absent(read, units):
    text = "date,time,item,count,location\n2025-01-14,soon,Bun,7,shelf 1\n2025-01-14,09:00,Bun,9,shelf 2\n"
    sales = read(text, columns={"store": "none", "quantity": "None", "time": "none"})
    assert units(sales) == {"Bun": 2}
    assert set(sales.readings[0].columns) == {"date", "item"}


def test_a_header_called_none_is_still_a_header(read, units):
    assert units(read("date,item,qty,None\n2025-01-14,Bun,1,7\n", columns={"quantity": "none"})) == {"Bun": 7}
