"""How the previous plan would have done against the sales that have since arrived."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from flows.history.inputs import SoldOutDay
from flows.reports.files import Table, staged, write_csv
from flows.text.phrases import amount, counted, money, span
from flows.workspace.runs.folders import ScoreTotals
from flows.workspace.runs.followed import Followed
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


def scores(followed: Sequence[Followed], sell_outs: Sequence[SoldOutDay]) -> list[ItemScore]:
    """For each item, the latest of its cycles that a run planned in full."""
    sold_out, scored = defaultdict(list), {}
    for day in sell_outs:
        sold_out[day.store, day.item].append(day.date)
    for line, plan, demands in sorted((each for each in followed if each.line.rule), key=lambda each: each.line.day):
        bounded = any(line.day <= day <= line.last_day for day in sold_out[line.name])
        place = *line.name, line.day, line.last_day, line.advice.run
        played = tidy(sum(demands)), plan.rule.first_order, *plan.rule.play(demands, plan.costs)
        scored[line.name] = ItemScore._make((*place, *played, plan.expected_profit, bounded))
    return sorted(scored.values())


def write_score(folder: Path, rows: Sequence[ItemScore]) -> ScoreTotals | None:
    """Write score.csv, and give its totals."""
    if not rows:
        return None
    with staged(folder) as scratch:
        write_csv(scratch / "score.csv", Table(ItemScore._fields, rows))

    def total(column: str) -> float:
        return round(sum(getattr(row, column) for row in rows), 6)

    return ScoreTotals(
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
