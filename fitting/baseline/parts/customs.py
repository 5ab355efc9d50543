"""Peaks and dips that no calendar names, but that keep coming at one place in the month or the year."""

import numpy as np

from fitting.baseline.cycles import Layer
from fitting.baseline.lessons import Lessons
from fitting.baseline.parts.effects import HALF_UNIT, Coming, Effect, Lesson, SharedNoise, estimate
from fitting.baseline.parts.heed import Heed
from fitting.baseline.pools import Pools
from fitting.baseline.tuning import Tuning

MOST_OCCURRENCES = 36  # three years of months


class Customs:
    """A position, such as "the 1st of the month", is a custom for a group whose misses there add up beyond chance."""

    def __init__(self, pools: Pools, noise: SharedNoise, tuning: Tuning) -> None:
        self.pools, self.noise, self.tuning = pools.widest_first, noise, tuning
        self._seen: Lessons[str, tuple[int, ...]] = Lessons()
        self._sold: Lessons[int, np.ndarray] = Lessons()
        self._expected: Lessons[int, np.ndarray] = Lessons()
        self._misses: Lessons[int, np.ndarray] = Lessons()  # in standard deviations, for every group of every pool
        self._starts = np.cumsum([0, *(pool.size for pool in self.pools)])
        self._foretold: dict[int, tuple[list[Effect], np.ndarray]] = {}  # by cycle, until the next is learned
        self.heed = Heed(len(self.pools), tuning)

    def scores(self, position: str) -> np.ndarray | None:
        """[pool, series]: the evidence that each of its groups has for a custom, if any has enough."""
        cycles = self._seen.get(position, ())[-MOST_OCCURRENCES:]
        if len(cycles) < 2:
            return None
        misses = np.array([self._misses[cycle] for cycle in cycles])
        root, total = np.sqrt(np.maximum((misses != 0).sum(0), 1)), misses.sum(0)
        score, near = np.zeros(len(total)), np.flatnonzero(np.abs(total) >= self.tuning.custom_score * root)
        # The largest counts as the second largest, so that no single day, however wild, makes a custom.
        second, first = np.sort(misses[:, near] * np.sign(total[near]), axis=0)[-2:]
        score[near] = (np.abs(total[near]) - first + second) / root[near]
        score[score < self.tuning.custom_score] = 0
        if not score.any():
            return None
        return np.array([score[start + pool.group] for start, pool in zip(self._starts, self.pools, strict=False)])

    def effects(self, coming: Coming) -> list[Effect]:
        whole, pool = self._foretell(coming)
        heeded = self.heed.shares[pool]
        return [Effect(name, factor ** heeded[:, None], doubt * heeded) for name, factor, doubt in whole]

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
        belief = np.minimum((score[members] - self.tuning.custom_score) / self.tuning.custom_ramp, 1)
        cycles = self._seen[position][-MOST_OCCURRENCES:]
        sold, expected = (np.array([each[cycle][members] for cycle in cycles]) for each in (self._sold, self._expected))
        pools = [pool.among(members) for pool in self.pools]
        found = estimate(sold, expected, pools, self.noise.variances, self.tuning.slight_spread, self.tuning)
        factor, doubt = np.ones((len(score), 1)), np.zeros(len(score))
        factor[members, 0], doubt[members] = np.exp(belief * found.log_factor), belief * found.variance
        return Effect(position, factor, doubt)

    def learn(self, coming: Coming, lesson: Lesson) -> None:
        cycle, (whole, pool_of) = coming.cycle, self._foretell(coming)
        self._foretold.clear()
        if whole:
            self.heed.learn(np.log([effect.factor[:, 0] for effect in whole]).sum(0), pool_of, lesson)
        # A named day's early misses are of an effect not yet learned by its name, and would be counted twice.
        named = any(occasion.layer == Layer.NAMED_DAY for occasion in coming.occasions)
        if named or not coming.positions or not lesson.precision.any():
            return
        sold, expected = lesson.demand * lesson.precision, lesson.before * lesson.precision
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
