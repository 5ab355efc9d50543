"""The rows of an items sheet, once read. The ledger holds them too, so this loads neither numpy nor pandas."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from flows.text.messages import Message

Key: TypeAlias = tuple[str, str]  # of the store and the item; the store is "" for a row that covers all
Cell: TypeAlias = str | float | date | None


@dataclass(frozen=True)
class ItemRow:
    """A row of the items sheet.

    `cells` has every column, the user's own too, with a number that cannot be read left as text.

    `settings` are those that the row overrides, or else `fault` says why it cannot be planned with.
    """

    place: str
    key: Key
    item: str
    cells: Mapping[str, Cell]
    settings: Mapping[str, object]
    fault: Message | None = None


@dataclass(frozen=True)
class ItemsSheet:
    rows: tuple[ItemRow, ...] = ()
    warnings: tuple[Message, ...] = ()
