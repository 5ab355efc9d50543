"""How each item's day came out: its waste, whether it sold out, and what a change came to. Savings sums these."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

from flows.history.inputs import SoldOutDay
from flows.history.keeping.shelves import ShelfDays
from flows.history.records import ShopRecords
from flows.history.sell_outs.stock import recorded_waste
from flows.text.errors import InputError
from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs.followed import Followed


@dataclass(frozen=True)
class OutcomeTotals:
    """The outcome of some items' cycles.

    `counted` of them have their waste from the stock record, and not from the plan.
    """

    cycles: int = 0
    counted: int = 0
    sold: float = 0
    wasted: float = 0
    waste_cost: float = 0
    sold_out: int = 0
    changes: int = 0
    helped: int = 0
    change_gain: float = 0

    def __add__(self, other: "OutcomeTotals") -> "OutcomeTotals":
        return OutcomeTotals(*(getattr(self, each) + getattr(other, each) for each in FIGURES))


FIGURES = [each.name for each in fields(OutcomeTotals)]
SoldOut: TypeAlias = dict[tuple[int | None, int], SoldOutDay]  # by series and day


class ItemOutcome(NamedTuple):
    """A row of the table `outcomes`."""

    name: Name
    day: date
    last_day: date
    outcome: OutcomeTotals
    stocked: float | None
    sold_out_chance: float
    uncounted_waste: float
    loss: float
    keeps: bool


def _change_gain(cycle: Followed, missed: float) -> float:
    """What a change gained over what sellby recommended. Demand that a sell-out hid is taken to have come last."""
    demands, costs = [*cycle.sales[:-1], cycle.sales[-1] + missed], cycle.plan.costs
    return cycle.plan.rule.play(demands, costs).profit - cycle.as_recommended.play(demands, costs).profit


def _of_cycle(records: ShopRecords, cycle: Followed, sold_out: SoldOut) -> ItemOutcome:
    daily, (line, plan, sales) = records.daily, cycle
    series = daily.series_of(*line.name)
    assert series is not None
    days = range(daily.day_of(line.day), daily.day_of(line.last_day) + 1)
    short = [sold_out[series, day] for day in days if (series, day) in sold_out]
    collected = records.preorders.between(daily.names[series], days.start, days.stop)
    counted, played = (
        recorded_waste(records.stock, series, days, sum(sales) + collected),
        plan.rule.play(sales, plan.costs),
    )
    wasted, loss = played.wasted if counted is None else counted, plan.costs.loss
    outcome = OutcomeTotals(
        1, int(counted is not None), sum(sales) + collected, wasted, wasted * loss, int(bool(short))
    )
    if line.is_changed:
        gain = _change_gain(cycle, sum(each.demand - each.sold for each in short))
        outcome = replace(outcome, changes=1, helped=int(gain > 0), change_gain=gain)
    chance = max((each.chance for each in short), default=0)
    return ItemOutcome(line.name, line.day, line.last_day, outcome, played.bought, chance, played.wasted, loss, False)


def _of_goods_that_keep(
    records: ShopRecords, shelves: Mapping[int, ShelfDays], since: date, sold_out: SoldOut
) -> Iterator[ItemOutcome]:
    """Day by day, from each one's first planned delivery."""
    daily = records.daily
    ordered = {} if records.ordered is None else records.ordered.groupby(["series", "day"])["quantity"].sum().to_dict()
    firsts = dict(sorted(ordered, reverse=True))
    for series in shelves.keys() & firsts.keys():
        try:
            loss = records.terms(series, daily.days).costs.loss
        except InputError:  # the plan says so
            continue
        for day in range(max(firsts[series], daily.day_of(since), 0), daily.last_recorded + 1):
            days, short, when = shelves[series], sold_out.get((series, day)), daily.date_of(day)
            sold, wasted = float(days.sold[day]), float(days.wasted[day])
            outcome = OutcomeTotals(1, int(days.is_counted[day]), sold, wasted, wasted * loss, int(bool(short)))
            stocked, chance, expired = (
                ordered.get((series, day)),
                short.chance if short else 0,
                float(days.expired[day]),
            )
            yield ItemOutcome(daily.names[series], when, when, outcome, stocked, chance, expired, loss, True)


