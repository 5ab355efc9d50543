"""A replay of the plans against what the shop did, or else against the rule of thumb."""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass
from datetime import date
from statistics import stdev

from flows.history.records import ShopRecords
from flows.history.sell_outs.stock import recorded_waste
from flows.planning.replay import BacktestResult, Played
from flows.text.stored import from_record
from flows.workspace.ledger.ledger import Ledger
from planner.rule import Outcome, settle
from planner.terms import Costs

SAVINGS = "savings"  # a fact
OWN, THUMB = "record", "thumb"
CLEAR = 2  # standard errors; a smaller gain could be luck


@dataclass
class Side:
    profit: float = 0
    wasted: float = 0
    waste_cost: float = 0
    lost: float = 0

    def add(self, outcome: Outcome, costs: Costs) -> None:
        self.profit += outcome.profit
        self.wasted += outcome.wasted
        self.waste_cost += outcome.wasted * costs.loss
        self.lost += outcome.lost


@dataclass
class Comparison:
    """The plans beside another way of ordering, over so many items' `cycles`."""

    cycles: int
    sellby: Side
    other: Side


@dataclass(frozen=True)
class Savings:
    made: str
    first_day: str
    last_day: str
    items: int
    before_plans: bool  # the days replayed came before the shop had any plan to follow
    against: dict[str, Comparison]  # by OWN or THUMB; each item's cycle is in one of them
    gain_by_item: dict[str, float]
    standard_error: float | None  # of the gain, from how it varies by day

    @property
    def gain(self) -> float:
        return sum(each.sellby.profit - each.other.profit for each in self.against.values())

    @property
    def less_waste(self) -> float:
        return sum(each.other.wasted - each.sellby.wasted for each in self.against.values())

    @property
    def days(self) -> int:
        return (date.fromisoformat(self.last_day) - date.fromisoformat(self.first_day)).days + 1

    @property
    def is_clear(self) -> bool:
        return self.standard_error is not None and self.gain > CLEAR * self.standard_error


def _cycle_days(records: ShopRecords, row: Played) -> range:
    cycle, daily = records.items.shelf_life(row[:2], records.first_sale).cycle, records.daily
    first = daily.day_of(row.cycle_start)
    return range(first, cycle.start(cycle.index(first + daily.origin) + 1) - daily.origin)


def _own(records: ShopRecords, series: int, row: Played, costs: Costs) -> Outcome | None:
    """The record does not say how many orders there were, so it is charged for one.

    Goods that keep have none: their replay starts from an empty shelf, which the shop did not.
    """
    days = _cycle_days(records, row)
    sold = row.demand + records.preorders.between(row[:2], days.start, days.stop)
    if series in records.keeping or (wasted := recorded_waste(records.stock, series, days, sold)) is None:
        return None
    bought = row.demand + wasted
    return settle(costs, demand=row.demand, bought=bought, sold=row.demand, orders=int(bought > 0))


def compare(result: BacktestResult, records: ShopRecords, made: date, *, before_plans: bool) -> Savings:
    """The rule of thumb is given the real sales, and sellby only those that its own plans allowed."""
    thumb = {row[:3]: row.outcome for row in result.informed if row.method == "last4"}
    ours = [row for row in result.rows if row.method == result.settings.policy]
    against: dict[str, Comparison] = {}
    by_day, by_item = defaultdict[date, float](float), defaultdict[str, float](float)
    for row in ours:
        series = records.daily.series_of(row.store, row.item)
        assert series is not None
        costs = records.terms(
            series, _cycle_days(records, row).start - records.items.timetable(row[:2]).lead_days
        ).costs
        own = _own(records, series, row, costs)
        other, found = own or thumb[row[:3]], against.setdefault(OWN if own else THUMB, Comparison(0, Side(), Side()))
        found.cycles += 1
        found.sellby.add(row.outcome, costs)
        found.other.add(other, costs)
        by_day[row.cycle_start] += row.outcome.profit - other.profit
        by_item[row.item] += row.outcome.profit - other.profit
    last = max(_cycle_days(records, row)[-1] for row in ours)
    return Savings(
        made=str(made),
        first_day=str(min(by_day)),
        last_day=str(records.daily.date_of(last)),
        items=len(by_item),
        before_plans=before_plans,
        against=against,
        gain_by_item=dict(sorted(by_item.items(), key=lambda each: -each[1])),
        standard_error=stdev(by_day.values()) * math.sqrt(len(by_day)) if len(by_day) > 2 else None,
    )


def store_savings(ledger: Ledger, savings: Savings) -> None:
    ledger.set_fact(SAVINGS, asdict(savings))


def read_savings(ledger: Ledger) -> Savings | None:
    if (saved := ledger.fact(SAVINGS)) is None:
        return None
    against = {
        name: Comparison(each["cycles"], Side(**each["sellby"]), Side(**each["other"]))
        for name, each in saved["against"].items()
    }
    gains = {ledger.items.current(item): gain for item, gain in saved["gain_by_item"].items()}
    return from_record(Savings, saved | {"against": against, "gain_by_item": gains})
