"""Till exports that the reader knows by their headers, and the columns that mark voids and refunds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flows.ingest.vocabulary import words
from flows.ingest.vocabulary.words import fold, phrases

REFUND = "refund"  # the row is a refund, whichever sign the till gave its quantity
REFUNDED = "refunded sale"  # the row is a sale that was later paid back in full, so it nets to nothing


@dataclass(frozen=True)
class Marker:
    """A column whose value changes what a row means. ``effect`` is REFUND, or the reason to leave the row out."""

    headers: tuple[str, ...]
    effect: str
    values: tuple[str, ...] | None = None  # None: anything that is not blank or a no

    def marks(self, cell: str) -> bool:
        """Whether a row with this cell is marked."""
        value = fold(cell)
        if self.values is not None:
            return value in self.values
        return bool(value.strip("0")) and value not in words.NO and value not in words.UNKNOWN


@dataclass(frozen=True)
class Till:
    """One export layout."""

    name: str
    signature: tuple[str, ...]  # headers that, with its date, item and quantity, only this layout has
    columns: Mapping[str, str]  # role -> header; "total" is the money for the whole line
    order: str | None = None  # where store and status stand only on an order's first line: the header that numbers it


TILLS = (
    Till(
        "Square",
        ("Gross Sales", "Net Sales", "Time"),
        {
            "date": "Date",
            "time": "Time",
            "item": "Item",
            "quantity": "Qty",
            "store": "Location",
            "total": "Gross Sales",
        },
    ),
    Till("Toast", ("Void?",), {"date": "Order Date", "item": "Menu Item", "quantity": "Qty", "total": "Gross Price"}),
    Till(
        "Loyverse",
        ("Receipt number", "Receipt type"),
        {"date": "Date", "item": "Item", "quantity": "Quantity", "store": "Store", "total": "Gross sales"},
    ),
    Till(
        "Loyverse",
        ("Número de recibo", "Tipo de recibo"),
        {"date": "Fecha", "item": "Artículo", "quantity": "Cantidad", "store": "Tienda", "total": "Ventas brutas"},
    ),
    Till(
        "Shopify",
        (),
        {
            "date": "Created at",
            "item": "Lineitem name",
            "quantity": "Lineitem quantity",
            "store": "Location",
            "price": "Lineitem price",
        },
        order="Name",
    ),
    Till(
        "SumUp",
        ("Typ", "Preis (brutto)"),
        {"date": "Datum", "item": "Beschreibung", "quantity": "Menge", "total": "Preis (brutto)"},
    ),
    Till(
        "SumUp",
        ("Type", "Price (Gross)"),
        {"date": "Date", "item": "Description", "quantity": "Quantity", "total": "Price (Gross)"},
    ),
)

_STATE = phrases("""
    status, state, order status, financial status, payment status, transaction status, statut, etat, estado""")
_KIND = phrases("""
    type, event type, receipt type, transaction type, sale type, line type, typ, belegart, transaktionstyp,
    type de recu, type de transaction, tipo, tipo de recibo, tipo de transaccion""")
_CANCELLED = "cancelled, canceled, annule, annulee, storniert, abgebrochen, cancelado, cancelada, anulado, anulada"
_REFUND = """
    refund, return, remboursement, retour, ruckerstattung, rueckerstattung, erstattung, ruckgabe, retoure, reembolso,
    devolucion"""
_REFUNDED = "refunded, returned, rembourse, remboursee, erstattet, ruckerstattet, reembolsado, devuelto"

# These hold in any file, since hand-made exports borrow the tills' words.
MARKERS = (
    Marker(phrases("void, voided, is void, is voided"), "void"),
    Marker(phrases(f"{_CANCELLED}, cancelled at, canceled at, is cancelled, storno"), "cancelled"),
    Marker(_STATE + _KIND, "void", phrases("void, voided")),
    Marker(_STATE + _KIND, "cancelled", phrases(f"{_CANCELLED}, failed, declined, fehlgeschlagen")),
    Marker(_STATE, REFUNDED, phrases(_REFUNDED)),
    Marker(_STATE, REFUND, phrases(_REFUND)),
    Marker(_KIND, REFUND, phrases(f"{_REFUND}, {_REFUNDED}, storno, stornierung")),
    Marker(phrases("refund, is refund, return, is return"), REFUND, (*sorted(words.YES), "1")),
)

EXPORT_ADVICE = (
    "Fetch an itemised export, with one row per sale or per item and day, each with its date "
    "(Clover: the line items of your orders, not the Items Report; Square: Item Details; Toast: Item Selection Details)"
)


def recognise(headers: Sequence[str]) -> Till | None:
    """The till whose export has these headers."""
    present = {fold(header) for header in headers}
    for till in TILLS:
        needed = (*till.signature, *(till.columns[role] for role in ("date", "item", "quantity")))
        if present.issuperset(map(fold, needed)):
            return till
    return None
