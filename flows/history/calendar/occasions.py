"""What sets each cycle apart, in the terms that the baseline learns from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import TypeAlias

import numpy as np

from fitting.baseline.cycles import Layer, Occasion
from flows.history.calendar import dates
from flows.history.calendar.closures import Closures
from flows.history.calendar.dates import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY
from flows.history.calendar.entries import CalendarEntry
from flows.history.daily import DailySales

Occasions: TypeAlias = dict[int, list[Occasion]]
HOLIDAY = "a holiday"
LONG_WEEKEND = (THURSDAY, FRIDAY, 7 + MONDAY, 8 + MONDAY)  # a holiday on one of these days makes one
LONGEST_NAMED = 14  # days; a longer cycle is left to the season
NEIGHBOUR = 3  # days; a closure is felt on the last open day before it, if that is no further off than a weekend


def _kind_of_day(day: date, holidays: Mapping[date, str]) -> tuple[str, int | None] | None:
    """What kind of day it is, beside the holidays. Its name, and the weekday that it is apt to sell like."""

    def off(days_on: int) -> bool:
        return day + timedelta(days_on) in holidays

    weekday = day.weekday()
    if off(0):
        return HOLIDAY, SUNDAY
    if weekday >= SATURDAY:
        return ("a long weekend", None) if any(off(other - weekday) for other in LONG_WEEKEND) else None
    if weekday == FRIDAY and off(-1) and not off(1):
        return "a bridge day", SATURDAY
    if off(1):
        return "the day before a holiday", SATURDAY
    if off(-1):
        return "the day after a holiday", MONDAY
    return ("two days before a holiday", None) if off(2) and weekday < FRIDAY else None


def _named_day(day: date, holidays: Mapping[date, str]) -> str | None:
    if name := dates.named_day(day) or holidays.get(day):
        return name
    for days_on, words in ((1, "the day before"), (-1, "the day after")):
        if holiday := holidays.get(day + timedelta(days_on)):
            return f"{words} {holiday}"
    return None


def public_occasions(day: date, holidays: Mapping[date, str]) -> list[Occasion]:
    """The occasions that a day is for every shop."""
    found = []
    if kind := _kind_of_day(day, holidays):
        found.append(Occasion(Layer.KIND_OF_DAY, kind[0], like=kind[1]))
    if day.weekday() == MONDAY and day + timedelta(1) in holidays and day not in holidays:
        found.append(Occasion(Layer.SPAN, "a bridge day"))  # on top of being an eve, which a Friday's is not
    if span := dates.span(day):
        found.append(Occasion(Layer.SPAN, span))
    if name := _named_day(day, holidays):
        found.append(Occasion(Layer.NAMED_DAY, name))
    return found


def _is_public(entry: CalendarEntry) -> bool:
    return entry.kind == "holiday" and entry.factor is None and entry.first == entry.last and bool(entry.series.all())


def _long_cycle_occasions(days: list[date], holidays: Mapping[date, str]) -> list[Occasion]:
    """A week has one name at most, since two that always come together cannot be told apart."""
    names = [name for day in days if (name := dates.named_day(day)) in dates.GREAT_DAYS]
    names += [holidays[day] for day in days if day in holidays]
    if not names or len(days) > LONGEST_NAMED:
        return []
    kinds = [Occasion(Layer.KIND_OF_DAY, HOLIDAY)] if any(day in holidays for day in days) else []
    return [*kinds, Occasion(Layer.NAMED_DAY, str(names[0]))]


def _around_closures(closures: Closures, store: np.ndarray) -> Iterator[tuple[int, Occasion]]:
    """A closure that nothing foretold is known only once sales resume, but its neighbours are learned from then."""
    expected = closures.stated | (closures.customary > 0)
    found: dict[tuple[int, str, int], np.ndarray] = defaultdict(lambda: np.zeros(len(expected), bool))
    for each, usual in enumerate(closures.usual):
        shut, days = closures.shut[each], np.flatnonzero(usual)
        closed = (shut | expected[each])[days]
        for at in np.flatnonzero(closed[1:] != closed[:-1]).tolist():
            day, closure = days[at : at + 2] if closed[at + 1] else days[at : at + 2][::-1]
            if abs(day - closure) <= NEIGHBOUR:
                name = "the day before a closure" if day < closure else "the day after a closure"
                known_from = 0 if expected[each, closure] else closure + int(shut[closure:].argmin()) + 1
                found[int(day), name, int(known_from)][each] = True
    for (day, name, known_from), stores in found.items():
        yield day, Occasion(Layer.CLOSURE, name, stores[store, None], known_from=known_from)


def _events(calendar: list[CalendarEntry], starts: np.ndarray, cuts: tuple[int, ...] | None) -> Occasions:
    """The user's own entries. `cuts` are the days into a cycle at which its periods start; None for a single day."""
    covers: dict[tuple[int, Layer, str, float | None], list[np.ndarray]] = defaultdict(list)
    for entry in calendar:
        if _is_public(entry) or (entry.kind == "closed" and entry.whole_store):
            continue
        factor = 0.0 if entry.kind == "closed" else entry.factor
        names = [(Layer.EVENT, f'"{entry.name}"')] if entry.name != entry.kind else []
        if factor is None or not names:
            names.append((Layer.KIND_OF_EVENT, f"the calendar's {entry.kind}"))
        for cycle in np.flatnonzero((starts[1:] > entry.first) & (starts[:-1] <= entry.last)).tolist():
            days = np.arange(starts[cycle], starts[cycle + 1])
            parts = np.split((days >= entry.first) & (days <= entry.last), cuts or ())
            cover = np.array([part.sum() / max(len(part), 1) for part in parts], np.float32)
            for layer, name in names:
                covers[cycle, layer, name, factor].append(entry.series[:, None] * cover)
    events = defaultdict(list)
    for (cycle, layer, name, factor), parts in covers.items():
        events[cycle].append(Occasion(layer, name, np.minimum(np.sum(parts, axis=0), 1), factor))
    return events


def _but_for(occasion: Occasion, given: list[np.ndarray]) -> Occasion:
    """An occasion, for the series that were given no factor.

    Where the user gave a factor, it replaces what would be learned.
    """
    if not given:
        return occasion
    left = 1 - np.max([cover.mean(1, keepdims=True) for cover in given], axis=0)
    return replace(occasion, cover=left if occasion.cover is None else occasion.cover * left)


def occasions_by_cycle(
    daily: DailySales,
    calendar: list[CalendarEntry],
    starts: np.ndarray,
    cuts: tuple[int, ...],
    closures: Closures | None,
) -> Occasions:
    """Each cycle's occasions.

    There are `closures` where a cycle is a day. `starts` has one more than there are cycles.
    """
    holidays = {daily.date_of(entry.first): entry.name for entry in calendar if _is_public(entry)}
    events, learned = _events(calendar, starts, None if closures else cuts), defaultdict(list)
    for cycle in range(len(starts) - 1):
        days = [daily.date_of(day) for day in range(starts[cycle], starts[cycle + 1])]
        learned[cycle] = public_occasions(days[0], holidays) if closures else _long_cycle_occasions(days, holidays)
    for day, occasion in _around_closures(closures, daily.store) if closures else ():
        learned[day].append(occasion)
    found = {}
    for cycle, occasions in learned.items():
        own = events.get(cycle, [])
        given = [each.cover for each in own if each.factor is not None and each.cover is not None]
        if own or occasions:
            found[cycle] = own + [_but_for(occasion, given) for occasion in occasions]
    return found
