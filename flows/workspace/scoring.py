"""How the previous plan would have done against the sales that have since arrived."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from flows.history.calendar import read_calendar
from flows.history.cycle_sales import sum_by_cycle
from flows.history.daily import DailySales
from flows.history.judgements import judge_before
from flows.reports.files import Table, staged, write_csv
from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.reports.words import amount, money, span
from flows.terms.cycles import day_number, parse_clock, parse_cycle, to_date
from flows.terms.settings import Settings
from flows.text.names import name_key
from flows.workspace.folder import Workspace
from flows.workspace.runs import LOOK_BACK, plans
from planner.rule import tidy


class Scored(NamedTuple):
    """A row of score.csv: the plan's rule, played against one item's sales."""

    store: str
    item: str
    cycle_start: date
    cycle_end: date
    run: str
    demand: float
    first_order: float
    bought: float
    orders: int
    sold: float
    wasted: float
    lost: float
    profit: float
    expected_profit: float


def _due(workspace: Workspace, last_day: date) -> Iterator[tuple[str, SavedItem]]:
    """For each item of the previous plan, the newest plan whose cycle the sales have reached, and its run."""
    wanted: set[tuple[str, str]] | None = None
    for run in islice(plans(workspace), LOOK_BACK):
        if wanted is not None and (run.first_day or "") > last_day.isoformat():
            continue
        saved = SavedPlan(workspace.runs / run.name)
        wanted = set(saved.names) if wanted is None else wanted
        for index, name in enumerate(saved.names):
            if name in wanted and (item := saved[index]).cycle_start <= last_day:
                yield run.name, item
                if item.cycle_end <= last_day:  # else the sales may be only part-way through it
                    wanted.remove(name)
        if not wanted:
            return


def _cuts(item: SavedItem, settings: Settings) -> tuple[int, ...]:
    """The periods as they were planned, whatever the settings would make them now."""
    day_starts, cuts = settings.day_starts_minute, []
    for start in item.period_starts[1:]:
        minute = parse_clock(start)
        days_in = minute is None and (date.fromisoformat(start) - item.cycle_start).days
        cuts.append(int(days_in) if minute is None else minute + 1440 * (minute < day_starts))
    return tuple(cuts)


def score_previous(workspace: Workspace, daily: DailySales, settings: Settings) -> list[Scored]:
    """Only cycles that the sales cover whole are scored; an item on a day the shop was closed is not."""
    by_shelf_life = defaultdict(list)
    for run, item in _due(workspace, to_date(daily.origin + daily.last_recorded)):
        by_shelf_life[item.cycle_start, item.cycle, _cuts(item, settings)].append((run, item))
    if not by_shelf_life:
        return []
    calendar, _ = read_calendar(settings, daily)
    series_of = {(name_key(store), name_key(item)): series for series, (store, item) in enumerate(daily.names)}
    scored: dict[int, Scored] = {}
    for (start, cycle_name, cuts), members in sorted(
        by_shelf_life.items(), key=lambda shelf_life: shelf_life[0], reverse=True
    ):
        day = day_number(start) - daily.origin
        members = [(run, item) for run, item in members if series_of.get(_key(item), -1) not in scored]
        if day < 0 or not members:
            continue
        judged = judge_before(daily, parse_cycle(cycle_name).anchored(start, 0), cuts, settings.empty_days, daily.days)
        cycle_sales, starts = sum_by_cycle(daily, judged, calendar, day)
        cycle = int(starts.searchsorted(day, side="right")) - 1
        for run, item in members:
            series = series_of.get(_key(item))
            if series is None or series in scored or not cycle_sales.observed[series, cycle]:
                continue
            demands = cycle_sales.sales[series, cycle].tolist()
            place = item.store, item.item, item.cycle_start, item.cycle_end, run
            outcome = item.rule.play(demands, item.costs)._asdict()
            scored[series] = Scored(
                *place, tidy(sum(demands)), item.rule.first_order, **outcome, expected_profit=item.expected_profit
            )
    return sorted(scored.values())


def _key(item: SavedItem) -> tuple[str, str]:
    return name_key(item.store), name_key(item.item)


def write_score(rows: list[Scored], folder: Path) -> dict[str, Any]:
    """Write score.csv, and give its totals for the run's record."""
    with staged(folder) as scratch:
        write_csv(scratch / "score.csv", Table(Scored._fields, rows))
    summed = ("demand", "sold", "wasted", "lost", "profit", "expected_profit")
    return {
        "first_day": min(row.cycle_start for row in rows).isoformat(),
        "last_day": max(row.cycle_end for row in rows).isoformat(),
        "items": len(rows),
    } | {name: round(sum(getattr(row, name) for row in rows), 6) for name in summed}


def score_words(score: dict[str, Any]) -> str:
    days = span(date.fromisoformat(score["first_day"]), date.fromisoformat(score["last_day"]))
    return (
        f"Against the sales of {days}, the plan would have earned {money(score['profit'])} on {score['items']:,}"
        f" item(s), where it expected {money(score['expected_profit'])}: {amount(score['sold'])} sold,"
        f" {amount(score['wasted'])} wasted and {amount(score['lost'])} short."
    )
