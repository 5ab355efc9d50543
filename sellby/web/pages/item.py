"""One item in one shop: its days, its top-ups, and what the report says of it."""

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.report import read_details
from flows.workspace.week.lines import Line
from flows.workspace.week.orders import viewing
from flows.workspace.week.rounds import due_of
from flows.workspace.week.tables import expected_cost
from flows.workspace.week.week import read_week, stores_selling
from sellby.web.choosing import chosen_store
from sellby.web.forms import asked_date
from sellby.web.rendering import page
from sellby.web.shop import ThisShop

router = APIRouter()


def _headline(lines: list[Line]) -> Line:
    """What there is to do next: today's order for goods that keep, and otherwise the next arrival."""
    to_order = [line for line in lines if not line.is_placed]
    return to_order[0] if lines[0].keeps and to_order else lines[0]


@router.get("/item")
def item(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with viewing(shop.workspace) as ledger:
        stores = stores_selling(ledger, query.get("item", ""))
        store = chosen_store(request, ledger, stores)
        week, name = (
            read_week(ledger, store, asked_date(query.get("from"))),
            ledger.counted_as(store, query.get("item", "")),
        )
    if week is None or not (every := list(week.stores.get(store, {}).get(name[1], {}).values())):
        raise HTTPException(404)
    lines = [line for line in every if (line.day if line.keeps else line.last_day) >= week.start] or every
    first = _headline(lines)
    report = shop.workspace.runs / first.advice.run / first.advice.report
    is_explained = first.advice.place >= 0 and first.is_as_explained and report.is_file()
    return page(
        request,
        "item.html",
        store=store,
        stores=stores,
        lines=lines,
        first=first,
        top_ups=[rule for due in due_of(first) for rule in due.rules],
        details=read_details(report, first.advice.place) if is_explained else None,
        has_report=report.is_file(),
        cost_of=expected_cost,
    )
