"""Sheets kept by hand. In each, Rye sells 23 and 30 of the 30 baked, and Bun 19 and 34 of the 60."""

from datetime import date

import openpyxl
import pandas as pd
import pytest

from flows.text.errors import InputError

SOLD = {"Rye": 53, "Bun": 53}
FIGURES = {
    ("2025-03-03", "Rye"): (30, 23),
    ("2025-03-03", "Bun"): (60, 19),
    ("2025-03-04", "Rye"): (30, 30),
    ("2025-03-04", "Bun"): (60, 34),
}
DAYS = ("2025-03-03", "2025-03-04")
MIXES = [
    ("Baked", "Sold", "Left"),
    ("Left over", "Made", "Sold"),
    ("Qty baked", "Left"),
    ("Baked", "Waste"),
    ("Sold", "Waste"),
    ("Delivered", "Returned"),
    ("Gebacken", "Rest"),
    ("Испечено", "Остаток"),
    ("製造数", "販売数", "廃棄数"),
]
MADE, SALES = ("Baked", "Made", "Qty baked", "Delivered", "Gebacken", "Испечено", "製造数"), ("Sold", "販売数")


def figure(day, item, measure):
    made, sold = FIGURES[day, item]
    return made if measure in MADE else sold if measure in SALES else made - sold


