"""The counter: the round that is due as one checklist, and the bake list that it gives."""

from datetime import date, timedelta
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.cycles import trading_minute
from flows.text.messages import joined, say
from flows.workspace.clock import trading_day
from flows.workspace.ledger.counts import Round, Rounds, rounds_since
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.orders import editing, viewing
from flows.workspace.week.rounds import Due, due_of, minute_of, record_round, rounds_on
from flows.workspace.week.week import Week, read_week, store_names
from sellby.web.asking import SURE, Place, ask_where, changed_counts
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.counting import by_category
from sellby.web.forms import Edits, Posted, as_typed, asked_date, field_of, typed_count
from sellby.web.pages.top_up import AHEAD, one_item
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

KINDS = ("left", "ordered")  # of field
router = APIRouter()


class Checklist(NamedTuple):
    """One round. Where no plan covers today, it is of the nearest day that has one, and nothing is recorded."""

    week: Week
    store: str
    day: date
    rounds: dict[str, list[Due]]
    start: str | None  # of the round shown
    present: str  # the day and the round that are due now
    is_recorded: bool
    groups: list[tuple[str, list[Due]]]  # that round's items, by category

    @property
    def due(self) -> list[Due]:
        return self.rounds[self.start] if self.start else []

    @property
    def lacking(self) -> list[str]:
        """The items that have only an earlier plan's estimate for the day, as after a night with no run."""
        lines = (days.get(self.day) for days in self.week.stores.get(self.store, {}).values())
        return [
            line.item for line in lines if line and line.recommended and not (line.rule or line.keeps or line.is_bought)
        ]

    @property
    def since(self) -> date:
        return min((each.line.day for each in self.due), default=self.day)

    @property
    def place(self) -> Place:
        when = say("the {time} round", time=self.start) if ":" in (self.start or "") else say("the round")
        fields = {
            "of": self.store,
            "store": self.store,
            "day": str(self.day),
            "round": self.start or "",
            "go-to": self.start or "",
        }
        return Place(joined([self.store, say("{round} of {day:short}", round=when, day=self.day)], ", "), fields)


def _nearest_day(week: Week, store: str) -> date:
    planned = [line for days in week.stores.get(store, {}).values() for line in days.values() if line.rule]
    planned = [line for line in planned if due_of(line)] or planned
    if (store, week.today) in week.closed or any(line.day <= week.today <= line.last_day for line in planned):
        return week.today
    return min(
        (line.day for line in planned), key=lambda day: (day < week.today, abs(day - week.today)), default=week.today
    )


def _checklist(ledger: Ledger, store: str, asked: str | None, earlier: date | None = None) -> Checklist:
    """The round `asked` for; or else the one due soon, or last due. A form may be of an `earlier` day."""
    week = read_week(ledger, store, since=min(earlier or date.max, ledger.today - timedelta(1)))
    assert week is not None
    settings, day = ledger.settings, _nearest_day(week, store)
    starts, soon = settings.day_starts_minute, ledger.now + AHEAD
    rounds, minute = rounds_on(week, store, day, starts), trading_minute(soon.hour * 60 + soon.minute, starts)
    begun = [
        start
        for start in rounds
        if (minute_of(start, starts) or 0) <= minute and day == trading_day(ledger.now, settings)
    ]
    present = f"{week.today} {next(iter([*begun[::-1], *rounds]), '')}"
    if earlier and earlier < week.today:
        day, rounds = earlier, rounds_on(week, store, earlier, starts)
    start = asked if asked in rounds else next((each for each in (*begun[::-1], *rounds) if each in rounds), None)
    groups = by_category(ledger, rounds[start] if start else [], lambda due: due.line.name)
    return Checklist(
        week, store, day, rounds, start, present, day == week.today or (day == earlier and day < week.today), groups
    )


