"""The week as it now stands, as a workbook."""

from datetime import date

from flows.reports.files import Table
from flows.reports.spreadsheet import Book
from flows.reports.week import grids
from flows.reports.week.schedule import ingredients, totals
from flows.text.phrases import amount, short_date
from flows.workspace.rounds import due_of
from flows.workspace.saved_week import Row
from flows.workspace.week import Week


def _note(row: Row) -> str:
    arrival, said = row.arrival, []
    if arrival.order_date != arrival.arrival_date and arrival.quantity:
        said.append(f"Order on {short_date(arrival.order_date)}.")
    if arrival.preordered:
        said.append(f"Includes {amount(arrival.preordered)} pre-ordered.")
    if arrival.overridden:
        said.append(f"Changed by hand from {amount(arrival.recommended or 0)}.")
    return " ".join(filter(None, [*said, row.remarks]))


def _order_sheet(week: Week, start: date) -> Table:
    """Each item's next arrival."""
    rows = []
    for store in sorted(week.stores):
        for item, days in week.stores[store].items():
            if row := next((row for day, row in days.items() if day >= start), None):
                then = "\n".join(rule for due in due_of(row) for rule in due.rules)
                rows.append((store, row.day, item, row.arrival.quantity, then, _note(row)))
    first = 0 if any(week.stores) else 1
    return Table(["Store", "Date", "Item", "Stock", "Then", "Note"][first:], [row[first:] for row in rows])


def week_workbook(week: Week) -> bytes:
    book, rows = Book(), week.rows()
    book.add("Order sheet", _order_sheet(week, week.today), ruled=True)
    book.add("Week", grids.week(week.arrivals), ruled=True, heading=grids.ESTIMATES)
    book.add("Kitchen totals", grids.kitchen(totals(week)), ruled=True)
    if week.recipes.needs:
        book.add("Ingredients", grids.ingredients_by_day(ingredients(week)), ruled=True, heading=grids.WITH_TOP_UPS)
    # An arrival that an earlier plan left has been ordered already.
    newest = {row.run for row in rows if row.day == week.days[-1]}
    to_order = [row.arrival for row in rows if row.run in newest]
    suppliers = {row.name: row.supplier for row in rows if row.supplier}
    book.add_suppliers(grids.supplier_orders(to_order, suppliers, {(*row.name, row.day) for row in rows if row.firm}))
    return book.as_bytes()
