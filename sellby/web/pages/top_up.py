"""One item at the counter: choose it, type how many are left, and get the top-up. Nothing is recorded."""

import contextlib
from datetime import datetime, timedelta

from fastapi import Request, Response

from flows.reports.saved_plan import SavedItem, TopUp
from flows.reports.words import moments, top_ups
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, message_of, say
from flows.workspace.clock import trading_day
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.week import Ruling, plan_on, read_week
from sellby.web.forms import typed_number
from sellby.web.rendering import page

AHEAD = timedelta(minutes=30)  # shelves are counted a little before the top-up is due


def _due(item: SavedItem, moment: datetime, settings: Settings) -> int:
    """The top-up that someone asking now most likely means."""
    day_starts, period = settings.day_starts_minute, 1
    asked = f"{moment + AHEAD:%H:%M}" if ":" in item.period_starts[0] else str(trading_day(moment, settings))
    with contextlib.suppress(InputError):  # the plan is for another day, which the page says
        period = item.period_at(asked, day_starts)
    return min(max(period, 2), len(item.period_starts))


def _answer(item: SavedItem, typed: dict[str, str], errors: dict[str, Message]) -> TopUp | None:
    field = "left"
    try:
        left = typed_number(typed.get("left", ""))
        if left is None:
            raise ValueError(say("Type how many are left: 0 if it has sold out."))
        field = "period"
        period = item.period_at(typed["period"])
        field = "placed"
        placed = typed_number(typed.get("placed", ""))
        return item.top_up(period, left, None if placed is None else int(placed))
    except ValueError as error:
        errors[field] = message_of(error)
        return None


def _asked_for(ledger: Ledger, typed: dict[str, str], errors: dict[str, Message]) -> Ruling | None:
    try:
        if not typed["item"]:
            raise InputError("Choose an item.")
        return plan_on(ledger, ledger.today, typed["item"], typed.get("store"))
    except InputError as error:
        # A page names no path of the server's.
        errors["item"] = error.message.with_figures(
            lambda each: "" if str(each).lstrip().startswith(str(ledger.workspace.root)) else each
        )
        return None


def one_item(request: Request, ledger: Ledger) -> Response:
    settings, moment, errors = ledger.settings, ledger.now, dict[str, Message]()
    today, typed = trading_day(moment, settings), {key: value.strip() for key, value in request.query_params.items()}
    week = read_week(ledger, since=ledger.today - timedelta(1))
    by_name = [days for items in (week.stores.values() if week else ()) for days in items.values()]
    if not (lines := [line for days in by_name for line in days.values() if line.rule]):
        return page(request, "counter.html", round=None, has_plan=True)
    asked = _asked_for(ledger, typed, errors) if "item" in typed else None
    item = asked.plan if asked else next((line for line in lines if line.last_day >= ledger.today), lines[0]).plan
    assert item is not None
    # The form offered the periods of the item last shown, whose numbers mean other times for this one.
    if not typed.get("period") or typed.get("periods", " ".join(item.period_starts)) != " ".join(item.period_starts):
        typed["period"] = str(_due(item, moment, settings))
    answer, when = _answer(item, typed, errors) if asked else None, moments(item.period_starts)
    return page(
        request,
        "top_up.html",
        422 if errors else 200,
        item=item,
        answer=answer,
        when=when,
        rules=top_ups(item.rule, when),
        borrowed_from=asked and asked.borrowed_from,
        is_current=item.cycle_start <= today <= item.cycle_end,
        stores=sorted({line.store for line in lines}),
        names=sorted({line.item for line in lines}, key=str.casefold),
        typed=typed,
        errors=errors,
    )
