from datetime import date

import pytest

from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError


def table(*quantities, separator=";"):
    rows = [("date", "item", "qty"), *(("2025-01-14", "Bun", f'"{text}"') for text in quantities)]
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,5", "1.234"], [1.5, 1234]),
        (["1.5", "1,234"], [1.5, 1234]),
        (["0,250", "1,250"], [0.25, 1.25]),
        (["1.234,5", "1\u00a0234,5", "1'234,5"], [1234.5] * 3),
        (["1.000", "2.000"], [1, 2]),
        (["(2)", "2-", "−2", "+2"], [-2, -2, -2, 2]),
        (["2 pcs", "1.5kg", "1e3", "１２"], [2, 1.5, 1000, 12]),
    ],
)
def test_ways_to_write_a_number(texts, numbers, read):
    assert read(table(*texts)).lines["quantity"].tolist() == numbers


@pytest.mark.parametrize("text", ["tw0", "1,23,4", "inf", "500 m", "2 3", "--2", "1e999", "4006381333931"])
def test_what_is_not_a_quantity(text, read):
    with pytest.raises(InputError, match="row 3: quantity"):
        read(table("1", text))


def test_a_mark_that_could_be_either_is_asked_about(read):
    with pytest.raises(NeedsOption, match=r'row 3: quantity "1.234" could be 1.234 or 1234.*--decimal'):
        read(table("850", "1.234"))
    assert read(table("850", "1.234"), decimal="comma").lines["quantity"].tolist() == [850, 1234]


def test_other_columns_settle_the_mark(read):
    assert read("date;item;qty;price\n2025-01-14;Bun;1.234;0,90 €\n").lines["quantity"].tolist() == [1234]


def test_thousands_commas_in_a_comma_file_are_assumed_aloud(read):
    sales = read(table("850", "1,234", separator=","))
    assert sales.lines["quantity"].tolist() == [850, 1234]
    assert "--decimal comma" in str(sales.warnings[0])


def test_a_true_number_is_not_reread_by_the_texts_beside_it(workbook, read):
    rows = [["date", "item", "qty"], [date(2025, 1, 14), 7.0, 1.234], [date(2025, 1, 14), "007", "2,5"]]
    lines = read(workbook(Sales=rows)).lines
    assert (lines["item"].tolist(), lines["quantity"].tolist()) == (["7", "007"], [1.234, 2.5])


def test_a_price_is_per_unit(read):
    assert read("date,item,qty,total\n2025-01-14,Bun,4,$10.00\n").lines["price"].tolist() == [2.5]
    assert read("date,item,qty,total,unit price\n2025-01-14,Bun,4,9,€2.50\n").lines["price"].tolist() == [2.5]


def test_three_zeros_beside_decimal_commas_are_asked_about(read):
    with pytest.raises(NeedsOption, match="--decimal"):
        read("date;item;qty;price\n2025-01-14;Bun;1.000;0,90\n")
