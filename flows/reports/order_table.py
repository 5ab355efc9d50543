"""The order sheet as the workbook's first table."""

from collections.abc import Sequence

from flows.reports.files import Table
from flows.reports.order_sheet import SheetLine
from flows.text.phrases import short_date


def _when_to_order(line: SheetLine) -> str:
    if line.inputs.order_date == line.inputs.cycle_start or not line.quantity:
        return ""
    return f"Order on {short_date(line.inputs.order_date)}."


def order_table(lines: Sequence[SheetLine]) -> Table:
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
            each.quantity,
            "\n".join([_when_to_order(each), *each.then]).strip(),
            each.profit,
            each.item.simulation.percentiles[5],
            each.item.simulation.percentiles[95],
            each.item.recommended.expected_waste,
            each.item.gain,
            each.caution,
        )
        for each in lines
    ]
    return Table(names, rows)
