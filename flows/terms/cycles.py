"""Shelf lives and their periods on the calendar. Days are counted from 1970-01-01, a Thursday."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from flows.text.messages import say

EPOCH = date(1970, 1, 1)
MONDAY = 4
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_PERIODS = 31
DAY_MINUTES = 1440


def day_number(day: date) -> int:
    return (day - EPOCH).days


def to_date(day: int) -> date:
    return EPOCH + timedelta(int(day))


def weekday_named(written: str) -> int | None:
    """A weekday's number, from 0 for Monday, given two or more letters of its name in lower case."""
    return next((day for day, name in enumerate(WEEKDAYS) if written[1:] and name.startswith(written)), None)


def parse_clock(written: str) -> int | None:
    """Minutes since midnight, or None if this is no time of day."""
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:[0-5]\d)?", written.strip())
    return int(found[1]) * 60 + int(found[2]) if found else None


def trading_minute(minute: int, day_starts: int) -> int:
    """Minutes since the trading day's midnight: the small hours before `day_starts` come at its end."""
    return minute + DAY_MINUTES if minute < day_starts else minute


def clock(minute: int) -> str:
    return f"{minute // 60 % 24:02}:{minute % 60:02}"


@dataclass(frozen=True)
class Cycle:
    """A shelf life of so many days, or with `days` 0 of a month. One cycle starts on the day `anchor`."""

    days: int
    anchor: int = 0

    @property
    def name(self) -> str:
        return {0: "month", 1: "day", 7: "week"}.get(self.days, f"{self.days}d")

    @property
    def length(self) -> int:
        return self.days or 30

    def anchored(self, start: date | None, first_sale: int) -> "Cycle":
        """This cycle, tied to the day on which it starts.

        By default weeks start on Monday, months on the 1st, and other cycles with the first sale.
        """
        if start and not self.days and start.day > 28:
            raise ValueError(say("a monthly cycle must start on day 1 to 28; change cycle_start"))
        return Cycle(self.days, day_number(start) if start else {0: 0, 7: MONDAY}.get(self.days, first_sale))

    def index(self, day: int) -> int:
        """The number of the cycle that holds a day."""
        if self.days:
            return (day - self.anchor) // self.days
        when = to_date(day)
        month = when.year * 12 + when.month - 1
        return month - 1 if when.day < to_date(self.anchor).day else month

    def start(self, index: int) -> int:
        if self.days:
            return self.anchor + index * self.days
        return day_number(date(index // 12, index % 12 + 1, to_date(self.anchor).day))

    def even_cuts(self, count: int) -> tuple[int, ...]:
        """The days into the cycle at which periods 2, 3... start."""
        if count > min(self.length, 28):
            raise ValueError(
                say(
                    "a cycle of {name} cannot have {count} periods of whole days; ask for fewer",
                    name=self.name,
                    count=count,
                )
            )
        return tuple(-(-self.length * part // count) for part in range(1, count))

    def parse_periods(self, written: str, day_starts: int) -> int | tuple[int, ...]:
        """A count, or the cut points: minutes into a day, or days into a longer cycle."""
        if written.strip().isdecimal():
            if not 1 <= int(written) <= MOST_PERIODS:
                raise ValueError(
                    say(
                        "periods must be from 1 to {most_periods}, or cut points; got {written}",
                        most_periods=MOST_PERIODS,
                        written=written,
                    )
                )
            return int(written)
        cuts = [self._cut(part, day_starts) for part in re.split(r"[,;\s]+", written.strip(" [],;").lower())]
        if None in cuts or len(cuts) >= MOST_PERIODS:
            example = {1: "10:00,12:00", 7: "thu,sat", 0: "11,21"}.get(self.days, f"2,{self.days}")
            raise ValueError(
                say(
                    'periods must be a count, or for a {name} cycle cut points like {example}; got "{written}"',
                    name=self.name,
                    example=example,
                    written=written,
                )
            )
        return tuple(sorted({cut for cut in cuts if cut}))

    def _cut(self, part: str, day_starts: int) -> int | None:
        if self.days == 1:
            minute = parse_clock(part)
            return None if minute is None else trading_minute(minute, day_starts)
        if self.days == 7 and (named := weekday_named(part)) is not None:
            return (named + MONDAY - self.anchor) % 7
        found = re.fullmatch(r"(\d+)(st|nd|rd|th)?", part)
        if not found or not 1 <= int(found[1]) <= (self.days or 28):
            return None
        return int(found[1]) - 1 if self.days else (int(found[1]) - to_date(self.anchor).day) % 30


@dataclass(frozen=True)
class ShelfLife:
    """A cycle and the periods asked for: a count, cut points, or None to let the sales decide."""

    cycle: Cycle
    periods: int | tuple[int, ...] | None
    stores: tuple[int, ...] = ()  # whose sales decide, where those of the others keep other hours


def parse_cycle(written: str) -> Cycle:
    name = written.strip().lower()
    days = {"day": 1, "week": 7, "month": 0}.get(name)
    if days is None and (found := re.fullmatch(r"([1-9]\d*) ?d(ays?)?", name)):
        days = int(found[1])
    if days is None or days > 366:
        raise ValueError(say("must be day, week, month or a number of days up to 366, such as 3d"))
    return Cycle(days)


def end_of_cycle(cycle_name: str, first: date) -> date:
    """The last day of a cycle that starts on the day `first`."""
    if cycle_name == "day":
        return first
    cycle = parse_cycle(cycle_name).anchored(first, 0)
    return to_date(cycle.start(cycle.index(day_number(first)) + 1) - 1)
