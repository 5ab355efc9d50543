"""Closing: tonight's leftovers, in one form."""

from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.text.errors import InputError
from flows.text.messages import joined, say
from flows.text.names import name_key
from flows.workspace.clock import trading_day
from flows.workspace.ledger.counts import Count, counts_between, rounds_since, save_count
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.waste import waste_totals
from flows.workspace.week.diary import Diary
from flows.workspace.week.lines import Line
from flows.workspace.week.orders import editing, viewing
from flows.workspace.week.week import Week, read_week, store_names
from sellby.web.asking import SURE, Place, ask_where, changed_counts
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.counting import by_category
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, typed_count
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

SMALL_HOURS = 4  # before this hour, whoever is closing means yesterday
DAYS_OFFERED = 7
KINDS = ("left_over", "wasted")  # of field
router = APIRouter()


class OnSale(NamedTuple):
    """An item on the form, with the line that arrived on the day and what was baked after it."""

    name: str
    line: Line | None
    topped_up: float
    keeps: bool
    can_sell_out: bool  # it was stocked for this one day, so if none is left, it sold out
    saved: Count
    was_on_sale: bool = True
    noted: float = 0  # as thrown away during the day

    @property
    def opened_with(self) -> float:
        return 0 if self.line is None else self.line.quantity if self.line.came is None else self.line.came


def _unplanned(shop: Shop) -> dict[str, list[str]]:
    """Each store's items, by the sales alone."""
    stores: dict[str, list[str]] = {}
    for item in shop.costing(catalogue).sold if (catalogue := shop.catalogue()) else ():
        for store in item.stores:
            stores.setdefault(store, []).append(item.name)
    return stores


def closing_day(ledger: Ledger) -> date:
    """The day that someone who is closing now means."""
    return ledger.today - timedelta(ledger.now.hour < SMALL_HOURS and ledger.now.date() == ledger.today)


def _lasts_a_day(ledger: Ledger, name: tuple[str, str]) -> tuple[bool, bool]:
    """Whether it keeps, and whether it is stocked for one day."""
    with suppress(InputError, ValueError):  # its row is at fault, which a run says
        keeps = bool(ledger.terms.keeping(name))
        return keeps, not keeps and ledger.terms.shelf_life(name, 0).cycle.days == 1
    return False, False


def on_sale(ledger: Ledger, week: Week | None, store: str, day: date, unplanned: list[str]) -> list[OnSale]:
    """The items of a week that reaches back to the day, or else the sales', and any other that has a count."""
    by_item, counts = week.stores.get(store, {}) if week else {}, counts_between(ledger, day, day, store)
    rounds, is_planned = rounds_since(ledger, day), any(day in days for days in by_item.values())
    diary, waste, found = Diary(ledger), waste_totals(ledger, day, day), []
    is_open = diary.trading(store).is_open(day)
    for item in dict.fromkeys([*(by_item or unplanned), *(item for (_, item), _ in counts)]):
        name, days, saved = (store, item), by_item.get(item, {}), counts.get(((store, item), day), Count())
        line, (keeps, lasts_a_day) = days.get(day), _lasts_a_day(ledger, name)
        topped_up = sum(each.baked for key, each in rounds.items() if key[:2] == (name, day))
        was_stocked = (
            (line.quantity if line.came is None else line.came) + topped_up > 0
            if line
            else is_open and not is_planned and not ledger.terms.hidden(name)
        )
        carries_over = not lasts_a_day and not diary.is_closed(name, day)
        may_be_topped_up = line is not None and bool(line.top_ups)
        was_on_sale = was_stocked or carries_over or may_be_topped_up or saved != Count() or (name, day) in waste
        found.append(
            OnSale(
                item, line, topped_up, keeps, lasts_a_day and was_stocked, saved, was_on_sale, waste.get((name, day), 0)
            )
        )
    return found


def _on_sale(ledger: Ledger, store: str, day: date, unplanned: list[str]) -> list[OnSale]:
    return on_sale(ledger, read_week(ledger, store, since=day), store, day, unplanned)


