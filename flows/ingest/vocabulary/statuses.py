"""Columns that say whether a row is a sale: statuses, kinds of line, and marks of voids and refunds."""

from flows.ingest.vocabulary import meanings, words
from flows.ingest.vocabulary.words import Words, fold

SALE, UNKNOWN = "", "unknown status"
REFUND = "refund"  # the row is a refund, whichever sign the till gave its quantity
REFUNDED = "refunded sale"  # the row is a sale that was later paid back in full, so it nets to nothing
STATUS, KIND = "status", "kind"


def _words(*names: str) -> Words:
    return Words(*names, table="status")


HEADERS = {
    STATUS: _words("status", "status_or_place"),
    KIND: _words("kind"),
    # Under each of these, a yes or a date has the effect that is its key.
    "void": _words("void_column"),
    "cancelled": _words("cancelled", "cancelled_column"),
    REFUND: _words("refund_column"),
    REFUNDED: _words("refunded_column"),
}
MAY_BE_A_PLACE = _words("status_or_place")
_ENDED = {"void": _words("void"), "cancelled": _words("cancelled", "failed")}
_EFFECTS = {
    STATUS: _ENDED
    | {"unpaid": _words("unpaid"), REFUNDED: _words("refunded"), REFUND: _words("refund"), SALE: _words("good")},
    KIND: _ENDED | {REFUND: _words("refund", "refunded", "reversal")},
}


def effect(column: str, cell: str) -> str:
    """What a cell does to its row, under one of HEADERS: SALE, REFUND, or else the reason to leave the row out."""
    if column not in _EFFECTS:
        blank = not fold(cell).strip("0") or cell in words.NO or cell in words.UNKNOWN
        says_yes = cell in words.YES or fold(cell) == "1" if column in (REFUND, REFUNDED) else not blank
        return column if says_yes else SALE
    for text in (cell, cell.strip().removeprefix("wc-")):  # WooCommerce's own codes
        if (found := next((name for name, known in _EFFECTS[column].items() if text in known), None)) is not None:
            return found
    if column == KIND:
        meaning, product = meanings.counted_in(cell)
        return (
            "stock count"
            if meaning in meanings.MEASURES and not product and cell not in _EFFECTS[STATUS][SALE]
            else SALE
        )
    return UNKNOWN if fold(cell) else SALE


def are_sold_and_stock(values: set[str]) -> bool:
    """Whether a column's values are only such as Baked, Sold and Waste."""
    counted = set(map(meanings.counted_in, values)) if len(values) < 10 else set()
    return len(counted) > 1 and (meanings.SOLD, "") in counted and not any(product for _, product in counted)


def are_statuses(values: set[str]) -> bool:
    """Whether a column under any header holds only a few values, among them a good status and one that is no sale."""
    effects = [effect(STATUS, text) for text in values if len(fold(text)) > 2] if len(values) < 10 else []
    return SALE in effects and bool(set(effects) - {SALE, UNKNOWN}) and effects.count(UNKNOWN) < len(effects) / 2
