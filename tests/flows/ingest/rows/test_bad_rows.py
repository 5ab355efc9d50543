import json

import pytest

from flows.ingest.summary import describe, summarise
from flows.text.errors import InputError

START = "Title\n\ndate,item,qty\n2025-01-14,Bun,2\n\n"
END = "2025-01-16,Bun,3\n"


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2025-01-15,Bun,tw0", 'quantity "tw0" is not a number'),
        ("2025-01-15,Bun,", "the quantity is empty"),
        ("2025-02-30,Bun,1", 'date "2025-02-30" is not a date'),
        ("yesterday,Bun,1", 'date "yesterday" is not a date'),
        (",Bun,1", "the date is empty"),
        ("2025-01-15 10:75,Bun,1", 'time "10:75" is not a time'),
        ("2025-01-15,Bun,1,5", "there are more cells than headers"),
        ("2025-01-15,1.029E+14,1", 'item code "1.029E.14" has lost its digits'),
    ],
)
@pytest.mark.parametrize("last", [False, True])
def test_a_bad_row_stops_the_run_or_is_listed(row, problem, last, read, units):
    text, number = (f"{START}{END}{row}\n", 7) if last else (f"{START}{row}\n{END}", 6)
    with pytest.raises(InputError, match=f"^sales.csv, row {number}: {problem}.*--skip-bad-rows"):
        read(text)
    sales = read(text, skip_bad_rows=True)
    rows = sales.readings[0].rows
    assert units(sales) == {"Bun": 5}
    assert (rows.total, rows.used, rows.in_error, rows.bad_rows[0].row) == (7, 2, 1, number)
    assert f"row {number}" in str(sales.warnings[0])


def test_a_bad_last_date_is_no_footer_without_quantities_either(read):
    with pytest.raises(InputError, match='row 3: date "yesterday"'):
        read("date,item\n2025-01-14,Bun\nyesterday,Bun\n")


def test_an_undated_row_of_items_across_is_a_total_only_if_it_adds_up(read):
    with pytest.raises(InputError, match="row 4: the date is empty"):
        read("date,Bun,Rye\n2025-01-14,1,2\n2025-01-15,1,2\n,7,7\n")


def test_skipping_every_row_is_still_an_error(read):
    with pytest.raises(InputError, match="would leave nothing"):
        read("date,item,qty\n2025-01-14,Bun,x\n", skip_bad_rows=True)


def test_the_summary_is_plain_json(read):
    sales = read(f"{START}2025-01-15,Rye,0.5\n2025-01-17,Bun,-1\n2025-01-18,Bun,x\n", skip_bad_rows=True)
    summary = summarise(sales)
    assert json.loads(json.dumps(summary)) == summary
    assert json.dumps(summary["units_by_item"]) == '{"Bun": 1, "Rye": 0.5}'
    assert [summary[key] for key in ("units", "items", "selling_days", "last_day")] == [1.5, 2, 2, "2025-01-15"]
    assert summary["rows"] == {"total": 8, "used": 3, "left_out": {"title or header": 3, "blank": 1}, "in_error": 1}
    assert 'row 8: quantity "x"' in describe(sales)
