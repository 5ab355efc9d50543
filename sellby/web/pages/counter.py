"""The counter: the round that is due as one checklist, and the bake list that it gives."""

from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.cycles import trading_minute
from flows.workspace import runs
from flows.workspace.entries.counts import Round, clear_round, rounds_since, save_round
from flows.workspace.entries.database import reading, writing
from flows.workspace.folder import now
from flows.workspace.rounds import Due, minute_of, rounds_on
from flows.workspace.week import Week
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.forms import Edits, Posted, as_typed, field_of, typed_count
from sellby.web.pages.top_up import AHEAD, one_item
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

Recorded = dict[tuple[str, date, int], Round]
router = APIRouter()


class Checklist(NamedTuple):
    """Where no plan covers today, it is of the nearest day that has one, and nothing is recorded."""

    week: Week
    store: str
    day: date
    rounds: dict[str, list[Due]]
    start: str | None  # of the round shown

    @property
    def due(self) -> list[Due]:
        return self.rounds[self.start] if self.start else []

    @property
    def since(self) -> date:
        return min((each.plan.cycle_start for each in self.due), default=self.day)

    @property
    def is_recorded(self) -> bool:
        return self.day == self.week.today


def _checklist(shop: Shop, week: Week, store: str, asked: str | None) -> Checklist:
    """Unless one is `asked` for, the round that is due soon, or else the one last due."""
    settings, day = shop.settings(), week.today
    planned = [row for days in week.stores.get(store, {}).values() for row in days.values() if row.saved]
    if planned and not any(row.day <= day <= (row.last_day or row.day) for row in planned):
        day = min((row.day for row in planned), key=lambda each: (each < week.today, abs(each - week.today)))
    starts, soon = settings.day_starts_minute, now(settings) + AHEAD
    rounds, minute = rounds_on(week, store, day, starts), trading_minute(soon.hour * 60 + soon.minute, starts)
    begun = [start for start in rounds if (minute_of(start, starts) or 0) <= minute and day == shop.today()]
    return Checklist(week, store, day, rounds, asked if asked in rounds else next(iter([*begun[::-1], *rounds]), None))


def _page(
    request: Request, shop: Shop, checklist: Checklist, recorded: Recorded, edits: Edits | None = None
) -> Response:
    counted = [(due, recorded[due.key]) for due in checklist.due if due.key in recorded]
    return page(
        request,
        "counter.html",
        422 if edits and edits.errors else 200,
        has_plan=True,
        round=checklist,
        stores=sorted(checklist.week.stores),
        recorded=recorded,
        counted=len(counted),
        to_bake=[(entry, due.top_up(entry.left, recorded)) for due, entry in counted if entry.ordered],
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/counter")
def counter(request: Request, shop: ThisShop) -> Response:
    if (plan := runs.current_plan(shop.workspace)) is None:
        return page(request, "counter.html", round=None, has_plan=False)
    if "item" in request.query_params or "one" in request.query_params:
        return one_item(request, shop)
    week = shop.week(plan)
    checklist = _checklist(shop, week, chosen_store(request, week.stores), request.query_params.get("round"))
    with reading(shop.workspace) as database:
        recorded = rounds_since(database, checklist.store, checklist.since)
    return remembering(checklist.store, request, _page(request, shop, checklist, recorded))


def _enter(due: Due, recorded: Recorded, edits: Edits, day: date, minute: int | None) -> None:
    """A new count gets the plan's top-up, unless what was ordered is typed too."""
    left_field, order_field = (f"{kind}-{field_of(due.plan.item)}" for kind in ("left", "ordered"))
    entry, figures = recorded.get(due.key), dict[str, float | None]()
    for name, stored in ((left_field, entry and entry.left), (order_field, entry and entry.ordered)):
        if edits.is_new(name, as_typed(stored)):
            with edits.checking(name):
                figures[name] = typed_count(edits.typed[name])
    if not figures:
        return
    left, ordered = figures.get(left_field, entry and entry.left), figures.get(order_field)
    if left is None:
        if ordered is not None:
            edits.errors[order_field] = "Type how many were left too."
        recorded.pop(due.key, None)
        return
    ordered = due.top_up(left, recorded).order if ordered is None else ordered
    # A plan made since the first round cannot change what the day opened with.
    opening = next((each.opening for key, each in recorded.items() if key[:2] == due.key[:2]), due.row.arrival.quantity)
    recorded[due.key] = Round(*due.row.name, due.plan.cycle_start, due.period, day, minute, opening, left, ordered)


@router.post("/counter")
def count(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, plan = Edits(form), runs.current_plan(shop.workspace)
    if plan is None:
        raise HTTPException(409, "There is no plan yet. Make one first.")
    typed, week = edits.typed, shop.week(plan)
    checklist = _checklist(shop, week, posted_store(typed, week.stores), typed.get("round"))
    listed = {f"left-{field_of(due.plan.item)}" for due in checklist.due}
    has_moved = (typed.get("round"), typed.get("day")) != (checklist.start, str(checklist.day))
    for name, text in typed.items():
        if name.startswith("left-") and text != typed.get(f"was-{name}", "") and (has_moved or name not in listed):
            edits.errors[name] = (
                f"“{text}” was not saved: the plan or the day has changed. Check this list, and save again."
            )
    minute = minute_of(checklist.start or "", shop.settings().day_starts_minute)
    with writing(shop.workspace) as database:
        before = rounds_since(database, checklist.store, checklist.since)
        recorded = dict(before)
        for due in () if has_moved else checklist.due:
            _enter(due, recorded, edits, checklist.day, minute)
            if checklist.is_recorded and due.key in recorded:
                save_round(database, recorded[due.key])
            elif due.key in before:
                clear_round(database, *due.row.name, *due.key[1:])
    stays = typed.get("store", checklist.store) == checklist.store and "go-to" not in typed
    if edits.errors or (stays and not checklist.is_recorded):
        return _page(request, shop, checklist, recorded, edits)
    return go("/counter", store=typed.get("store", checklist.store), round=typed.get("go-to") or checklist.start)
