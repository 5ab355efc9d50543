"""The week on paper and in files, with every change made so far."""

from collections import defaultdict
from datetime import date
from types import SimpleNamespace

from fastapi import APIRouter, HTTPException, Request, Response

from flows.history.inputs import Arrival
from flows.reports.week import grids, schedule
from flows.workspace.rounds import rounds_on
from flows.workspace.week import Week
from flows.workspace.week_workbook import week_workbook
from sellby.web.choosing import chosen_store
from sellby.web.forms import asked_date, field_of
from sellby.web.pages.week import View, view_from
from sellby.web.rendering import attachment, csv_attachment, page
from sellby.web.shop import Shop, ThisShop

TABLES = {"schedule": schedule.schedule, "totals": schedule.totals, "ingredients": schedule.ingredients}
router = APIRouter()


def _view(request: Request, shop: Shop) -> View:
    if (view := view_from(shop, request.query_params.get("from"))) is None:
        raise HTTPException(404)
    return view


@router.get("/week/orders.xlsx")
def workbook(request: Request, shop: ThisShop) -> Response:
    view = _view(request, shop)
    return attachment(week_workbook(view.week), f"orders-{view.start}.xlsx")


@router.get("/week/{name}.csv")
def table(request: Request, shop: ThisShop, name: str) -> Response:
    view = _view(request, shop)
    if name not in TABLES:
        raise HTTPException(404)
    return csv_attachment(TABLES[name](view.week), f"{name}-{view.start}.csv")


def _for_store(week: Week, store: str, day: date, day_starts: int) -> dict[str, object]:
    """Goods that keep are listed every day, since they are counted every night."""
    lines, to_order = [], []
    for item, days in week.stores[store].items():
        row, current = days.get(day), week.planned_for(days, day)
        is_stocked = any(each and (each.arrival.quantity or each.tops_up) for each in (row, current))
        if is_stocked or any(each.keeps for each in days.values()):
            lines.append((item, row and row.arrival))
        to_order += [
            each for each in days.values() if each.arrival.order_date == day < each.day and each.arrival.quantity
        ]
    has_rules = any(week.planned_for(days, day) for days in week.stores[store].values())
    rounds = rounds_on(week, store, day, day_starts)
    return {"store": store, "day": day, "lines": lines, "to_order": to_order, "rounds": rounds, "has_rules": has_rules}


def _for_kitchen(week: Week, day: date) -> dict[str, object]:
    by_item: dict[str, dict[str, float]] = defaultdict(dict)
    arrivals: list[Arrival] = []
    for store, items in week.stores.items():
        for item, days in items.items():
            if day in days and days[day].arrival.quantity:
                by_item[item][store] = days[day].arrival.quantity
                arrivals.append(days[day].arrival._replace(top_ups=()))
    needed = grids.ingredients_by_day(
        schedule.ingredients(SimpleNamespace(arrivals=arrivals, recipes=week.recipes))
    ).rows
    return {"day": day, "by_item": sorted(by_item.items(), key=lambda each: -sum(each[1].values())), "needed": needed}


@router.get("/print")
def on_paper(request: Request, shop: ThisShop) -> Response:
    """`show` is a shop's field, "all" or "kitchen". `day` is a date, or "all" for one shop or the kitchen."""
    view, query = _view(request, shop), request.query_params
    week, show = view.week, query.get("show", "")
    named = [store for store in sorted(week.stores) if show == "all" or field_of(store) == show]
    stores = [] if show == "kitchen" else named or [chosen_store(request, week.stores)]
    whole_week = query.get("day") == "all" and len(stores) <= 1
    days = view.days if whole_week else [asked_date(query.get("day")) or view.start]
    starts = shop.settings().day_starts_minute
    return page(
        request,
        "print.html",
        view=view,
        stores=sorted(week.stores),
        show=show if show in ("all", "kitchen") else field_of(stores[0]),
        chosen_day="all" if whole_week else str(days[0]),
        sheets=[_for_store(week, store, day, starts) for store in stores if store in week.stores for day in days],
        kitchen=[_for_kitchen(week, day) for day in days if show in ("all", "kitchen")],
    )
