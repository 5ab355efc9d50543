"""Fit one family to many samples and test it, allowing for rounding, sell-outs and the baseline."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from fitting import ks
from fitting.families import TINY, Continuous, Counts, Family, Parameters
from fitting.samples import Samples

ROUGH = np.float32  # close enough to fill in a value, and its logarithms and powers are several times as quick
SUREST = {np.dtype(float): (1e-15, 1 - 1e-12), np.dtype(ROUGH): (1e-15, 1 - 1e-7)}  # chances with a finite quantile
DISPERSION_STEPS = 4
OVERDISPERSED = 0.05  # variance beyond Poisson's, as a share of it; below this, the moment estimate is as good


class Tested(NamedTuple):
    """The test results of some of the samples."""

    statistic: np.ndarray
    p_value: np.ndarray
    chances: np.ndarray  # [sample, observation]: randomised probability transforms, uniform if the fit is right
    restated: np.ndarray  # [sample, observation]: demand as on the planned cycle, with sell-outs filled in


class Trial(Protocol):
    """One family's fit to each sample. The test is the dearer half, so it is done only for those asked about."""

    parameters: np.ndarray  # [sample, parameter]
    aic: np.ndarray

    def test(self, rows: np.ndarray | slice = ...) -> Tested: ...


def _far_tails() -> np.errstate:
    """Infinite interval ends and far tails overflow by design; they come out as probabilities of 0 and 1."""
    return np.errstate(divide="ignore", over="ignore", under="ignore", invalid="ignore")


def _pick(theta: Parameters, rows: np.ndarray) -> Parameters:
    return tuple(parameter.take(rows) for parameter in theta)


