"""Noting what is thrown away, at any time of day."""

import secrets
from contextlib import suppress
from datetime import date

from fastapi import APIRouter, Request, Response

from flows.text.messages import joined, say
from flows.workspace.day.deliveries import in_stock
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import first_line_due
from flows.workspace.ledger.waste import note_waste, remove_waste, waste_between
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.orders import editing, viewing
from flows.workspace.week.week import read_week, store_names
from sellby.web.asking import SURE, Answer, ask, ask_where, changed_counts
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.counting import by_category
from sellby.web.forms import Edits, Posted, asked_date, field_of, typed_count
from sellby.web.pages.close import OnSale, on_sale, place_of
from sellby.web.rendering import go, link, page
from sellby.web.shop import ThisShop

router = APIRouter()


def _items(ledger: Ledger, store: str, day: date) -> list[OnSale]:
    return on_sale(ledger, read_week(ledger, store, since=day), store, day, [])


def _page(request: Request, ledger: Ledger, store: str, day: date, edits: Edits | None = None) -> Response:
    items = [item for item in _items(ledger, store, day) if item.was_on_sale or "all" in request.query_params]
    return page(
        request,
        "waste.html",
        422 if edits else 200,
        store=store,
        day=day,
        groups=by_category(ledger, items, lambda item: (store, item.name)),
        noted={id: each for id, each in waste_between(ledger, day, day).items() if each.name[0] == store},
        form=secrets.token_hex(8),
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/waste")
def show(request: Request, shop: ThisShop) -> Response:
    with viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return go("/today")
        store, day = chosen_store(request, ledger, stores), asked_date(request.query_params.get("day")) or ledger.today
        return remembering(store, request, _page(request, ledger, store, min(day, ledger.today)))


def _ask_if_too_much(
    request: Request, ledger: Ledger, edits: Edits, store: str, changed: dict[str, str]
) -> Response | None:
    """A question, if more is thrown away than there can have been."""
    day, said = ledger.today, []
    stock = in_stock(ledger, store, order_lines(ledger, first_line_due(ledger, day), store))
    for item in _items(ledger, store, day):
        shelf, most = stock.get(item.name), None
        if shelf and shelf.units is not None and shelf.day == day:
            most = shelf.units + shelf.coming
        elif item.can_sell_out and item.line:
            most = item.opened_with + item.topped_up - item.noted
        with suppress(ValueError):  # the save marks it
            if most is not None and (units := typed_count(changed.get(f"waste-{field_of(item.name)}", "")) or 0) > most:
                said.append(
                    say(
                        "You typed {units:amount} {item}, but only {most:amount} are on record.",
                        units=units,
                        item=item.name,
                        most=most,
                    )
                )
    if not said:
        return None
    answers = [Answer(say("It is right: save it"), {**edits.typed, SURE: "1"})]
    return ask(request, say("Was it that many?"), joined(said), answers, link("/waste", store=store))


def _question(request: Request, ledger: Ledger, edits: Edits, store: str, day: date) -> Response | None:
    changed = changed_counts(edits, ("waste",))
    if SURE in edits.typed or not changed:
        return None
    if day == ledger.today:
        return _ask_if_too_much(request, ledger, edits, store, changed)
    other = place_of(store, ledger.today)
    other = other._replace(fields={**other.fields, "form": edits.typed.get("form", "")})
    return ask_where(request, edits, changed, place_of(store, day), other, say("That is not today."))


@router.post("/waste")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    with editing(shop.workspace) as ledger:
        edits = Edits(form, ledger)
        typed, store = edits.typed, posted_store(edits.typed, ledger, store_names(ledger) or [])
        day = min(asked_date(typed.get("day")) or ledger.today, ledger.today)
        if question := _question(request, ledger, edits, store, day):
            return question
        if typed.get("undo", "").isdecimal():
            remove_waste(ledger, int(typed["undo"]))
        items = {f"waste-{field_of(item.name)}": item for item in _items(ledger, store, day)}
        for name, text in changed_counts(edits, ("waste",)).items():
            with edits.checking(name):
                if name not in items:
                    raise ValueError(say("“{text}” was not saved: its item is no longer on this list.", text=text))
                if units := typed_count(text):
                    note_waste(
                        ledger,
                        (store, items[name].name),
                        day,
                        units,
                        keeps=items[name].keeps,
                        form=typed.get("form") or secrets.token_hex(8),
                    )
        response = _page(request, ledger, store, day, edits) if edits.errors else None
    shop.plan_soon()
    return response or go("/waste", store=store, day=day != ledger.today and day, done="saved")
