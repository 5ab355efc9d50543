import json

import pytest

from flows.ingest.problems import NeedsOption, NoDates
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
    "Clover": """Line Item Date,Order Employee Name,Item ID,Item Name,Per Unit Quantity,Item Unit,Item Revenue,Item Fee,Refunded,Order Payment State
13-May-2025 08:10 AM EDT,Jo Private,B,Bun,,,2.00,0.00,false,Paid
13-May-2025 08:11 AM EDT,Jo Private,B,Bun,,,2.00,0.00,false,Partially Refunded
13-May-2025 08:11 AM EDT,Jo Private,B,Bun,,,2.00,0.00,true,Partially Refunded
""",  # noqa: E501
    "WooCommerce": """Order Number,Order Status,Order Date,First Name (Billing),SKU,Item Name,Quantity,Quantity (- Refund),Item Cost
7,Completed,2025-01-06 10:00,Jo Private,,Bun,3,2,2
8,Pending payment,2025-01-06 10:05,Jo Private,,Bun,4,4,2
""",  # noqa: E501
    "Zettle": """Datum;Tid;Kvittonummer;Personal;Namn;Variant;Antal;Pris (SEK);Rabatt (SEK);Slutpris (SEK);SKU
2025-03-10;10:00;1;Jo Private;Bun;;3;6;0;6;
2025-03-10;10:30;2;Jo Private;Bun;;-1;-2;0;-2;
""",
    "Odoo": """Order Ref,Date,Customer,Point of Sale,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Unit Price
Main/1,2025-03-10 10:00:00,Jo Private,Main,Posted,Bun,1,2
,,,,,Bun,1,2
Main/2,2025-03-10 10:05:00,Jo Private,Main,Cancelled,Bun,5,2
,,,,,Pie,5,9
""",  # noqa: E501
    "Lightspeed": """Date,Receipt Number,Line Type,Customer Name,Quantity,Subtotal,Total,Paid,Details,Status,Sku
2025-03-10 10:00:00,1,Sale,Jo Private,2,4,4,,2 X Bun,CLOSED,
2025-03-10 10:00:00,1,Sale Line,,2,4,4,,Bun,,B
2025-03-10 10:00:00,1,Payment,,,,,4,Cash,,
2025-03-10 10:09:00,2,Sale,Jo Private,1,9,9,,1 X Pie,VOIDED,
2025-03-10 10:09:00,2,Sale Line,,1,9,9,,Pie,,P
""",
    "iiko": """Учетный день;Время закрытия;Блюдо;Количество блюд;Сумма со скидкой, р.
10.03.2025;12:05;Bun;2;4,00
10.03.2025 всего;;;2;4,00
Итого;;;2;4,00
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
    assert "variants" in str(read(EXPORTS["Square"]).warnings[0])


def test_a_customer_is_never_taken_for_the_item(read, units):
    assert units(read("date,customer,sold by,qty\n2025-01-14,Jo,Al,1\n2025-01-14,Bo,Al,1\n")) == {"sales": 2}


def test_a_refund_with_no_quantity_column_is_minus_one(read, units):
    text = "date,item,price\n2025-01-14,Bun,2.00\n2025-01-14,Bun,2.00\n2025-01-14,Bun,-2.00\n"
    assert units(read(text)) == {"Bun": 1}


def test_a_summary_without_dates_says_what_to_fetch(read):
    text = 'Items Report\n"Aug 1, 2025 12:00 AM - Aug 31, 2025 11:59 PM"\n\nName,Gross Sales,Sold\nBun,$9.00,3\n'
    with pytest.raises(NoDates, match=r"no dates cannot be planned.*itemised export"):
        read(text)


@pytest.mark.parametrize(
    ("header", "day", "refund"),
    [
        ("Date,Type,Quantité,Description,Prix (TTC),Prix (HT)", "1 juin 2026 09:36", "Remboursement"),
        ("Data,Tipo,Quantità,Descrizione,Prezzo (lordo),Prezzo (netto)", "1 giu 2026 09:36", "Rimborso"),
        ("Datum,Type,Aantal,Beschrijving,Prijs (bruto),Prijs (netto)", "1 jun 2026 09:36", "Terugbetaling"),
        ("Data,Typ,Ilość,Opis,Cena (brutto),Cena (netto)", "1 cze 2026 09:36", "Zwrot"),
        ("Päivämäärä,Tyyppi,Määrä,Kuvaus,Hinta (brutto),Hinta (netto)", "1. kesäk. 2026 klo 9.36", "Hyvitys"),
        ("Datum,Vrsta,Količina,Opis,Cijena (bruto),Cijena (neto)", "1. lip 2026. 09:36", "Povrat"),
        ("Dátum,Típus,Mennyiség,Leírás,Ár (bruttó),Ár (nettó)", "2026. jún. 1. 9:36", "Visszatérítés"),
    ],
)
def test_sumup_in_other_languages(header, day, refund, read, units, stamps):
    rows = [f"{day},x,{count},Bun,{2 * count},{1.9 * count:.2f}" for count in (1, 2, 3, 1, 4)]
    sales = read("\n".join([header, *rows, f"{day},{refund},1,Bun,-2,-1.90"]))
    assert (units(sales), set(sales.lines["price"]), set(stamps(sales))) == ({"Bun": 10}, {2}, {("2026-06-01", 576)})


def test_a_blank_quantity_is_one_unit_beside_clovers_weighed_goods(read, units):
    weighed = "13-May-2025 09:00 AM EDT,Jo,S,Salad,0.750,lb,6.00,0.00,false,Paid\n"
    assert units(read(EXPORTS["Clover"] + weighed)) == {"Bun": 2, "Salad": 0.75}


RECEIPTS = "Date,Receipt number,Receipt type,Gross sales,Total collected,Description\n"


def test_a_receipts_goods_are_split_and_a_comma_in_a_name_is_kept(read, units):
    rows = ['Sale,5,5,"2 x Bun, 1 x Rye, sliced"', "Sale,3,3,3 x Bun", "Refund,-1,-1,1 x Bun"]
    sales = read(RECEIPTS + "".join(f"13/06/2026 10:00,1,{row}\n" for row in rows))
    assert (units(sales), set(sales.lines["price"].dropna())) == ({"Bun": 4, "Rye, sliced": 1}, {1})


def test_receipts_that_do_not_count_each_of_their_goods_are_refused(read):
    cells = ["Bun", "Tea", "2 x Bun", '"Bun, Tea"', '"2 x Tea, Bun"']
    with pytest.raises(NeedsOption, match=r"lists a whole receipt.*Receipts by item"):
        read("Date,Description,Total\n" + "".join(f"2026-06-13 10:00,{cell},3.10\n" for cell in cells))
