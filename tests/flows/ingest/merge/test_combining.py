import pytest

from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.reader import combine, read_source
from flows.text.errors import InputError

HEADER = "date,item,qty\n"


def days(first, last, quantity=1, item="Bun"):
    return "".join(f"2025-01-{day:02},{item},{quantity}\n" for day in range(first, last + 1))


def sheet(text):
    return [line.split(",") for line in (HEADER + text).splitlines()]


def test_the_later_file_wins_unless_told_to_add(read, units):
    files = HEADER + days(1, 10), HEADER + days(8, 12, 10, "BUN")
    sales = read(*files)
    assert units(sales) == {"Bun": 57}
    assert sales.readings[0].rows.left_out["replaced by a later file"] == 3
    assert "--overlap add" in str(sales.warnings[-1])
    assert units(read(*files, overlap="add")) == {"Bun": 60}


def test_repeat_sales_survive_a_repeated_file(read, units):
    text = HEADER + "2025-01-14 10:00,Bun,1\n" * 3
    assert units(read(text, text, text)) == {"Bun": 3}


def test_exports_that_meet_in_mid_day_are_both_kept(read, units):
    morning = HEADER + "2025-01-14 09:00:00,Bun,1\n2025-01-14 12:00:10,Bun,1\n"
    afternoon = HEADER + "2025-01-14 12:00:40,Bun,1\n2025-01-15 09:00:00,Bun,1\n"
    assert units(read(morning, afternoon)) == units(read(afternoon, morning)) == {"Bun": 4}


def test_other_items_stores_and_gaps_are_not_replaced(read, units):
    assert units(read(HEADER + days(1, 5), HEADER + days(1, 5, item="Rye"))) == {"Bun": 5, "Rye": 5}
    assert units(read(HEADER + days(4, 6), HEADER + days(1, 3) + days(7, 9))) == {"Bun": 9}
    north, south = (f"date,store,item,qty\n2025-01-14,{store},Bun,1\n" for store in "NS")
    assert units(read(north, south)) == {"Bun": 2}


def test_a_later_zero_replaces_but_a_later_unknown_does_not(read):
    lines = read("date,Bun\n2025-01-14,5\n2025-01-15,5\n", "date,Bun\n2025-01-14,0\n2025-01-15,\n").lines
    assert sorted(lines["quantity"]) == [0, 5]


def test_a_folder_is_read_in_the_natural_order_of_names(write, read, units):
    for name, quantity in (("week10.csv", 3), ("week10 (1).csv", 4), ("week9.csv", 2)):
        path = write(HEADER + days(1, 1, quantity), f"in/{name}")
    for name in ("~$week9.xlsx", ".DS_Store", "photo.jpg", "README.txt"):
        write("not sales", f"in/{name}")
    sales = read(path.parent)
    assert units(sales) == {"Bun": 4}
    assert sum("passed over" in str(warning) for warning in sales.warnings) == 2


def test_a_days_export_follows_the_date_order_of_its_folder(write, read, stamps):
    write(HEADER + "12/01/2025,Bun,1\n", "in/a.csv")
    folder = write(HEADER + "13/01/2025,Bun,1\n", "in/b.csv").parent
    assert [day for day, _ in stamps(read(folder))] == ["2025-01-12", "2025-01-13"]


def test_parts_keep_their_own_options_and_names(write, units):
    one = read_source(write(HEADER + "01/02/2025,Bun,1\n", "a"), ReadOptions(date_order="dmy"), name="feb.csv")
    two = read_source(write("date,item,qty,price\n01/02/2025,Bun,1,2\n", "b"), ReadOptions(date_order="mdy"))
    for _ in range(2):
        sales = combine([one, two])
        assert units(sales) == {"Bun": 2}
    assert [reading.name for reading in sales.readings] == ["feb.csv", "b"]
    assert sales.lines["price"].isna().tolist() == [True, False]
    with pytest.raises(InputError, match="No sales files"):
        combine([])


def test_monthly_sheets_are_combined_under_one_date_order(workbook, read, stamps):
    path = workbook(Notes=[["Ask Jo"]], Jan=sheet("31/01/2025,Bun,1"), Feb=sheet("01/02/2025,Bun,1"), Mar=sheet(""))
    assert [day for day, _ in stamps(read(path))] == ["2025-01-31", "2025-02-01"]


@pytest.mark.parametrize("overlap", ["replace", "add"])
def test_a_sheet_that_repeats_another_counts_once(overlap, workbook, read, units):
    pivot = [["date", "Bun"], ["2025-01-01", 2]]
    path = workbook(A=sheet(days(1, 5) * 2), Copy=sheet(days(1, 5) * 2), Pivot=pivot, More=sheet(days(5, 6, 2)))
    assert units(read(path, overlap=overlap)) == {"Bun": 12}


def test_sheets_that_disagree_are_put_to_the_user(workbook, read, units):
    path = workbook(A=sheet(days(1, 5)), B=sheet(days(1, 5, 2)))
    for options in ({}, {"sheet": "C"}):
        with pytest.raises(NeedsOption, match="--sheet") as caught:
            read(path, **options)
        assert (caught.value.option, caught.value.sheets) == ("sheet", ("A", "B"))
    assert units(read(path, sheet="b")) == {"Bun": 10}
    assert units(read(path, overlap="add")) == {"Bun": 15}


def test_a_monthly_summary_and_a_price_list_are_not_sales(workbook, read, units):
    summary = [["month", "Bun"], ["2025-01-01", 5], ["2025-02-01", 1]]
    prices = [["item", "price", "updated"], ["Rye", 2, "2025-01-03"]]
    sales = read(workbook(Summary=summary, Prices=prices, Data=sheet(days(1, 5) + "2025-02-03,Bun,1")))
    assert units(sales) == {"Bun": 6}
    assert sum("passed over" in str(warning) for warning in sales.warnings) == 2
