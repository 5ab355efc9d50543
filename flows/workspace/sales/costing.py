"""Which of a workspace's items are ready to plan, judged from its catalogue by the code that plans them."""

from collections.abc import Collection
from typing import NamedTuple

from flows.terms.item_rows import Key
from flows.terms.item_terms import ItemTerms
from flows.terms.options import Selection
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.workspace.ledger.items import Sold, unlike_stores


class Costing(NamedTuple):
    sold: list[Sold]  # the items that a plan would try
    faults: dict[str, InputError]  # by item: why it cannot be planned

    @property
    def ready(self) -> int:
        return len(self.sold) - len(self.faults)


def is_left_out(terms: ItemTerms, store: str, item: str) -> bool:
    """Hidden, or counted under another name."""
    try:
        return terms.hidden((store, item)) or name_key(terms.counted_as((store, item))) != name_key(item)
    except InputError:  # a loop of names, which a run reports
        return False


def costing(sold: list[Sold], terms: ItemTerms, rows: Collection[Key], selection: Selection) -> Costing:
    only, excluded = (set(map(name_key, names)) for names in (selection.only, selection.exclude))
    found = Costing([], {})
    for item in sold:
        stores = [store for store in unlike_stores(item, rows) if only or not is_left_out(terms, store, item.name)]
        if not stores or name_key(item.name) in excluded or (only and name_key(item.name) not in only):
            continue
        found.sold.append(item)
        try:
            for store in stores:
                terms.terms((store, item.name), lambda: item.price)  # noqa: B023
        except InputError as error:
            found.faults[item.name] = error
        if len(found.sold) == selection.top:
            break
    return found
