"""What to tell a shop whose sales seem limited by supply. Worker processes load this, so it keeps clear of pandas."""

from collections.abc import Sequence

from flows.text.messages import Message, Weight, how_many, say
from flows.text.names import Name
from flows.text.phrases import in_store


def ceiling_warnings(capped: Sequence[Name]) -> list[Message]:
    """One warning for all the items, if there are any."""
    if not capped:
        return []
    message = say(
        "Sales of {count} seem limited by supply: {items:listed 5}. A till cannot show who found the shelf empty, so"
        " these orders are probably too low, and will keep falling if they are followed. Stock a fifth more of them"
        " for two weeks, and note what is left each night: on the Close page, or in a sheet with the columns"
        " {columns} and left_over, added beside the sales.",
        count=how_many(len(capped), "item", "items"),
        items=[in_store(*name) for name in capped],
        columns=["date", *["store"] * bool(capped[0][0]), "item"],
    )
    return [message.for_stores(store for store, _ in capped).weighing(Weight.ACT)]
