"""All the evidence together, the best first: what sold out, and what the history should make of it.

Where the times of sales show how much was missed, that is added to the sales. Elsewhere a sell-out only says that
demand was at least the sales, and the period is censored.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fitting.samples import GOLDEN
from flows.history.daily import DailySales
from flows.history.sell_outs.fixed_bakes import fixed_bakes
from flows.history.sell_outs.marks import Marks, Source
from flows.history.sell_outs.stock import Stated
from flows.history.sell_outs.times import NOTHING_MISSED, Missed, SilenceFinder

SURE = 0.9  # a plan's word counts as a record's from this chance on
# Multiples of these fall evenly in (0, 1), so that a few weeks of draws are close to their distribution.
EVEN_STEPS = (GOLDEN, 2**0.5 - 1)


@dataclass(frozen=True, eq=False)
class SellOuts:
    """Arrays are [series, day]."""

    chance: np.ndarray
    source: np.ndarray
    units: np.ndarray  # missed if it did sell out; NaN where only a baseline can say
    settled: np.ndarray  # a record says whether it did
    doubted: np.ndarray  # ...or cannot be right
    censoring: Marks
    missed: Missed


def _draws(daily: DailySales, series: np.ndarray, day: np.ndarray, which: int) -> np.ndarray:
    """Uniform, and the same for an item and date in every run, so that a plan does not move with the luck of a draw."""
    return (daily.seeds[series] / 2**32 + (day + daily.origin) * EVEN_STEPS[which]) % 1


def drawn_units(daily: DailySales, missed: Missed) -> np.ndarray:
    """One draw of each. The fits take these, since expected values would make demand look steadier than it is."""
    shape = 1 / missed.variation
    size = special.gammaincinv(shape, _draws(daily, missed.series, missed.day, 1)) / shape
    return np.where(_draws(daily, missed.series, missed.day, 0) < missed.chance, size * missed.units, 0)


def gather(
    daily: DailySales,
    stated: Stated,
    planned: Marks,
    silences: SilenceFinder | None,
    *,
    cuts: tuple[int, ...] | None,
    trading: np.ndarray,
    before: int,
) -> SellOuts:
    """Gather all the evidence of sell-outs.

    `cuts` are the minutes at which periods start; None for a cycle of several days, whose marks all censor.

    `trading` is [series, day]: the store was open, and the item had been launched.
    """
    settled = stated.covered
    planned = planned.where(~settled[planned.days] & (planned.day < before))
    stated = replace(stated, marks=stated.marks.where(trading[stated.marks.days]))
    planned = planned.where(trading[planned.days])
    sure, unsure = stated.marks.plus(planned.where(planned.chance >= SURE)), planned.where(planned.chance < SURE)

    shape = len(daily.names), daily.days
    chance, units = np.zeros(shape, np.float32), np.full(shape, np.nan, np.float32)
    timed, parts = np.zeros(shape, bool), [NOTHING_MISSED]
    for window, days in silences.windows(daily, replace(stated, marks=sure), cuts or (), before) if silences else ():
        own = (window.days >= days.start) & (window.days < days.stop)
        at = np.ix_(window.series, window.days[own])
        chance[at], units[at], timed[at] = window.chance[:, own], window.units[:, own], window.timed[:, own]
        parts.append(window.missed.where((window.missed.day >= days.start) & (window.missed.day < days.stop)))
    source = np.where(chance > 0, Source.TIMES, Source.NONE).astype(np.int8)

    timed &= (daily.gross > 0) & (cuts is not None)
    unsure = unsure.where(~timed[unsure.days] & (unsure.chance > chance[unsure.days]))
    marks = sure.plus(unsure)
    chance[marks.days], source[marks.days] = 0, marks.source
    np.maximum.at(chance, marks.days, marks.chance)
    bounding = marks.where(~timed[marks.days])
    units[bounding.days] = np.nan
    missed = Missed(*map(np.concatenate, zip(*parts, strict=True)))
    missed = missed.where(~np.isnan(units[missed.series, missed.day]))
    censoring = bounding.where(_draws(daily, *bounding.days, 0) < np.where(bounding.chance >= SURE, 1, bounding.chance))
    if cuts is not None:
        censoring = censoring.plus(fixed_bakes(daily, bounding, trading & ~settled & (chance == 0)))
    return SellOuts(chance, source, units, settled, stated.doubted, censoring, missed)
