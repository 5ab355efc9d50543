"""The order sheet as the workbook's first table."""

from collections.abc import Sequence

from flows.reports.files import Table
from flows.reports.order_sheet import OrderLine
from flows.text.phrases import short_date


def _when_to_order(line: OrderLine) -> str:
    if not line.inputs.lead_days or not line.stock:
        return ""
    return f"Order on {short_date(line.inputs.order_date)}."


def order_table(lines: Sequence[OrderLine]) -> Table:
    names = [
        "Store",
        "Date",
        "Item",
        "Stock",
        "Then",
        "Expected profit",
        "Bad cycle (5%)",
        "Good cycle (95%)",
        "Expected waste",
        "Gain over one order",
        "Note",
    ]
    rows = [
        (
            each.inputs.store,
            each.inputs.cycle_start,
            each.inputs.item,
            each.stock,
            "\n".join([_when_to_order(each), *each.then]).strip(),
            each.profit,
            each.low,
            each.high,
            each.waste,
            each.gain,
            each.caution,
        )
        for each in lines
    ]
    return Table(names, rows)
