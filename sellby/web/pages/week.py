"""The first page: the week's quantities for one shop or for the kitchen, and changing them."""

import sqlite3
from collections import defaultdict
from datetime import date, timedelta
from itertools import islice
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.words import mid_sentence
from flows.text.names import name_key
from flows.text.phrases import amount, short_date
from flows.workspace import runs
from flows.workspace.entries.changes import Change, changes_in, key_of, save_change, undo_change
from flows.workspace.entries.database import writing
from flows.workspace.rounds import due_of
from flows.workspace.runs import Run
from flows.workspace.saved_week import Row
from flows.workspace.week import Days, Week, can_change, expected_cost
from planner.rule import tidy
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, typed_count
from sellby.web.pages.runs import flow_run_link, schedule_facts
from sellby.web.pages.welcome import file_facts, welcome
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 100
WEEK = timedelta(7)
KITCHEN = "kitchen"  # in the list of shops, whose own values are hexadecimal
router = APIRouter()


class View(NamedTuple):
    """Seven days from `start`, out of one run."""

    run: Run
    week: Week
    start: date
    today: date  # that of the current plan

    @property
    def days(self) -> list[date]:
        return [day for day in self.week.days if self.start <= day < self.start + WEEK]

    @property
    def is_planned(self) -> bool:
        """Whether the run reaches the last of these days."""
        return bool(self.week.days) and self.week.days[-1] >= self.start + WEEK - timedelta(1)


def view_from(shop: Shop, asked: str | None) -> View | None:
    """From a date in the address: the newest look at that date, if there is one. None if there is no plan."""
    if (plan := runs.current_plan(shop.workspace)) is None:
        return None
    week, start = shop.week(plan), asked_date(asked)
    first = next((day for day in week.days if day >= week.today), week.today)
    if start is None or start <= first:
        return View(plan, week, first, first)
    looks = (run for run in islice(runs.plans(shop.workspace), runs.LOOK_BACK) if run.look_at == str(start))
    look, view = next(looks, None), View(plan, week, start, first)
    if look and (look.start >= plan.start or not view.is_planned):
        return View(look, shop.week(look), start, first)
    return view


def _top_up_times(row: Row) -> str:
    times = [mid_sentence(due.rules[0].partition(", ")[0]) for due in due_of(row)]
    return f"Top up {' and '.join(times)}".replace("and at", "and") if times else ""


def _for_kitchen(week: Week, days: list[date]) -> dict[str, dict[date, float]]:
    sums: dict[str, dict[date, float]] = defaultdict(lambda: defaultdict(float))
    for items in week.stores.values():
        for item, rows in items.items():
            for day in days:
                if day in rows:
                    sums[item][day] += rows[day].arrival.quantity
    return dict(sorted(sums.items(), key=lambda each: -sum(each[1].values())))


def _page(request: Request, shop: Shop, view: View, store: str | None, edits: Edits | None = None) -> Response:
    """With no `store`, for the kitchen."""
    asked, days = edits.typed if edits else request.query_params, view.days
    wanted = name_key(asked.get("was-find" if edits else "find", ""))
    items = _for_kitchen(view.week, days) if store is None else view.week.stores.get(store, {})
    found = [item for item, rows in items.items() if wanted in name_key(item) and any(day in rows for day in days)]
    shown, number, pages = paged(len(found), PER_PAGE, asked.get("was-page" if edits else "page"))
    own = () if store is None else view.week.stores.get(store, {}).values()
    changed = [row for rows in own for day, row in rows.items() if row.arrival.overridden and day in days]
    facts = schedule_facts(shop) | file_facts(shop)
    return page(
        request,
        "week.html",
        422 if edits else 200,
        view=view,
        plan=view.run,
        days=days,
        step=WEEK,
        since=str(view.start) if view.start > view.today else "",
        store=store,
        stores=sorted(view.week.stores),
        items={item: items[item] for item in found[shown]},
        find=asked.get("was-find" if edits else "find", ""),
        number=number,
        pages=pages,
        changes=len(changed),
        changes_cost=sum(expected_cost(row) or 0 for row in changed),
        cost_of=expected_cost,
        top_up_times=_top_up_times,
        is_stale=shop.changed_since(view.run),
        flow_run=flow_run_link(shop, view.run),
        last_run=next(runs.past_runs(shop.workspace), None),
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
        **facts,
    )


