"""Peaks and dips that no calendar names, but that keep coming at one place in the month or the year."""

import numpy as np

from fitting.baseline.cycles import Layer
from fitting.baseline.parts.effects import HALF_UNIT, Coming, Effect, Observation, SharedNoise, estimate
from fitting.baseline.parts.shrinkage import Shrinkage
from fitting.baseline.pools import Pools
from fitting.baseline.shared_dict import SharedDict
from fitting.baseline.tuning import Tuning

MOST_OCCURRENCES = 36  # three years of months


class RecurringDays:
    """A position, such as "the 1st of the month", recurs for a group whose misses there add up beyond chance."""

    def __init__(self, pools: Pools, noise: SharedNoise, tuning: Tuning) -> None:
        self.pools, self.noise, self.tuning = pools.widest_first, noise, tuning
        self._seen: SharedDict[str, tuple[int, ...]] = SharedDict()
        self._sold: SharedDict[int, np.ndarray] = SharedDict()
        self._expected: SharedDict[int, np.ndarray] = SharedDict()
        self._misses: SharedDict[int, np.ndarray] = (
            SharedDict()
        )  # in standard deviations, for every group of every pool
        self._starts = np.cumsum([0, *(pool.size for pool in self.pools)])
        self._foretold: dict[int, tuple[list[Effect], np.ndarray]] = {}  # by cycle, until the next is learned
        self.shrinkage = Shrinkage(len(self.pools), tuning)

    def scores(self, position: str) -> np.ndarray | None:
        """[pool, series]: the evidence that each of its groups has for a recurring day, if any has enough."""
        cycles = self._seen.get(position, ())[-MOST_OCCURRENCES:]
        if len(cycles) < 2:
            return None
        misses = np.array([self._misses[cycle] for cycle in cycles])
        root, total = np.sqrt(np.maximum((misses != 0).sum(0), 1)), misses.sum(0)
        score, near = np.zeros(len(total)), np.flatnonzero(np.abs(total) >= self.tuning.recurring_score * root)
        # The largest counts as the second largest, so that no single day, however wild, makes a recurring day.
        second, first = np.sort(misses[:, near] * np.sign(total[near]), axis=0)[-2:]
        score[near] = (np.abs(total[near]) - first + second) / root[near]
        score[score < self.tuning.recurring_score] = 0
        if not score.any():
            return None
        return np.array([score[start + pool.group] for start, pool in zip(self._starts, self.pools, strict=False)])

    def effects(self, coming: Coming) -> list[Effect]:
        whole, pool = self._foretell(coming)
        shrunk = self.shrinkage.shares[pool]
        return [
            Effect(name, factor ** shrunk[:, None], effect_variance * shrunk) for name, factor, effect_variance in whole
        ]

    def _foretell(self, coming: Coming) -> tuple[list[Effect], np.ndarray]:
        """Each series takes the one position that it has the best evidence for. Also the pool that gave it."""
        if coming.cycle not in self._foretold:
            scores = {each: score for each in coming.positions if (score := self.scores(each)) is not None}
            effects, pool = [], np.zeros(len(self.pools[0].group), int)
            if scores:
                every = np.array(list(scores.values()))
                best, pool = every.max(1).argmax(0), every.max(0).argmax(0)
                chosen = zip(scores, every.max(1) * (best == np.arange(len(every))[:, None]), strict=True)
                effects = [self._effect(position, score) for position, score in chosen if score.any()]
            self._foretold[coming.cycle] = effects, pool
        return self._foretold[coming.cycle]

    def _effect(self, position: str, score: np.ndarray) -> Effect:
        members = np.flatnonzero(score)
        belief = np.minimum((score[members] - self.tuning.recurring_score) / self.tuning.recurring_ramp, 1)
        cycles = self._seen[position][-MOST_OCCURRENCES:]
        sold, expected = (np.array([each[cycle][members] for cycle in cycles]) for each in (self._sold, self._expected))
        pools = [pool.among(members) for pool in self.pools]
        found = estimate(sold, expected, pools, self.noise.variances, self.tuning.slight_spread, self.tuning)
        factor, effect_variance = np.ones((len(score), 1)), np.zeros(len(score))
        factor[members, 0], effect_variance[members] = np.exp(belief * found.log_factor), belief * found.variance
        return Effect(position, factor, effect_variance)

    def learn(self, coming: Coming, observation: Observation) -> None:
        cycle, (whole, pool_of) = coming.cycle, self._foretell(coming)
        self._foretold.clear()
        if whole:
            self.shrinkage.learn(np.log([effect.factor[:, 0] for effect in whole]).sum(0), pool_of, observation)
        # A named day's early misses are of an effect not yet learned by its name, and would be counted twice.
        named = any(occasion.layer == Layer.NAMED_DAY for occasion in coming.occasions)
        if named or not coming.positions or not observation.precision.any():
            return
        sold, expected = observation.demand * observation.precision, observation.before * observation.precision
        misses = []
        for pool, noise in zip(self.pools, self.noise.variances, strict=True):
            total, wanted = pool.total(sold), pool.total(expected)
            # Anscombe's root steadies a count's variance, and leaves a small count's miss unbiased.
            miss = 2 * (np.sqrt(total + 3 / 8) - np.sqrt(wanted + 1 / 8)) / np.sqrt(1 + noise * wanted)
            misses.append(np.where(wanted > HALF_UNIT, miss, 0))
        self._misses[cycle] = np.concatenate(misses).astype(np.float32)
        self._sold[cycle], self._expected[cycle] = sold.astype(np.float32), expected.astype(np.float32)
        for position in coming.positions:
            self._seen[position] = (*self._seen.get(position, ()), cycle)
