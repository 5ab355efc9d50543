"""How the previous plan would have done against the sales that have since arrived."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

from flows.history.inputs import SoldOutDay
from flows.reports.files import Table, staged, write_csv
from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.text.phrases import amount, counted, money, span
from flows.workspace.entries.changes import as_followed, read_changes
from flows.workspace.folder import Workspace
from flows.workspace.planned_cycles import PlannedCycles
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
    sold_out: bool  # then `demand` and `lost` are only the least that they could have been


def _due(workspace: Workspace, last_day: date) -> Iterator[tuple[str, SavedItem]]:
    """For each item of the previous plan, the newest plan whose cycle the sales have reached, and its run."""
    wanted: set[tuple[str, str]] | None = None
    for run in islice(plans(workspace), LOOK_BACK):
        if (wanted is not None or run.look_at) and (run.first_day or "") > last_day.isoformat():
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


def score_previous(workspace: Workspace, cycles: PlannedCycles, sell_outs: Sequence[SoldOutDay]) -> list[ItemScore]:
    """For each item, the latest of its cycles that the sales cover whole."""
    daily, sold_out = cycles.records.daily, defaultdict(list)
    for day in sell_outs:
        sold_out[daily.series_of(day.store, day.item)].append(day.date)
    due = _due(workspace, daily.date_of(daily.last_recorded))
    scored: dict[int | None, ItemScore] = {}
    changes = read_changes(workspace)
    for run, saved in sorted(due, key=lambda each: each[1].cycle_start, reverse=True):
        item = as_followed(saved, changes)
        series = daily.series_of(item.store, item.item)
        if series not in scored and (demands := cycles.sales(item)) is not None:
            place = item.store, item.item, item.cycle_start, item.cycle_end, run
            bounded = any(item.cycle_start <= day <= item.cycle_end for day in sold_out[series])
            played = tidy(sum(demands)), item.rule.first_order, *item.rule.play(demands, item.costs)
            scored[series] = ItemScore._make((*place, *played, item.expected_profit, bounded))
    return sorted(scored.values())


def score_run(
    workspace: Workspace, cycles: PlannedCycles, sell_outs: Sequence[SoldOutDay]
) -> tuple[ScoreTotals | None, list[str]]:
    """Write score.csv and give its totals, or else a warning: a damaged old plan must not cost tonight's."""
    try:
        rows = score_previous(workspace, cycles, sell_outs)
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
        sold_out=sum(row.sold_out for row in rows),
    )
    return totals, []


def score_words(score: ScoreTotals, currency: str | None = None) -> str:
    days = span(date.fromisoformat(score["first_day"]), date.fromisoformat(score["last_day"]))
    said = (
        f"Against the sales of {days}, the plan would have earned {money(score['profit'], currency)} on"
        f" {counted(score['items'], 'item')}, where it expected {money(score['expected_profit'], currency)}:"
        f" {amount(score['sold'])} sold, {amount(score['wasted'])} wasted and {amount(score['lost'])} short of"
        " the recorded sales."
    )
    if sold_out := score.get("sold_out"):
        said += (
            f" {counted(sold_out, 'item')} sold out, so there the sales are only the least that demand could have been,"
            " and more may have been missed."
        )
    return said
