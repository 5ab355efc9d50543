"""How the previous plan would have done against the sales that have since arrived."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from flows.history.inputs import SoldOutDay
from flows.history.keeping.shelves import ShelfDays
from flows.history.records import ShopRecords
from flows.reports.files import Table, staged, write_csv
from flows.text.errors import InputError
from flows.text.phrases import amount, counted, money, span
from flows.workspace.runs.folders import ScoreTotals
from flows.workspace.runs.followed import Followed
from flows.workspace.week.lines import Line
from planner.rule import Outcome, settle_day, tidy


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


class PlayedLine(NamedTuple):
    """An order line, against the sales of its days."""

    line: Line
    demand: float
    first_order: float
    outcome: Outcome
    expected_profit: float


def played_cycles(followed: Iterable[Followed]) -> Iterator[PlayedLine]:
    """Play the cycles that a run planned in full."""
    for line, plan, demands in followed:
        if line.rule:
            outcome = plan.rule.play(demands, plan.costs)
            yield PlayedLine(line, tidy(sum(demands)), plan.rule.first_order, outcome, plan.expected_profit)


def played_deliveries(
    lines: Iterable[Line], records: ShopRecords, shelves: Mapping[int, ShelfDays]
) -> Iterator[PlayedLine]:
    """Play the deliveries that a run planned in full, each over the days until the next could come.

    Pre-orders are left out.
    """
    daily = records.daily
    for line in lines:
        series, first, last = daily.series_of(*line.name), daily.day_of(line.day), daily.day_of(line.last_day)
        if series is None or series not in shelves or not line.keeps or line.advice.promised is None:
            continue
        if first < 0 or last > daily.last_recorded:
            continue
        try:
            costs = records.terms(series, first).costs
        except InputError:  # the plan says so
            continue
        days = ShelfDays._make(each[first : last + 1].sum() for each in shelves[series])
        demand = max(float(days.sold) - records.preorders.between(daily.names[series], first, last + 1), 0)
        came = line.quantity if line.received is None else line.received
        outcome = settle_day(
            costs,
            demand=demand,
            bought=max(came - line.preordered, 0),
            sold=max(demand - float(days.short), 0),
            wasted=float(days.wasted),
            orders=int(came > 0),
            carried=float(days.overnight),
            holding_cost=records.keeping[series].holding_cost,
        )
        yield PlayedLine(
            line, tidy(demand), tidy(max(line.quantity - line.preordered, 0)), outcome, line.advice.promised
        )


def scores(played: Iterable[PlayedLine], sell_outs: Sequence[SoldOutDay]) -> list[ItemScore]:
    """Each item's score, which is that of the latest of its lines."""
    sold_out, scored = defaultdict(list), {}
    for day in sell_outs:
        sold_out[day.store, day.item].append(day.date)
    for line, demand, first_order, outcome, expected in sorted(played, key=lambda each: each.line.day):
        bounded = any(line.day <= day <= line.last_day for day in sold_out[line.name])
        place = *line.name, line.day, line.last_day, line.advice.run
        scored[line.name] = ItemScore._make((*place, demand, first_order, *outcome, expected, bounded))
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
