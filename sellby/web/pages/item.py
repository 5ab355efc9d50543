"""One item in one shop: its days, its top-ups, and what the report says of it."""

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.report import read_details
from flows.text.names import name_key
from flows.workspace.rounds import due_of
from flows.workspace.week import expected_cost
from sellby.web.choosing import chosen_store
from sellby.web.pages.week import view_from
from sellby.web.rendering import page
from sellby.web.shop import ThisShop

router = APIRouter()


@router.get("/item")
def item(request: Request, shop: ThisShop) -> Response:
    view, key = view_from(shop, request.query_params.get("from")), name_key(request.query_params.get("item", ""))
    by_store = {
        store: days
        for store, items in (view.week.stores.items() if view else ())
        for name, days in items.items()
        if name_key(name) == key
    }
    if view is None or not by_store:
        raise HTTPException(404)
    store = chosen_store(request, by_store)
    every = list(by_store[store].values())
    rows = [row for row in every if (row.last_day or row.day) >= view.start] or every
    # The details are of the first arrival that a plan has for the item.
    first = next((row for row in [*rows, *every[::-1]] if row.last_day), rows[0])
    report = shop.workspace.runs / first.run / first.report
    return page(
        request,
        "item.html",
        store=store,
        stores=sorted(by_store),
        rows=rows,
        first=first,
        top_ups=[rule for due in due_of(first) for rule in due.rules],
        details=read_details(report, first.place) if first.place >= 0 and report.exists() else None,
        cost_of=expected_cost,
    )
