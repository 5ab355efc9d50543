"""Every constant that shapes the baseline, with its reason.

Each has a `rival`: the value that switches it off or, where there is none, a plausible other. `benchmarks/ablation.py`
reports what the rival would cost, on real sales and on synthetic cases that real sales rarely show.

A rate is the weight of the newest cycle in a running mean, and a memory is what is kept of the older ones. A spread is
the standard deviation of a factor's logarithm, so 0.1 is about a tenth. A prior is in units sold.
"""

from dataclasses import dataclass, field
from typing import Any

TINY = 1e-9
NEVER = 1e9


def tuned(value: object, rival: object) -> Any:
    return field(default=value, metadata={"rival": rival})


@dataclass(frozen=True)
class Tuning:
    # The level is a blend of running means.
    flat_rate: float = tuned(0.002, 0.05)  # with no weekdays: the right forecast for demand that never changes
    own_rates: tuple[float, ...] = tuned((0.01, 0.05, 0.15, 0.35, 0.7), (0.1,))  # shops drift at very different speeds
    share_rates: tuple[float, ...] = tuned((0.02, 0.08, 0.3), ())  # a share of the store is steadier than sales
    season_rates: tuple[float, ...] = tuned((0.1, 0.4), ())  # a store's means that follow earlier years' rise and fall
    item_season_rates: tuple[float, ...] = tuned(
        (0.03, 0.15), ()
    )  # ...and an item's, which may differ from its store's
    blend_memory: float = tuned(0.99, 0.9)  # it takes months to tell a good rate from a lucky one
    steady_preference: float = tuned(0.7, 0.0)  # on a tie a slow mean is better, since it chases less noise
    steady_after: int = tuned(175, 1)  # cycles before that holds in full: a new item is still finding its level
    loss_freedom: float = tuned(5, NEVER)  # of the Student's t that scores them, so that one wild day decides nothing
    jump: float = tuned(5, NEVER)  # deviations, twice running, that mean a new level; at fewer a holiday weekend would
    dispersion_memory: float = tuned(0.97, 0.8)  # about a month of misses says how wide they are
    widest_miss: float = tuned(12, NEVER)  # variances; else a jump swells the variance until missing it looks fine
    young: int = tuned(14, 2)  # cycles before an item's forecast can judge a bulk order or a jump

    # Weekdays.
    store_weekday_memory: float = tuned(0.99, 0.9)  # a store's week changes over months
    item_weekday_memory: float = tuned(0.996, 0.95)  # an item's lean from it rests on fewer sales, so needs longer
    weekday_spread: float = tuned(0.04, 0.3)  # of a pattern, until sales show a stronger one: most items have little
    contrast_spread: float = tuned(0.3, 0.001)  # how far a store's week may flatten or sharpen with the season
    contrast_memory: float = tuned(0.9, 0.99)  # ...which it does within a fortnight
    off_day: float = tuned(0.1, 0.0)  # of an item's best weekday; a sale on a day below it is no rise in its level
    borrow: bool = tuned(True, False)  # from the same item in other stores, from its category, and from the chain

    # Periods.
    profile_memory: float = tuned(0.85, 0.99)  # for each week
    profile_prior: float = tuned(30, NEVER)  # before a weekday has hours of its own
    hours_memory: float = tuned(0.85, 0.99)  # new opening hours show on every weekday at once
    hours_prior: float = tuned(200, NEVER)
    lean_memory: float = tuned(0.985, 0.8)  # an item's time of day hardly changes
    lean_prior: float = tuned(4, NEVER)

    # Seasons, from a moving mean of earlier years.
    store_season_days: int = tuned(2, 14)  # to each side; a store has sales enough to show a week of holidaymakers
    item_season_days: int = tuned(10, 1)  # an item has not

    # Occasions: how large an effect is expected to be, before it is seen.
    kind_spread: float = tuned(0.15, 0.01)  # of holidays, of the days before them, and so on
    named_spread: float = tuned(0.1, 0.01)  # of one named day, beyond its kind
    slight_spread: float = tuned(0.07, 0.01)  # of a closure's neighbours, a run of days, or a recurring day
    event_spread: float = tuned(0.5, 0.05)  # of a promotion or event, which the user would not list if it were small
    member_spread: float = tuned(0.35, 0.01)  # of one item's or store's effect about its group's, as a share of that
    clear_effect: float = tuned(4, NEVER)  # variances of the noise, beyond which an effect is taken nearly whole
    once_whole: float = tuned(0.3, NEVER)  # an effect seen only once is believed up to this, and a dip no further...
    once_beyond: float = tuned(0.6, 0.0)  # ...and of a higher peak, this share of the rest
    effect_freedom: float = tuned(4, NEVER)  # of the Student's t by which an odd year counts for less
    repeat_spread: float = tuned(0.15, 0.0)  # of one year's effect about the usual, as a share of it
    kind_variety: float = tuned(0.1, 0.0)  # no two holidays are alike, however many have been seen
    likeness: float = tuned(0.6, 0.0)  # how far a holiday sells like a Sunday and its eve like a Saturday, at first
    likeness_spread: float = tuned(0.3, 0.001)  # ...and how far a shop may differ from that
    weekless_peak: float = tuned(0.5, NEVER)  # an effect of this size is half free of its weekday
    distrust: float = tuned(1, 0)  # a cycle with doubtful effects teaches the level less
    ordinary_trust: float = tuned(0.5, 0.0)  # below it, its miss is left out of the spread too
    most_factor: float = tuned(30, NEVER)  # a larger ratio comes from a forecast near zero, and is no effect

    # Recurring days.
    recurring_score: float = tuned(
        3.6, NEVER
    )  # deviations; each day has several positions, so chance must be very rare
    recurring_ramp: float = tuned(1.2, TINY)  # so many more, and it is believed in full
    shrinkage_prior: float = tuned(5, NEVER)  # information against a shop's recurring days, before they count for half

    # The last few days.
    carry_prior: float = tuned(100, NEVER)  # against any carry-over
    carry_rate: float = tuned(0.3, 1.0)
    carry_memory: float = tuned(0.997, 0.9)
    gap_prior: float = tuned(20, NEVER)  # against an empty day foretelling another

    # Cycles set aside.
    bulk_deviations: float = tuned(6, NEVER)  # above the forecast; chance gives that once in years, even with fat tails
    rush_misses: float = tuned(3, NEVER)  # times a store's usual miss

    # Drivers.
    driver_evidence: float = tuned(3, -NEVER)  # log-likelihood: odds of twenty to one that it helps
    driver_block: int = tuned(14, 91)  # days that share a level; over longer, the season would pass for the weather

    # Looking ahead.
    drift_prior: float = tuned(10, NEVER)  # weeks of evidence before a store's own drift is half believed


TUNING = Tuning()
