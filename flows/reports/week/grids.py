"""The schedule as people read it: a row for each item or ingredient, and a column for each day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from flows.history.inputs import Arrival
from flows.planning.results import PlanResult
from flows.reports.files import Cell, Table
from flows.terms.suppliers import Article
from flows.text.names import Name
from flows.text.phrases import amount, short_date

ESTIMATES = (
    "Each is the opening order, pre-orders included, under the day on which it arrives. Later ones are estimates."
)
WITH_TOP_UPS = "For the opening orders and the top-ups expected."
WITH_OTHERS = "The opening orders, and what other items use."
KITCHEN_DIGITS = 3  # that matter, of an ingredient's amount


def _by_day(
    heads: Sequence[str], cells: Iterable[tuple[tuple[str, ...], date, float]], *, by_size: bool = True
) -> Table:
    """A day with no row is blank, which is not an order of 0."""
    rows: dict[tuple[str, ...], dict[date, float]] = defaultdict(dict)
    for key, day, units in cells:
        rows[key][day] = units
    days = sorted({day for row in rows.values() for day in row})
    keys = sorted(rows, key=lambda key: (key[:-1], -sum(rows[key].values()), key) if by_size else key)
    return Table([*heads, *map(short_date, days)], [(*key, *map(rows[key].get, days)) for key in keys])


def shown(cell: Cell) -> str:
    return amount(cell) if isinstance(cell, int | float) else str(cell or "")


def has_week(plan: PlanResult) -> bool:
    """Whether the schedule holds anything that the order sheet does not."""
    return (plan.settings.days or 1) > 1 or len(plan.arrivals) > len(plan.items)


def week(arrivals: Sequence[Arrival]) -> Table:
    first = 0 if any(arrival.store for arrival in arrivals) else 1
    cells = (((each.store, each.item)[first:], each.arrival_date, each.quantity) for each in arrivals)
    return _by_day(("Store", "Item")[first:], cells)


def kitchen(totals: Table) -> Table:
    return _by_day(["Item"], (((item,), day, units) for day, item, units in _rows(totals)))


def bake_list(production: Table) -> Table | None:
    """What to make, with what other items use. None if that is no more than the totals."""
    if not any(for_others for _, _, _, for_others, _ in _rows(production)):
        return None
    return _by_day(["Item"], (((item,), day, units) for day, item, _, _, units in _rows(production)))


def _rows(table: Table) -> list[tuple]:
    return [tuple(row) for row in table.rows]


def for_scales(units: float) -> float:
    return round(units) if units >= 10 ** (KITCHEN_DIGITS - 1) else float(f"{units:.{KITCHEN_DIGITS}g}")


def ingredients_by_day(ingredients: Table) -> Table:
    cells = (((name, unit), day, for_scales(units)) for day, name, unit, units in _rows(ingredients))
    return _by_day(["Ingredient", "Unit"], cells, by_size=False)


def by_supplier(plan: PlanResult) -> dict[str, Table]:
    """Each one's orders, the soonest first. Only an item's first is firm, if nothing can sell before it is placed."""
    firsts = {(*item.name, item.inputs.cycle_start) for item in plan.items if item.is_firm}
    return supplier_orders(plan.arrivals, plan.articles, firsts)


def supplier_orders(
    arrivals: Sequence[Arrival], articles: Mapping[Name, Article], firsts: Collection[tuple[str, str, date]]
) -> dict[str, Table]:
    rows: dict[str, list[tuple[Cell, ...]]] = {
        supplier: [] for supplier in sorted({each.supplier for each in articles.values()} - {""})
    }
    for each in sorted(arrivals, key=lambda each: (each.order_date, each.arrival_date, each.store, each.item)):
        if each.quantity and (article := each.article or articles.get(each[:2])) and article.supplier:
            firm = (each.store, each.item, each.arrival_date) in firsts
            status = "Pre-ordered" if each.expected_demand is None else "Firm" if firm else "Estimate"
            dates = each.order_date, each.arrival_date
            rows.setdefault(article.supplier, []).append(
                (each.store, *dates, each.item, each.quantity, status, article.sku, article.cases(each.quantity))
            )
    first = 0 if any(arrival.store for arrival in arrivals) else 1
    columns = ["Store", "Order on", "Arrives", "Item", "Quantity", "Status", "Code", "Cases"]
    return {supplier: Table(columns[first:], [row[first:] for row in its]) for supplier, its in rows.items()}
