"""How far the sales are behind the calendar, and so which day a run plans for."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from flows.history.records import ShopRecords
from flows.terms.cycles import DAY_MINUTES, parse_cycle
from flows.terms.settings import Settings
from flows.text.phrases import counted, long_date
from flows.workspace.clock import trading_day

REACH = 14  # days that a plan may leap past the last sale to reach today, or two cycles if that is more


class Freshness(NamedTuple):
    first_day: date  # on which the plan's orders can be placed
    not_before: date | None
    warnings: list[str]


def freshness(records: ShopRecords, settings: Settings, moment: datetime) -> Freshness:
    """`moment` is the time in the shop. A day that has passed is no use to plan, unless all the sales are old."""
    if settings.for_date:
        return Freshness(settings.for_date, None, [])
    daily, calendar = records.daily, records.trading(records.daily.days)
    today, last = trading_day(moment, settings), daily.date_of(daily.last_day)
    behind, length = (today - last).days, parse_cycle(settings.cycle).length
    if (ahead := (last - moment.date()).days) > 0:
        days = counted(ahead, "day")
        warning = f"The sales run to {long_date(last)}, {days} from now. Check their dates, and the clock."
        return Freshness(last + timedelta(1), None, [warning])
    stale = f"Stale sales: the last is from {long_date(last)}, {counted(behind, 'day')} ago."
    if behind > max(REACH, 2 * length + 7):
        return Freshness(
            last + timedelta(1),
            None,
            [f"{stale} This plan follows on from then and is not for today. Add newer sales."],
        )
    minute = (moment.date() - today).days * DAY_MINUTES + moment.hour * 60 + moment.minute
    gap = daily.last_recorded + 1, daily.day_of(today) - daily.last_recorded - 1
    missed = any(calendar.open_on(store, *gap).any() for store in range(len(daily.stores)))
    late = missed if length == 1 else behind > 2 * length
    warnings = [f"{stale} This plan knows nothing of the days since. Add newer sales."] if late else []
    not_before = today + timedelta(days=1) if minute >= calendar.closing.max() else today
    return Freshness(max(not_before, last + timedelta(1)), not_before, warnings)