def merged(name, width, centred=False):
    return [name if place == (width // 2 if centred else 0) else "" for place in range(width)]


def layouts(mix):
    width, wide = len(mix), [[day, *(figure(day, item, measure) for item in SOLD for measure in mix)] for day in DAYS]
    names, across = (
        [cell for item in SOLD for cell in merged(item, width)],
        [[item, measure, *(figure(day, item, measure) for day in DAYS)] for item in SOLD for measure in mix],
    )
    yield (
        "a row for each item",
        [["Date", "Item", *mix], *([day, item, *(figure(day, item, m) for m in mix)] for day, item in FIGURES)],
    )
    if "Returned" in mix:
        return
    yield "names above", [["Date", *names], ["", *mix * 2], *wide]
    yield "date below", [["My bakery"], ["", *names], ["Date", *mix * 2], *wide, ["Total", *[99] * 2 * width]]
    yield "centred", [["", *(cell for item in SOLD for cell in merged(item, width, True))], ["Date", *mix * 2], *wide]
    yield "one row", [["Date", *(f"{item} {measure}" for item in SOLD for measure in mix)], *wide]
    yield (
        "measures above",
        [
            ["Date", *(cell for m in mix for cell in merged(m, 2))],
            ["", *[*SOLD] * width],
            *([day, *(figure(day, item, m) for m in mix for item in SOLD)] for day in DAYS),
        ],
    )
    yield (
        "dates above",
        [
            ["Item", *(cell for day in DAYS for cell in merged(day, width))],
            ["", *mix * 2],
            *([item, *(figure(day, item, m) for day in DAYS for m in mix)] for item in SOLD),
        ],
    )
    yield "measures down", [["Item", "", *DAYS], *([row[0] * (row[1] == mix[0]), *row[1:]] for row in across)]
    yield (
        "measures under each item",
        [["", *DAYS], *(line for row in across for line in [[row[0]]] * (row[1] == mix[0]) + [row[1:]])],
    )


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("mix", MIXES, ids=" ".join)
def test_any_mix_of_counts_in_any_layout_gives_the_sales_and_the_stock_record(mix, read, units):
    for name, rows in layouts(mix):
        sales = read(text(rows))
        assert units(sales) == SOLD, name
        assert sales.stock[["left_over", "wasted"]].sum().sum() == 180 - 106, name


def test_merged_cells_in_a_workbook_and_two_levels_in_a_frame(tmp_path, read, units):
    book = openpyxl.Workbook()
    for row in (
        ["Date", "Rye", None, "Bun"],
        [None, "Baked", "Sold", "Baked", "Sold"],
        [date(2025, 3, 3), 30, 23, 60, 19],
    ):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "book.xlsx")
    columns = pd.MultiIndex.from_product([["Rye", "Bun"], ["Baked", "Sold"]])
    frame = pd.DataFrame([[30, 23, 60, 19]], pd.to_datetime(["2025-03-03"]), columns)
    assert units(read(tmp_path / "book.xlsx")) == units(read(frame)) == {"Rye": 23, "Bun": 19}


def test_a_bad_cell_is_named_by_its_own_row(read):
    with pytest.raises(InputError, match='row 4: quantity "tw0"'):
        read("Date,Rye,,Bun,\n,Baked,Sold,Baked,Sold\n2025-03-03,3,2,3,2\n2025-03-04,3,2,3,tw0\n")


def test_categories_above_products_are_not_items(read, units):
    assert units(read("Date,Bread,,Cakes\n,Rye,Bun,Flan\n2025-03-03,1,2,3\n")) == {"Rye": 1, "Bun": 2, "Flan": 3}


def test_products_named_like_counts_of_stock_are_sales(read, units):
    assert units(read("Date,Baked beans,Surplus bag,Rye\n2025-03-03,1,2,3\n")) == {
        "Baked beans": 1,
        "Surplus bag": 2,
        "Rye": 3,
    }


def test_a_day_not_counted_is_unknown_and_a_bake_to_come_is_no_sale(read):
    rows = [
        "2025-03-03,Rye,30,7",
        "2025-03-04,Rye,30,",
        "2025-03-05,Rye,20,",
        "2025-03-05,Rye,10,-",
        "2025-03-06,Rye,30,",
    ]
    assert read("\n".join(["Date,Item,Baked,Left", *rows])).lines["quantity"].fillna(-1).tolist() == [23, -1, 30]


@pytest.mark.parametrize(("waste", "sold"), [((7, 4), 49), ((1, 0), 48)])
def test_waste_is_taken_off_too_unless_it_is_what_was_left(waste, sold, read, units):
    rows = f"2025-03-03,Rye,30,7,{waste[0]}\n2025-03-04,Rye,30,4,{waste[1]}\n"
    assert units(read("Date,Item,Baked,Left,Waste\n" + rows)) == {"Rye": sold}


def test_goods_that_keep_give_no_sales(read):
    sales = read("Date,Item,Delivered,Left\n2025-03-03,Milk,30,20\n2025-03-04,Milk,0,12\n")
    assert (sales.lines.empty, len(sales.stock)) == (True, 2)


def test_worked_out_sales_never_replace_or_extend_a_tills(read, units):
    tally = "Date,Item,Baked,Left\n2025-03-03,Rye,30,7\n2025-03-04,Rye,30,4\n"
    assert units(read("date,item,qty\n2025-03-03 09:00,Rye,20\n", tally)) == {"Rye": 20}
    assert units(read("date,item,sold\n2025-03-03,Rye,20\n", tally)) == {"Rye": 46}


def test_rows_of_waste_among_sales_are_not_sold(read, units):
    assert units(read("date,item,what,qty\n2025-03-03,Rye,Sold,20\n2025-03-03,Rye,Waste,3\n")) == {"Rye": 20}


@pytest.mark.parametrize("headers", [["Sold"], ["Baked", "Left"], ["Baked", "Sold", "Waste"]])
def test_a_sheet_for_each_product(headers, workbook, read, units):
    sheets = {
        item: [["Date", *headers], *([day, *(figure(day, item, m) for m in headers)] for day in DAYS)] for item in SOLD
    }
    sales = read(workbook(**sheets))
    assert units(sales) == SOLD
    assert sales.stock is None or set(sales.stock["item"]) == set(SOLD)


def test_a_sheet_for_each_month_is_one_product(workbook, read, units):
    sheets = {"Spring": [["Date", "Sold"], ["2025-03-03", 1]], "Summer": [["Date", "Sold"], ["2025-07-03", 2]]}
    assert units(read(workbook("Tulips.xlsx", **sheets))) == {"Tulips": 3}


@pytest.mark.parametrize(
    "subtotal", ["{day},Jumla,{sum}", ",Jumla,{sum}", "{day} jumla,,{sum}", "{day},面包合计,{sum}"]
)
def test_subtotals_in_any_language(subtotal, read, units):
    days = {f"2025-03-0{count}": count for count in range(1, 6)}
    rows = (
        f"{day},Rye,{n}\n{day},Bun,4\n{day},Pie,1\n{subtotal.format(day=day, sum=n + 5)}\n" for day, n in days.items()
    )
    assert units(read("date,item,qty\n" + "".join(rows))) == {"Rye": 15, "Bun": 20, "Pie": 5}


def test_a_total_in_any_language_under_dates_across(read, units):
    rows = "item,2025-03-01,2025-03-02,2025-03-03,2025-03-04\nRye,1,2,3,4\nBun,5,5,5,5\nJumla,6,7,8,9\n"
    assert units(read(rows)) == {"Rye": 10, "Bun": 20}
