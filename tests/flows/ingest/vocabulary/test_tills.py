import json

import pytest

from flows.ingest.problems import NoDates
from flows.ingest.summary import describe, summarise

EXPORTS = {
    "Square": """Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Net Sales,Event Type,Location,Unit,Count,Customer Name
2023-11-11,20:53:31,Pacific Time,Food,Bun,3.0,Small,1,$6.00,$6.00,Payment,Main,ea,3,Jo Private
2023-11-11,20:55:00,Pacific Time,Food,Bun,-1.0,Large,2,-$2.00,-$2.00,Refund,Main,ea,-1,Jo Private
""",  # noqa: E501
    "Toast": """Order Id,Sent Date,Order Date,Server,Menu Item,Menu Group,Gross Price,Net Price,Qty,Void?
5E+17,1/22/2021 11:40,1/22/2021 11:37,Jo Private,Bun,Food,4,4,2,FALSE
5E+17,1/22/2021 11:40,1/22/2021 11:37,Jo Private,Pie,Food,9,9,1,TRUE
""",
    "Loyverse": """Date,Receipt number,Receipt type,SKU,Item,Variant,Quantity,Gross sales,Store,Cashier name,Status
29/10/2025 11:20,1-1,Sale,1,Bun,Big,3.000,6.00,Main,Jo Private,Closed
29/10/2025 11:21,1-2,Refund,1,Bun,Big,-1.000,-2.00,Main,Jo Private,Closed
29/10/2025 11:22,1-3,Sale,1,Bun,Big,5.000,10.00,Main,Jo Private,Cancelled
""",
    "Shopify": """Name,Paid at,Created at,Lineitem quantity,Lineitem name,Lineitem price,Cancelled at,Location,Billing Name
#1,,2026-04-04 12:48:49 +0500,1,Bun,2.00,,Main,Jo Private
#1,,2026-04-04 12:48:49 +0500,1,Bun,2.00,,,
#2,,2026-04-04 13:00:00 +0500,4,Bun,2.00,2026-04-04 14:00:00 +0500,Main,Jo Private
#2,,2026-04-04 13:00:00 +0500,4,Pie,9.00,,,
""",  # noqa: E501
    "SumUp": """Datum,Typ,Menge,Beschreibung,Sku,Preis (brutto),Konto
"31.01.2025, 14:05",Verkauf,3,Bun,,"6,00",Jo Private
"31.01.2025, 14:09",Rückerstattung,1,Bun,,"-2,00",Jo Private
""",
}


@pytest.mark.parametrize("till", EXPORTS)
def test_voids_cancellations_and_refunds(till, read, units):
    sales = read(EXPORTS[till])
    assert sales.readings[0].till == till
    assert units(sales) == {"Bun": 2}
    assert set(sales.lines["price"]) == {2}
    assert len(set(sales.lines["store"])) == 1
    assert (sales.lines["minute"] > 0).all()
    assert "Private" not in describe(sales) + json.dumps(summarise(sales)) + repr(sales)


def test_variants_are_counted_together_and_that_is_said(read):
    assert "variants" in read(EXPORTS["Square"]).warnings[0]


def test_a_customer_is_never_taken_for_the_item(read, units):
    assert units(read("date,customer,sold by,qty\n2025-01-14,Jo,Al,1\n2025-01-14,Bo,Al,1\n")) == {"sales": 2}


def test_a_refund_with_no_quantity_column_is_minus_one(read, units):
    text = "date,item,price\n2025-01-14,Bun,2.00\n2025-01-14,Bun,2.00\n2025-01-14,Bun,-2.00\n"
    assert units(read(text)) == {"Bun": 1}


def test_a_summary_without_dates_says_what_to_fetch(read):
    text = 'Items Report\n"Aug 1, 2025 12:00 AM - Aug 31, 2025 11:59 PM"\n\nName,Gross Sales,Sold\nBun,$9.00,3\n'
    with pytest.raises(NoDates, match=r"no dates cannot be planned.*itemised export"):
        read(text)