def outcomes_of(
    records: ShopRecords,
    followed: Sequence[Followed],
    shelves: Mapping[int, ShelfDays],
    sell_outs: Sequence[SoldOutDay],
    since: date,
) -> list[ItemOutcome]:
    """A day that was planned before its item was said to keep is judged as it was planned."""
    daily = records.daily
    sold_out = {(daily.series_of(*each[:2]), daily.day_of(each.date)): each for each in sell_outs}
    found = [_of_cycle(records, cycle, sold_out) for cycle in followed]
    judged = {
        (each.name, each.day + timedelta(days)) for each in found for days in range((each.last_day - each.day).days + 1)
    }
    return found + [
        each for each in _of_goods_that_keep(records, shelves, since, sold_out) if (each.name, each.day) not in judged
    ]


def store_outcomes(ledger: Ledger, found: Sequence[ItemOutcome], since: date) -> None:
    """Put these in place of those from `since` on. An earlier release's sum of a day stays, if it covers more items."""
    cycles = Counter((ledger.stores.id_of(each.name[0]), str(each.day)) for each in found)
    sums = ledger.execute(
        "SELECT store, day, cycles FROM outcomes WHERE item IS NULL AND last_day >= ?",
        [str(min([since, *(each.day for each in found)]))],
    )
    fuller = {(store, day) for store, day, count in sums.fetchall() if count > cycles[store, day]}
    ledger.execute("DELETE FROM outcomes WHERE item IS NOT NULL AND last_day >= ?", [str(since)])
    ledger.database.executemany(
        "DELETE FROM outcomes WHERE item IS NULL AND store = ? AND last_day = ?", cycles.keys() - fuller
    )
    rows = [
        (str(each.day), *ledger.ids(each.name), str(each.last_day), *vars(each.outcome).values(), *each[4:])
        for each in found
        if (ledger.stores.id_of(each.name[0]), str(each.day)) not in fuller
    ]
    if rows:
        ledger.database.executemany(f"INSERT INTO outcomes VALUES ({', '.join('?' * len(rows[0]))})", rows)


def first_outcome(ledger: Ledger) -> date | None:
    (day,) = ledger.execute("SELECT min(day) FROM outcomes").fetchone()
    return day and date.fromisoformat(day)


def stores_with_outcomes(ledger: Ledger) -> list[str]:
    return sorted(ledger.stores.by_id[id] for (id,) in ledger.execute("SELECT DISTINCT store FROM outcomes"))


def by_week(ledger: Ledger, only: str | None = None) -> dict[date, OutcomeTotals]:
    """The outcomes summed by Monday, the latest first."""
    sums = {each: f"sum({each})" for each in FIGURES}
    sums |= {"wasted": "sum(wasted + dropped)", "waste_cost": "sum(waste_cost + dropped * coalesce(loss, 0))"}
    rows = ledger.execute(
        f"SELECT date(day, '-6 days', 'weekday 1') AS monday, {', '.join(sums.values())} FROM"
        # What was thrown away in the day is no part of a count at closing, but is of the plan's own estimate.
        " (SELECT outcomes.*, max(coalesce(noted.units, 0) - iif(counted, 0, wasted), 0) AS dropped FROM outcomes"
        "  LEFT JOIN (SELECT outcomes.rowid AS id, sum(units) AS units FROM waste JOIN outcomes USING (store, item)"
        "   WHERE NOT waste.keeps AND last_day BETWEEN waste.day AND date(waste.day, '+31 days')"
        "   AND outcomes.day <= waste.day GROUP BY outcomes.rowid) AS noted"
        "  ON noted.id = outcomes.rowid)"
        " WHERE :all OR store = :store GROUP BY monday ORDER BY monday DESC",
        {"all": only is None, "store": ledger.stores.find(only or "")},
    )
    return {date.fromisoformat(monday): OutcomeTotals(*figures) for monday, *figures in rows}
