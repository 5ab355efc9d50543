"""The calendar: closures, events, promotions and orders, beside the holidays and peaks."""

from calendar import Calendar
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from flows.history.calendar.peaks import peak_on
from flows.terms.holidays import one_name_a_day, public_holidays
from flows.text.messages import say
from flows.workspace.ledger.diary import (
    Event,
    Order,
    add_event,
    add_order,
    as_stored,
    cancel_order,
    events_in,
    orders_in,
    remove_event,
)
from flows.workspace.runs.recommending import PEAKS
from flows.workspace.week.diary import Diary
from flows.workspace.week.orders import editing, viewing
from sellby.web.diary_forms import KINDS, WEEKDAYS, typed_event, typed_orders
from sellby.web.forms import Edits, Posted, asked_date
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

router = APIRouter(prefix="/calendar")


class CalendarDay(NamedTuple):
    date: date
    holidays: list[str]
    peak: tuple[str, float] | None
    events: list[Event]
    orders: list[Order]


@cache
def _holidays(country: str | None, year: int) -> dict[date, list[str]]:
    return public_holidays(country, range(year - 1, year + 2)) if country else {}


def _days(
    month: date, shop: Shop, events: list[Event], orders: list[Order], peaks: dict[str, float]
) -> list[CalendarDay]:
    holidays = _holidays(shop.settings().country, month.year)
    named = one_name_a_day(holidays)
    return [
        CalendarDay(
            day,
            holidays.get(day, []),
            peak_on(day, peaks, named),
            [event for event in events if event.first <= day <= event.last],
            [order for order in orders if order.is_due(day)],
        )
        for day in Calendar().itermonthdates(month.year, month.month)
    ]


def _page(request: Request, shop: Shop, asked: str | None, edits: Edits | None = None) -> Response:
    catalogue = shop.catalogue()
    with viewing(shop.workspace) as ledger:
        events, orders, diary = events_in(ledger), orders_in(ledger), Diary(ledger)
        today, peaks = ledger.today, ledger.fact(PEAKS) or {}
    month = (asked_date(f"{asked}-01") or today).replace(day=1)
    since = min(month, today)
    return page(
        request,
        "calendar.html",
        422 if edits else 200,
        month=month,
        earlier=month - timedelta(1),
        later=month + timedelta(31),
        today=today,
        days=_days(month, shop, diary.events, diary.orders, peaks),
        faults=diary.faults,
        events={id: event for id, event in events.items() if event.last >= since},
        orders={id: order for id, order in orders.items() if (order.last or since) >= since},
        last_order=max(orders, default=0),
        has_sheets=bool(diary.sheet_events or diary.sheet_orders),
        has_country=bool(shop.settings().country),
        catalogue=catalogue,
        kinds=KINDS,
        weekdays=WEEKDAYS,
        is_stale=shop.is_outdated,
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("")
def show(request: Request, shop: ThisShop) -> Response:
    return _page(request, shop, request.query_params.get("month"))


def _id(text: str | None) -> int:
    return int(text[:15]) if text and text.isdecimal() else 0


@router.post("")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Save the calendar's form. Whichever button is pressed, all that is filled in is saved."""
    edits, catalogue = Edits(form), shop.catalogue()
    typed = edits.typed
    with viewing(shop.workspace) as ledger:  # the page may have been open since before a name was changed
        for names, fields in (
            (ledger.stores, ("event-store", "order-store")),
            (ledger.items, ("event-item", "order-item")),
        ):
            typed |= {field: names.current(typed[field]) for field in fields if typed.get(field)}
    event, orders = typed_event(edits, catalogue), typed_orders(edits, catalogue)
    if orders and shop.terms().hidden((orders[0].store or "", orders[0].item)):
        edits.errors["order-item"] = say("This item is hidden. Unhide it under Items first.")
    if edits.errors:
        return _page(request, shop, typed.get("month"), edits)
    with editing(shop.workspace) as ledger:
        if event:
            add_event(ledger, event)
        # One that has appeared since the page was shown comes from a second press of the button.
        since_shown = [order for id, order in orders_in(ledger).items() if id > _id(typed.get("last-order"))]
        for order in orders:
            if as_stored(ledger, order) not in since_shown:
                add_order(ledger, order)
        if id := _id(typed.get("remove")):
            remove_event(ledger, id)
        if id := _id(typed.get("cancel")):
            cancel_order(ledger, id)
    added = event or next(iter(orders), None)
    month = typed.get("go-to") or (f"{added.first:%Y-%m}" if added else typed.get("month"))
    return go("/calendar", month=month, done=(added or {"remove", "cancel"} & typed.keys()) and "saved")
