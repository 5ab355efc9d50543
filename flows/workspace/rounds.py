"""A store's top-ups on one day, round by round."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from flows.reports.saved_plan import SavedItem, TopUp
from flows.reports.words import moments, top_ups
from flows.terms.cycles import parse_clock, trading_minute
from flows.text.names import name_key
from flows.workspace.entries.counts import Round
from flows.workspace.saved_week import Row
from flows.workspace.week import Week

PLANS_REMEMBERED = 20_000  # a chain's items, over two runs


class Due(NamedTuple):
    """One item in one round."""

    row: Row
    plan: SavedItem
    period: int
    rules: list[str]

    @property
    def key(self) -> tuple[str, date, int]:
        return name_key(self.plan.item), self.plan.cycle_start, self.period

    @property
    def brief(self) -> str:
        """The rule, without its time."""
        said = " ".join(rule.partition(", ")[2] for rule in self.rules)
        return said[0].upper() + said[1:]

    def baked_earlier(self, recorded: Mapping[tuple[str, date, int], Round]) -> list[float]:
        """The cycle's top-ups so far. A round that was not recorded is taken to have ordered nothing."""
        earlier = (recorded.get((*self.key[:2], period)) for period in range(1, self.period))
        return [each.ordered for each in earlier if each and each.ordered]

    def top_up(self, left: float, recorded: Mapping[tuple[str, date, int], Round]) -> TopUp:
        placed = int(self.plan.rule.first_order > 0) + len(self.baked_earlier(recorded))
        return self.plan.top_up(self.period, left, placed)


@lru_cache(PLANS_REMEMBERED)
def _rules(line: str, changed_to: float | None) -> tuple[SavedItem, dict[int, list[str]]]:
    plan = SavedItem.from_line(line)
    if changed_to != plan.rule.changed_to:
        plan = replace(plan, rule=replace(plan.rule, changed_to=changed_to))
    return plan, top_ups(plan.rule, moments(plan.period_starts))


def due_of(row: Row) -> list[Due]:
    """The top-ups of an arrival's whole cycle, with any change."""
    if not row.tops_up:
        return []
    arrival = row.arrival
    plan, rules = _rules(row.saved, arrival.quantity - arrival.preordered if arrival.overridden else None)
    return [Due(row, plan, period, said) for period, said in rules.items()]


def minute_of(start: str, day_starts: int) -> int | None:
    """Of the trading day. None for a round that is a date."""
    minute = parse_clock(start)
    return None if minute is None else trading_minute(minute, day_starts)


def rounds_on(week: Week, store: str, day: date, day_starts: int) -> dict[str, list[Due]]:
    """In order, by when each starts: a time, or the date itself for items whose periods are days."""
    found = defaultdict(list)
    for days in week.stores.get(store, {}).values():
        for due in due_of(row) if (row := week.planned_for(days, day)) else ():
            start = due.plan.period_starts[due.period - 1]
            if ":" in start or start == str(day):
                found[start].append(due)
    return dict(sorted(found.items(), key=lambda each: minute_of(each[0], day_starts) or 0))
