"""How far the sales are behind the calendar, and so which day a run plans for."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from flows.history.daily import DailySales
from flows.terms.cycles import DAY_MINUTES, parse_cycle
from flows.terms.settings import Settings
from flows.text.phrases import counted, long_date
from flows.workspace.folder import trading_day

REACH = 14  # days that a plan may leap past the last sale to reach today, or two cycles if that is more
UNTIMED_CLOSING = 18 * 60
WEEKS = 8  # of recent sales, which show the shop's hours and days
USUAL_CLOSING = 0.9  # the share of days whose last sale has been made by then
USUALLY_OPEN = 0.7  # the share of a weekday's dates that have sales


class Freshness(NamedTuple):
    not_before: date | None
    warnings: list[str]


def _closing(daily: DailySales) -> float:
    """The minute of the trading day by which the last sale has usually been made."""
    last = daily.hours(range(max(0, daily.last_day - 7 * WEEKS), daily.last_day + 1))[1]
    return float(np.nanquantile(last, USUAL_CLOSING)) if np.isfinite(last).any() else UNTIMED_CLOSING


def _missed_a_day(daily: DailySales, today: int) -> bool:
    """Whether a weekday on which the shop nearly always sells has passed with no sales on record."""
    recent = np.arange(max(0, daily.last_day + 1 - 7 * WEEKS), daily.last_day + 1)
    weekdays, sold = daily.weekday(recent), daily.store_units[:, recent].any(0)
    usual = np.bincount(weekdays, sold, 7) > USUALLY_OPEN * np.bincount(weekdays, minlength=7)
    gap = np.arange(daily.last_recorded + 1, today)
    return len(gap) > 7 or bool(usual[daily.weekday(gap)].any())


def freshness(daily: DailySales, settings: Settings, moment: datetime) -> Freshness:
    """`moment` is the time in the shop. A day that has passed is no use to plan, unless all the sales are old."""
    if settings.for_date:
        return Freshness(None, [])
    today, last = trading_day(moment, settings), daily.date_of(daily.last_day)
    behind, length = (today - last).days, parse_cycle(settings.cycle).length
    if (ahead := (last - moment.date()).days) > 0:
        days = counted(ahead, "day")
        warning = f"The sales run to {long_date(last)}, {days} from now. Check their dates, and the clock."
        return Freshness(None, [warning])
    stale = f"Stale sales: the last is from {long_date(last)}, {counted(behind, 'day')} ago."
    if behind > max(REACH, 2 * length + 7):
        return Freshness(None, [f"{stale} This plan follows on from then and is not for today. Add newer sales."])
    minute = (moment.date() - today).days * DAY_MINUTES + moment.hour * 60 + moment.minute
    late = _missed_a_day(daily, daily.day_of(today)) if length == 1 else behind > 2 * length
    warnings = [f"{stale} This plan knows nothing of the days since. Add newer sales."] if late else []
    return Freshness(today + timedelta(days=1) if minute >= _closing(daily) else today, warnings)
