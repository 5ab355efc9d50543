"""The first page: the week's quantities for one shop or for the kitchen, and changing them."""

from collections import defaultdict
from datetime import date

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.words import mid_sentence
from flows.text.messages import joined, say
from flows.text.names import name_key
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week import orders
from flows.workspace.week.lines import Line
from flows.workspace.week.rounds import due_of
from flows.workspace.week.tables import expected_cost
from flows.workspace.week.week import WEEK, Days, Week, items_by_size, read_week, store_names
from sellby.web.alerts import alert_facts
from sellby.web.asking import SURE, Answer, ask
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, name_in, typed_count
from sellby.web.pages.runs import flow_run_link
from sellby.web.pages.welcome import welcome
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 100
LINES_A_PAGE = 4000  # of all shops together; a large chain's page has fewer items, so that it stays quick
KITCHEN = "kitchen"  # in the list of shops, whose own values are hexadecimal
router = APIRouter()


def _top_up_times(line: Line) -> str:
    """When a line is topped up, such as "Top up at 10:00 and 13:00"."""
    if not (due := due_of(line)):
        return ""
    starts = [each.plan.period_starts[each.period - 1] for each in due]
    if ":" in starts[0]:
        return f"Top up at {' and '.join(starts)}"
    return f"Top up {' and '.join(mid_sentence(each.moment) for each in due)}"


