"""Sell-outs from the times of sales: an item that falls silent while the till stays busy.

An item's time of day can be learned only from when it was on the shelf, and whether it was on the shelf is judged by
its time of day. So EM estimates both, with how readily each item sells out and when the store tops up. It starts from
no sell-outs, so an item that always stops at eleven stays a breakfast item. Lau and Lau (1996) and Sachs and Minner
(2014) rescale sales from the time of a known sell-out; here that time is itself inferred.

Arrays are [slot, series, day] unless a comment says otherwise.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fitting.baseline.tuning import TINY
from fitting.sell_outs.shelf import KnownShelves, ShelfEvidence, follow_shelves
from fitting.sell_outs.traffic import Traffic, nearness

ROUNDS = 8  # of EM; more change few verdicts
FIRST_LOOK = 3  # the round after which a store with no sign of a sell-out is left alone
STRAY = 0.04  # an empty shelf still rings up this share of its demand: orders collected, items mistaken
# The risk that a sale is the last, by how much of a usual day's sales had been made. These are where EM starts.
SOLD_SO_FAR = (0.2, 0.4, 0.6, 0.8, 1, 1.25, 1.6)
RISK = np.array([0.1, 0.3, 0.6, 1, 2, 3, 3, 3], np.float32)
PRONENESS, REFILL, STARTS_EMPTY = 1.0, 0.05, 0.01
# How much evidence, in sell-outs or shelves, each of those counts for.
RISK_PRIOR, PRONENESS_PRIOR, REFILL_PRIOR, START_PRIOR = 5, 2, 3, 100
HABIT_DAYS = 14  # half-life of the days that say how prone an item is to sell out
SELL_OUT_SHARE, SHARE_PRIOR = 0.005, 4  # of a store's items, before its sales are seen; and that belief in items
LONGEST_ABSENCE = 3  # trading days without a sale; an item that is gone for longer is off the menu
LULL = 0.06  # totals hide how lumpy sales are: on this share of days, a stocked shelf has one slot silent by itself
SURPRISE_CAP = 25  # keeps likelihoods within single precision


@dataclass(frozen=True, eq=False)
class TimedSales:
    """One store over some weeks of trading days."""

    sales: np.ndarray  # customers if `itemised`, else units
    itemised: bool  # each sale has its own time, and not just its slot's
    rest: np.ndarray  # the share of the slot that came after the item's last sale in it
    listed: np.ndarray  # [series, day]: launched, and with every sale timed
    day: np.ndarray  # [day], counted so that Mondays are multiples of 7
    known: np.ndarray  # whether the shelf was empty at the slot's end: 1, 0, or NaN where no record says


class Silences(NamedTuple):
    runs_out: np.ndarray  # the chance that the shelf was emptied during the slot
    empty: np.ndarray  # ...and that it was empty all through it
    expected: np.ndarray  # the sales due in the slot from a stocked shelf
    variation: np.ndarray  # [series, day]: the squared coefficient of variation of that
    lump: np.ndarray  # [series, 1]: how many sales count as one


def _long_absences(sold: np.ndarray) -> np.ndarray:
    """[series, day]: days without a sale, but for a few between days with some."""
    days = np.arange(sold.shape[1])
    before = np.maximum.accumulate(np.where(sold, days, -len(days) - LONGEST_ABSENCE), axis=1)
    after = np.minimum.accumulate(np.where(sold, days, 2 * len(days) + LONGEST_ABSENCE)[:, ::-1], axis=1)[:, ::-1]
    return after - before > LONGEST_ABSENCE + 1


def _ever_sell_out(strict: np.ndarray, lenient: np.ndarray) -> np.ndarray:
    """The chance that each series ever sells out.

    It is given two logs of how much better its sales are explained with sell-outs than without.
    The strict one compares two separate fits. It says whether the store has sell-outs, and how commonly. The lenient
    one holds the rates fixed, so it keeps an item whose evenings are too seldom seen for the fits to differ.
    """
    share = SELL_OUT_SHARE
    for _ in range(ROUNDS):
        chance = special.expit(strict + special.logit(share))
        share = (chance.sum() + SHARE_PRIOR * SELL_OUT_SHARE) / (len(chance) + SHARE_PRIOR)
    return (np.maximum(strict, lenient) + special.logit(share) > 0) & (chance > 0.5).any()


def _stage(share_sold: np.ndarray) -> np.ndarray:
    """How many of SOLD_SO_FAR each is past. For so few, comparing is several times as quick as searching."""
    stage = np.zeros(share_sold.shape, np.uint8)
    for share in SOLD_SO_FAR:
        stage += (share_sold > share).view(np.uint8)
    return stage.astype(np.intp)


class _StoreTimes:
    def __init__(self, timed: TimedSales) -> None:
        self.timed, self.traffic = timed, Traffic(timed.sales, timed.day)
        self.listed = timed.listed.astype(np.float32)
        self.marked = timed.known == 1
        off_menu = _long_absences(timed.sales.sum(0) > 0) & ~self.marked.any(0)
        self.may_be_empty = (timed.known != 0) & timed.listed & ~off_menu
        self.so_far, self.nearby = timed.sales.cumsum(0), nearness(timed.day, HABIT_DAYS)
        self.risk, self.proneness = RISK, np.full(timed.listed.shape, PRONENESS, np.float32)
        self.refill, self.starts_empty = np.full(len(timed.sales), REFILL, np.float32), STARTS_EMPTY
        self.refill[0] = 0
        for _ in range(FIRST_LOOK):
            self.traffic.learn(np.broadcast_to(self.listed, timed.sales.shape))
        self.traffic.conclude()
        self.never_out = copy(self.traffic)

    def weigh(self) -> KnownShelves:
        """The E step. Likelihoods are relative to a stocked shelf's."""
        timed, traffic = self.timed, self.traffic
        self.stage = _stage(self.so_far / traffic.usual_total)
        self.exposure = timed.sales / traffic.usual_total
        hazard = (1 - np.exp(-self.proneness * self.risk.take(self.stage) * self.exposure)).clip(1e-6, 0.99)
        unsold = traffic.surprise * (1 - STRAY) / traffic.lump
        empty = np.exp(
            np.clip(unsold + timed.sales * np.float32(np.log(STRAY)) / traffic.lump, -SURPRISE_CAP, SURPRISE_CAP)
        )
        if timed.itemised:  # of the slot's sales only the last can have emptied the shelf
            ending = hazard * np.exp(np.minimum(unsold * timed.rest, SURPRISE_CAP)) / np.maximum(timed.sales, 1)
        else:
            ending, lull = hazard, LULL / len(empty)
            empty /= 1 - lull + lull * empty
        evidence = ShelfEvidence((1 - hazard) * ~self.marked, ending * self.may_be_empty, empty * self.may_be_empty)
        return follow_shelves(evidence, np.full(timed.listed.shape, self.starts_empty, np.float32), self.refill)

    def learn(self, shelves: KnownShelves) -> None:
        """The M step."""
        self.traffic.learn(self.listed * (1 - (1 - STRAY) * (shelves.empty + shelves.runs_out * self.timed.rest)))
        self.traffic.conclude()
        self.refill[1:] = ((shelves.refills + REFILL_PRIOR * REFILL) / (shelves.waiting + REFILL_PRIOR))[1:]
        self.starts_empty = (shelves.empty[0].sum() + START_PRIOR * STARTS_EMPTY) / (self.listed.sum() + START_PRIOR)

        at_risk, stage = self.exposure * (1 - shelves.empty), self.stage.ravel()
        ran_out = np.bincount(stage, shelves.runs_out.ravel(), len(RISK))
        could_have = np.bincount(stage, (at_risk * self.proneness).ravel(), len(RISK))
        self.risk = ((ran_out + RISK_PRIOR) / (could_have + RISK_PRIOR / RISK)).astype(np.float32)
        ran_out, could_have = (
            shelves.runs_out.sum(0) @ self.nearby,
            (at_risk * self.risk.take(self.stage)).sum(0) @ self.nearby,
        )
        usual = (ran_out.sum(0) + TINY) / (could_have.sum(0) + TINY)
        self.proneness = (ran_out + PRONENESS_PRIOR) / (could_have + PRONENESS_PRIOR / usual)

    def selling_out(self, shelves: KnownShelves) -> np.ndarray:
        """[series]"""
        unrecorded = self.may_be_empty.all(0) & ~self.marked.any(0)
        lenient = shelves.log_likelihood.sum(1, where=unrecorded)
        strict = lenient + self.traffic.gain_over(self.never_out).sum(1, where=unrecorded)
        return _ever_sell_out(strict, lenient) | self.marked.any((0, 2))


def find_silences(timed: TimedSales) -> Silences | None:
    """Find the silences in timed sales that mark an empty shelf. None if nothing seems to sell out."""
    store = _StoreTimes(timed)
    for done in range(1, ROUNDS + 1):
        shelves = store.weigh()
        if done in (FIRST_LOOK, ROUNDS) and not store.selling_out(shelves).any():
            return None
        if done < ROUNDS:
            store.learn(shelves)
    believed, traffic = store.selling_out(shelves)[:, None], store.traffic
    runs_out, empty = (np.where(believed, chance, 0) for chance in (shelves.runs_out, shelves.empty))
    return Silences(runs_out, empty, traffic.expected * (1 - STRAY), traffic.rate_variation, traffic.lump)
