"""What a date is in the year and the month, whatever the country."""

import calendar
from datetime import date, timedelta
from functools import cache

from dateutil.easter import easter

from flows.terms import cycles

MONTHS = "January February March April May June July August September October November December".split()
WEEKDAYS = [name.capitalize() for name in cycles.WEEKDAYS]
ORDINALS = "first second third fourth fifth".split()
MONDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = 0, 3, 4, 5, 6

# Days that move trade in much of the world. Being listed gives a day no effect: it only lets one year show it.
BY_DATE = {
    (1, 1): "New Year's Day",
    (1, 2): "2 January",
    (1, 6): "Epiphany",
    (2, 13): "the day before Valentine's Day",
    (2, 14): "Valentine's Day",
    (4, 30): "the day before May Day",
    (5, 1): "May Day",
    (10, 31): "Halloween",
    (11, 1): "All Saints' Day",
    (12, 22): "22 December",
    (12, 23): "23 December",
    (12, 24): "Christmas Eve",
    (12, 25): "Christmas Day",
    (12, 26): "26 December",
    (12, 27): "27 December",
    (12, 30): "30 December",
    (12, 31): "New Year's Eve",
}
BY_EASTER = {
    -52: "the Thursday of Carnival",
    -48: "the Monday of Carnival",
    -47: "Shrove Tuesday",
    -3: "Maundy Thursday",
    -2: "Good Friday",
    -1: "Easter Saturday",
    0: "Easter Sunday",
    1: "Easter Monday",
    2: "the Tuesday after Easter",
    38: "the day before Ascension",
    39: "Ascension Day",
    40: "the day after Ascension",
    48: "the day before Whit Sunday",
    49: "Whit Sunday",
    50: "Whit Monday",
}
BY_WEEKDAY = {  # (month, weekday, which one): days from it
    (5, SUNDAY, 2): {-2: "the Friday before Mother's Day", -1: "the day before Mother's Day", 0: "Mother's Day"},
}
GREAT_DAYS = ("Valentine's Day", "Easter Saturday", "the day before Mother's Day", "Christmas Eve", "New Year's Eve")
SPANS_BY_DATE = {
    "the week before Christmas": ((12, 17), (12, 23)),
    "the days after Christmas": ((12, 27), (12, 30)),
    "the first days of January": ((1, 2), (1, 6)),
}
SPANS_BY_EASTER = {"the week before Easter": (-6, -3), "the week after Easter": (2, 6)}
EASTER_REACH = (-56, 70)  # days; the feasts that move with it run from Carnival to Corpus Christi
TURN_DAYS = 3  # on each side of a month's end


@cache
def _named_days(year: int) -> dict[date, str]:
    """A year's named days. Where two fall on one day, the later in this order names it."""
    named: dict[date, str] = {}
    for (month, weekday, which), names in BY_WEEKDAY.items():
        first = date(year, month, 1)
        day = first + timedelta((weekday - first.weekday()) % 7 + 7 * (which - 1))
        named |= {day + timedelta(days): name for days, name in names.items()}
    named |= {date(year, *when): name for when, name in BY_DATE.items()}
    return named | {easter(year) + timedelta(days): name for days, name in BY_EASTER.items()}


def named_day(day: date) -> str | None:
    return _named_days(day.year).get(day)


def span(day: date) -> str | None:
    """The run of days around Christmas or Easter that holds this one."""
    from_easter = (day - easter(day.year)).days
    found = [name for name, (first, last) in SPANS_BY_DATE.items() if first <= (day.month, day.day) <= last]
    found += [name for name, (first, last) in SPANS_BY_EASTER.items() if first <= from_easter <= last]
    return found[0] if found else None


def _days_in_month(day: date) -> int:
    return calendar.monthrange(day.year, day.month)[1]


def _by_date(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]}"


def _by_easter(day: date) -> str:
    days = (day - easter(day.year)).days
    return f"day {abs(days)} {'before' if days < 0 else 'after'} Easter"


@cache
def places_in_year(day: date) -> list[str]:
    """The ways in which a day comes again each year."""
    month, weekday = MONTHS[day.month - 1], WEEKDAYS[day.weekday()]
    places = [_by_date(day), f"the {ORDINALS[(day.day - 1) // 7]} {weekday} of {month}"]
    if day.day + 7 > _days_in_month(day):
        places.append(f"the last {weekday} of {month}")
    if EASTER_REACH[0] <= (day - easter(day.year)).days <= EASTER_REACH[1]:
        places.append(_by_easter(day))
    return places


@cache
def places_in_month(day: date) -> list[str]:
    """The ways in which it comes again each month. Pay that is due on a weekend comes on the Friday before."""
    left, weekday = _days_in_month(day) - day.day, day.weekday()
    places = [f"day {day.day} of the month", f"the {ORDINALS[(day.day - 1) // 7]} {WEEKDAYS[weekday]} of the month"]
    if left < 7:
        places.append(f"the last {WEEKDAYS[weekday]} of the month")
    if left == 0:
        places.append("the last day of the month")
    if weekday <= FRIDAY:
        stands_for = range(3 if weekday == FRIDAY else 1)
        places += [f"a payday on day {due} of the month" for due in (15, 25) if due - day.day in stands_for]
        if left in stands_for:
            places.append("the last working day of the month")
        if day.day <= (3 if weekday == MONDAY else 1):
            places.append("the first working day of the month")
    if day.day <= TURN_DAYS:
        places.append("the first days of the month")
    elif left < TURN_DAYS:
        places.append("the last days of the month")
    return places


def positions(day: date) -> list[str]:
    return places_in_year(day) + places_in_month(day)
