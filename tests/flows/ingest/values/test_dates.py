from datetime import date, datetime, time

import pytest

from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError


def table(*dates):
    return "date\titem\tqty\n" + "".join(f"{text}\tBun\t1\n" for text in dates)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14", "2025/3/14", "14/03/2025", "3/14/2025", "14.03.25", "3-14-25", "20250314", "45730"),
        *("14 Mar 2025", "14-MAR-25", "March 14th, 2025", "Fri 14 March 2025", "14 mars 2025", "14. März 2025"),
        *("14 de marzo de 2025", "2025年3月14日", "2025-03-14 00:00:00", "2025-03-14T00:00:00Z"),
    ],
)
def test_ways_to_write_a_day(text, read, stamps):
    assert stamps(read(table(text))) == [("2025-03-14", -1)]


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14 21:05", "2025-03-14T21:05:59.123456+05:30", "2025-03-14 21:05:00 -0800", "3/14/25 9:05 PM"),
        *("14/3/2025 9:05\u202fp.\u00a0m.", "14.03.2025, 21:05", "14/03/2025 21h05", "14.03.2025 21.05"),
        *("21:05 14/03/2025", "Fri Mar 14 21:05:00 2025", "March 14, 2025 at 9:05pm", "45730.878472222"),
        "2025-03-14 21:05:00 CET",
    ],
)
def test_ways_to_write_a_moment(text, read, stamps):
    assert stamps(read(table(text))) == [("2025-03-14", 1265)]


@pytest.mark.parametrize(
    ("text", "minute"),
    [("12:10 AM", 10), ("12:10 pm", 730), ("9 AM", 540), ("9", 540), ("930", 570), ("0.5", 720), ("9:00-10:00", 540)],
)
def test_ways_to_write_a_time(text, minute, read, stamps):
    assert stamps(read(f"date,time,item\n2025-03-14,{text},Bun\n")) == [("2025-03-14", minute)]


def test_one_late_row_decides_the_order_for_all(read, stamps):
    sales = read(table(*["01/02/2025"] * 3000, "13/02/2025"))
    assert stamps(sales)[0] == ("2025-02-01", -1)
    assert sales.readings[0].date_order == "dmy"


@pytest.mark.parametrize(
    "dates",
    [
        ("01/02/2025", "02/02/2025", "03/02/2025"),
        ("13/02/2025", "02/14/2025"),
        ("25/01/13", "25/01/14", "25/01/15"),
        ("01/02/2025", "03/02/2025", "04/02/2025", "09/22/2025"),
    ],
)
def test_an_open_order_is_asked_for(dates, read):
    with pytest.raises(NeedsOption, match="--date-order") as caught:
        read(table(*dates))
    assert (caught.value.option, caught.value.headers) == ("date_order", ("date", "item", "qty"))


@pytest.mark.parametrize(("order", "day"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")])
def test_a_stated_order_settles_it(order, day, read, stamps):
    assert stamps(read(table("01/02/03"), date_order=order)) == [(day, -1)]


@pytest.mark.parametrize("dates", [("2025-01-01", "2025-02-01"), ("2025-01", "2025-02"), ("Jan 2025", "Feb 2025")])
def test_monthly_totals_read(dates, read, stamps):
    assert stamps(read(table(*dates))) == [("2025-01-01", -1), ("2025-02-01", -1)]


def test_serials_and_true_dates_among_text(workbook, read, stamps):
    rows = [["date", "item"], ["14/03/2025", "Bun"], [45731, "Bun"], [date(2025, 3, 16), "Bun"]]
    assert [day for day, _ in stamps(read(workbook(Sales=rows)))] == ["2025-03-14", "2025-03-15", "2025-03-16"]


def test_dates_that_a_spreadsheet_half_swapped_are_refused(workbook, read):
    rows = [["date", "item"], [date(2025, 11, 3), "Bun"], [date(2025, 12, 3), "Bun"], ["13/03/2025", "Bun"]]
    with pytest.raises(NeedsOption, match="swapped day and month"):
        read(workbook(Sales=rows))


def test_the_small_hours_belong_to_the_day_before(read, stamps):
    sales = read(table("2025-03-15 01:00", "2025-03-15 04:00"), day_starts=time(4))
    assert stamps(sales) == [("2025-03-14", 1500), ("2025-03-15", 240)]
    assert stamps(read(table("2025-03-15 00:00"), day_starts=time(4))) == [("2025-03-15", -1)]


def test_a_sale_at_midnight_in_a_workbook_is_timed(workbook, read, stamps):
    rows = [["date", "item"], [datetime(2025, 3, 14, 23), "Bun"], [datetime(2025, 3, 15), "Bun"]]
    assert stamps(read(workbook(Sales=rows), day_starts=time(4)))[1] == ("2025-03-14", 1440)


@pytest.mark.parametrize("stray", ["2205-03-15", "2052-03-15", "2015-03-15", "2027-03-15", "0025-03-15", "1970-01-01"])
def test_a_stray_year_is_a_bad_row(stray, read, stamps):
    text = table("2025-03-14", stray, "2025-03-16")
    with pytest.raises(InputError, match=f'row 3: date "{stray}"'):
        read(text)
    assert [day for day, _ in stamps(read(text, skip_bad_rows=True))] == ["2025-03-14", "2025-03-16"]


def test_a_shop_that_opens_once_a_year_has_no_strays(read):
    assert len(read(table(*(f"{year}-12-{day}" for year in (2023, 2024, 2025) for day in (20, 21)))).lines) == 6


def test_a_bad_date_across_the_top_is_not_dropped_in_silence(read, units):
    for bad in ("2205-01-15", "2025-01-45"):
        text = f"item,2025-01-14,{bad},2025-01-16\nBun,1,2,4\n"
        with pytest.raises(InputError, match=f'row 1, column 3: date "{bad}"'):
            read(text)
        assert units(read(text, skip_bad_rows=True)) == {"Bun": 5}
