"""The pre-orders sheet: what customers have ordered for a day, or for the same day of every week."""

from dataclasses import dataclass
from datetime import date

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import read_sheet
from flows.terms.checks import SheetSource
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import name_key

COLUMNS = {
    "date": ("day", "start", "from", "start date", "pickup date", "collection date", "datum", "jour", "fecha"),
    "item": ("product", "article", "item name", "artikel", "artículo", "produit", "producto"),
    "quantity": ("qty", "units", "quantité", "menge", "anzahl", "cantidad"),
    "store": ("shop", "location"),
    "every": ("repeat", "repeats"),
    "end": ("to", "until", "last day", "end date"),
    "notes": ("note", "comment"),
    "customer": ("name", "client"),
}
WEEKLY, ONCE = ("week", "weekly", "everyweek"), ("", "once", "no", "none", "-")


@dataclass(frozen=True)
class Preorder:
    """A standing order comes every seventh day from `first`, up to `last` if it has an end."""

    place: str
    store: str | None
    item: str
    quantity: float
    first: date
    last: date | None
    customer: str = ""


@dataclass(frozen=True)
class PreordersSheet:
    name: str
    rows: tuple[Preorder, ...]
    warnings: tuple[Message, ...]


def read_preorders(source: SheetSource, options: ReadOptions) -> PreordersSheet:
    sheet = read_sheet(source, known=COLUMNS, required=["date", "item", "quantity"], options=options)
    dates = zip(sheet.dates("date"), sheet.dates("end"), strict=True)
    words = zip(*map(sheet.text, ("store", "item", "every", "customer")), strict=True)
    rows = []
    for number, (first, end), quantity, (store, item, every, customer) in zip(
        sheet.rows, dates, sheet.numbers("quantity"), words, strict=True
    ):
        place, repeats = f"{sheet.name}, row {number}", name_key(every or "").rstrip(".")
        if first is None or item is None or quantity is None:
            missing = "date" if first is None else "item" if item is None else "quantity"
            raise InputError(
                "{place}: the {missing} is missing. Fill it in, or remove the row.", place=place, missing=missing
            )
        if quantity < 0:
            raise InputError(
                "{place}: the quantity must be 0 or more; got {quantity:g}. To cancel, remove the row.",
                place=place,
                quantity=quantity,
            )
        if repeats not in (*WEEKLY, *ONCE):
            raise InputError(
                "{place}: every {every:quoted} is not known. Write week for a standing order, with a row for each"
                " weekday, or leave it empty.",
                place=place,
                every=every or "",
            )
        if end and end < first:
            raise InputError(
                "{place}: the end, {end}, is before the date, {first}. Correct one of them.",
                place=place,
                end=end,
                first=first,
            )
        if end and end > first and repeats in ONCE:
            raise InputError(
                "{place}: it has an end, but does not repeat. Write week under every, or remove the end.", place=place
            )
        rows.append(Preorder(place, store, item, quantity, first, end if repeats in WEEKLY else first, customer or ""))
    return PreordersSheet(sheet.name, tuple(rows), (*sheet.ignored("a pre-orders sheet"), *sheet.warnings))
