"""How the previous plan would have done against the sales that have since arrived."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import NamedTuple

from flows.history.cycle_history import CycleHistory
from flows.history.judgements import judge_before
from flows.history.records import ShopRecords
from flows.reports.files import Table, staged, write_csv
from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.terms.cycles import ShelfLife, parse_clock, parse_cycle, trading_minute
from flows.terms.settings import Settings
from flows.text.phrases import amount, counted, money, span
from flows.workspace.folder import Workspace
from flows.workspace.runs import LOOK_BACK, ScoreTotals, plans, working_folder
from planner.rule import tidy


class ItemScore(NamedTuple):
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


def _shelf_life(item: SavedItem, day_starts: int) -> ShelfLife:
    """The cycle and periods as they were planned, whatever the settings would make them now."""
    cuts = []
    for start in item.period_starts[1:]:
        if (minute := parse_clock(start)) is not None:
            cuts.append(trading_minute(minute, day_starts))
        else:
            cuts.append((date.fromisoformat(start) - item.cycle_start).days)
    return ShelfLife(parse_cycle(item.cycle).anchored(item.cycle_start, 0), tuple(cuts))


def score_previous(workspace: Workspace, records: ShopRecords, day_starts: int, empty_days: str) -> list[ItemScore]:
    """Only cycles that the sales cover whole are scored; an item on a day the shop was closed is not."""
    daily, groups = records.daily, defaultdict(list)
    for run, item in _due(workspace, daily.date_of(daily.last_recorded)):
        groups[item.cycle_start, _shelf_life(item, day_starts)].append((run, item))
    scored: dict[int, ItemScore] = {}
    for (start, shelf_life), members in sorted(groups.items(), key=lambda group: group[0][0], reverse=True):
        day = daily.day_of(start)
        members = [(run, item) for run, item in members if daily.series_of(item.store, item.item) not in scored]
        if day < 0 or not members:
            continue
        history = CycleHistory(records, judge_before(daily, shelf_life, empty_days, daily.days), day)
        cycle = history.cycle_of(day)
        for run, item in members:
            series = daily.series_of(item.store, item.item)
            if series is None or series in scored or not history.cycles.observed[series, cycle]:
                continue
            demands = history.cycles.sales[series, cycle].tolist()
            place = item.store, item.item, item.cycle_start, item.cycle_end, run
            outcome = item.rule.play(demands, item.costs)._asdict()
            scored[series] = ItemScore(
                *place, tidy(sum(demands)), item.rule.first_order, **outcome, expected_profit=item.expected_profit
            )
    return sorted(scored.values())


def score_run(workspace: Workspace, records: ShopRecords, settings: Settings) -> tuple[ScoreTotals | None, list[str]]:
    """Write score.csv and give its totals, or else a warning: a damaged old plan must not cost tonight's."""
    try:
        rows = score_previous(workspace, records, settings.day_starts_minute, settings.empty_days)
    except Exception as error:
        return None, [f"The previous plan could not be scored: {error}"]
    if not rows:
        return None, []
    with staged(working_folder(workspace)) as scratch:
        write_csv(scratch / "score.csv", Table(ItemScore._fields, rows))

    def total(column: str) -> float:
        return round(sum(getattr(row, column) for row in rows), 6)

    totals = ScoreTotals(
        first_day=min(row.cycle_start for row in rows).isoformat(),
        last_day=max(row.cycle_end for row in rows).isoformat(),
        items=len(rows),
        demand=total("demand"),
        sold=total("sold"),
        wasted=total("wasted"),
        lost=total("lost"),
        profit=total("profit"),
        expected_profit=total("expected_profit"),
    )
    return totals, []


def score_words(score: ScoreTotals) -> str:
    days = span(date.fromisoformat(score["first_day"]), date.fromisoformat(score["last_day"]))
    return (
        f"Against the sales of {days}, the plan would have earned {money(score['profit'])} on"
        f" {counted(score['items'], 'item')}, where it expected {money(score['expected_profit'])}:"
        f" {amount(score['sold'])} sold, {amount(score['wasted'])} wasted and {amount(score['lost'])} short."
    )
