"""Reading the calendar page's two forms. Each gives nothing if it is blank or at fault."""

import difflib
from datetime import date, timedelta

from flows.terms.calendar import MOST_FACTOR
from flows.text.messages import say
from flows.text.names import name_key
from flows.workspace.ledger.diary import Event, Order
from flows.workspace.sales.catalogue import Catalogue
from sellby.web.forms import Edits, typed_count, typed_date, typed_name, typed_signed

KINDS = {"closed": "Closed", "event": "Event", "promotion": "Promotion"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
LONGEST_EVENT = timedelta(366)


def _dates(edits: Edits, first_field: str, last_field: str) -> tuple[date, date | None]:
    first, last = date.min, None
    with edits.checking(first_field):
        if (found := typed_date(edits.typed.get(first_field, ""))) is None:
            raise ValueError(say("Choose the date."))
        first = found
    with edits.checking(last_field):
        if (last := typed_date(edits.typed.get(last_field, ""))) and last < first:
            raise ValueError(say("This is before the first day. Correct one of them."))
    return first, last


def _name(edits: Edits, field: str) -> str:
    with edits.checking(field):
        return typed_name(edits.typed.get(field, ""))
    return ""


def _item(edits: Edits, field: str, catalogue: Catalogue | None) -> str:
    """The item in a field, as the till spells it.

    One that it has never sold must be saved twice, since it is most likely a slip.
    """
    name, sold = _name(edits, field), {name_key(item.name): item.name for item in (catalogue.sold if catalogue else ())}
    if name and name_key(name) not in sold and edits.typed.get(f"new-{field}") != name:
        near = difflib.get_close_matches(name_key(name), sold, 1)
        hint = say(" Did you mean “{item}”?", item=sold[near[0]]) if near else ""
        edits.errors[field] = say(
            "The sales have no “{name}”.{hint} If it is a new item, save again.", name=name, hint=hint
        )
        edits.typed[f"new-{field}"] = name
    return sold.get(name_key(name), name)


def _factor(edits: Edits, kind: str) -> float | None:
    with edits.checking("change"):
        change = typed_signed(edits.typed.get("change", "").removesuffix("%").strip())
        if change is not None and kind == "closed":
            raise ValueError(say("Nothing sells while you are closed. Leave this empty, or choose Event or Promotion."))
        if change is not None and not -100 < change <= 100 * (MOST_FACTOR - 1):
            raise ValueError(say("Write a percentage above -100: 50 for half as much again, or -20 for a fifth less."))
        return None if change is None else round(1 + change / 100, 6)
    return None


def typed_event(edits: Edits, catalogue: Catalogue | None) -> Event | None:
    typed = edits.typed
    if typed.get("add") != "event" and not any(
        map(typed.get, ("kind", "first", "last", "name", "change", "event-item"))
    ):
        return None
    if (kind := typed.get("kind", "")) not in KINDS:
        edits.errors["kind"] = say("Choose what it is.")
    first, last = _dates(edits, "first", "last")
    if last and "first" not in edits.errors and last - first > LONGEST_EVENT:
        edits.errors["last"] = say("That is more than a year after the first day. Check both.")
    name, store, item = _name(edits, "name"), _name(edits, "event-store"), _item(edits, "event-item", catalogue)
    event = Event(first, last or first, kind, name, _factor(edits, kind), store or None, item or None)
    return None if edits.errors else event


def typed_orders(edits: Edits, catalogue: Catalogue | None) -> list[Order]:
    """A standing order is one for each of its weekdays."""
    typed, fields = edits.typed, ("order-item", "quantity", "for", "until", "customer")
    weekdays = [number for number, name in enumerate(WEEKDAYS) if f"every-{name}" in typed]
    if typed.get("add") != "order" and not weekdays and not any(map(typed.get, fields)):
        return []
    if not (item := _item(edits, "order-item", catalogue)):
        edits.errors.setdefault("order-item", say("Type the item."))
    with edits.checking("quantity"):
        if not (quantity := typed_count(typed.get("quantity", ""))):
            raise ValueError(say("Type how many."))
    store, customer = _name(edits, "order-store"), _name(edits, "customer")
    if catalogue and len(catalogue.stores) > 1 and store not in catalogue.stores:
        edits.errors["order-store"] = say("Choose the shop.")
    first, last = _dates(edits, "for", "until")
    firsts = [first + timedelta((weekday - first.weekday()) % 7) for weekday in weekdays]
    if last and not any(day <= last for day in firsts):
        edits.errors.setdefault(
            "until", say("Tick a weekday that comes before this, or leave this empty for one order.")
        )
    if edits.errors or not quantity:
        return []
    spans = [(day, last) for day in sorted(firsts) if day <= (last or day)] or [(first, first)]
    return [Order(*span, store or None, item, quantity, customer) for span in spans]