def _for_kitchen(week: Week) -> dict[str, dict[date, list[Line]]]:
    """Each item's lines of all shops, the largest total first."""
    found: dict[str, dict[date, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for line in week.lines():
        if line.day in week.days:
            found[line.item][line.day].append(line)
    return dict(
        sorted(found.items(), key=lambda each: -sum(line.quantity for lines in each[1].values() for line in lines))
    )


def _collected(week: Week) -> dict[tuple[str, date], float]:
    """The units pre-ordered, by item and the day on which the customer comes."""
    found: dict[tuple[str, date], float] = defaultdict(float)
    for (_, item), day, order in week.preorders:
        found[item, day] += order.quantity
    return dict(found)


def _page(
    request: Request,
    shop: Shop,
    week: Week,
    store: str | None,
    edits: Edits | None = None,
    paging: tuple[int, int] | None = None,
) -> Response:
    """The week's page, of one store or, with none, of the kitchen. With `paging`, the week has only its items."""
    asked, days = edits.typed if edits else request.query_params, week.days
    wanted = name_key(asked.get("was-find" if edits else "find", ""))
    items = _for_kitchen(week) if store is None else week.stores.get(store, {})
    found = [item for item, rows in items.items() if wanted in name_key(item) and any(day in rows for day in days)]
    shown, number, pages = paged(len(found), PER_PAGE, asked.get("was-page" if edits else "page"))
    if paging:
        shown, (number, pages) = slice(None), paging
    changed = [line for line in week.lines() if line.is_changed and line.day in days and store is not None]
    return page(
        request,
        "week.html",
        422 if edits else 200,
        week=week,
        plan=week.run,
        days=days,
        today=shop.today(),
        closed={day for day in days if all((each, day) in week.closed for each in week.stores)},
        step=WEEK,
        since=str(week.start) if week.start > week.first_day else "",
        store=store,
        stores=week.store_names,
        items={item: items[item] for item in found[shown]},
        collected=_collected(week),
        find=asked.get("was-find" if edits else "find", ""),
        number=number,
        pages=pages,
        changes=len(changed),
        changes_cost=sum(expected_cost(line) or 0 for line in changed),
        cost_of=expected_cost,
        has_suppliers=bool(shop.terms().supplier_names),
        top_up_times=_top_up_times,
        flow_run=flow_run_link(shop, week.run),
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
        **alert_facts(shop, week, store),
    )


def _kitchen_items(request: Request, ledger: Ledger, stores: int) -> tuple[list[str] | None, tuple[int, int] | None]:
    """The items of one page, with its number and the count of pages. None where the whole week is quick to read."""
    every, size = items_by_size(ledger), max(LINES_A_PAGE // (stores * WEEK.days), 1)
    if len(every) <= size:
        return None, None
    found = [item for item in every if name_key(request.query_params.get("find", "")) in name_key(item)]
    shown, number, pages = paged(len(found), min(size, PER_PAGE), request.query_params.get("page"))
    return found[shown], (number, pages)


@router.get("/")
def home(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with orders.viewing(shop.workspace) as ledger:
        stores = store_names(ledger)
        store = None if stores is None or query.get("kitchen") else chosen_store(request, ledger, stores)
        items, paging = _kitchen_items(request, ledger, len(stores)) if stores and store is None else (None, None)
        week = read_week(ledger, store, asked_date(query.get("from")), items=items)
    if week is None:
        return welcome(request, shop)
    response = _page(request, shop, week, store, paging=paging)
    return response if store is None else remembering(store, request, response)


def _cells(items: dict[str, Days]) -> dict[str, Line]:
    return {f"q-{field_of(item)}-{day}": line for item, days in items.items() for day, line in days.items()}


def _typed_over(edits: Edits) -> list[str]:
    """The fields whose number was changed. Undo empties its own."""
    typed = edits.typed
    if typed.get("undo", "").startswith("q-"):
        typed[typed.pop("undo")] = ""
    return [name for name in typed if name.startswith("q-") and typed[name] != typed.get(f"was-{name}")]


def _question(request: Request, cells: dict[str, Line], edits: Edits) -> Response | None:
    """A question, if an order that has gone out was typed over."""
    gone = {name: cells[name] for name in _typed_over(edits) if name in cells and cells[name].has_gone_out}
    if not gone or SURE in edits.typed:
        return None
    said = [
        say(
            "The order of {units:amount} {item} for {day:short} went out on {ordered:short}.",
            units=line.quantity,
            item=line.item,
            day=line.day,
            ordered=line.order_date,
        )
        for line in gone.values()
    ]
    answers = [
        Answer(
            say("Leave it as it was ordered"), {name: text for name, text in edits.typed.items() if name not in gone}
        ),
        Answer(say("Correct it: that is not what was ordered"), {**edits.typed, SURE: "1"}),
    ]
    question = joined([*said, say("What you do here does not reach the supplier.")])
    return ask(request, say("That has been ordered"), question, answers, "/")


def _save(ledger: Ledger, cells: dict[str, Line], edits: Edits) -> str:
    """Every field that is right. An empty one undoes its change. Gives the first item that changed."""
    typed, first = edits.typed, ""
    for name in _typed_over(edits):
        if (line := cells.get(name)) is None or line.recommended is None:
            item, _, written = name.removeprefix("q-").partition("-")
            day = asked_date(written)
            edits.errors[name] = say(
                "“{text}” was not saved: the week no longer has {item} on {day}.",
                text=typed[name],
                item=ledger.items.current(name_in(item)),
                day=say("{day:short}", day=day) if day else say("that day"),
            )
        elif edits.is_new(name, as_typed(line.quantity) if line.is_changed else "", by_hand=line.is_changed):
            with edits.checking(name):
                orders.change(ledger, line, typed_count(typed[name]))
                first = first or line.item
    return first


@router.post("/week")
def change(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Searching, planning again, and going to another shop or page all save too."""
    with orders.editing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            raise HTTPException(409, say("There is no plan to change. Make one first."))
        edits, first, store = Edits(form, ledger), "", None
        typed, start = edits.typed, asked_date(edits.typed.get("from"))
        if not typed.get("summed"):
            store = posted_store(typed, ledger, stores)
            week = read_week(ledger, store, start)
            cells = _cells(week.stores[store] if week else {})
            if question := _question(request, cells, edits):
                return question
            first = _save(ledger, cells, edits)
        unsaved = read_week(ledger, store, start) if edits.errors else None
    if unsaved:
        return _page(request, shop, unsaved, store, edits)
    if "run" in typed:
        shop.start_run(asked_date(typed["run"]))
        return go("/run")
    showing = KITCHEN if typed.get("summed") else field_of(typed.get("of", ""))
    shown = typed.get("show", showing)
    stays = shown == showing and typed.get("find") == typed.get("was-find") and "go-to" not in typed
    return go(
        "/",
        f"row-{field_of(first)}" if first and stays else "",
        store=next((each for each in stores if field_of(each) == shown), store if shown == showing else None),
        kitchen=int(shown == KITCHEN),
        find=typed.get("find"),
        page=typed.get("page") or (stays and typed.get("was-page") != "1" and typed.get("was-page")),
        done=first and "saved",
        **{"from": typed.get("go-to") or typed.get("from")},
    )
