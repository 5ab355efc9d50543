"""Labels and columns that no word list knows. Rye sells 20 to 33 of the 40 baked, and Bun 10 more of 60."""

import pytest

from flows.ingest.problems import NeedsOption

DAYS = [(f"2025-03-{day + 1:02}", 20 + day * 5 % 14) for day in range(14)]
SOLD = {"Rye": 371, "Bun": 511}


def sheet(head, cells):
    rows = (",".join(map(str, [day, *cells(40, sold), *cells(60, sold + 10)])) for day, sold in DAYS)
    return "\n".join([head, *rows])


def long(head, cells):
    rows = (
        ",".join(map(str, [day, item, *cells(made, sold + more)]))
        for day, sold in DAYS
        for item, made, more in (("Rye", 40, 0), ("Bun", 60, 10))
    )
    return "\n".join([head, *rows])


def all_three(made, sold):
    return made, sold, made - sold


def made_and_left(made, sold):
    return made, made - sold


def with_second_bake(made, sold):
    return made - 5, 5, made - sold


def asked(read, text, **options):
    with pytest.raises(NeedsOption) as caught:
        read(text, **options)
    return caught.value


@pytest.mark.parametrize(
    "above", ["", "Week sheet\n\n", "Shop:,North,,,,,\nMonth:,March,,,,,\n,,,,,,\n", "Breads,,,,,,\n"]
)
def test_title_rows_above_two_header_rows(read, units, above):
    assert units(read(above + sheet("Date,Rye,,,Bun,,\n,Baked,Sold,Left,Baked,Sold,Left", all_three))) == SOLD


@pytest.mark.parametrize("note", ["Week 10,,,,,,\n,,,,,,", "Details,Values,,,,,"])
def test_a_note_between_two_header_rows(read, units, note):
    assert units(read(sheet(f"Date,Rye,,,Bun,,\n{note}\n,Baked,Sold,Left,Baked,Sold,Left", all_three))) == SOLD


@pytest.mark.parametrize("head", ["Date,Rye,,,Bun,,\n,B,S,L,B,S,L", "Date,Rye B,Rye S,Rye L,Bun B,Bun S,Bun L"])
def test_initials_that_add_up_are_asked_about(read, units, head):
    question = asked(read, sheet(head, all_three))
    assert question.choices[0].settings == {"column": {"quantity": "S"}}
    assert units(read(sheet(head, all_three), columns={"quantity": "S"})) == SOLD


def test_sizes_that_do_not_add_up_stay_items(read, units):
    text = sheet("Date,Rye S,Rye L,Bun S,Bun L", lambda made, sold: (sold, sold + 1))
    assert set(units(read(text))) == {"Rye S", "Rye L", "Bun S", "Bun L"}


def test_two_unknown_counts_get_no_command_and_can_be_named(read, units):
    text = sheet("Date,Rye,,Bun,\n,Tray,Shelf,Tray,Shelf", made_and_left)
    question = asked(read, text)
    assert not question.likely and '"stocked=Tray"' in str(question)
    assert units(read(text, columns={"stocked": "Tray", "left_over": "Shelf"})) == SOLD


@pytest.mark.parametrize(
    "head",
    [
        "Date,Rye,,,Bun,,\n,Baked,Extra bake,Left,Baked,Extra bake,Left",
        "Date,Rye,,,Bun,,\n,1st bake,2nd bake,Remaining,1st bake,2nd bake,Remaining",
    ],
)
def test_bakes_add_up(read, units, head):
    assert units(read(sheet(head, with_second_bake))) == SOLD


@pytest.mark.parametrize(
    "text",
    [
        sheet("Date,Rye,,,Bun,,\n,Baked,Xtra,Left,Baked,Xtra,Left", with_second_bake),
        sheet("Date,Rye baked,Rye Xtra,Rye left,Bun baked,Bun Xtra,Bun left", with_second_bake),
        long("Date,Item,Baked,Xtra,Left", with_second_bake),
    ],
)
def test_sales_are_not_worked_out_beside_an_unknown_count(read, units, text):
    neither, more, _ = (choice.settings["column"] for choice in asked(read, text).choices)
    assert units(read(text, columns=more)) == SOLD
    assert units(read(text, columns=neither)) == {item: sold - 5 * 14 for item, sold in SOLD.items()}


def test_a_time_of_day_in_a_label_names_no_product(read, units):
    head = "Date,Rye Baked,Rye Left over at close,Bun Baked,Bun Left over at close"
    assert units(read(sheet(head, made_and_left))) == SOLD


def test_a_daily_price_is_not_offered_as_the_quantity(read):
    question = asked(read, long("Date,Item,Aaa,Bbb", lambda made, sold: (made * 3, sold)))
    assert question.choices[0].settings == {"column": {"quantity": "Bbb"}}


@pytest.mark.parametrize("head", ["Date,Cash,Card,Zzpay,Qqpay", "Datum,Zzpay,Karte,Gutschein,Qqpay"])
def test_columns_beside_payments_are_not_goods(read, head):
    assert "no items to plan" in str(asked(read, sheet(head, made_and_left)))


def test_a_yes_or_no_about_the_day_is_not_an_item(read):
    text = "Date,Rye,Bun,Market day\n" + "".join(f"{day},{sold},{sold + 10},{sold % 2}\n" for day, sold in DAYS)
    assert asked(read, text).choices[0].settings == {"across": ("Rye", "Bun")}


@pytest.mark.parametrize(("header", "options"), [("Zzz", {}), ("Outcome", {}), ("Zzz", {"columns": {"status": "Zzz"}})])
def test_a_status_is_found_under_any_header(read, units, header, options):
    text = f"Date,Item,Qty,{header}\n2025-03-03,Rye,2,Completed\n2025-03-03,Rye,5,Cancelled\n2025-03-04,Rye,1,Completed"
    assert units(read(text, **options)) == {"Rye": 3}
    assert units(read(text, columns={"status": "none"})) == {"Rye": 8}
