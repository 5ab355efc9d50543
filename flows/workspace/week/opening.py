"""Today's opening orders, once their store has opened."""

from contextlib import suppress
from datetime import datetime

from flows.reports.saved_plan import SavedItem
from flows.terms.cycles import parse_clock, trading_minute
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.clock import trading_day
from flows.workspace.ledger.ledger import WORKING_DAY, Ledger
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import DUE, Line
from flows.workspace.week.outdated import PLANNED

UNTIMED_OPENING = 12 * 60  # where the sales have no times of day, a store is taken to be open by noon


def _has_opened(plan: SavedItem, moment: datetime, settings: Settings) -> bool:
    clock, day_starts = parse_clock(plan.period_starts[0]), settings.day_starts_minute
    opening = trading_minute(UNTIMED_OPENING if clock is None else clock, day_starts)
    minute = trading_minute(moment.hour * 60 + moment.minute, day_starts)
    return (trading_day(moment, settings), minute) >= (plan.cycle_start, opening)


def _is_on_the_shelf(ledger: Ledger, line: Line, planned_at: datetime) -> bool:
    """Whether it is an opening order that was planned before its store opened today, and the store now has."""
    if line.state != DUE or (plan := line.plan) is None or line.day != ledger.today:
        return False
    with suppress(InputError, ValueError):  # its row is at fault, which the run says
        if ledger.terms.keeping(line.name):  # it was never made daily, as its terms now say
            return False
    return _has_opened(plan, ledger.now, ledger.settings) and not _has_opened(plan, planned_at, ledger.settings)


def openings(ledger: Ledger) -> list[Line]:
    """The orders that are taken to be on the shelf by now. A run in the day plans only their top-ups."""
    if not (planned := ledger.fact(PLANNED)) or ledger.fact(WORKING_DAY):
        return []
    planned_at, lines = datetime.fromisoformat(planned["at"]), order_lines(ledger, ledger.today, until=ledger.today)
    return [line for line in lines if _is_on_the_shelf(ledger, line, planned_at)]
