"""The week on paper and in files, with every change made so far."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.tables import DAYS_AHEAD
from flows.reports.week import grids, schedule
from flows.reports.week.production import production_of
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.day_sheet import day_sheet
from flows.workspace.week.lines import Line
from flows.workspace.week.orders import viewing
from flows.workspace.week.tables import WeekSchedule, arrival_of, order_lines_table, schedule_of, week_workbook
from flows.workspace.week.week import Week, read_week, store_names
from sellby.web.choosing import chosen_store
from sellby.web.forms import asked_date, field_of
from sellby.web.rendering import attachment, csv_attachment, page
from sellby.web.shop import ThisShop

router = APIRouter()


def _week(
    request: Request, ledger: Ledger, store: str | None = None, since: date = date.max, until: date = date.max
) -> Week:
    if (week := read_week(ledger, store, asked_date(request.query_params.get("from")), since, until=until)) is None:
        raise HTTPException(404)
    return week


@router.get("/week/orders.xlsx")
def workbook(request: Request, shop: ThisShop) -> Response:
    with viewing(shop.workspace) as ledger:
        week = _week(request, ledger)
    return attachment(week_workbook(week), f"orders-{week.start}.xlsx")


@router.get("/week/{name}.csv")
def table(request: Request, shop: ThisShop, name: str) -> Response:
    with viewing(shop.workspace) as ledger:
        if name == "order_lines":
            return csv_attachment(order_lines_table(ledger), f"{name}-{ledger.today}.csv")
        if name not in DAYS_AHEAD:
            raise HTTPException(404)
        week = _week(request, ledger)
    return csv_attachment(DAYS_AHEAD[name](schedule_of(week)), f"{name}-{week.start}.csv")


class KitchenSheet(NamedTuple):
    day: date
    by_item: list[tuple[str, dict[str, Line]]]  # each one's lines by store, the largest total first
    needed: list  # of ingredients: the name, the unit and the amount
    closed: list[str]
    for_others: dict[str, float]  # what other items use of each

    @property
    def is_outdated(self) -> bool:
        return any(line.is_outdated for _, lines in self.by_item for line in lines.values())


def _for_kitchen(week: Week, day: date) -> KitchenSheet:
    by_item: dict[str, dict[str, Line]] = defaultdict(dict)
    for store, items in week.stores.items():
        for item, days in items.items():
            if day in days and days[day].quantity:
                by_item[item][store] = days[day]
    openings = [arrival_of(line)._replace(top_ups=()) for lines in by_item.values() for line in lines.values()]
    needed = grids.ingredients_by_day(schedule.ingredients(WeekSchedule(openings, week.recipes, {}))).rows
    in_order = sorted(by_item.items(), key=lambda each: -sum(line.quantity for line in each[1].values()))
    for_sale = {item: sum(line.quantity for line in lines.values()) for item, lines in in_order}
    to_make = production_of(for_sale, {item for items in week.stores.values() for item in items}, week.recipes).to_make
    for_others = {each.item: each.for_other_items for each in to_make if each.for_other_items}
    in_order += [(item, {}) for item in for_others if item not in by_item]
    return KitchenSheet(
        day, in_order, list(needed), [store for store in week.stores if (store, day) in week.closed], for_others
    )


@router.get("/print")
def on_paper(request: Request, shop: ThisShop) -> Response:
    """The print-outs.

    `show` is a shop's field, "all" or "kitchen". `day` is a date, or "all" for one shop or the kitchen.
    """
    show, asked = request.query_params.get("show", ""), request.query_params.get("day")
    with viewing(shop.workspace) as ledger:
        names, starts = store_names(ledger) or [], ledger.settings.day_starts_minute
        one = next((store for store in names if field_of(store) == show), None)
        store = None if show in ("all", "kitchen") else chosen_store(request, ledger, names) if one is None else one
        day = asked_date(asked)
        if store is None and day is None and (asked != "all" or (show == "all" and len(names) > 1)):
            first = _week(request, ledger, until=date.min)  # every shop's whole week would be slow to read
            day = next(iter(first.days), first.start)
        week = _week(request, ledger, store, day or date.max, day if day and store is None else date.max)
    stores = [] if show == "kitchen" else list(week.stores)
    whole_week = asked == "all" and len(stores) <= 1
    days = week.days if whole_week else [day or next(iter(week.days), week.start)]
    return page(
        request,
        "print.html",
        week=week,
        stores=week.store_names,
        show=show if store is None else field_of(store),
        chosen_day="all" if whole_week else str(days[0]),
        sheets=[day_sheet(week, each, day, starts) for each in stores for day in days],
        kitchen=[_for_kitchen(week, day) for day in days if store is None],
    )
