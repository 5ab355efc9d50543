"""Demand that is less sure than the past cycles were: further off, or on an occasion seen only a few times.

The fitted demand is multiplied by one more factor, lognormal with a mean of 1, which all periods share.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fitting.additivity import Additivity
from fitting.distributions import Parametric, Tabulated
from fitting.families import FAMILIES, Counts
from fitting.fit import PeriodFit
from fitting.joint import MOST_LOADING
from fitting.samples import GOLDEN

SCORES = np.linspace(-4.5, 4.5, 121)  # normal scores at which a fit is tabulated
MOST_COUNTS = 400  # values at which a family of counts is, which has no exact quantiles
FACTOR_SCORES = np.linspace(-3.5, 3.5, 15)
WORTH_WIDENING = 0.04  # of the variance; less moves an order by under a fiftieth of a standard deviation
MOST_VARIANCE = 1.0  # beyond it a lognormal with a mean of 1 puts nearly all its weight near zero


class CycleDemand(NamedTuple):
    """What is planned on. `loadings` and `cycles` are as in `Additivity`."""

    periods: list[Parametric | Tabulated]
    loadings: tuple[float, ...] | None
    cycles: np.ndarray | None
    widened: bool = False


def _chances(scores: np.ndarray) -> np.ndarray:
    return np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()


CHANCES, FACTOR_CHANCES, CUMULATIVE = _chances(SCORES), _chances(FACTOR_SCORES), special.ndtr(SCORES)


def table_of(distribution: Parametric | Tabulated) -> tuple[np.ndarray, np.ndarray]:
    """Values, and the chance of each."""
    if isinstance(distribution, Tabulated):
        return distribution.values.clip(0), np.diff(distribution.cumulative, prepend=0)
    if isinstance(FAMILIES[distribution.family], Counts):
        top = distribution.ppf(CUMULATIVE[-1:])[0]
        values = np.arange(top + 1) if top < MOST_COUNTS else np.linspace(0, top, MOST_COUNTS).round()
        cdf = np.concatenate([[0], distribution.cdf((values[:-1] + values[1:]) / 2), [1]])
        return values, cdf[1:] - cdf[:-1]
    return np.maximum(distribution.ppf(CUMULATIVE), 0), CHANCES


def widened_loading(loading: float, own: float, shared: float) -> float:
    """A period's loading, once the factor has added the variance `shared` to its `own`."""
    together = (loading * abs(loading) * own + shared) / (own + shared + 1e-12)
    return float(np.sign(together) * min(abs(together) ** 0.5, MOST_LOADING))


def widened_cycles(cycles: np.ndarray, variance: float) -> np.ndarray:
    scores = special.ndtri((np.arange(len(cycles)) + 0.5) * GOLDEN % 1)
    drawn = np.exp(min(variance, MOST_VARIANCE) ** 0.5 * scores)
    return cycles * (drawn / drawn.mean())[:, None]


def cycle_demand(fits: Sequence[PeriodFit], additivity: Additivity, variance: float) -> CycleDemand:
    """A cycle's demand, widened by a factor that its periods share.

    `variance` is that of the factor's logarithm. Sales that have never varied are left as they are.
    """
    as_fitted = CycleDemand([fit.distribution for fit in fits], additivity.loadings, additivity.cycles)
    if variance <= 0 or all(fit.distribution.family == "constant" for fit in fits):
        return as_fitted
    rough = np.sum([fit.restated for fit in fits], axis=0)
    if len(rough) > 1 and variance * rough.mean() ** 2 < WORTH_WIDENING * rough.var():
        return as_fitted
    spread = min(variance, MOST_VARIANCE) ** 0.5
    factors = np.exp(spread * FACTOR_SCORES)
    factors /= factors @ FACTOR_CHANCES
    periods: list[Parametric | Tabulated] = []
    loadings = []
    for fit, loading in zip(fits, additivity.loadings or [0.0] * len(fits), strict=True):
        values, chances = table_of(fit.distribution)
        periods.append(Tabulated.of(np.outer(values, factors).ravel(), np.outer(chances, FACTOR_CHANCES).ravel()))
        mean = values @ chances
        own, shared = (values - mean) ** 2 @ chances, mean**2 * math.expm1(spread**2)
        loadings.append(widened_loading(loading, own, shared))
    if additivity.cycles is not None:
        return CycleDemand(periods, None, widened_cycles(additivity.cycles, variance), widened=True)
    return CycleDemand(periods, tuple(loadings) if len(fits) > 1 else None, None, widened=True)
