"""What the pages that list a store's items for counting share."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from flows.text.names import Name, name_key, natural_key
from flows.workspace.ledger.ledger import Ledger

Row = TypeVar("Row")


def by_category(ledger: Ledger, rows: Iterable[Row], name_of: Callable[[Row], Name]) -> list[tuple[str, list[Row]]]:
    """Rows under their items' categories, each in its own order. Those with none come last, under ""."""
    found: dict[str, tuple[str, list[Row]]] = {}
    for row in rows:
        category = ledger.terms.label(name_of(row), "category") or ""
        found.setdefault(name_key(category), (category, []))[1].append(row)
    return sorted(found.values(), key=lambda group: (not group[0], natural_key(group[0])))
