"""Fit one family to many samples and test it, allowing for rounding, sell-outs and the baseline."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fitting import ks
from fitting.families import TINY, Continuous, Counts, Family, Parameters
from fitting.samples import Samples


@dataclass(frozen=True, eq=False)
class Trial:
    """One family's fit to each sample."""

    parameters: np.ndarray  # [sample, parameter]
    statistic: np.ndarray
    p_value: np.ndarray
    aic: np.ndarray
    chances: np.ndarray  # [sample, observation]: randomised probability transforms, uniform if the fit is right
    restated: np.ndarray  # [sample, observation]: demand as on the planned cycle, with sell-outs filled in


def _pick(theta: Parameters, rows: np.ndarray) -> Parameters:
    return tuple(parameter[rows, 0] for parameter in theta)


def _interval(family: Continuous, theta: Parameters, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    start = family.quick_cdf(low, *theta)
    return start, family.quick_cdf(high, *theta) - start


def _place(
    family: Continuous, theta: Parameters, low: np.ndarray, high: np.ndarray, start: np.ndarray, mass: np.ndarray
) -> np.ndarray:
    """The value that lies `mass` beyond `start` in probability, kept inside its interval."""
    value = family.quick_ppf(np.clip(start + mass, 1e-15, 1 - 1e-12), *theta)
    return np.clip(value, np.maximum(low, 1e-30) if family.positive else low, high)


def _aic(family: Family, mass: np.ndarray) -> np.ndarray:
    return 2 * len(family.parameters) - 2 * np.log(np.maximum(mass, 1e-300)).sum(1)


def _expect_and_maximise(
    family: Continuous, samples: Samples, filled: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Parameters:
    """EM: fill in the unsure values under the current fit, and fit again. `filled` holds a first guess."""
    theta = family.estimate(filled)
    for done in range(samples.rounds.max()):
        active = samples.rounds > done
        cells = np.nonzero(samples.unsure & active[:, None])
        at, bounds = _pick(theta, cells[0]), (low[cells], high[cells])
        below, mass = _interval(family, at, *bounds)
        filled[cells] = _place(family, at, *bounds, below, mass * samples.spread_evenly[cells])
        for parameter, new in zip(theta, family.estimate(filled[active]), strict=True):
            parameter[active] = new
    return theta


def _try_continuous(family: Continuous, samples: Samples) -> Trial:
    """Estimate from the intervals, then draw each value afresh within its interval and test the draws.

    If the family is right they are a true continuous sample of it, to which its usual null applies, whatever the
    rounding or censoring.
    """
    shift, scale = (0.0, samples.relative) if family.positive else samples.shift_and_scale
    low, high = (samples.low - shift) / scale, (samples.high - shift) / scale
    if family.positive:
        low = np.maximum(low, 0)
    theta = family.estimate_intervals(low, high)
    unsure = samples.unsure | (theta is not None)
    if theta is None:
        theta = _expect_and_maximise(family, samples, (samples.first_guess - shift) / scale, low, high)

    below, mass = _interval(family, theta, low, high)
    drawn = (samples.values + (samples.jitter - 0.5) * samples.resolution - shift) / scale
    cells = np.nonzero(unsure)
    within = mass * samples.jitter
    drawn[cells] = _place(family, _pick(theta, cells[0]), low[cells], high[cells], below[cells], within[cells])
    restated = np.where(samples.censored, drawn, (samples.values - shift) / scale)
    return Trial(np.hstack(theta), *ks.test_continuous(family, drawn), _aic(family, mass), below + within, restated)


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
    for _ in range(4):
        size = 1 / dispersion
        slope = special.digamma(counts + size) - special.digamma(size) - np.log1p(mean / size)
        score = -(size**2) * (slope + (mean - counts) / (size + mean)).sum(1, keepdims=True)
        information = ((mean / (1 + dispersion * mean)) ** 2).sum(1, keepdims=True) / 2
        dispersion = np.clip(dispersion + score / information, dispersion / 2, dispersion * 2)
    return dispersion


def _try_counts(family: Counts, samples: Samples) -> Trial:
    """Estimate from weighted moments, with sell-outs replaced by their expectations, and test the normal scores."""
    counts, relative = samples.values, samples.relative
    first = np.where(samples.censored, samples.first_guess, counts)
    second = first**2
    level, dispersion = samples.level.copy(), np.zeros_like(samples.level)
    rounds = 3 + np.ceil(20 * samples.censored.mean(1))
    for done in range(int(rounds.max())):
        rows = rounds > done
        if done:
            cells = np.nonzero(samples.censored & rows[:, None])
            mean = level[cells[0], 0] * relative[cells]
            first[cells], second[cells] = _censored_moments(family, counts[cells], mean, dispersion[cells[0], 0])
        weight = 1 / (1 + dispersion * level * relative)
        level[rows] = np.maximum((weight * first).sum(1) / (weight * relative).sum(1), TINY)[rows, None]
        if family.dispersed:
            mean, n = level * relative, counts.shape[1]
            excess = (second - 2 * first * mean + mean**2) * (n / (n - 1)) - mean
            dispersion[rows] = np.maximum((weight**2 * excess).sum(1) / ((weight * mean) ** 2).sum(1), 0)[rows, None]

    mean = level * relative
    rows = (dispersion * level > 0.05)[:, 0] & ~samples.censored.any(1)
    dispersion[rows] = _likeliest_dispersion(counts[rows], mean[rows], dispersion[rows])
    below = family.cdf(counts - 1, mean, dispersion)
    mass = np.where(samples.censored, 1 - below, family.pmf(counts, mean, dispersion))
    chances = below + mass * samples.jitter
    scores = ks.normal_scores(chances)
    if family.dispersed:
        # The dispersion absorbs sampling error in the spread; more than that is a misfit, and stays in.
        reach = 3 / np.sqrt(2 * counts.shape[1])
        scores /= np.clip(scores.std(1, ddof=1, keepdims=True), 1 - reach, 1 + reach)
    else:
        scores /= np.sqrt(1 + samples.noise)
    tested = ks.test_scores(scores, np.full(len(counts), float(not family.dispersed)))
    parameters = np.hstack([level, dispersion][: len(family.parameters)])
    stretch = np.sqrt((1 + dispersion * level) / (relative * (1 + dispersion * mean)))
    return Trial(parameters, *tested, _aic(family, mass), chances, first * stretch + (level - mean * stretch))


def try_family(family: Family, samples: Samples) -> Trial:
    # Infinite interval ends and far tails overflow by design; they come out as probabilities of 0 and 1.
    with np.errstate(divide="ignore", over="ignore", under="ignore", invalid="ignore"):
        if isinstance(family, Counts):
            return _try_counts(family, samples)
        assert isinstance(family, Continuous)
        return _try_continuous(family, samples)
