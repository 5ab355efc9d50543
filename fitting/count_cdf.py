"""The cdf of a count whose variance is mean + dispersion * mean^2: the negative binomial's, or else the Poisson's.

scipy's functions are slow enough to be much of a plan's time, so where it is quicker the chances are added up instead.
"""

import numpy as np
from scipy import special

AS_POISSON = 1e-6  # the extra variance, as a share of the mean, below which a count is taken to have none
TINY = 1e-12
# Adding up is quicker for a count up to FEW, and for over FEW counts that are on average within DENSE of the next.
FEW, DENSE = 100, 8


def _log_chance_of_none(mean: np.ndarray | float, dispersion: np.ndarray | float) -> np.ndarray:
    excess = np.maximum(dispersion * mean, TINY)
    return -mean * np.log1p(excess) / excess


def _summed(count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """The cdf of small counts, each with its own parameters, by the recurrence between neighbouring chances."""
    order = count.astype(np.uint8).argsort(kind="stable")
    mean, dispersion = mean[order], dispersion[order]
    chance, ratio = np.exp(_log_chance_of_none(mean, dispersion)), mean / (1 + dispersion * mean)
    total, growth = chance.copy(), ratio * dispersion
    # In this order, those that reach a count are always the last so many.
    for reached, first in enumerate(np.bincount(count.astype(np.intp)).cumsum()[:-1].tolist(), 1):
        chance[first:] *= ratio[first:] * (1 / reached)
        total[first:] += chance[first:]
        ratio[first:] += growth[first:]
    found = np.empty_like(total)
    found[order] = np.minimum(total, 1)
    return found


def _running_cdf(most: int, mean: float, dispersion: float) -> np.ndarray:
    """One member's cdf at every count up to `most`, by the same recurrence."""
    below = np.arange(most)
    ratios = (1 + dispersion * below) / (below + 1) * (max(mean, TINY) / (1 + dispersion * mean))
    logs = np.concatenate([[_log_chance_of_none(mean, dispersion)], np.log(ratios)]).cumsum()
    return np.minimum(np.exp(logs).cumsum(), 1)


def cdf_of_each(count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray | float) -> np.ndarray:
    """The cdf, where each count has its own parameters."""
    count, mean, spread = np.broadcast_arrays(count, mean, dispersion)
    chance = np.zeros(count.shape)
    cells = (count >= 0) & (count <= FEW)
    chance[cells] = _summed(count[cells], mean[cells], spread[cells])
    plain = spread * mean < AS_POISSON
    cells = plain & (count > FEW)
    chance[cells] = special.pdtr(count[cells], mean[cells])
    cells = ~plain & (count > FEW)
    chance[cells] = special.betainc(1 / spread[cells], count[cells] + 1, 1 / (1 + spread[cells] * mean[cells]))
    return chance


def cdf_of_one(count: np.ndarray, mean: float, dispersion: float) -> np.ndarray:
    """The cdf, where they all have the same, at a fraction of the cost."""
    whole = np.maximum(count, 0)
    if whole.size > FEW and whole.max() < DENSE * whole.size:
        return _running_cdf(int(whole.max()), mean, dispersion).take(whole.astype(np.intp)) * (count >= 0)
    if dispersion * mean < AS_POISSON:
        return special.pdtr(whole, mean) * (count >= 0)
    return special.betainc(1 / dispersion, whole + 1, 1 / (1 + dispersion * mean)) * (count >= 0)
