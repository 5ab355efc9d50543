"""Checking in a delivery: in one tap if it came as ordered, and else line by line."""

from datetime import date

from fastapi import APIRouter, HTTPException, Request, Response

from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import name_key, natural_key
from flows.workspace.day.deliveries import Incoming, check_in, incoming_on, record_unordered, undo_check_in
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.deriving import article_of, order_lines
from flows.workspace.week.orders import editing, viewing
from flows.workspace.week.week import WEEK, store_names
from sellby.web.choosing import chosen_store, posted_store
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, typed_count, typed_date
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

KINDS = ("came", "expires", "rest")  # of field
router = APIRouter()


def fields_of(incoming: Incoming) -> dict[str, str]:
    """A line's fields, each with what it shows. What came is filled in as it was ordered."""
    ending, receipt, rest = f"{field_of(incoming.line.item)}-{incoming.line.day}", incoming.receipt, incoming.rest
    values = as_typed(receipt.units), as_typed(receipt.expires), as_typed(rest and rest.on)
    return {f"{kind}-{ending}": value for kind, value in zip(KINDS, values, strict=True)}


def _of_supplier(ledger: Ledger, store: str, supplier: str, day: date) -> list[Incoming]:
    return [each for each in incoming_on(ledger, store, day) if name_key(each.line.supplier) == name_key(supplier)]


def _others(ledger: Ledger, store: str, day: date) -> list[str]:
    """The items that keep and that no delivery of the day holds, any of which could have come."""
    kept = {line.item for line in order_lines(ledger, day - WEEK, store) if line.keeps and not line.is_hidden}
    held = {each.line.item for each in incoming_on(ledger, store, day)}
    made = {line.item for line in order_lines(ledger, day, store, until=day) if line.day == day}
    return sorted(kept - held - made, key=natural_key)


def _page(
    request: Request, ledger: Ledger, store: str, supplier: str, day: date, edits: Edits | None = None
) -> Response:
    incoming = _of_supplier(ledger, store, supplier, day)
    return page(
        request,
        "delivery.html",
        422 if edits else 200,
        store=store,
        supplier=supplier,
        day=day,
        today=ledger.today,
        expected=[each for each in incoming if each.receipt.expected or each.receipt.came],
        not_ordered=[each for each in incoming if not (each.receipt.expected or each.receipt.came)],
        others=_others(ledger, store, day),
        fields_of=fields_of,
        packs={each.line.item: article_of(ledger, each.line).case_pack for each in incoming},
        elsewhere=dict.fromkeys(each.line.supplier for each in incoming_on(ledger, store, day) if each.line.supplier),
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
    )


def _day(ledger: Ledger, written: str | None) -> date:
    if (day := asked_date(written) or ledger.today) > ledger.today:
        raise HTTPException(409, say("That delivery is for {day:short}, so it cannot be checked in yet.", day=day))
    return day


@router.get("/delivery")
def show(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return go("/today")
        store = chosen_store(request, ledger, stores)
        return _page(request, ledger, store, query.get("supplier", ""), _day(ledger, query.get("day")))


def _save_line(ledger: Ledger, incoming: Incoming, edits: Edits) -> None:
    """A line that nobody has checked in is confirmed as the page shows it."""
    stored, is_checked = fields_of(incoming), incoming.receipt.came is not None
    came_field, expires_field, rest_field = stored
    if came_field not in edits.typed:
        return
    changed = [name for name, value in stored.items() if edits.is_new(name, value, by_hand=is_checked)]
    if stored.keys() & edits.errors.keys() or not (changed or (incoming.receipt.expected and not is_checked)):
        return
    texts = {
        name: edits.typed[name] if name in changed or (name == came_field and not is_checked) else value
        for name, value in stored.items()
    }
    with edits.checking(came_field):
        if (came := typed_count(texts[came_field])) is None:
            raise ValueError(say("Type how many came, or 0 if none did."))
        with edits.checking(expires_field):
            expires = typed_date(texts[expires_field])
            with edits.checking(rest_field):
                check_in(ledger, incoming, came, expires, typed_date(texts[rest_field]))


def _save_other(ledger: Ledger, store: str, day: date, edits: Edits) -> None:
    """Something that came with no order line."""
    typed = edits.typed
    if not (typed.get("other") or typed.get("other-came")):
        return
    with edits.checking("other-came"):
        item = ledger.counted_as(store, typed.get("other", ""))[1]
        if not (units := typed_count(typed.get("other-came", ""))) or not item:
            raise ValueError(say("Choose the item, and type how many came."))
        if item not in _others(ledger, store, day):
            if any(each.line.item == item and each.receipt.came == units for each in incoming_on(ledger, store, day)):
                return  # the button was pressed twice
            raise ValueError(say("{item} is now on a delivery of that day. Type it there.", item=item))
        record_unordered(ledger, (store, item), day, units, typed_date(typed.get("other-expires", "")))


class _Refused(Exception):
    """Raising it rolls the check-in back, so that a delivery is never half confirmed."""


def _save_all(ledger: Ledger, store: str, day: date, incoming: list[Incoming], edits: Edits) -> None:
    typed, listed = edits.typed, {name for each in incoming for name in fields_of(each)}
    if typed.get("do") == "late" and not typed.get("all-on"):
        edits.errors["all-on"] = say("Choose the day on which it will come.")
    for each in incoming if typed.get("do") in ("missing", "late") else ():
        came_field, _, rest_field = fields_of(each)
        if each.receipt.expected and came_field in typed:
            is_late = typed["do"] == "late" and each.can_be_late
            typed |= {came_field: "0", rest_field: typed.get("all-on", "") if is_late else ""}
    for name in (name for name in typed if name.partition("-")[0] in KINDS and name not in listed):
        if typed[name] != typed.get(f"was-{name}", ""):
            edits.errors[name] = say("“{text}” is for a line that is no longer in this delivery.", text=typed[name])
    for each in incoming:
        _save_line(ledger, each, edits)
    _save_other(ledger, store, day, edits)
    if edits.errors:
        raise _Refused


@router.post("/delivery")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    try:
        with editing(shop.workspace) as ledger:
            edits = Edits(form, ledger)
            typed, store = edits.typed, posted_store(edits.typed, ledger, store_names(ledger) or [])
            supplier, day = typed.get("supplier", ""), _day(ledger, typed.get("day"))
            incoming = _of_supplier(ledger, store, supplier, day)
            if typed.get("do") == "as-ordered":
                if not incoming:
                    raise InputError("That delivery is no longer expected, so nothing was saved. Open Today again.")
                for each in (each for each in incoming if each.receipt.came is None and each.receipt.expected):
                    check_in(ledger, each, each.receipt.expected)
            elif typed.get("do") == "undo":
                for each in (each for each in incoming if each.receipt.came is not None):
                    undo_check_in(ledger, each)
            else:
                _save_all(ledger, store, day, incoming, edits)
    except _Refused:
        with viewing(shop.workspace) as ledger:
            return _page(request, ledger, store, supplier, day, edits)
    shop.plan_soon()
    return go("/today", store=store) if day == ledger.today else go("/orders", "past", store=store)
