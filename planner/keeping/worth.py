"""What one delivery of an item is worth at each size, if some of the next delivery days are passed over."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planner.keeping.cover import CoverRule
from planner.keeping.futures import Ordering, play
from planner.keeping.lookahead import Lookahead
from planner.keeping.plan import KeptProblem, chosen_in_steps, plan_ordering, start_of
from planner.keeping.rollouts import worth_of
from planner.keeping.shelf import Shelf

ESTIMATE_PATHS = 256  # for a delivery after the first, which will be planned again
# The orders that are tried above the planned one.
MORE_PACKS = (1, 2, 3)
MORE_SPREADS = (0.25, 0.5, 1, 1.5, 2, 3, 5)  # standard deviations of the demand that it covers
MORE_DAYS = (0.4, 0.6, 0.8, 0.9, 1, 1.1, 1.25, 1.5)  # times the demand of the days whose deliveries are passed over
MORE_LIVES = (0.25, 0.5, 1)  # times the demand of its whole shelf life


class Planning(NamedTuple):
    """One item's delivery as it would be planned alone, in units and without its pre-orders."""

    order: float
    most: float  # that its capacity allows


class DeliveryWorth:
    """Prices the deliveries of some items that are `alike`. `firsts` are their first orders, as planned alone.

    Each method takes a delivery's day, and the deliveries that have been chosen for each item before it.
    """

    def __init__(self, problems: Sequence[KeptProblem], firsts: Sequence[float], seed: int) -> None:
        looking = Lookahead([problem.ahead for problem in problems], seed)
        self._problems, self._futures, self._rule = problems, looking.futures, CoverRule(looking.futures, looking.cover)
        self._stock, self._preordered = start_of(problems)
        self._steps = np.array([problem.ahead.goods.step for problem in problems])
        self._first = (np.array(firsts) / self._steps).round(3).astype(np.float32)[:, None, None]

    def _ordering(self, chosen: Sequence[Mapping[int, float]]) -> Ordering:
        changed = chosen_in_steps(self._problems, chosen)
        first = changed[self._futures.deliveries[0]]
        return plan_ordering(self._rule, np.where(np.isnan(first), self._first, first), self._preordered, changed)

    def _as_expected(self, day: int, chosen: Sequence[Mapping[int, float]]) -> tuple[np.ndarray, np.ndarray]:
        """The order if every day sells as expected, and what is then on hand and on its way."""
        ordering, found = self._ordering(chosen), []

        def watched(today: int, shelf: Shelf, due: Sequence[np.ndarray]) -> np.ndarray:
            order = ordering(today, shelf, due)
            if today + self._futures.lead == day:
                found.append((order, sum(due[today : day + 1], shelf.on_hand)))
            return order

        next(each for each in play(self._futures.as_expected(), self._stock, watched) if found)
        return found[0]

    def planned(self, day: int, chosen: Sequence[Mapping[int, float]]) -> list[Planning]:
        order, position = self._as_expected(day, chosen)
        most = np.maximum(self._futures.rates.capacity - position, order)
        in_units = (each.ravel().astype(float).round(3) * self._steps for each in (order, most))
        return [Planning(*each) for each in zip(*in_units, strict=True)]

    def curves(
        self, day: int, chosen: Sequence[Mapping[int, float]], passed: Collection[int], whole_days: int
    ) -> list[np.ndarray]:
        """For each item, rows of (order, profit): the least order, the planned one, and some above it.

        So many days count in full, since a later day's lost sales must not look cheaper than today's.
        """
        futures, (planned, position) = self._futures, self._as_expected(day, chosen)
        rates, count = futures.rates, sum(each in passed for each in futures.deliveries)
        mean, spread = self._rule.demand(day)
        longer = self._rule.demand(day, 1 + count)[0] - mean
        sizes = rates.pack, np.maximum(spread, 1), longer, futures.mean[day : day + futures.life].sum(0)
        more = [
            size * np.float32(times)
            for size, every in zip(
                sizes, (MORE_PACKS, MORE_SPREADS, MORE_DAYS if count else (), MORE_LIVES), strict=True
            )
            for times in every
        ]
        tried = rates.beside(
            self._preordered[day], np.concatenate([0 * planned, *(planned + each for each in more)], 1), position
        )
        orders = np.concatenate([planned, tried], axis=1).astype(np.float32)
        ordering = self._ordering([{**dict.fromkeys(passed, 0.0), **each} for each in chosen])
        paths = futures if day == futures.deliveries[0] else futures.first_paths(ESTIMATE_PATHS)
        profits = worth_of(paths, self._stock, ordering, orders, self._preordered[day], day, whole_days)
        curves = []
        for its_orders, its_profits, step in zip(orders[..., 0], profits, self._steps, strict=True):
            distinct, places = np.unique(its_orders.astype(float).round(3) * step, return_index=True)
            curves.append(np.column_stack([distinct, its_profits[places]]))
        return curves
