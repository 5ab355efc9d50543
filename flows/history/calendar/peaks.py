"""The days of the year and the month on which the sales have shown trade to rise or fall."""

import math
from collections.abc import Mapping
from datetime import date

from fitting.baseline.baseline import Baseline
from flows.history.calendar import dates
from flows.history.calendar.occasions import public_occasions

LOOKED_BACK = 400  # days; a year, and the weeks by which Easter moves
NOTABLE = math.log(1.15)  # a smaller effect is within an ordinary day's ups and downs


def found_effects(baseline: Baseline) -> dict[str, float]:
    """The factor of each occasion and recurring day, by its name. A cycle must be a day."""
    found: dict[str, float] = {}
    for cycle in range(max(baseline.origin - LOOKED_BACK, 0), baseline.origin):
        if baseline.cycle_sales.observed[:, cycle].any():
            found |= baseline.calendar_factors(cycle)
    return {name: round(factor, 3) for name, factor in found.items() if factor > 0}


def peak_on(day: date, effects: Mapping[str, float], holidays: Mapping[date, str]) -> tuple[str, float] | None:
    """The chief reason for a day to stand out, and its factor. None if it does not."""

    def strength(name: str) -> float:
        return abs(math.log(effects[name]))

    recurring = [name for name in dates.positions(day) if name in effects]
    names = [each.name for each in public_occasions(day, holidays) if each.name in effects]
    names += sorted(recurring, key=strength)[-1:]
    factor = math.prod(effects[name] for name in names)
    if abs(math.log(factor)) < NOTABLE:
        return None
    return dates.named_day(day) or holidays.get(day) or max(names, key=strength), factor
