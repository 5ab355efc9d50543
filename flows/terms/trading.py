"""A store's trading days and hours. The plan and the pages both ask this, so it loads neither numpy nor pandas."""

from dataclasses import dataclass
from datetime import date, timedelta

EVERY_WEEKDAY = frozenset(range(7))
LONGEST_CLOSURE = 400  # days; a store that stays shut for longer has closed down


@dataclass(frozen=True)
class TradingDays:
    """When one store is open. The closures are stated by the user; the rest is learned from the sales."""

    weekdays: frozenset[int] = EVERY_WEEKDAY  # 0 is Monday
    holidays: frozenset[date] = frozenset()  # those that it closed for last time
    closures: tuple[tuple[date, date], ...] = ()  # the first and last day of each

    def is_stated_closed(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.closures)

    def is_open(self, day: date) -> bool:
        return day.weekday() in self.weekdays and day not in self.holidays and not self.is_stated_closed(day)

    def last_open(self, day: date) -> date:
        """The last open day up to this one."""
        earlier = (day - timedelta(back) for back in range(LONGEST_CLOSURE))
        return next(filter(self.is_open, earlier), day)

    def order_day(self, arrival: date, lead_days: int) -> date:
        """The last day on which a delivery can be ordered. Nobody orders while the store is shut."""
        return self.last_open(arrival - timedelta(lead_days)) if lead_days else arrival


ALWAYS_OPEN = TradingDays()
