"""Every state of the stock, where there are few enough to list: the best orders, and any policy's exact profit.

A state is the units in each batch on the shelf and each order on its way, oldest first, as the digits of one number.
The order placed is one more digit. So a day is one sparse product, whatever the lead time.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from planner.keeping.goods import Goods
from planner.keeping.shelf import Shelf, trade

AT_ONCE = 1_000_000  # shelves times outcomes, while they are worked out
DAMPING = 0.75  # the share of each step that is taken; whole steps never settle where the best orders alternate
SETTLED = 1e-9  # of a unit's price
MOST_ROUNDS = 20_000
RARE = 1e-9  # a state that is less likely is passed over

Policy = Callable[[int, np.ndarray], np.ndarray]  # from the day and [digit, state] to each state's order


class Size(NamedTuple):
    choices: int  # states times orders
    transitions: int  # shelves times what a day can bring
    products: int  # that one day of induction takes


class _Day(NamedTuple):
    """One day's moves and profit, from each shelf after the delivery."""

    moves: sparse.csr_array  # the chance of each next morning's shelf
    profit: np.ndarray


def _lumped(chances: np.ndarray, most: int) -> np.ndarray:
    """Chances, with all demand from `most` on counted as that."""
    return np.append(np.pad(chances[:most], (0, max(most - len(chances), 0))), chances[most:].sum())


def largest_order(goods: Goods, cdfs: Sequence[np.ndarray]) -> int:
    """A unit beyond the newsvendor's order for a whole shelf life sells too rarely to pay, whatever else is stocked."""
    rates, chances, largest = goods.rates, [np.diff(cdf, prepend=0) for cdf in cdfs], 0
    for first in range(len(chances)):
        total = reduce(np.convolve, (chances[(first + day) % len(chances)] for day in range(goods.keeping.shelf_life)))
        largest = max(largest, int(total.cumsum().searchsorted(goods.costs.critical_ratio)))
    return int(min(max(math.ceil(largest / rates.pack) * rates.pack, rates.smallest), rates.capacity))


