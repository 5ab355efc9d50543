"""An item that keeps, and the days ahead of it. Quantities are in steps of its grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from planner.profit import UnitValues
from planner.terms import Constraints, Costs, Keeping

KEPT_CELLS = 1000  # the most steps in a busy day's demand
COUNTED_CUSTOMERS = 24  # in a day, whose choice of the newest is drawn one by one; the rest are a normal draw
FADING_DAYS = (10, 14)  # the fewest and the most: more than a week, so that every delivery day is among them
FURTHEST_SCORE, SCORE_CELLS = 4, 50  # a day's demand is tabulated by normal score, in so many cells for each 1
CHANCES = special.ndtr(np.linspace(-FURTHEST_SCORE, FURTHEST_SCORE, 2 * FURTHEST_SCORE * SCORE_CELLS + 1))


class Rates(NamedTuple):
    """An item's terms for one step, as numbers or as arrays over items."""

    margin: np.ndarray
    loss: np.ndarray
    shortage: np.ndarray
    holding: np.ndarray
    fee: np.ndarray
    pack: np.ndarray
    smallest: np.ndarray
    capacity: np.ndarray
    newest_first: np.ndarray

    def profit(self, demand: np.ndarray, sold: np.ndarray, wasted: np.ndarray, carried: np.ndarray) -> np.ndarray:
        """A day's profit, before any order's fee."""
        return UnitValues(self.margin, self.loss, self.shortage, self.holding).profit(
            sold=sold,
            wasted=wasted,
            lost=demand - sold if self.shortage.any() else None,
            carried=carried if self.holding.any() else None,
        )

    def allowed(self, wanted: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The nearest order that may be placed, other than none, with `position` on hand and on its way; else none."""
        order = np.maximum(np.rint(wanted / self.pack) * self.pack, self.smallest)
        if np.isinf(self.capacity).all():
            return order
        order = np.minimum(order, np.floor((self.capacity - position) / self.pack) * self.pack)
        return order * (order >= self.smallest)

    def beside(self, preordered: np.ndarray, wanted: np.ndarray, position: np.ndarray) -> np.ndarray:
        """What is for the shelf, in the allowed order nearest to `wanted` and the `preordered` units together."""
        order = self.allowed(wanted + preordered, position - preordered) * (wanted > 0)
        if not preordered.any():
            return order
        least = np.maximum(np.ceil(preordered / self.pack) * self.pack, self.smallest) * (preordered > 0)
        return np.maximum(order, least) - preordered


@dataclass(frozen=True)
class Goods:
    costs: Costs
    constraints: Constraints
    keeping: Keeping
    step: float = 1.0

    @cached_property
    def rates(self) -> Rates:
        costs, step = self.costs, self.step
        pack, smallest, capacity = self.constraints.in_steps(step)
        money = costs.unit_values(self.keeping.holding_cost).times(step)
        return Rates(*np.array([*money, costs.order_costs[0], pack, smallest, capacity, self.keeping.newest_first]))


def horizon(keeping: Keeping, arrival: int) -> int:
    """The days to look at, for a delivery in so many: until its goods are gone, and then until it is hardly felt."""
    return arrival + keeping.shelf_life + int(np.clip(2 * keeping.shelf_life, *FADING_DAYS))


def day_weights(days: int, whole_days: int) -> np.ndarray:
    """Later days count for less and less, so that no one last day decides between orders that fall out of step."""
    return np.minimum((days - np.arange(days)) / (days - whole_days + 1), 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class DaysAhead:
    """Each day from today on. `loadings` correlate its normal score with a factor that all the days share."""

    goods: Goods
    cdfs: Sequence[np.ndarray]  # of demand, in steps
    arrives: tuple[bool, ...]  # whether a delivery can come that morning
    loadings: Sequence[float] | None = None

    @cached_property
    def _by_score(self) -> np.ndarray:
        return np.array([cdf.searchsorted(CHANCES) for cdf in self.cdfs], np.float32)

    @cached_property
    def mean(self) -> np.ndarray:
        return np.array([(1 - cdf).sum() for cdf in self.cdfs])

    def draw(self, paths: int, seed: int, *, even: bool) -> np.ndarray:
        """Demand as [day, path], from the same random numbers for every item.

        `even` paths, a power of 2, are for choosing an order. Others are independent, and so give a standard error.
        """
        every = _scores(len(self.cdfs) + 1, paths, seed, even)
        shared, scores = every[0], every[1:]
        if self.loadings is not None:
            loading = np.array(self.loadings, np.float32)[:, None]
            scores = loading * shared + np.sqrt(1 - loading**2) * scores
        cells = np.rint((scores + FURTHEST_SCORE) * SCORE_CELLS).clip(0, len(CHANCES) - 1).astype(np.intp)
        return self._by_score.take(cells + len(CHANCES) * np.arange(len(cells))[:, None])


@lru_cache(maxsize=16)
def _scores(days: int, paths: int, seed: int, even: bool) -> np.ndarray:
    """[day, path]: normal scores. A Sobol sequence is more even than chance, in its first few paths too."""
    if not even:
        return np.random.default_rng([seed, 1]).standard_normal((days, paths), np.float32)
    from scipy.stats import qmc  # slow to import, and most plans have no goods that keep

    return special.ndtri(qmc.Sobol(days, rng=seed).random(paths).T.clip(1e-9)).astype(np.float32)


@lru_cache(maxsize=8)
def _choices(shape: tuple[int, ...], share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng([seed, *shape])
    fresh = rng.random((*shape, COUNTED_CUSTOMERS + 1), np.float32) < share
    fresh[..., 0] = False
    return fresh.cumsum(-1, dtype=np.uint8), rng.standard_normal(shape, np.float32)


def draw_newest(demand: np.ndarray, share: float, seed: int) -> np.ndarray:
    """The part of each demand that takes the freshest: binomial, as each step of it chooses by itself."""
    if share in (0, 1):
        return demand * np.float32(share)
    among_first, score = _choices(demand.shape, share, seed)
    first = np.minimum(demand, COUNTED_CUSTOMERS)
    rest = demand - first
    counted = np.take_along_axis(among_first, first.astype(np.intp)[..., None], -1)[..., 0]
    return counted + np.rint(share * rest + score * np.sqrt(share * (1 - share) * rest)).clip(0, rest)
