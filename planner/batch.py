"""Many items of one shape, stacked into arrays so that they are planned together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from planner.demand import Demand
from planner.profit import UnitValues
from planner.terms import Constraints, Costs

BATCH_CELLS = 60_000  # keeps a batch's working arrays in the processor's cache


@dataclass(frozen=True, eq=False)
class Problem:
    """One item for one cycle. `preordered` units come with the first order, sharing its packs and its fee."""

    demand: Demand
    costs: Costs
    constraints: Constraints = field(default_factory=Constraints)
    preordered: float = 0
    largest_order: float = 0  # that must be priced, though it would not pay by itself


@dataclass(frozen=True)
class Shape:
    """What the items of a batch have in common. Quantities are in steps."""

    size: int  # stock runs from 0 to size - 1
    length: int  # of the Fourier transforms: room for any stock plus any period's demand
    weights: tuple[float, ...]  # the chance of each state of a joint model
    counts: int  # how many values of "orders placed so far" must be told apart; the last stands for all higher
    exhausted: bool  # whether the last of those has used up max_orders
    pack: int
    smallest: int
    most_stock: int
    lags: tuple[int | None, ...]

    @property
    def states(self) -> int:
        return len(self.weights)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Every order that can be placed with nothing on hand, no order first."""
        return np.concatenate([[0], np.arange(self.smallest, self.most_stock + 1, self.pack)])

    @cached_property
    def after_order(self) -> np.ndarray:
        """The count that follows each count when an order is placed."""
        return np.minimum(np.arange(self.counts) + 1, self.counts - 1)