class States:
    """Every state of one item's stock.

    No batch is above `largest`. The days are those ahead or, for the long run, those that repeat.
    """

    def __init__(self, goods: Goods, cdfs: Sequence[np.ndarray], arrives: Sequence[bool], largest: int) -> None:
        self.goods, self.cdfs, self.arrives, self.base = goods, cdfs, arrives, largest + 1
        self.life, self.lead = goods.keeping.shelf_life, goods.keeping.lead_days
        self.count = self.base ** (self.life + self.lead - 1)
        self._most = min(max(map(len, cdfs)) - 1, self.life * largest)  # a demand that empties any shelf
        self._mixed = 0 < goods.keeping.newest_first < 1

    @property
    def size(self) -> Size:
        outcomes = (self._most + 1) * (self._most + 2) // 2 if self._mixed else self._most + 1
        return Size(self.count * self.base, self.base**self.life * outcomes, self.count * self.base * outcomes)

    def digits(self, numbers: np.ndarray, count: int) -> np.ndarray:
        return numbers // self.base ** np.arange(count - 1, -1, -1)[:, None] % self.base

    def number(self, digits: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        return reduce(lambda number, digit: number * self.base + digit, digits, np.zeros(())).astype(np.int32)

    @cached_property
    def _outcomes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each demand, each part of it that may take the newest, and the chance of that part."""
        share, demand = self.goods.keeping.newest_first, np.arange(self._most + 1)
        if not self._mixed:
            return demand, demand * int(share), np.ones(len(demand))
        demand, newest = np.tril_indices(len(demand))
        return demand, newest, special.comb(demand, newest) * share**newest * (1 - share) ** (demand - newest)

    @cached_property
    def _results(self) -> tuple[np.ndarray, np.ndarray]:
        """[shelf after the delivery, outcome]: the next morning's shelf, and the profit."""
        (demand, newest, _), after, profit = self._outcomes, [], []
        for part in np.array_split(np.arange(self.base**self.life), 1 + self.size.transitions // AT_ONCE):
            *older, arriving = self.digits(part, self.life)[..., None]
            sold, wasted, shelf = trade(Shelf.of(older), arriving, demand, newest)
            after.append(np.broadcast_to(self.number(shelf.batches), sold.shape))
            profit.append(self.goods.rates.profit(demand, sold, wasted, shelf.on_hand))
        return np.concatenate(after), np.concatenate(profit)

    def _day(self, day: int) -> _Day:
        (demand, _, split), (after, profit), cdf = self._outcomes, self._results, self.cdfs[day]
        chance = _lumped(np.diff(cdf, prepend=0), self._most)[demand] * split
        beyond = self.goods.rates.shortage * ((1 - cdf).sum() - chance @ demand)
        rows = np.arange(len(after) + 1, dtype=np.int32) * len(chance)
        moves = sparse.csr_array(
            (np.tile(chance, len(after)), after.flatten(), rows), (len(after), len(after) // self.base)
        )
        return _Day(moves, profit @ chance - beyond)

    @cached_property
    def _repeating(self) -> list[_Day]:
        days = []
        for day in range(len(self.cdfs)):
            days.append(self._day(day))
            days[-1].moves.sum_duplicates()
        return days

    @cached_property
    def _barred(self) -> np.ndarray:
        """[state, order]: 0 where the order may be placed, and infinity where not."""
        rates, orders = self.goods.rates, np.arange(self.base)
        position = self.digits(np.arange(self.count), self.life + self.lead - 1).sum(0)[:, None]
        fits = (orders % rates.pack == 0) & (orders >= rates.smallest) & (position + orders <= rates.capacity)
        return np.where(fits | (orders == 0), 0, np.inf)

    def _options(
        self, day: _Day, value: np.ndarray, may_order: bool, weight: float = 1, fee_weight: float = 1
    ) -> np.ndarray:
        """[state, order]: the day's profit and the next morning's `value`."""
        options = day.moves @ value.reshape(day.moves.shape[1], -1) + weight * day.profit[:, None]
        options = options.reshape(self.count, self.base)
        if not may_order:
            return options[:, :1]
        options[:, 1:] -= fee_weight * self.goods.rates.fee
        return options - self._barred

    def _may_order(self, day: int) -> bool:
        return self.arrives[(day + self.lead) % len(self.arrives)]

    def best_orders(self, weights: np.ndarray) -> np.ndarray:
        """[state]: today's order, by backward induction over the days ahead, so weighted. A tie orders less."""
        value, weights = np.zeros(self.count), np.pad(weights, (0, self.lead))
        known: dict[int, _Day] = {}  # days that share a cdf share the work
        for day, cdf in reversed([*enumerate(self.cdfs)]):
            if id(cdf) not in known:
                known[id(cdf)] = self._day(day)
            may_order = day + self.lead < len(self.cdfs) and self._may_order(day)
            options = self._options(known[id(cdf)], value, may_order, weights[day], weights[day + self.lead])
            value = options.max(1)
        return (options >= value[:, None] - SETTLED * self.goods.costs.price).argmax(1)

    def best_profit(self) -> float:
        """The best profit for each day in the long run, by relative value iteration.

        It ends when every state gains the same.
        """
        value, days = np.zeros(self.count), len(self.cdfs)
        for _ in range(MOST_ROUNDS):
            earlier = value
            for day in reversed(range(days)):
                earlier = self._options(self._repeating[day], earlier, self._may_order(day)).max(1)
            gain = earlier - value
            if np.ptp(gain) < SETTLED * self.goods.costs.price * self.goods.step:
                return float(gain[0] / days)
            value = value + DAMPING * (gain - gain[0])
        raise ArithmeticError(f"value iteration did not settle in {MOST_ROUNDS:,} rounds")

    def profit_of(self, policy: Policy) -> float:
        """A policy's profit for each day in the long run, from an empty shelf.

        The policy is asked only about the states it meets.
        """
        days, fee = len(self.cdfs), self.goods.rates.fee
        orders = np.array([np.full(self.count, -1 if self._may_order(day) else 0) for day in range(days)])
        chance = np.zeros(self.count)
        chance[0] = 1
        for _ in range(MOST_ROUNDS):
            later, total = chance, 0.0
            for day, (moves, profit) in enumerate(self._repeating):
                met = np.flatnonzero(later > RARE)
                if len(new := met[orders[day, met] < 0]):
                    orders[day, new] = policy(day, self.digits(new, self.life + self.lead - 1))
                shelf, on_its_way = np.divmod(met * self.base + orders[day, met], self.base**self.lead)
                share = later[met] / later[met].sum()
                total += share @ (profit[shelf] - fee * (orders[day, met] > 0))
                chosen = sparse.csr_array((share, (on_its_way, shelf)), (self.base**self.lead, len(profit)))
                later = (chosen @ moves).toarray().T.ravel()
            if np.abs(later - chance).sum() < len(met) * RARE + SETTLED:
                return float(total / days)
            chance = chance + DAMPING * (later - chance)
        raise ArithmeticError(f"the stock did not settle in {MOST_ROUNDS:,} rounds")
