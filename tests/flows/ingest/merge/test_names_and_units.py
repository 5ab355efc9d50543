import pandas as pd
import pytest

import sellby
from flows.ingest.merge.suggestions import alike, not_goods


@pytest.mark.parametrize(
    ("cells", "total"),
    [
        (["1.5 kg,", "500 g,", "250g,"], 2.25),
        (["12,Units", "3,Dozens", "1,"], 49),
        (["2,", "1 doz,"], 14),
        (["1,lb", "8,oz"], 1.5),
        (["1,л", "500,мл"], 1.5),
        (["500,g", "250,g"], 750),
        (["3,dozen"], 3),
    ],
)
def test_units_of_one_kind_are_converted_only_where_they_are_mixed(cells, total, read, units):
    assert units(read("date,item,qty,unit\n" + "".join(f"2025-01-06,Fudge,{cell}\n" for cell in cells))) == {
        "Fudge": total
    }


def test_units_and_prices_are_converted_across_files(read):
    files = (f"date,item,qty,uom,price\n2025-01-0{row}\n" for row in ("6,Roll,2,dozen,6", "7,Roll,3,each,0.5"))
    assert read(*files).lines[["quantity", "price"]].to_numpy().tolist() == [[24, 0.5], [3, 0.5]]


def test_units_that_cannot_be_added_are_items_apart(read, units):
    rows = "2025-01-06,Ham,2,kg\n2025-01-06,Ham,3,Box\n2025-01-06,Egg,4,box\n"
    assert units(read("date,item,qty,unit\n" + rows)) == {"Ham (kg)": 2, "Ham (box)": 3, "Egg": 4}


def coded(*runs):
    rows = (f"2025-01-{day:02},{sku},{item},1\n" for sku, item, first, last in runs for day in range(first, last + 1))
    return "date,sku,item,qty\n" + "".join(rows)


def test_one_sku_under_new_names_is_one_item_under_the_latest(read, units):
    text = coded(("C", "Croissant", 1, 9), ("C", "Crescent", 9, 12), ("C", "Butter croissant", 13, 20))
    assert units(read(text)) == {"Butter croissant": 21}
    assert len(units(read(text, columns={"sku": "none"}))) == 3


def test_a_later_export_may_rename_the_past_too(read, units):
    assert units(read(coded(("C", "Old", 1, 9)), coded(("C", "New", 5, 12)))) == {"New": 12}


@pytest.mark.parametrize(
    "runs",
    [
        [("7", "Bun", 1, 9), ("7", "Rye", 5, 12)],
        [("0", "Bun", 1, 4), ("0", "Rye", 5, 9)],
        [("7", "Bun", 1, 4), ("7", "Rye", 5, 9), ("8", "Bun", 5, 9)],
    ],
)
def test_a_shared_reused_or_empty_code_renames_nothing(runs, read, units):
    assert set(units(read(coded(*runs)))) == {"Bun", "Rye"}


def test_what_was_said_of_the_old_name_holds_for_the_new(write):
    items = pd.DataFrame({"item": ["Old"], "price": [2], "cost": [1], "case_pack": [6]})
    preorders = pd.DataFrame({"date": ["2025-01-29"], "item": ["Old"], "quantity": [12]})
    plan = sellby.plan(
        write(coded(("C", "Old", 1, 14), ("C", "New", 15, 28))), items=items, preorders=preorders, runs=10
    )
    assert plan.schedule[["item", "preordered"]].to_numpy().tolist() == [["New", 12]]


def test_names_that_look_alike():
    names = [
        "Croissant",
        "Croissants",
        "Croisant",
        "Éclair",
        "Eclair",
        "Rye bread",
        "Bread, rye",
        "Ham",
        "Jam",
        "Cake S",
        "Cake L",
        "Box of 6",
        "Box of 12",
        "Bun",
        "Buns",
    ]
    assert alike({name: -place for place, name in enumerate(names)}) == {
        "Croissants": "Croissant",
        "Croisant": "Croissant",
        "Eclair": "Éclair",
        "Bread, rye": "Rye bread",
        "Buns": "Bun",
    }


def test_lines_that_look_like_no_goods():
    others = ["Custom Amount", "Tip", "Delivery fee", "Bag", "Flaschenpfand", "レジ袋", "."]
    assert not_goods([*others, "Bagel", "Beef tips", "Coffee", "Bag of apples", "Toffee"]) == others
