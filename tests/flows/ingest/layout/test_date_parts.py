import pytest

from flows.ingest.reader import NeedsOption
from flows.text.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Item,Qty\n2025,1,31,Bun,2\n2025,2,1,Bun,3\nTotal,,,,5\n",
        "Jour;Mois;Année;Article;Qté\n31;janvier;25;Bun;2\n1;février;25;Bun;3\n",
        "Month,Day,Item,Qty\n2025-01,31,Bun,2\n2025-02,1,Bun,3\n",
        "Jahr,Monat,Tag,Bun\n2025,1,31,2\n2025,2,1,3\n",
        "Year,Month,Day,Date,Item,Qty\n2025,1,5,20250131,Bun,2\n2025,1,6,20250201,Bun,3\n",
    ],
)
def test_year_month_and_day_in_columns(text, read, units, stamps):
    sales = read(text)
    assert units(sales) == {"Bun": 5}
    assert [day for day, _ in stamps(sales)] == ["2025-01-31", "2025-02-01"]


def test_a_day_that_the_month_lacks_is_a_bad_row(read):
    with pytest.raises(InputError, match='row 3: date "2025-02-30"'):
        read("Year,Month,Day,Item,Qty\n2025,2,28,Bun,2\n2025,2,30,Bun,3\n")


def test_days_of_the_week_are_not_days_of_the_month(read):
    with pytest.raises(NeedsOption, match="no column of dates"):
        read("Year,Month,Day,Item,Qty\n2025,1,1,Bun,2\n2025,1,7,Bun,3\n2025,2,1,Bun,3\n")


def test_days_take_their_month_from_the_sheet_or_title(read, workbook, stamps):
    down = [["Day", "Bun", "Rye"], [31, 2, None], [30, None, 1]]
    across = [["Sales, February 2025"], ["Item", *range(1, 32)], ["Bun", 3, 4]]
    sales = read(workbook(**{"Jan 2025": down, "Sheet2": across}))
    assert sorted(zip((day for day, _ in stamps(sales)), sales.lines["quantity"], strict=True)) == [
        ("2025-01-30", 1),
        ("2025-01-31", 2),
        ("2025-02-01", 3),
        ("2025-02-02", 4),
    ]


@pytest.mark.parametrize("stamp", ["1736843400", "1736843400123", "1736843400.5"])
def test_unix_time_is_read_as_utc(stamp, read, stamps):
    sales = read(f"timestamp,item,qty\n{stamp},Bun,2\n")
    assert stamps(sales) == [("2025-01-14", 510)]
    assert any("UTC" in str(warning) for warning in sales.warnings)


def test_an_order_number_is_not_unix_time(read):
    with pytest.raises(NeedsOption, match="no column of dates"):
        read("ref,item,qty\n1736843400,Bun,2\n1736843401,Rye,2\n")


def test_a_zone_spelled_out(read, stamps):
    text = "date,item,qty\nTue Jan 14 2025 08:30:00 GMT+0100 (Central European Time),Bun,2\n"
    assert stamps(read(text)) == [("2025-01-14", 510)]


def test_a_year_mistyped_by_one_is_a_stray_but_a_new_season_is_not(read, units):
    rows = [f"2025-01-{day},Bun,1\n" for day in range(10, 31)]
    with pytest.raises(InputError, match='row 7: date "2026-01-14"'):
        read("".join(["date,item,qty\n", *rows[:5], "2026-01-14,Bun,1\n", *rows[5:]]))
    assert units(read("".join(["date,item,qty\n", *rows, "2026-01-10,Bun,1\n"]))) == {"Bun": 22}
