"""orders.xlsx: a print-ready order sheet, then the tables behind it."""

from pathlib import Path

from flows.reports.digest import MOST_ROWS, Digest
from flows.reports.files import Cell, Table
from flows.reports.order_sheet import ceiling_words
from flows.reports.spreadsheet import Book
from flows.reports.week import grids
from flows.text.wording import Wording

MOST_ORDERS = 1_000_000  # Excel has little more than so many rows


def _shortened(name: str, table: Table, whole: int | None = None, most: int = MOST_ROWS) -> Table:
    """A table's first rows. `whole` is the number of rows that it stands for, if that is more than it has."""
    if (whole := max(whole or 0, len(table.rows))) <= most:
        return table
    more: list[Cell] = [
        f"The first {most:,} of {whole:,} rows; {name}.csv has all.",
        *[None] * (len(table.columns) - 1),
    ]
    return Table(table.columns, [*table.rows[:most], more])


def _without_empty_ends(table: Table) -> Table:
    """A table with no Store column if there are none, and no Note column either."""
    start = 0 if any(row[0] for row in table.rows) else 1
    end = None if any(row[-1] for row in table.rows) else -1
    return Table(table.columns[start:end], [row[start:end] for row in table.rows])


def write_workbook(path: Path, plan: Digest, wording: Wording) -> None:
    book, settings = Book(), plan.settings

    def add(title: str, name: str) -> None:
        book.add(title, _shortened(name, plan.first_rows[name], plan.row_counts[name]))

    orders = _shortened("orders", _without_empty_ends(plan.order_sheet), most=MOST_ORDERS)
    heading = ceiling_words(plan.capped) if plan.capped else ""
    book.add("Order sheet", orders, ruled=True, heading=heading, currency=settings.currency)
    if plan.has_week:
        book.add(
            "Week",
            _shortened("schedule", grids.week(plan.first_arrivals), plan.scheduled),
            ruled=True,
            heading=grids.ESTIMATES,
        )
    if plan.has_week or len(plan.stores) > 1:
        book.add("Kitchen totals", _shortened("totals", grids.kitchen(plan.totals)), ruled=True)
    if to_make := grids.bake_list(plan.production):
        book.add("Bake list", _shortened("production", to_make), ruled=True, heading=grids.WITH_OTHERS)
    if plan.recipes.needs:
        needed = _shortened("ingredients", grids.ingredients_by_day(plan.ingredients))
        book.add("Ingredients", needed, ruled=True, heading=grids.WITH_TOP_UPS)
    for name in ("profits", "fits", "additivity", "skipped"):
        add(name.capitalize(), name)
    book.add("Settings", Table(["setting", "value"], list(settings.shown().items())))
    general, notes = (
        [("", "", wording.worded(each)) for each in (*plan.warnings, *plan.remarks)],
        plan.first_rows["notes"],
    )
    book.add(
        "Notes",
        _shortened("notes", Table(notes.columns, [*general, *notes.rows]), len(general) + plan.row_counts["notes"]),
    )
    add("Why", "why")
    for title, name in (("Drivers", "drivers"), ("Sell-outs", "sell_outs")):
        if plan.row_counts[name]:
            add(title, name)
    book.add_suppliers(plan.by_supplier)
    path.write_bytes(book.as_bytes())