def _interval(family: Continuous, theta: Parameters, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    start = family.quick_cdf(low, *theta)
    return start, family.quick_cdf(high, *theta) - start


def _place(family: Continuous, theta: Parameters, low: np.ndarray, high: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The quantile at `chance`, kept inside its interval."""
    value = family.quick_ppf(chance.clip(*SUREST[chance.dtype]), *theta)
    return np.minimum(np.maximum(value, np.maximum(low, 1e-30) if family.positive else low), high)


def _aic(family: Family, mass: np.ndarray) -> np.ndarray:
    return 2 * len(family.parameters) - 2 * np.log(np.maximum(mass, 1e-300)).sum(1)


def _expect_and_maximise(
    family: Continuous, samples: Samples, filled: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Parameters:
    """EM: fill in the unsure values under the current fit, and fit again. `filled` holds a first guess."""
    rough, low, high = (each.astype(ROUGH) for each in (filled, low, high))
    for rows, cells, row_of, spread in samples.rounds:
        theta, bounds = _pick(family.estimate(rough[rows]), row_of), (low.take(cells), high.take(cells))
        below, mass = _interval(family, theta, *bounds)
        rough.put(cells, _place(family, theta, *bounds, below + mass * spread))
    if samples.rounds:
        cells = samples.rounds[0].cells  # those of the later rounds are among them
        filled.put(cells, rough.take(cells))
    return family.estimate(filled)


class _ContinuousTrial:
    """Estimate from the intervals, then draw each value afresh within its interval and test the draws.

    If the family is right they are a true continuous sample of it, to which its usual null applies, whatever the
    rounding or censoring.
    """

    def __init__(self, family: Continuous, samples: Samples) -> None:
        self._family, self._samples = family, samples
        self._restated = restated = samples.scaled if family.positive else samples.shifted
        theta = family.estimate_intervals(restated.low, restated.high)
        self._unsure = samples.unsure | (theta is not None)
        if theta is None:
            theta = _expect_and_maximise(family, samples, restated.first_guess.copy(), restated.low, restated.high)
        self._below, self._mass = _interval(family, theta, restated.low, restated.high)
        self.parameters, self.aic = np.hstack(theta), _aic(family, self._mass)

    def test(self, rows: np.ndarray | slice = slice(None)) -> Tested:
        restated, cells = self._restated, np.flatnonzero(self._unsure[rows])
        chances, drawn = self._below[rows] + self._mass[rows] * self._samples.jitter[rows], restated.drawn[rows].copy()
        theta = _pick(tuple(self.parameters[rows].T), cells // drawn.shape[1])
        with _far_tails():
            within = (each.take(cells) for each in (restated.low[rows], restated.high[rows], chances))
            drawn.put(cells, _place(self._family, theta, *within))
            tested = ks.test_continuous(self._family, drawn)
        return Tested(*tested, chances, np.where(self._samples.censored[rows], drawn, restated.values[rows]))


def _censored_moments(
    family: Counts, count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """E[X] and E[X^2] given X >= count, from the recurrence between neighbouring probabilities."""
    tail = 1 - family.cdf(count - 1, mean, dispersion)
    hazard = np.where(tail > 1e-9, family.pmf(count, mean, dispersion) / np.maximum(tail, 1e-9), 0)
    edge = count * (1 + dispersion * mean) * hazard
    first = np.maximum(mean + edge, count)
    return first, np.maximum(first * (mean + 1 + dispersion * mean) + edge * (count - 1), first**2)


def _likeliest_dispersion(counts: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Scoring steps from the moment estimate, which a few very busy days inflate, towards maximum likelihood."""
    for _ in range(DISPERSION_STEPS):
        size = 1 / dispersion
        slope = special.digamma(counts + size) - special.digamma(size) - np.log1p(mean / size)
        score = -(size**2) * (slope + (mean - counts) / (size + mean)).sum(1, keepdims=True)
        information = ((mean / (1 + dispersion * mean)) ** 2).sum(1, keepdims=True) / 2
        dispersion = np.clip(dispersion + score / information, dispersion / 2, dispersion * 2)
    return dispersion


def _moment_estimates(family: Counts, samples: Samples) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The level and the dispersion; and the counts, with sell-outs replaced by their expectations."""
    counts, relative, sells_out = samples.values, samples.relative, samples.censored.any()
    first = np.where(samples.censored, samples.first_guess, counts) if sells_out else counts
    second = first**2
    level, dispersion = samples.level.copy(), np.zeros_like(samples.level)
    rounds = 3 + np.ceil(20 * samples.censored.mean(1))
    for done in range(int(rounds.max()) if sells_out or family.dispersed else 1):
        rows = rounds > done
        if done and sells_out:
            cells = np.nonzero(samples.censored & rows[:, None])
            mean = level[cells[0], 0] * relative[cells]
            first[cells], second[cells] = _censored_moments(family, counts[cells], mean, dispersion[cells[0], 0])
        weight = 1 / (1 + dispersion * level * relative)
        level[rows] = np.maximum((weight * first).sum(1) / (weight * relative).sum(1), TINY)[rows, None]
        if family.dispersed:
            mean, n = level * relative, counts.shape[1]
            excess = (second - 2 * first * mean + mean**2) * (n / (n - 1)) - mean
            dispersion[rows] = np.maximum((weight**2 * excess).sum(1) / ((weight * mean) ** 2).sum(1), 0)[rows, None]
    return level, dispersion, first


class _CountsTrial:
    """Estimate from weighted moments, and test the normal scores."""

    def __init__(self, family: Counts, samples: Samples) -> None:
        self._family, self._samples, counts, censored = family, samples, samples.values, samples.censored
        self._level, self._dispersion, self._filled = level, dispersion, _ = _moment_estimates(family, samples)
        self._mean = mean = level * samples.relative
        rows = (dispersion * level > OVERDISPERSED)[:, 0] & ~censored.any(1)
        dispersion[rows] = _likeliest_dispersion(counts[rows], mean[rows], dispersion[rows])
        self._mass = family.pmf(counts, mean, dispersion)
        if censored.any():
            cells = np.nonzero(censored)
            self._mass[cells] = 1 - family.cdf(counts[cells] - 1, mean[cells], dispersion[cells[0], 0])
        self.parameters, self.aic = np.hstack([level, dispersion][: len(family.parameters)]), _aic(family, self._mass)

    def test(self, rows: np.ndarray | slice = slice(None)) -> Tested:
        family, samples = self._family, self._samples
        level, dispersion, mean = self._level[rows], self._dispersion[rows], self._mean[rows]
        with _far_tails():
            chances = family.cdf(samples.values[rows] - 1, mean, dispersion) + self._mass[rows] * samples.jitter[rows]
            scores = ks.normal_scores(chances)
        if family.dispersed:
            # The dispersion absorbs sampling error in the spread; more than that is a misfit, and stays in.
            reach = 3 / np.sqrt(2 * scores.shape[1])
            scores /= np.clip(scores.std(1, ddof=1, keepdims=True), 1 - reach, 1 + reach)
        else:
            scores /= np.sqrt(1 + samples.noise[rows])
        tested = ks.test_scores(scores, np.full(len(scores), float(not family.dispersed)))
        stretch = np.sqrt((1 + dispersion * level) / (samples.relative[rows] * (1 + dispersion * mean)))
        return Tested(*tested, chances, self._filled[rows] * stretch + (level - mean * stretch))


def try_family(family: Family, samples: Samples) -> Trial:
    with _far_tails():
        if isinstance(family, Counts):
            return _CountsTrial(family, samples)
        assert isinstance(family, Continuous)
        return _ContinuousTrial(family, samples)
