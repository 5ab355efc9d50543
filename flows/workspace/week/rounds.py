"""A store's top-ups on one day, round by round."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from flows.reports.saved_plan import SavedItem, TopUp
from flows.reports.words import moments, top_up_cases
from flows.terms.cycles import parse_clock, trading_minute
from flows.text.names import Name
from flows.workspace.ledger.counts import Round, Rounds, rounds_since, save_round
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.lines import Line
from flows.workspace.week.orders import place, unplace
from flows.workspace.week.week import Week, ruling


class Due(NamedTuple):
    """One item in one round."""

    line: Line
    plan: SavedItem
    period: int
    moment: str  # as it opens a sentence
    cases: list[str]

    @property
    def key(self) -> tuple[Name, date, int]:
        return self.line.name, self.line.day, self.period

    @property
    def rules(self) -> list[str]:
        return [f"{self.moment}, {case}" for case in self.cases]

    @property
    def brief(self) -> str:
        """The rule, without its time."""
        return " ".join(case[0].upper() + case[1:] for case in self.cases)

    def baked_earlier(self, recorded: Rounds) -> list[float]:
        """The cycle's top-ups so far. A round that was not recorded is taken to have ordered nothing."""
        earlier = (recorded.get((*self.key[:2], period)) for period in range(1, self.period))
        return [each.baked for each in earlier if each and each.baked]

    def top_up(self, left: float, recorded: Rounds) -> TopUp:
        placed = int(self.plan.rule.first_order > 0) + len(self.baked_earlier(recorded))
        return self.plan.top_up(self.period, left, placed)


def orders_so_far(ledger: Ledger, plan: SavedItem, period: int) -> int | None:
    """The orders of a cycle before a top-up, the first included. None unless every earlier round is on record."""
    recorded, name = rounds_since(ledger, plan.cycle_start), (plan.store, plan.item)
    earlier = [recorded.get((name, plan.cycle_start, each)) for each in range(2, period)]
    if not earlier or not all(earlier):
        return None
    return int(plan.rule.first_order > 0) + sum(bool(each and each.baked) for each in earlier)


def due_of(line: Line) -> list[Due]:
    """The top-ups of a line's whole cycle, with any change."""
    if not line.may_be_topped_up or (plan := line.plan) is None:
        return []
    when = moments(plan.period_starts)
    return [Due(line, plan, period, when[period - 1], cases) for period, cases in top_up_cases(plan.rule, when).items()]


def minute_of(start: str, day_starts: int) -> int | None:
    """A round's minute of the trading day. None for a round that is a date."""
    minute = parse_clock(start)
    return None if minute is None else trading_minute(minute, day_starts)


def rounds_on(week: Week, store: str, day: date, day_starts: int) -> dict[str, list[Due]]:
    """A store's rounds on a day, in order, by when each starts: a time, or the date itself for items whose periods are
    days.
    """
    found = defaultdict(list)
    for days in week.stores.get(store, {}).values() if (store, day) not in week.closed else ():
        for due in due_of(line) if (line := ruling(days, day)) else ():
            start = due.plan.period_starts[due.period - 1]
            if ":" in start or start == str(day):
                found[start].append(due)
    return dict(sorted(found.items(), key=lambda each: minute_of(each[0], day_starts) or 0))


def record_round(ledger: Ledger, due: Due, recorded: Rounds, entry: Round | None) -> None:
    """Save a round, or remove it, in the ledger and in `recorded`. A round shows that the opening order was made."""
    save_round(ledger, due.key, recorded.get(due.key), entry)
    if entry:
        recorded[due.key] = entry
        place(ledger, [due.line])
    elif recorded.pop(due.key, None) and not any(key[:2] == due.key[:2] for key in recorded):
        unplace(ledger, due.line)