def _page(
    request: Request,
    ledger: Ledger,
    stores: list[str],
    store: str,
    day: date,
    items: list[OnSale],
    edits: Edits | None = None,
) -> Response:
    today, at_fault = (
        trading_day(ledger.now, ledger.settings),
        {name.partition("-")[2] for name in (edits.errors if edits else ())},
    )
    shows_all = "all" in request.query_params or not any(item.was_on_sale for item in items)
    shown = [item for item in items if item.was_on_sale or shows_all or field_of(item.name) in at_fault]
    return page(
        request,
        "close.html",
        422 if edits else 200,
        stores=stores,
        store=store,
        day=day,
        days=sorted({day, ledger.today, *(today - timedelta(back) for back in range(DAYS_OFFERED))}, reverse=True),
        today=today,
        opened=closing_day(ledger),
        items=shown,
        groups=by_category(ledger, shown, lambda item: (store, item.name)),
        left_out=len(items) - len(shown),
        counted=[item.saved.left_over for item in items if item.saved.left_over is not None],
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/close")
def show(request: Request, shop: ThisShop) -> Response:
    unplanned = _unplanned(shop)
    with viewing(shop.workspace) as ledger:
        if not (stores := store_names(ledger) or sorted(unplanned)):
            return page(request, "close.html", stores=[])
        store, latest = (
            chosen_store(request, ledger, stores),
            max(trading_day(ledger.now, ledger.settings), ledger.today),
        )
        day = min(asked_date(request.query_params.get("day")) or closing_day(ledger), latest)
        items = _on_sale(ledger, store, day, unplanned.get(store, []))
        return remembering(store, request, _page(request, ledger, stores, store, day, items))


def _typed_count(item: OnSale, edits: Edits) -> Count:
    count, field = item.saved, field_of(item.name)
    for column in KINDS:
        if edits.is_new(name := f"{column}-{field}", as_typed(getattr(item.saved, column))):
            with edits.checking(name):
                count = count._replace(**{column: typed_count(edits.typed[name])})  # type: ignore[arg-type]
    if count.left_over != item.saved.left_over and count.batches:  # their dates were of the count that is replaced
        count = count._replace(batches=tuple(batch for batch in count.batches if not batch[2]) or None)
    is_blank = count.left_over is None and edits.typed.get(f"left_over-{field}") == ""
    return count._replace(left_over=0) if "rest" in edits.typed and item.can_sell_out and is_blank else count


def place_of(store: str, day: date) -> Place:
    fields = {"of": store, "store": store, "day": str(day), "go-to": str(day)}
    return Place(joined([store, say("{day:short}", day=day)], ", "), fields)


def _question(request: Request, ledger: Ledger, edits: Edits, store: str, day: date) -> Response | None:
    """A question, if something was typed, and another shop or day has been chosen, or another day has come."""
    typed, changed, present = edits.typed, changed_counts(edits, KINDS), closing_day(ledger)
    if SURE in typed or not (changed or "rest" in typed):
        return None
    chosen = ledger.stores.current(typed.get("store", store)), asked_date(typed.get("go-to")) or day
    if chosen != (store, day):
        why = say("Then you chose another day.") if chosen[0] == store else say("Then you chose another shop.")
        return ask_where(request, edits, changed, place_of(store, day), place_of(*chosen), why)
    if typed.get("opened", str(present)) != str(present) and day != present:
        return ask_where(
            request,
            edits,
            changed,
            place_of(store, day),
            place_of(store, present),
            say("That page has been open since an earlier day."),
        )
    return None


@router.post("/close")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    unplanned = _unplanned(shop)
    with editing(shop.workspace) as ledger:
        edits, stores = Edits(form, ledger), store_names(ledger) or sorted(unplanned)
        typed, store, day = edits.typed, posted_store(edits.typed, ledger, stores), asked_date(edits.typed.get("day"))
        if day is None or day > max(trading_day(ledger.now, ledger.settings), ledger.today):
            raise HTTPException(422, say("The day is missing, or has not come yet. Go back and choose another."))
        if question := _question(request, ledger, edits, store, day):
            return question
        items, saved = _on_sale(ledger, store, day, unplanned.get(store, [])), counts_between(ledger, day, day)
        # The form names its items, so that a count is kept even if a newer plan has dropped one.
        listed = {name_key(item.name) for item in items}
        for item in (ledger.items.current(text) for field, text in typed.items() if field.startswith("item-")):
            if name_key(item) not in listed and ledger.counted_as(store, item) == (store, item):
                items.append(OnSale(item, None, 0, False, False, saved.get(((store, item), day), Count())))
        fields = {f"{kind}-{field_of(item.name)}" for item in items for kind in KINDS}
        for name, text in changed_counts(edits, KINDS).items():
            if name not in fields:
                edits.errors[name] = say(
                    "“{text}” was not saved: its item is no longer on this list. It may have been merged into another.",
                    text=text,
                )
        for each in items:
            save_count(ledger, (store, each.name), day, each.saved, _typed_count(each, edits))
        if edits.errors:
            return _page(
                request, ledger, stores, store, day, _on_sale(ledger, store, day, unplanned.get(store, [])), edits
            )
        to = ledger.stores.current(typed.get("store", store)), typed.get("go-to", str(day))
    return go("/close", store=to[0], day=to[1], done=to == (store, str(day)) and "saved")
