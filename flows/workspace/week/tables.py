"""The week as tables, and as a workbook."""

from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

from flows.history.inputs import Arrival
from flows.planning.changes import cost_of
from flows.reports.files import Table
from flows.reports.spreadsheet import Book
from flows.reports.week import grids
from flows.reports.week.production import production
from flows.reports.week.schedule import ingredients, totals
from flows.terms.recipes import Recipes
from flows.terms.suppliers import Article
from flows.text.names import Name
from flows.text.phrases import amount, short_date
from flows.text.wording import PAGES
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.deriving import article_of, order_lines
from flows.workspace.week.lines import DUE, RECEIVED, Line
from flows.workspace.week.rounds import due_of
from flows.workspace.week.week import Week

ORDER_LINE_COLUMNS = (
    "store item sku supplier order_date arrival_date recommended changed_to preordered placed received state"
)


class WeekSchedule(NamedTuple):
    """Lines in the form of a plan's schedule, for the tables that the reports make of one."""

    arrivals: list[Arrival]
    recipes: Recipes
    articles: Mapping[Name, Article]


def arrival_of(line: Line) -> Arrival:
    advice = line.advice
    return Arrival(
        *line[:4],
        line.quantity,
        line.preordered,
        line.is_changed,
        advice.expected_demand,
        advice.demand_p10,
        advice.demand_p90,
        top_ups=tuple((line.day + timedelta(days), units) for days, units in line.top_ups),
        cost=advice.cost,
        article=line.ordered_as,
    )


def schedule_of(week: Week) -> WeekSchedule:
    return WeekSchedule(list(map(arrival_of, week.lines())), week.recipes, week.articles)


def expected_cost(line: Line) -> float | None:
    """The expected cost of its change, in profit. None for a plan that the first release made."""
    return cost_of(line.forgone, line.wanted - line.preordered_late - (line.recommended or 0), line.advice.loss)


def order_lines_table(ledger: Ledger) -> Table:
    """Every line, past ones too. One that nobody confirmed is taken to have been placed and received as it stood."""
    rows = []
    for line in order_lines(ledger):
        was_placed = line.is_placed and not (line.is_unordered and line.state == RECEIVED)
        came = line.quantity if line.received is None else line.received
        rows.append(
            (
                *line.name,
                article_of(ledger, line).sku,
                line.supplier or None,
                line.order_date,
                line.day,
                None if line.is_unordered else line.quantity if line.recommended is None else line.recommended,
                line.quantity if line.is_changed or line.quantity != line.wanted else None,
                line.preordered,
                line.quantity if was_placed or line.was_placed_before_closure else None,
                came if line.state == RECEIVED else None,
                line.state,
            )
        )
    return Table(ORDER_LINE_COLUMNS.split(), rows)


def _note(line: Line) -> str:
    said = ["Out of date: plan again."] if line.is_outdated else []
    if line.order_date != line.day and line.quantity:
        said.append(f"{'Ordered' if line.is_placed else 'Order'} on {short_date(line.order_date)}.")
    if line.came is not None:
        said.append(f"{amount(line.came)} {'came' if line.state == RECEIVED or line.receipts else 'are coming'}.")
    if late := line.late:
        said.append(f"{amount(late.units)} are late, and due on {short_date(late.on)}.")
    if line.quantity != line.wanted:
        said.append(f"There is not enough for all shops: this is its share, in place of {amount(line.wanted)}.")
    if line.preordered:
        said.append(f"Includes {amount(line.preordered)} pre-ordered.")
    if line.is_changed:
        said.append(f"Changed by hand from {amount(line.recommended or 0)}.")
    return " ".join(filter(None, [*said, PAGES.worded(line.remarks or "")]))


def _order_sheet(week: Week) -> Table:
    """Each item's next arrival; and where that has been ordered already, the next that is still to order."""
    rows = []
    for store, items in week.stores.items():
        for item, days in items.items():
            coming = [line for day, line in days.items() if day >= week.start]
            to_order = [line for line in coming if not line.is_placed and line.order_date < line.day]
            for line in {line.day: line for line in (*coming[:1], *to_order[:1])}.values():
                then = "\n".join(rule for due in due_of(line) for rule in due.rules)
                rows.append((store, line.day, item, line.quantity, then, _note(line)))
    first = 0 if any(week.stores) else 1
    return Table(["Store", "Date", "Item", "Stock", "Then", "Note"][first:], [row[first:] for row in rows])


def week_workbook(week: Week) -> bytes:
    book, lines, schedule = Book(), week.lines(), schedule_of(week)
    outdated = " Some are out of date: plan again." if week.is_outdated else ""
    book.add("Order sheet", _order_sheet(week), ruled=True)
    book.add("Week", grids.week(schedule.arrivals), ruled=True, heading=grids.ESTIMATES + outdated)
    book.add("Kitchen totals", grids.kitchen(totals(schedule)), ruled=True)
    if to_make := grids.bake_list(production(totals(schedule), week.recipes)):
        book.add("Bake list", to_make, ruled=True, heading=grids.WITH_OTHERS)
    if week.recipes.needs:
        book.add("Ingredients", grids.ingredients_by_day(ingredients(schedule)), ruled=True, heading=grids.WITH_TOP_UPS)
    to_order = [line for line in lines if not line.is_placed]
    firm = {
        (*line.name, line.day)
        for line in to_order
        if (line.advice.is_firm or line.state == DUE) and not line.is_outdated
    }
    book.add_suppliers(grids.supplier_orders(list(map(arrival_of, to_order)), week.articles, firm))
    return book.as_bytes()
