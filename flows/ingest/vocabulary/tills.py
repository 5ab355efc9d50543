"""Till exports that the reader knows by their headers: a file in `layouts/` for each till."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flows.ingest.vocabulary import words
from flows.ingest.vocabulary.meanings import header_keys
from flows.text.messages import say

EXPORT_ADVICE = say(
    "Fetch an itemised export, with one row per sale or per item and day, each with its date (Clover: the line items"
    " of your orders, not the Items Report; Square: Item Details; Toast: Item Selection Details; Loyverse: Receipts by"
    " item)"
)


@dataclass(frozen=True)
class Till:
    """One `[[layout]]` table. Wherever it names a header, several may be given with a | between, best first."""

    name: str
    columns: Mapping[str, str]  # by role; the date, the item and any quantity must be there
    signature: Sequence[str] = ()  # further headers that must be there
    order: str = ""  # where the date, store and status stand only on an order's first line: the header that starts it
    only: Mapping[str, str] = field(default_factory=dict)  # by header: the one value that marks a line of goods
    blank_is_one: bool = False  # the quantity is filled in only for goods that are weighed
    voids_net_out: bool = False  # a void is a further line, with a negative quantity


TILLS = tuple(Till(till["name"], **layout) for till in words.read_folder("layouts") for layout in till["layout"])


def find(named: str, headers: Mapping[int, str]) -> int | None:
    """The column that a layout names. A header may have a currency after it, in brackets."""
    keys = {column: header_keys(header) for column, header in headers.items()}
    wanted = filter(None, map(words.fold, named.split("|")))
    return next((column for key in wanted for form in (0, 1) for column in keys if keys[column][form] == key), None)


def recognise(headers: Mapping[int, str]) -> Till | None:
    """The till whose export has these headers."""
    present = {key for header in headers.values() for key in header_keys(header)}
    for till in TILLS:
        needed = (
            *till.signature,
            *(till.columns[role] for role in ("date", "item", "quantity") if role in till.columns),
        )
        if all(not present.isdisjoint(map(words.fold, named.split("|"))) for named in needed):
            return till
    return None
