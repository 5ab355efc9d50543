"""One item at the counter: choose it, type how many are left, and get the top-up. Nothing is recorded."""

import contextlib
from datetime import datetime, timedelta

from fastapi import Request, Response

from flows.reports.saved_plan import SavedItem, SavedPlan, TopUp
from flows.reports.words import moments, top_ups
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.entries.changes import as_followed, read_changes
from flows.workspace.folder import now, trading_day
from flows.workspace.runs import plan_for
from sellby.web.forms import typed_number
from sellby.web.rendering import page
from sellby.web.shop import Shop

AHEAD = timedelta(minutes=30)  # shelves are counted a little before the top-up is due


def _due(item: SavedItem, moment: datetime, settings: Settings) -> int:
    """The top-up that someone asking now most likely means."""
    day_starts, period = settings.day_starts_minute, 1
    asked = f"{moment + AHEAD:%H:%M}" if ":" in item.period_starts[0] else str(trading_day(moment, settings))
    with contextlib.suppress(InputError):  # the plan is for another day, which the page says
        period = item.period_at(asked, day_starts)
    return min(max(period, 2), len(item.period_starts))


def _answer(item: SavedItem, typed: dict[str, str], errors: dict[str, str]) -> TopUp | None:
    field = "left"
    try:
        left = typed_number(typed.get("left", ""))
        if left is None:
            raise ValueError("Type how many are left: 0 if it has sold out.")
        field = "period"
        period = item.period_at(typed["period"])
        field = "placed"
        placed = typed_number(typed.get("placed", ""))
        return item.top_up(period, left, None if placed is None else int(placed))
    except ValueError as error:
        errors[field] = str(error)
        return None


def _asked_for(plan: SavedPlan, typed: dict[str, str], errors: dict[str, str]) -> SavedItem | None:
    try:
        if not typed["item"]:
            raise InputError("Choose an item.")
        return plan.find(typed["item"], typed.get("store"))
    except InputError as error:
        errors["item"] = str(error).replace(f" {plan.path}", "")
        return None


def one_item(request: Request, shop: Shop) -> Response:
    workspace, settings = shop.workspace, shop.workspace.settings()
    moment, typed = now(settings), {key: value.strip() for key, value in request.query_params.items()}
    today, errors = trading_day(moment, settings), dict[str, str]()
    plan = plan_for(workspace, today, typed.get("item"), typed.get("store"))
    if not plan.names:
        return page(request, "counter.html", round=None, has_plan=True)
    asked = _asked_for(plan, typed, errors) if "item" in typed else None
    item = as_followed(asked or plan[0], read_changes(workspace, (asked or plan[0]).cycle_start))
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
        is_current=item.cycle_start <= today <= item.cycle_end,
        stores=sorted({store for store, _ in plan.names}),
        names=sorted({name for _, name in plan.names}, key=str.casefold),
        typed=typed,
        errors=errors,
    )
