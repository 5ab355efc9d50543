"""The interface that the parts share, and the estimate of an effect from the past cycles that had it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fitting.baseline.cycles import Occasion
from fitting.baseline.pools import Pool, Pools
from fitting.baseline.tuning import TINY, Tuning

HALF_UNIT = 0.5  # added to both sides of a ratio, so that no sales has a logarithm
ROBUST_ROUNDS = 3
WILD = 3  # deviations, beyond which a miss counts for no more


class Effect(NamedTuple):
    """A factor on usual demand."""

    name: str
    factor: np.ndarray  # [series, period or 1]
    effect_variance: np.ndarray  # [series]: the variance of its logarithm


class Coming(NamedTuple):
    """What is known of a cycle before it starts."""

    cycle: int
    occasions: Sequence[Occasion]
    positions: Sequence[str]
    day: int  # its weekday; 0 for a longer cycle
    week: np.ndarray  # [weekday, series]: each one's factor


class Observation(NamedTuple):
    """How it turned out. All are [series]."""

    demand: np.ndarray
    before: np.ndarray  # the forecast without this part and those after it
    precision: np.ndarray  # one over the dispersion; 0 where demand is not known


class Part(Protocol):
    """One kind of reason for a cycle to differ from the usual."""

    def effects(self, coming: Coming) -> list[Effect]:
        """Its effects, for the next cycle or a later one. Asking changes nothing."""

    def learn(self, coming: Coming, observation: Observation) -> None:
        """Called for each cycle in turn."""


class Estimate(NamedTuple):
    """An effect's estimate, by series."""

    log_factor: np.ndarray
    variance: np.ndarray


class SharedNoise:
    """How far a whole group's sales miss the forecast on an ordinary day, beyond what chance in each series gives.

    The weather moves every shop at once, so thirty shops on one holiday are not thirty holidays.
    """

    def __init__(self, pools: Pools, tuning: Tuning) -> None:
        self.pools, self.memory = pools.widest_first, tuning.blend_memory
        self.excess, self.weight = np.zeros((2, len(self.pools)))

    @property
    def variances(self) -> np.ndarray:
        """The variances, by pool."""
        return np.maximum(self.excess, 0) / (self.weight + TINY)

    def learn(self, demand: np.ndarray, forecast: np.ndarray, precision: np.ndarray) -> None:
        for index, pool in enumerate(self.pools):
            if pool.size == len(demand):
                continue
            sold, expected = pool.total(demand * precision), pool.total(forecast * precision)
            miss = np.log((sold + HALF_UNIT) / (expected + HALF_UNIT)).clip(-1, 1)
            self.excess[index] = self.memory * self.excess[index] + (expected * miss**2 - (expected > 0)).sum()
            self.weight[index] = self.memory * self.weight[index] + expected.sum()


def estimate(
    sold: np.ndarray,
    expected: np.ndarray,
    pools: list[Pool],
    shared_noise: np.ndarray,
    spread: float,
    tuning: Tuning,
) -> Estimate:
    """An effect for the widest pool, then what each narrower one adds, each shrunk as far as it may be noise.

    `sold` and `expected` are [occurrence, series], over their dispersion. So they count as Poisson.
    """
    log_factor, variance = np.zeros((2, sold.shape[1]))
    for depth, (pool, noise) in enumerate(zip(pools, shared_noise, strict=True)):
        group_sold, group_expected = pool.total(sold), pool.total(expected * np.exp(log_factor))
        so_far = pool.total(log_factor**2) / pool.total(np.ones(len(log_factor)))
        prior = spread**2 if depth == 0 else tuning.member_spread**2 * (spread**2 + so_far)
        found = _shrunk(group_sold, group_expected, noise + tuning.repeat_spread**2 * so_far, prior, tuning)
        log_factor = log_factor + found.log_factor[pool.group]
        variance = variance + found.variance[pool.group]
    # Until it has come twice, a great effect may be an accident: a bulk order, or a shop that shut at ten.
    beyond = np.maximum(np.abs(log_factor) - tuning.once_whole, 0) * np.sign(log_factor)
    unconfirmed = (pools[0].total(expected) > 0).sum(0)[pools[0].group] < 2
    log_factor = log_factor - unconfirmed * beyond * np.where(beyond > 0, 1 - tuning.once_beyond, 1)
    return Estimate(log_factor, variance + (tuning.repeat_spread * log_factor) ** 2)


def _shrunk(
    sold: np.ndarray,
    expected: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | float,
    tuning: Tuning,
) -> Estimate:
    """An effect, shrunk towards its prior, by group.

    Occurrences that disagree with the rest count for less, as under Student's t.
    """
    ratios = np.log((sold + HALF_UNIT) / (expected + HALF_UNIT))
    weight = 1 / (1 + noise * expected)
    variance = 1 / (expected + HALF_UNIT) + noise
    agreement, freedom = np.ones_like(sold), tuning.effect_freedom
    # Starting without the most extreme, one peak and one ordinary year are taken for an accident and the rule.
    extreme = (np.abs(ratios) / np.sqrt(variance)).argmax(0) if len(sold) else 0
    agreement[(np.arange(len(sold))[:, None] == extreme) & ((expected > 0).sum(0) > 1)] = 0
    for _ in range(ROBUST_ROUNDS if len(sold) > 1 else 0):
        information = weight * agreement * expected
        centre = (information * ratios).sum(0) / (information.sum(0) + TINY)
        scatter = variance + (tuning.repeat_spread * centre) ** 2
        agreement = np.minimum((freedom + 1) / (freedom + (ratios - centre) ** 2 / scatter), 1)
    total, information = (weight * agreement * sold).sum(0), (weight * agreement * expected).sum(0)
    raw = np.log((total + HALF_UNIT) / (information + HALF_UNIT))
    # Most effects are slight and a few are huge, so one that stands clear of the noise is taken nearly whole.
    prior = prior + np.maximum(raw**2 - tuning.clear_effect / (information + HALF_UNIT), 0)
    return Estimate(np.log((total + 1 / prior) / (information + 1 / prior)), 1 / (information + 1 / prior))
