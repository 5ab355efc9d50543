"""outcomes.json: for each store and day since the first plan, the waste, the sell-outs and what changes came to.

It outlives the runs that it came from. The latest days are worked out again each night, for late sales and counts.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from datetime import date, timedelta
from typing import TypeAlias

from flows.history.inputs import SoldOutDay
from flows.history.records import ShopRecords
from flows.history.sell_outs.stock import recorded_waste
from flows.reports.saved_plan import SavedItem
from flows.text.errors import InputError, unknown_format
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.followed import LATE_SALES, followed_cycles
from flows.workspace.planned_cycles import PlannedCycles

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """Of some items' cycles. `counted` of them have their waste from the stock record, and not from the plan."""

    cycles: int = 0
    counted: int = 0
    sold: float = 0
    wasted: float = 0
    waste_cost: float = 0
    sold_out: int = 0
    changes: int = 0
    helped: int = 0
    change_gain: float = 0

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(*(getattr(self, each) + getattr(other, each) for each in _FIGURES))


_FIGURES = [each.name for each in fields(Outcome)]
Outcomes: TypeAlias = dict[tuple[str, date], Outcome]  # by store and day
Missed: TypeAlias = dict[tuple[int | None, int], float]  # demand beyond the sales, by series and day


def read_outcomes(workspace: Workspace) -> Outcomes:
    if not workspace.outcomes.exists():
        return {}
    try:
        saved = json.loads(workspace.outcomes.read_bytes())
        if saved["format_version"] == FORMAT_VERSION:
            return {(store, date.fromisoformat(day)): Outcome(*rest) for store, day, *rest in saved["rows"]}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{workspace.outcomes} is damaged. Remove it, and the next run makes it again.") from None
    raise unknown_format(workspace.outcomes, saved["format_version"], FORMAT_VERSION)


def _change_gain(item: SavedItem, sales: list[float], missed: float) -> float:
    """Over what sellby recommended. Demand that a sell-out hid is taken to have come last."""
    demands = [*sales[:-1], sales[-1] + missed]
    recommended = replace(item.rule, changed_to=None)
    return item.rule.play(demands, item.costs).profit - recommended.play(demands, item.costs).profit


def _of_cycle(records: ShopRecords, item: SavedItem, sales: list[float], missed: Missed) -> Outcome:
    daily = records.daily
    series = daily.series_of(item.store, item.item)
    assert series is not None
    days = range(daily.day_of(item.cycle_start), daily.day_of(item.cycle_end) + 1)
    hidden = [missed[series, day] for day in days if (series, day) in missed]
    sold = sum(sales)
    counted = recorded_waste(
        records.stock, series, days, sold + records.preorders.between(daily.names[series], days.start, days.stop)
    )
    wasted = item.rule.play(sales, item.costs).wasted if counted is None else counted
    outcome = Outcome(1, int(counted is not None), sold, wasted, wasted * item.costs.loss, int(bool(hidden)))
    if item.rule.changed_to is None:
        return outcome
    gain = _change_gain(item, sales, sum(hidden))
    return replace(outcome, changes=1, helped=int(gain > 0), change_gain=gain)


def _of_goods_that_keep(
    records: ShopRecords, since: date, missed: Missed, judged: set[tuple[int | None, int]]
) -> Iterator[tuple[str, date, Outcome]]:
    """Day by day, from each one's first planned delivery. Only the stock record can say what was thrown away.

    Days already `judged` were planned before the item was said to keep.
    """
    daily = records.daily
    firsts = {} if records.ordered is None else records.ordered.groupby("series")["day"].min().to_dict()
    for series in records.keeping.keys() & firsts.keys():
        try:
            loss = records.terms(series, daily.days).costs.loss
        except InputError:  # the plan says so
            continue
        for day in range(max(firsts[series], daily.day_of(since), 0), daily.last_recorded + 1):
            if (series, day) in judged:
                continue
            noted = records.stock is not None and records.stock.wasted[series, day] >= 0
            wasted = float(records.stock.wasted[series, day]) if records.stock and noted else 0
            outcome = Outcome(1, int(noted), float(daily.gross[series, day]), wasted, wasted * loss)
            yield daily.names[series][0], daily.date_of(day), replace(outcome, sold_out=int((series, day) in missed))


def note_outcomes(
    workspace: Workspace, cycles: PlannedCycles, records: ShopRecords, sell_outs: Sequence[SoldOutDay]
) -> list[str]:
    """Bring the file up to date. Gives any warning: a fault here must not cost tonight's plan."""
    daily = records.daily
    missed = {(daily.series_of(*each[:2]), daily.day_of(each.date)): each.demand - each.sold for each in sell_outs}
    found: Outcomes = defaultdict(Outcome)
    judged = set()
    try:
        known = read_outcomes(workspace)
        since = max(day for _, day in known) - LATE_SALES if known else date.min
        for item, sales in followed_cycles(workspace, cycles, since, set()):
            found[item.store, item.cycle_start] += _of_cycle(records, item, sales, missed)
            days = range(daily.day_of(item.cycle_start), daily.day_of(item.cycle_end) + 1)
            judged |= {(daily.series_of(item.store, item.item), day) for day in days}
    except InputError as error:
        return [f"The Savings page could not be brought up to date: {error}"]
    for store, day, outcome in _of_goods_that_keep(records, since, missed, judged):
        found[store, day] += outcome
    if found:
        # A day's run may since have been deleted, which leaves fewer cycles to judge it by.
        merged = known | {key: each for key, each in found.items() if each.cycles >= known.get(key, each).cycles}
        rows = [
            (store, str(day), *(round(figure, 4) for figure in astuple(each))) for (store, day), each in merged.items()
        ]
        saved = {"format_version": FORMAT_VERSION, "columns": ["store", "day", *_FIGURES], "rows": sorted(rows)}
        write_whole(workspace.outcomes, json.dumps(saved).encode())
    return []


def by_week(outcomes: Outcomes, only: str | None = None) -> dict[date, Outcome]:
    """By Monday, the latest first."""
    weeks: dict[date, Outcome] = defaultdict(Outcome)
    for (store, day), outcome in outcomes.items():
        if only in (None, store):
            weeks[day - timedelta(day.weekday())] += outcome
    return dict(sorted(weeks.items(), reverse=True))