def shape_of(problem: Problem) -> Shape:
    demand, limits = problem.demand, problem.constraints
    periods, step = demand.periods, demand.step
    pack, smallest, capacity = limits.in_steps(step)
    # By the union bound, stock beyond the sum of these quantiles sells too rarely to pay, whatever the dependence.
    tail = min(0.01, (1 - problem.costs.critical_ratio) / 2) / periods
    needed = sum(int(cdf.searchsorted(1 - tail)) for cdf in demand.cdfs) + smallest + pack
    needed = max(needed, round(problem.largest_order / step) + 1)
    grain = 2 ** max(3, needed.bit_length() - 2)
    size = -(-needed // grain) * grain
    exhausted = limits.max_orders is not None and limits.max_orders < periods
    counts = (limits.max_orders or 0) + 1 if exhausted else min(len(problem.costs.order_costs), periods)
    most_stock = int(min(size - 1, capacity))
    length = size + (size // 4 if size >= 256 and 4 * max(map(len, demand.cdfs)) <= size else size)
    return Shape(size, length, demand.weights, counts, exhausted, pack, smallest, most_stock, limits.lags(periods))


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays are indexed [period,] item [, state] [, orders placed] [, stock]. Money is per step.

    The search for orders writes profit as ``worth * sold - loss * bought - shortage * demand - fees``. That is
    `UnitValues.profit`, with what is left over and what is unmet put in terms of those three.
    """

    shape: Shape
    margin: np.ndarray  # [item]
    loss: np.ndarray
    shortage: np.ndarray
    fees: np.ndarray  # [item, orders placed]
    mean: np.ndarray  # [period, item]
    sold: np.ndarray  # [period, item, state, stock]: expected sales
    spectra: np.ndarray  # Fourier transforms of the demand probabilities, but for the last period's
    sold_to_end: np.ndarray  # [period, item, stock]: expected sales against Y_t
    total_cdf: np.ndarray  # [item, stock]: of Y_1

    @cached_property
    def worth(self) -> np.ndarray:
        """What selling a unit gains over leaving it unsold and its customer unserved."""
        return self.margin + self.loss + self.shortage

    def profit(self, *, sold: np.ndarray, bought: np.ndarray, fees: np.ndarray) -> np.ndarray:
        """[item]: a whole cycle's, from what is expected to be sold and bought."""
        values = UnitValues(self.margin, self.loss, self.shortage)
        return values.profit(sold=sold, wasted=bought - sold, lost=self.total_mean - sold, fees=fees)

    @cached_property
    def total_mean(self) -> np.ndarray:
        return self.mean.sum(0)

    @cached_property
    def weights(self) -> np.ndarray:
        return np.array(self.shape.weights)

    @cached_property
    def tolerance(self) -> np.ndarray:
        """Profits closer than this are a tie; it is far above the transforms' rounding error."""
        return 1e-11 * (self.worth * self.shape.size + self.fees.max(1))

    def after_sales(self, period: int, value: np.ndarray) -> np.ndarray:
        """E[value((stock - demand)+)] for each stock, given value as [item, state, ..., stock]."""
        empty = value[..., :1]
        return self._convolve(period, value - empty) + empty

    def deplete(self, period: int, chance: np.ndarray) -> np.ndarray:
        """The distribution of stock after the period's sales, from the one before them."""
        left = self._convolve(period, chance[..., ::-1])[..., ::-1]
        left[..., 0] = chance.sum(-1) - left[..., 1:].sum(-1)
        return left

    def _convolve(self, period: int, values: np.ndarray) -> np.ndarray:
        size, length = self.shape.size, self.shape.length
        spectrum = self.spectra[period][(slice(None), slice(None), *[None] * (values.ndim - 3))]
        product = np.fft.rfft(values, length)
        product *= spectrum
        return np.fft.irfft(product, length)[..., :size]


def _expected_sales(above: np.ndarray) -> np.ndarray:
    sold = np.zeros_like(above)
    np.cumsum(above[..., :-1], axis=-1, out=sold[..., 1:])
    return sold


def _stack(problems: Sequence[Problem], shape: Shape) -> Batch:
    periods, size, length = len(shape.lags), shape.size, shape.length
    weights = np.array(shape.weights)[:, None]
    cdf = np.ones((periods, len(problems), shape.states, size))
    mean = np.empty((periods, len(problems)))
    for index, problem in enumerate(problems):
        for period in range(periods):
            whole = problem.demand.state_cdfs(period)
            cdf[period, index, :, : whole.shape[1]] = whole[:, :size]
            mean[period, index] = (1 - whole).sum(1) @ weights[:, 0]
    spectra = np.fft.rfft(np.diff(cdf[:-1], prepend=0), length)
    to_end = cdf.copy()
    for period in range(periods - 2, -1, -1):
        to_end[period] = np.fft.irfft(spectra[period] * np.fft.rfft(to_end[period + 1], length), length)[..., :size]
    mixed = (weights * to_end).sum(-2)
    step = np.array([problem.demand.step for problem in problems])
    costs = [problem.costs for problem in problems]
    return Batch(
        shape=shape,
        margin=step * [each.margin for each in costs],
        loss=step * [each.loss for each in costs],
        shortage=step * [each.shortage_cost for each in costs],
        fees=np.array([[each.next_order_cost(placed) for placed in range(shape.counts)] for each in costs], float),
        mean=mean,
        sold=_expected_sales(1 - cdf),
        spectra=spectra,
        sold_to_end=_expected_sales(1 - mixed),
        total_cdf=np.maximum.accumulate(mixed[0].clip(0, 1), axis=-1),
    )


def batches(problems: Sequence[Problem]) -> Iterator[tuple[list[int], Batch]]:
    """Group the problems by shape. An item's shape is its own, so its numbers never depend on its company."""
    groups: dict[Shape, list[int]] = defaultdict(list)
    for index, problem in enumerate(problems):
        groups[shape_of(problem)].append(index)
    for shape, members in groups.items():
        cells = shape.size * shape.states * shape.counts * (len(shape.sizes) if 1 in shape.lags else 1)
        most = max(1, BATCH_CELLS // cells)
        for start in range(0, len(members), most):
            indices = members[start : start + most]
            yield indices, _stack([problems[index] for index in indices], shape)
