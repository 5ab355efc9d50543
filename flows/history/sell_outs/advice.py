"""What to tell a shop whose sales seem limited by supply. Worker processes load this, so it keeps clear of pandas."""

from collections.abc import Sequence

from flows.text.names import Name
from flows.text.phrases import counted, in_store, listed


def ceiling_warnings(capped: Sequence[Name]) -> list[str]:
    if not capped:
        return []
    names, store = listed((in_store(*name) for name in capped), 5), "store, " if capped[0][0] else ""
    return [
        f"Sales of {counted(len(capped), 'item')} seem limited by supply: {names}. A till cannot show who found the"
        " shelf empty, so these orders are probably too low, and will keep falling if they are followed. Stock a fifth"
        " more of them for two weeks, and note what is left each night in a sheet with the columns"
        f" date, {store}item and left_over. Then add it beside the sales."
    ]
