"""The `lookahead` policy: the order that earns most over the days ahead, for goods of any size.

Where the states are very few, every future is weighed exactly. Otherwise it is by rollouts.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from planner.keeping.cover import Cover
from planner.keeping.futures import Futures, Stock
from planner.keeping.goods import DaysAhead, day_weights
from planner.keeping.rollouts import PATHS, best_order, may_skip, tuned_cover
from planner.keeping.states import States, largest_order

# With no more than these, induction takes at most a few tenths of a second for an item.
FEW_TRANSITIONS, FEW_PRODUCTS = 400_000, 4_000_000
MORE_WEEKS = 2  # like the last, over which induction fades out; a slow item's packs take weeks to fall back into step
AT_ONCE = 12  # cases; keeps the rollouts in the processor's cache


def _few_states(ahead: DaysAhead) -> States | None:
    """An item's states, listed. None if there are many, or if no order can be placed today."""
    keeping = ahead.goods.keeping
    # Half a shelf life's demand is a quick stand-in for the largest order, which rules out most items at once.
    rough = max(ahead.mean.mean() * keeping.shelf_life / 2, 1) + 1
    too_many = (keeping.shelf_life + keeping.lead_days) * np.log(rough) >= np.log(FEW_PRODUCTS)
    if too_many or not ahead.arrives[keeping.lead_days]:
        return None
    cdfs = [*ahead.cdfs, *list(ahead.cdfs[-7:]) * MORE_WEEKS]
    arrives = ahead.arrives + ahead.arrives[-7:] * MORE_WEEKS
    states = States(ahead.goods, cdfs, arrives, largest_order(ahead.goods, ahead.cdfs))
    return states if states.size.transitions <= FEW_TRANSITIONS and states.size.products <= FEW_PRODUCTS else None


class FewStates:
    """The exact orders of one item, if its states are few."""

    def __init__(self, ahead: DaysAhead) -> None:
        self._ahead, self._states = ahead, _few_states(ahead)

    @cached_property
    def _orders(self) -> np.ndarray:
        assert self._states is not None
        return self._states.best_orders(day_weights(len(self._states.cdfs), len(self._ahead.cdfs)))

    def orders(self, stock: Stock) -> np.ndarray:
        """[case]: NaN where the stock is not among the states, as after a delivery larger than any that pays."""
        found = np.full(stock.due.shape[1], np.nan)
        if (states := self._states) is not None:
            digits = np.rint(np.concatenate([stock.batches, stock.due[: states.lead]])[..., 0, 0])
            listed = (digits < states.base).all(0) & ~stock.due[states.lead :].any((0, 2, 3))
            if listed.any():
                found[listed] = self._orders[states.number(digits[:, listed])]
        return found


class Lookahead:
    """The `lookahead` policy, for items that are `alike`."""

    def __init__(self, cases: Sequence[DaysAhead], seed: int) -> None:
        self.futures, self._skipping = Futures.drawn(cases, PATHS, seed, even=True), may_skip(cases[0])
        self._few = [FewStates(case) for case in cases]

    @cached_property
    def cover(self) -> Cover:
        return tuned_cover(self.futures, skipping=self._skipping)

    def orders(self, stock: Stock, preordered: np.ndarray) -> np.ndarray:
        """[item]: for its first delivery, beside any that is `preordered`."""
        found = np.concatenate([few.orders(stock.of_cases([case])) for case, few in enumerate(self._few)])
        unknown = np.isnan(found) | (preordered > 0)
        if unknown.any():
            found[unknown] = best_order(self.futures, stock, self.cover, preordered[:, None, None]).ravel()[unknown]
        return found

    def orders_for_states(self, stock: Stock) -> np.ndarray:
        """[state]: where there is one item, and `stock` has many cases of it."""
        found = self._few[0].orders(stock)
        unknown = np.flatnonzero(np.isnan(found))
        for start in range(0, len(unknown), AT_ONCE):
            part = unknown[start : start + AT_ONCE].tolist()
            found[part] = best_order(self.futures, stock.of_cases(part), self.cover, np.zeros(())).ravel()
        return found


def alike(cases: Sequence[DaysAhead]) -> Iterator[list[int]]:
    """Groups of the cases that can be looked at together. No item's numbers depend on its company."""
    groups = defaultdict(list)
    for index, case in enumerate(cases):
        keeping = case.goods.keeping
        shape = keeping.shelf_life, keeping.lead_days, keeping.newest_first > 0, case.arrives, may_skip(case)
        groups[shape].append(index)
    for members in groups.values():
        for start in range(0, len(members), AT_ONCE):
            yield members[start : start + AT_ONCE]