@router.get("/")
def home(request: Request, shop: ThisShop) -> Response:
    if (view := view_from(shop, request.query_params.get("from"))) is None:
        return welcome(request, shop)
    if request.query_params.get("kitchen"):
        return _page(request, shop, view, None)
    store = chosen_store(request, view.week.stores)
    return remembering(store, request, _page(request, shop, view, store))


def _change(database: sqlite3.Connection, row: Row, text: str) -> None:
    """An empty field, or the recommended quantity, undoes it."""
    arrival, quantity = row.arrival, typed_count(text)
    if quantity is None or quantity == arrival.recommended:
        undo_change(database, *row.name, row.day)
    elif quantity < arrival.preordered:
        raise ValueError(
            f"{amount(arrival.preordered)} are pre-ordered for {short_date(row.day)}. Type at least that, or cancel the"
            " pre-order on the Calendar page."
        )
    else:
        save_change(database, Change(*row.name, row.day, tidy(quantity - arrival.preordered), arrival.preordered))


def _save(shop: Shop, items: dict[str, Days], edits: Edits) -> str:
    """Every field that is right. Gives the first item that changed."""
    cells = {f"q-{field_of(item)}-{day}": row for item, rows in items.items() for day, row in rows.items()}
    typed, first = edits.typed, ""
    if (undone := typed.get("undo", "")) in cells:
        typed[undone] = ""
    touched = [name for name in typed if name.startswith("q-") and typed[name] != typed.get(f"was-{name}")]
    with writing(shop.workspace) as database:
        standing = changes_in(database, min((row.day for row in cells.values()), default=date.max))
        for name in touched:
            if (row := cells.get(name)) is None or not can_change(row):
                edits.errors[name] = (
                    f"“{typed[name]}” was not saved: a newer plan no longer has that item on {name[-10:]}."
                )
                continue
            change = standing.get(key_of(*row.name, row.day))
            stored = as_typed(change.units + row.arrival.preordered) if change else ""
            if edits.is_new(name, stored, by_hand=bool(change)):
                with edits.checking(name):
                    _change(database, row, typed[name])
                    first = first or row.arrival.item
    return first


@router.post("/week")
def change(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Searching, planning again, and going to another shop or page all save too."""
    edits = Edits(form)
    typed, first = edits.typed, ""
    if (view := view_from(shop, typed.get("from"))) is None:
        raise HTTPException(409, "There is no plan to change. Make one first.")
    if not typed.get("summed"):
        store = posted_store(typed, view.week.stores)
        first = _save(shop, view.week.stores[store], edits)
        if edits.errors:
            return _page(request, shop, view_from(shop, typed.get("from")) or view, store, edits)
    if "run" in typed:
        shop.start_run(asked_date(typed["run"]))
        return go("/run")
    showing = KITCHEN if typed.get("summed") else field_of(typed.get("of", ""))
    shown = typed.get("show", showing)
    stays = shown == showing and typed.get("find") == typed.get("was-find") and "go-to" not in typed
    return go(
        "/",
        f"row-{field_of(first)}" if first and stays else "",
        store=next((store for store in view.week.stores if field_of(store) == shown), None),
        kitchen=int(shown == KITCHEN),
        find=typed.get("find"),
        page=typed.get("page") or (stays and typed.get("was-page") != "1" and typed.get("was-page")),
        done=first and "saved",
        **{"from": typed.get("go-to") or typed.get("from")},
    )
