"""Till exports that the reader knows by their headers, and the columns that mark voids and refunds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flows.ingest.vocabulary import words
from flows.ingest.vocabulary.words import fold, words_for

REFUND = "refund"  # the row is a refund, whichever sign the till gave its quantity
REFUNDED = "refunded sale"  # the row is a sale that was later paid back in full, so it nets to nothing


@dataclass(frozen=True)
class Marker:
    """A column whose value changes what a row means. ``effect`` is REFUND, or the reason to leave the row out."""

    headers: frozenset[str]
    effect: str
    values: frozenset[str] | None = None  # None: anything that is not blank or a no

    def marks(self, cell: str) -> bool:
        """Whether a row with this cell is marked."""
        value = fold(cell)
        if self.values is not None:
            return value in self.values
        return bool(value.strip("0")) and value not in words.NO and value not in words.UNKNOWN


@dataclass(frozen=True)
class Till:
    """One export layout: a `[[layout]]` table in the till's file in `layouts/`."""

    name: str
    signature: Sequence[str]  # headers that, with its date, item and quantity, only this layout has
    columns: Mapping[str, str]  # role -> header; "total" is the money for the whole line
    order: str | None = None  # where store and status stand only on an order's first line: the header that numbers it


TILLS = tuple(Till(till["name"], **layout) for till in words.read_folder("layouts") for layout in till["layout"])

_STATUS, _KIND = words_for("status"), words_for("kind")
_CANCELLED, _REFUND, _REFUNDED = words_for("cancelled"), words_for("refund"), words_for("refunded")

# These hold in any file, since hand-made exports borrow the tills' words.
MARKERS = (
    Marker(words_for("void_column"), "void"),
    Marker(_CANCELLED | words_for("cancelled_column"), "cancelled"),
    Marker(_STATUS | _KIND, "void", words_for("void")),
    Marker(_STATUS | _KIND, "cancelled", _CANCELLED | words_for("failed")),
    Marker(_STATUS, REFUNDED, _REFUNDED),
    Marker(_STATUS, REFUND, _REFUND),
    Marker(_KIND, REFUND, _REFUND | _REFUNDED | words_for("reversal")),
    Marker(words_for("refund_column"), REFUND, words.YES | {"1"}),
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