def _page(request: Request, checklist: Checklist, recorded: Rounds, edits: Edits | None = None) -> Response:
    counted = [(due, recorded[due.key]) for due in checklist.due if due.key in recorded]
    return page(
        request,
        "counter.html",
        422 if edits and edits.errors else 200,
        has_plan=True,
        round=checklist,
        today=request.app.state.shop.today(),
        stores=checklist.week.store_names,
        recorded=recorded,
        counted=len(counted),
        to_bake=[(entry, due.top_up(entry.left, recorded)) for due, entry in counted if entry.baked],
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/counter")
def counter(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return page(request, "counter.html", round=None, has_plan=False)
        if "item" in query or "one" in query:
            return one_item(request, ledger)
        checklist = _checklist(ledger, chosen_store(request, ledger, stores), query.get("round"))
        recorded = rounds_since(ledger, checklist.since) if checklist.is_recorded else {}
    return remembering(checklist.store, request, _page(request, checklist, recorded))


def _typed_round(due: Due, recorded: Rounds, edits: Edits, day: date, minute: int | None) -> Round | None:
    """A count gets the plan's top-up, unless someone has typed what was baked."""
    left_field, baked_field = (f"{kind}-{field_of(due.line.item)}" for kind in KINDS)
    entry, figures = recorded.get(due.key), dict[str, float | None]()
    for name, stored in ((left_field, entry and entry.left), (baked_field, entry and entry.baked)):
        if edits.is_new(name, as_typed(stored)):
            with edits.checking(name):
                figures[name] = typed_count(edits.typed[name])
    if not figures:
        return entry
    left = figures.get(left_field, entry and entry.left)
    baked = figures.get(baked_field, entry.baked if entry and entry.is_baked_typed else None)
    if left is None:
        if figures.get(baked_field) is not None:
            edits.errors[baked_field] = say("Type how many were left too.")
        return None
    return Round(day, minute, left, due.top_up(left, recorded).order if baked is None else baked, baked is not None)


def _question(request: Request, ledger: Ledger, edits: Edits, shown: Checklist, stores: list[str]) -> Response | None:
    """A question, if something was typed, and another shop has been chosen or another round has come."""
    typed, changed = edits.typed, changed_counts(edits, KINDS)
    if not changed or SURE in typed or not shown.is_recorded:
        return None
    if (store := ledger.stores.current(typed.get("store", shown.store))) != shown.store and store in stores:
        other, why = _checklist(ledger, store, shown.start), say("Then you chose another shop.")
    elif typed.get("opened", shown.present) != shown.present:
        other, why = _checklist(ledger, shown.store, None), say("That page has been open since before this round.")
    else:
        return None
    if other.place == shown.place:
        return None
    return ask_where(request, edits, changed, shown.place, other.place, why)


@router.post("/counter")
def count(request: Request, shop: ThisShop, form: Posted) -> Response:
    with editing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            raise HTTPException(409, say("There is no plan yet. Make one first."))
        edits = Edits(form, ledger)
        typed, is_trial = edits.typed, "unrecorded" in edits.typed
        day = None if is_trial else asked_date(typed.get("day"))
        checklist = _checklist(ledger, posted_store(typed, ledger, stores), typed.get("round"), day)
        if question := _question(request, ledger, edits, checklist, stores):
            return question
        listed = {f"{kind}-{field_of(due.line.item)}" for due in checklist.due for kind in KINDS}
        has_moved = (typed.get("round"), typed.get("day")) != (checklist.start, str(checklist.day))
        for name, text in changed_counts(edits, KINDS).items():
            if has_moved or name not in listed:
                edits.errors[name] = say(
                    "“{text}” was not saved: the plan or the day has changed. Check this list, and save again.",
                    text=text,
                )
        minute = minute_of(checklist.start or "", ledger.settings.day_starts_minute)
        recorded = rounds_since(ledger, checklist.since) if checklist.is_recorded else {}
        for due in () if has_moved else checklist.due:
            entry = _typed_round(due, recorded, edits, checklist.day, minute)
            if checklist.is_recorded and entry != recorded.get(due.key):
                record_round(ledger, due, recorded, entry)
            elif entry:
                recorded[due.key] = entry
        store = ledger.stores.current(typed.get("store", checklist.store))
    stays = store == checklist.store and typed.get("go-to", checklist.start) == checklist.start
    if edits.errors or (stays and checklist.day != checklist.week.today):
        return _page(request, checklist, recorded, edits)
    return go("/counter", store=store, round=typed.get("go-to") or checklist.start)
