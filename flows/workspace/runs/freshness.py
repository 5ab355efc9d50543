"""How far the sales are behind the calendar, and so which day a run plans for."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from flows.history.records import ShopRecords
from flows.terms.cycles import DAY_MINUTES, parse_cycle
from flows.terms.settings import Settings
from flows.text.messages import Message, Weight, how_many, say
from flows.text.phrases import counted
from flows.workspace.clock import trading_day

REACH = 14  # days that a plan may leap past the last sale to reach today, or two cycles if that is more


class Freshness(NamedTuple):
    first_day: date  # on which the plan's orders can be placed
    not_before: date | None
    warnings: list[Message]


def freshness(records: ShopRecords, settings: Settings, moment: datetime) -> Freshness:
    """Which day a run plans for, and any warning of stale sales.

    `moment` is the time in the shop. A day that has passed is no use to plan, unless all the sales are old.
    """
    found = _freshness(records, settings, moment)
    return found._replace(warnings=[each.weighing(Weight.ACT) for each in found.warnings])


def _freshness(records: ShopRecords, settings: Settings, moment: datetime) -> Freshness:
    if settings.for_date:
        return Freshness(settings.for_date, None, [])
    daily, calendar = records.daily, records.trading(records.daily.days)
    today, last = trading_day(moment, settings), daily.date_of(daily.last_day)
    behind, length = (today - last).days, parse_cycle(settings.cycle).length
    if (ahead := (last - moment.date()).days) > 0:
        days = counted(ahead, "day")
        warning = say(
            "The sales run to {last:long}, {days} from now. Check their dates, and the clock.", last=last, days=days
        )
        return Freshness(last + timedelta(1), None, [warning])
    stale = say(
        "Stale sales: the last is from {last:long}, {days} ago.", last=last, days=how_many(behind, "day", "days")
    )
    if behind > max(REACH, 2 * length + 7):
        return Freshness(
            last + timedelta(1),
            None,
            [say("{stale} This plan follows on from then and is not for today. Add newer sales.", stale=stale)],
        )
    minute = (moment.date() - today).days * DAY_MINUTES + moment.hour * 60 + moment.minute
    gap = daily.last_recorded + 1, daily.day_of(today) - daily.last_recorded - 1
    missed = any(calendar.open_on(store, *gap).any() for store in range(len(daily.stores)))
    late = missed if length == 1 else behind > 2 * length
    warnings = [say("{stale} This plan knows nothing of the days since. Add newer sales.", stale=stale)] if late else []
    not_before = today + timedelta(days=1) if minute >= calendar.closing.max() else today
    return Freshness(max(not_before, last + timedelta(1)), not_before, warnings)
