"""The order lines that the shop is taken to have followed, beside the sales that came."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from flows.reports.saved_plan import SavedItem
from flows.text.errors import InputError
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs.planned_cycles import PlannedCycles
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import CANCELLED, Line
from planner.rule import Rule

LATE_SALES = timedelta(days=14)  # how far back a plan is looked at again, for sales that came late or were corrected
ONE_ORDER = Rule.one_order(0)  # its quantity is given as a change


class Followed(NamedTuple):
    """One past cycle of goods that do not keep. The sales are by period."""

    line: Line
    plan: SavedItem
    sales: list[float]

    @property
    def as_recommended(self) -> Rule:
        if self.line.rule:
            return replace(self.plan.rule, changed_to=None)
        return replace(self.plan.rule, changed_to=max((self.line.recommended or 0) - self.line.preordered, 0))


def judged_from(ledger: Ledger, last_sale: date) -> date:
    """The day from which outcomes are worked out again."""
    (last,) = ledger.execute("SELECT max(last_day) FROM outcomes").fetchone()
    return min(date.fromisoformat(last), last_sale) - LATE_SALES if last else date.min


def past_lines(ledger: Ledger, since: date, last_sale: date, look: str = "") -> list[Line]:
    """The planned lines whose cycle ends from `since` on, and is among the sales."""
    return [
        line
        for line in order_lines(ledger, since, look=look)
        if line.day <= last_sale and line.recommended is not None and line.state != CANCELLED
    ]


def _plan_of(line: Line, cycles: PlannedCycles) -> SavedItem | None:
    """The plan that a line was followed by.

    After a night with no run, the shop had only the week's estimate to go by.
    """
    if line.rule:
        return line.plan
    daily = cycles.records.daily
    if (series := daily.series_of(*line.name)) is None:
        return None
    try:
        costs = cycles.records.terms(series, daily.day_of(line.day)).costs
    except InputError:  # the plan says so
        return None
    rule = replace(ONE_ORDER, changed_to=max(line.quantity - line.preordered, 0))
    return SavedItem(*line.name, line.advice.cycle, line.day, line.last_day, (str(line.day),), costs, rule, 0)


def with_sales(lines: Iterable[Line], cycles: PlannedCycles) -> list[Followed]:
    """The lines whose cycle the sales cover whole, each with its sales."""
    plans = ((line, _plan_of(line, cycles)) for line in lines if not line.keeps)
    return [Followed(line, plan, sales) for line, plan in plans if plan and (sales := cycles.sales(plan)) is not None]
