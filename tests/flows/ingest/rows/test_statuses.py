import pytest

from flows.ingest.problems import NeedsOption


def orders(*statuses, header="Order Status"):
    return f"Order Date,{header},Item Name,Quantity\n" + "".join(f"2025-01-06,{status},Cake,2\n" for status in statuses)


def test_only_good_statuses_count(read, units):
    bad = (
        "wc-cancelled",
        "wc-failed",
        "wc-refunded",
        "Pending payment",
        "trash",
        "checkout-draft",
        "Отменен",
        "キャンセル",
    )
    sales = read(orders("wc-completed", "Processing", "", "Bezahlt", *bad))
    assert (units(sales), sales.warnings) == ({"Cake": 8}, ())


def test_an_unknown_status_is_reported_with_its_total_until_it_is_named(read, units):
    text = orders("Paid", "Paid", "Paid", "In the oven", "In the oven")
    sales = read(text)
    assert units(sales) == {"Cake": 6}
    assert '"In the oven" (4 units), so 2 rows were left out' in str(sales.warnings[0])
    assert units(read(text, count_status=("in the oven",))) == {"Cake": 10}


def test_mostly_unknown_statuses_are_asked_about(read):
    with pytest.raises(NeedsOption, match=r'"Imekamilika" \(4 units\), "Imeghairiwa" \(2 units\)') as caught:
        read(orders("Imekamilika", "Imeghairiwa", "Imekamilika"))
    assert caught.value.remedy == {"count_status": ("Imekamilika",)}


@pytest.mark.parametrize(
    ("header", "values"),
    [("State", ("TX", "OK", "CA")), ("Estado", ("Jalisco", "Sonora", "Sonora")), ("Status", "ZZZ")],
)
def test_a_place_or_a_constant_leaves_nothing_out(header, values, read, units):
    assert units(read(orders(*values, header=header))) == {"Cake": 6}
