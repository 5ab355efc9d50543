"""Closing: tonight's leftovers, in one form."""

from datetime import date, timedelta

from fastapi import APIRouter, HTTPException, Request, Response

from flows.text.names import name_key
from flows.workspace import runs
from flows.workspace.entries.counts import Closing, closings_on, rounds_since, save_closing
from flows.workspace.entries.database import reading, revise, writing
from flows.workspace.folder import now
from flows.workspace.week import Days
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, typed_count
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

SMALL_HOURS = 4  # before this hour, whoever is closing means yesterday
DAYS_OFFERED = 7
Stores = dict[str, dict[str, Days]]
router = APIRouter()


def _on_sale(shop: Shop) -> tuple[Stores, date]:
    """Each store's items, from the plan or else from the sales; and the day that the shop is working on."""
    if plan := runs.current_plan(shop.workspace):
        week = shop.week(plan)
        return week.stores, week.today
    stores: Stores = {}
    for item in shop.costing(catalogue).sold if (catalogue := shop.catalogue()) else ():
        for store in item.stores:
            stores.setdefault(store, {})[item.name] = {}
    return stores, shop.today()


def _keeps(days: Days) -> bool:
    return any(row.keeps for row in days.values())


def _page(
    request: Request, shop: Shop, stores: Stores, store: str, day: date, today: date, edits: Edits | None = None
) -> Response:
    with reading(shop.workspace) as database:
        saved, rounds = closings_on(database, store, day), rounds_since(database, store, day)

    def made(item: str, days: Days) -> tuple[float | None, float]:
        """The opening order and the top-ups. What the counter recorded wins over the plan."""
        own = [each for (key, start, _), each in rounds.items() if (key, start) == (name_key(item), day)]
        if own:
            return own[0].opening, sum(each.ordered for each in own)
        return days[day].arrival.quantity if day in days else None, 0

    items = [
        {"name": item, "made": made(item, days), "keeps": _keeps(days), "saved": saved.get(name_key(item), Closing())}
        for item, days in stores[store].items()
    ]
    return page(
        request,
        "close.html",
        422 if edits else 200,
        stores=sorted(stores),
        store=store,
        day=day,
        days=sorted({day, today, *(shop.today() - timedelta(back) for back in range(DAYS_OFFERED))}, reverse=True),
        today=shop.today(),
        items=items,
        counted=[closing.left_over for closing in saved.values() if closing.left_over is not None],
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/close")
def show(request: Request, shop: ThisShop) -> Response:
    stores, today = _on_sale(shop)
    if not stores:
        return page(request, "close.html", stores=[])
    moment, store = now(shop.settings()), chosen_store(request, stores)
    is_late = moment.hour < SMALL_HOURS and moment.date() == today
    day = asked_date(request.query_params.get("day")) or today - timedelta(is_late)
    return remembering(store, request, _page(request, shop, stores, store, min(day, shop.today()), today))


def _closing(item: str, saved: Closing, edits: Edits, *, rest_sold_out: bool) -> Closing:
    left_field = f"left_over-{field_of(item)}"
    for column, stored in saved._asdict().items():
        if edits.is_new(name := f"{column}-{field_of(item)}", as_typed(stored)):
            with edits.checking(name):
                saved = saved._replace(**{column: typed_count(edits.typed[name])})
    if rest_sold_out and saved.left_over is None and edits.typed.get(left_field) == "":
        return saved._replace(left_over=0)
    return saved


@router.post("/close")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, (stores, today) = Edits(form), _on_sale(shop)
    typed, store, day = edits.typed, posted_store(edits.typed, stores), asked_date(edits.typed.get("day"))
    if day is None or day > shop.today():
        raise HTTPException(422, "The day is missing, or has not come yet. Go back and choose another.")
    # The form names its items, so that a count is kept even if a newer plan has dropped one.
    items = {name_key(name): name for field, name in typed.items() if field.startswith("item-")}
    items |= {name_key(item): item for item in stores[store]}
    changed = False
    with writing(shop.workspace) as database:
        saved = closings_on(database, store, day)
        for key, item in items.items():
            before, days = saved.get(key, Closing()), stores[store].get(item, {})
            was_stocked = day not in days or days[day].arrival.quantity > 0 or _keeps(days)
            closing = _closing(item, before, edits, rest_sold_out="rest" in typed and was_stocked)
            if closing != before:
                changed = True
                save_closing(database, store, item, day, closing)
                if _keeps(days):  # its next order depends on the count
                    revise(database)
    if edits.errors:
        return _page(request, shop, stores, store, day, today, edits)
    to = typed.get("store", store), typed.get("go-to", str(day))
    return go("/close", store=to[0], day=to[1], done="saved" if to == (store, str(day)) else changed and "moved")
